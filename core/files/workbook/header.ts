// A sheet has titles and headers just as the CSV that is saved from it has, so its first rows are judged as that CSV.
import { reworded } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import { openCsv } from '../csv/open-csv.ts';
import type { ReadOptions } from '../options.ts';
import type { Header, Target } from '../row-file.ts';
import { textOfCell } from './cell.ts';
import type { SheetRow } from './sheet.ts';
import type { UnpackedSheet } from './unpack.ts';

export interface SheetLayout {
  readonly header: Header;
  /** The last line that is no row. */
  readonly headerLine: number;
  /** The column of the first field. */
  readonly left: number;
}

const HEAD = { rows: 100, cells: 100_000, charactersEach: 200 };

/** Undefined if the sheet is blank. */
export async function findLayout(
  sheet: UnpackedSheet,
  target: Target | undefined,
  options: ReadOptions,
  note: (text: string) => void,
): Promise<SheetLayout | undefined> {
  const { columns, skipLines = 0 } = options;
  const all = spanBelow(sheet, skipLines, columns?.length);
  const head = await headOf(sheet, skipLines, all.width);
  if (head.length === 0) return undefined;
  const isPlainlyOwn = sheet.isOwn && skipLines === 0 && options.header !== false && !columns;
  const found = isPlainlyOwn
    ? { fields: [], text: '', isInFile: true, line: 1 }
    : await judgeAsCsv(csvOf(head, all), sheet, target, sheet.isOwn ? { header: true, ...options } : options, note);
  const line = found.line!;
  const span = spanBelow(sheet, line - 1, columns?.length);
  const names = found.isInFile
    ? await namesIn(line, sheet, span)
    : Array.from({ length: span.width }, (_, at) => `column${at}`);
  const fields = columns ? names.map((_, at) => columns[at] ?? '') : names;
  // The bad rows are to be loaded with the same flags.
  const text = (columns ? options.header : found.isInFile) ? `${fields.map(csvField).join()}\n` : '';
  return { header: { ...found, fields, text }, headerLine: found.isInFile ? line : line - 1, left: span.left };
}

export function csvField(text: string | null): string {
  return text !== null && /^$|[",;|\t\r\n]|^[\s#]|\s$/.test(text) ? quoteName(text) : (text ?? '');
}

interface Span {
  readonly left: number;
  readonly width: number;
}

/** The columns that are in use below a line. A list of names that is longer counts from column A. */
function spanBelow({ uses }: UnpackedSheet, line: number, listed = 0): Span {
  const isUsed = (use: (typeof uses)[number]): boolean => use !== undefined && use.any > line;
  const [first, end] = [Math.max(uses.findIndex(isUsed), 0), uses.findLastIndex(isUsed) + 1];
  const left = end <= listed ? 0 : first;
  return { left, width: Math.max(end - left, listed) };
}

async function headOf(sheet: UnpackedSheet, skipLines: number, width: number): Promise<SheetRow[]> {
  const head: SheetRow[] = [];
  for await (const rows of sheet.rows())
    for (const row of rows)
      if (row.line > skipLines && (head.push(row) === HEAD.rows || head.length * width > HEAD.cells)) return head;
  return head;
}

function textsOf({ columns, cells }: SheetRow, { left, width }: Span): string[] {
  const texts = new Array<string>(width).fill('');
  columns.forEach(
    (column, at) => column >= left && column < left + width && (texts[column - left] = textOfCell(cells[at]!)),
  );
  return texts;
}

/** Each row is on the line that has its number. */
function csvOf(head: readonly SheetRow[], span: Span): string {
  const field = (text: string): string => text && quoteName(text.slice(0, HEAD.charactersEach).replace(/[\r\n]/g, ' '));
  const lines = head.map(
    (row, at) => '\n'.repeat(row.line - (head[at - 1]?.line ?? 1)) + textsOf(row, span).map(field).join(),
  );
  return `${lines.join('')}\n`;
}

async function judgeAsCsv(
  head: string,
  { name }: UnpackedSheet,
  target: Target | undefined,
  given: ReadOptions,
  note: (text: string) => void,
): Promise<Header> {
  const inSheet = (message: string): string =>
    `Sheet ${quoteName(name)}: ${message.replace(/\b([Ll])ine(?= \d|s above)/g, (_, first) => (first === 'L' ? 'Row' : 'row'))}`;
  const options = { ...given, format: 'csv', dialect: 'csv', delimiter: ',' } as const;
  async function* text(): AsyncGenerator<string> {
    yield head;
  }
  try {
    const file = { text, head, target, options, inherited: {}, isSheet: true };
    const header = (await openCsv({ ...file, note: (message) => note(inSheet(message)) })).header!;
    return { ...header, doubt: header.doubt && inSheet(header.doubt) };
  } catch (error) {
    throw reworded(error, inSheet);
  }
}

/** A name can stand in a cell that is merged with those below it. */
async function namesIn(line: number, sheet: UnpackedSheet, span: Span): Promise<string[]> {
  const reaching = sheet.merges.filter(({ top, bottom }) => top < line && bottom >= line);
  const tops = new Map(reaching.map(({ column, top }) => [column, top]));
  const names = new Array<string>(span.width).fill('');
  for await (const rows of sheet.rows()) {
    for (const row of rows) {
      if (row.line > line) return names;
      row.columns.forEach((column, at) => {
        const isName = row.line === line || tops.get(column) === row.line;
        if (isName && column - span.left in names) names[column - span.left] = textOfCell(row.cells[at]!);
      });
    }
  }
  return names;
}
