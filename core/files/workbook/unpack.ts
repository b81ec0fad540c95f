// A load reads its rows several times, and a sheet names its merged cells last. So the XML is parsed once, into a file.
import { createReadStream, createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cancelled, messageOf, RingscanError, usage } from '../../errors.ts';
import { findName, quoteName } from '../../names.ts';
import { counted } from '../../values/quantities.ts';
import type { Bytes } from '../bytes.ts';
import { unreadable } from '../row-file.ts';
import { Archive, tooLarge } from './archive.ts';
import { type Book, readBook, type Sheet } from './book.ts';
import { APPLICATION, MOST_UNPACKED_BYTES } from '../sheet-limits.ts';
import { type ColumnUse, type Merge, SheetReader, type SheetRow } from './sheet.ts';

export interface UnpackedSheet {
  readonly name: string;
  /** Whether ringscan was the last to save it. */
  readonly isOwn: boolean;
  readonly rowCount: number;
  readonly merges: readonly Merge[];
  /** The lines whose formulas sum up others. */
  readonly totals: ReadonlySet<number>;
  readonly uses: readonly (ColumnUse | undefined)[];
  /** Only in ringscan's own is a blank one among them. */
  rows(): AsyncGenerator<SheetRow[]>;
}

export interface Unpacking {
  readonly folder: string;
  readonly signal: AbortSignal;
  readonly note: (text: string) => void;
}

const SHEETS_NAMED = 20;

export async function unpackSheet(
  bytes: Bytes,
  wanted: string | undefined,
  unpacking: Unpacking,
): Promise<UnpackedSheet> {
  const { folder, signal, note } = unpacking;
  const [packed, unpacked] = [join(folder, 'input.xlsx'), join(folder, 'rows.jsonl')];
  let archive: Archive | undefined;
  try {
    await pipeline(withinSize(bytes()), createWriteStream(packed));
    archive = await Archive.open(packed, signal);
    const book = await readBook(archive);
    const sheet = await chooseSheet(archive, book, wanted, note);
    const isOwn = book.application === APPLICATION;
    const reader = new SheetReader(book);
    let rowCount = 0;
    async function* lines(batches: AsyncIterable<SheetRow[]>): AsyncGenerator<string> {
      for await (const rows of batches) {
        const kept = isOwn ? rows : rows.filter(isFilled);
        rowCount += kept.length;
        for (const row of kept) yield `${JSON.stringify(row)}\n`;
      }
    }
    // Many cells can share one long string, so the rows can be far larger than the workbook's parts.
    await pipeline(withinSize(joined(lines(reader.read(archive, sheet)))), createWriteStream(unpacked));
    return {
      name: sheet.name,
      isOwn,
      rowCount,
      merges: reader.merges,
      totals: reader.totals.lines(),
      uses: reader.uses,
      rows: rowsIn(unpacked, signal),
    };
  } catch (cause) {
    if (signal.aborted) throw cancelled(signal);
    if (cause instanceof RingscanError || (cause as NodeJS.ErrnoException).syscall) throw cause;
    throw unreadable(`The file cannot be read as a workbook: ${problemOf(cause)}.`, cause);
  } finally {
    archive?.close();
    await rm(packed, { force: true });
  }
}

function problemOf(cause: unknown): string {
  const message = messageOf(cause);
  if (/^too many bytes/.test(message)) return 'it unpacks to more than it says it does';
  if (/^end of central directory/i.test(message)) return 'it breaks off before its end';
  return message.replace(/\.$/, '');
}

async function* withinSize(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const piece of pieces) {
    if ((size += piece.length) > MOST_UNPACKED_BYTES) throw tooLarge();
    yield piece;
  }
}

async function* joined(lines: AsyncIterable<string>): AsyncGenerator<Buffer> {
  let text = '';
  for await (const line of lines) {
    if ((text += line).length < 65_536) continue;
    yield Buffer.from(text);
    text = '';
  }
  yield Buffer.from(text);
}

function rowsIn(path: string, signal: AbortSignal): UnpackedSheet['rows'] {
  return async function* () {
    let open = '';
    for await (const piece of createReadStream(path, 'utf8') as AsyncIterable<string>) {
      if (signal.aborted) throw cancelled(signal);
      const lines = piece.split('\n');
      lines[0] = open + lines[0];
      open = lines.pop()!;
      yield lines.map((line) => JSON.parse(line) as SheetRow);
    }
  };
}

/** Sheets that are hidden or blank do not count against the only one. */
async function chooseSheet(
  archive: Archive,
  book: Book,
  wanted: string | undefined,
  note: Unpacking['note'],
): Promise<Sheet> {
  const { sheets } = book;
  if (sheets.length === 0) throw unreadable('The workbook has no sheet of cells.');
  if (wanted !== undefined) {
    const names = sheets.map(({ name }) => name);
    const found = sheets[names.indexOf(findName(wanted, names)!)];
    if (found) return found;
    throw new RingscanError(
      'UNKNOWN_NAME',
      `There is no sheet ${quoteName(wanted)}. The workbook has ${listed(sheets)}.`,
    );
  }
  if (sheets.length === 1) return sheets[0]!;
  const filled: Sheet[] = [];
  for (const sheet of sheets)
    if (sheets.length > SHEETS_NAMED || (await hasValues(archive, book, sheet))) filled.push(sheet);
  const [shown, hidden] = [filled.filter(({ isHidden }) => !isHidden), filled.filter(({ isHidden }) => isHidden)];
  if (filled.length === 0) return sheets[0]!;
  if (shown.length !== 1) throw usage(`The workbook has ${listed(filled)}. Name one with --sheet.`);
  if (hidden.length > 0)
    note(`Read the sheet ${quoteName(shown[0]!.name)}, and left out ${counted(hidden.length, 'hidden sheet')}.`);
  return shown[0]!;
}

function listed(sheets: readonly Sheet[]): string {
  const names = sheets
    .slice(0, SHEETS_NAMED)
    .map(({ name, isHidden }) => quoteName(name) + (isHidden ? ' (hidden)' : ''));
  return `${counted(sheets.length, 'sheet')}: ${names.join(', ')}${sheets.length > SHEETS_NAMED ? ' and more' : ''}`;
}

/** People clear a cell with the space bar. */
function isFilled({ cells }: SheetRow): boolean {
  return cells.some((cell) => typeof cell !== 'string' || cell.trim() !== '');
}

async function hasValues(archive: Archive, book: Book, sheet: Sheet): Promise<boolean> {
  for await (const rows of new SheetReader(book).read(archive, sheet)) if (rows.some(isFilled)) return true;
  return false;
}
