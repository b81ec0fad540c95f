// A sheet of a workbook as a file of rows.
import type { CqlType } from '../../cql/cql-type.ts';
import { RingscanError } from '../../errors.ts';
import { findName, quoteName } from '../../names.ts';
import { parseLocalType } from '../../sources/local/local-type.ts';
import { formatDuration } from '../../values/duration.ts';
import { counted } from '../../values/quantities.ts';
import type { Bytes } from '../bytes.ts';
import { Digits } from '../json-values.ts';
import type { FileOptions } from '../options.ts';
import { ambiguous, type FileRow, type RowFile, type Target } from '../row-file.ts';
import { Blocks } from './blocks.ts';
import { type Cell, textOfCell } from './cell.ts';
import { csvField, findLayout, type SheetLayout } from './header.ts';
import { columnLetters } from '../sheet-limits.ts';
import { ROUNDED_IN_SHEET, SheetNumber } from './sheet-number.ts';
import type { Merge, SheetRow } from './sheet.ts';
import { type UnpackedSheet, type Unpacking, unpackSheet } from './unpack.ts';

/** What a field is read as: a column's type, another field of a load, whatever its values suggest, or not at all. */
type Use = CqlType['kind'] | 'other' | 'inferred' | 'ignored';

interface Fault {
  readonly at: number;
  readonly problem: string;
  /** Set if it bears on more than its column. */
  readonly isOfRow?: boolean;
}

/** Blank cells take no room in a workbook, but do take time here. */
const MOST_CELLS = 500e6;

export async function openWorkbook(
  bytes: Bytes,
  target: Target | undefined,
  options: FileOptions,
  unpacking: Unpacking,
): Promise<RowFile> {
  const sheet = await unpackSheet(bytes, options.sheet, unpacking);
  const layout = await findLayout(sheet, target, options, unpacking.note);
  const file = { unit: 'row', workbook: sheet.isOwn ? 'own' : 'other' } as const;
  if (!layout) return { ...file, rows: async function* () {} };
  const { fields } = layout.header;
  if (sheet.rowCount * fields.length > MOST_CELLS) {
    const size = `${counted(sheet.rowCount, 'row')} and ${counted(fields.length, 'column')}`;
    throw new RingscanError(
      'LIMIT_EXCEEDED',
      `Sheet ${quoteName(sheet.name)} has ${size}, which is over ${MOST_CELLS / 1e6} million cells.`,
    );
  }
  const types = fields.map((_, at) => evidentType(sheet, layout, at));
  const uses = fields.map((field, at) =>
    target ? useInLoad(field, target) : useInQuery(field.trim() || `column${at}`, types[at], options),
  );
  return {
    ...file,
    header: { ...layout.header, types },
    rows: () => new RowMaker(sheet, layout, uses, options, !target).rows(),
  };
}

/** Other programs hold numbers and dates as text too, so only ringscan's text is surely that. */
function evidentType(
  { uses, isOwn }: UnpackedSheet,
  { headerLine, left }: SheetLayout,
  at: number,
): CqlType | undefined {
  const use = uses[left + at];
  if (!use || use.any <= headerLine) return undefined;
  if (use.notElapsed <= headerLine) return { kind: 'duration' };
  return isOwn && use.notText <= headerLine ? { kind: 'text' } : undefined;
}

function useInLoad(field: string, target: Target): Use {
  const isTime = findName(field.trim(), target.timeFields) !== undefined;
  const column = target.columns[target.positionOf(field) ?? -1];
  return column?.type.kind ?? (target.ignoresUnknown && !isTime ? 'ignored' : 'other');
}

function useInQuery(field: string, evident: CqlType | undefined, { types = {} }: FileOptions): Use {
  const typed = findName(field, Object.keys(types));
  return (typed === undefined ? evident : parseLocalType(types[typed]!))?.kind ?? 'inferred';
}

/** One reading of a sheet's rows. */
class RowMaker {
  readonly #sheet: UnpackedSheet;
  readonly #layout: SheetLayout;
  readonly #uses: readonly Use[];
  readonly #options: FileOptions;
  readonly #keepsBlankRows: boolean;
  /** Those that start below the latest row, the lowest first. */
  readonly #merges: Merge[];
  /** By column, the latest that has started with a value. */
  readonly #merged = new Map<number, Merge & { readonly text: string }>();
  readonly #blocks = new Blocks();
  #isUnderGap = false;
  #lastLine = 0;

  constructor(
    sheet: UnpackedSheet,
    layout: SheetLayout,
    uses: readonly Use[],
    options: FileOptions,
    keepsBlankRows: boolean,
  ) {
    [this.#sheet, this.#layout, this.#uses, this.#options] = [sheet, layout, uses, options];
    this.#keepsBlankRows = keepsBlankRows;
    this.#merges = sheet.merges.toSorted((a, b) => b.top - a.top);
  }

  async *rows(): AsyncGenerator<FileRow[]> {
    for await (const rows of this.#sheet.rows()) {
      const found: FileRow[] = [];
      for (const row of rows) {
        this.#startMerges(row);
        this.#isUnderGap ||= row.line > this.#lastLine + 1;
        this.#lastLine = row.line;
        if (row.line <= this.#layout.headerLine || !this.#isWanted(row)) continue;
        found.push(this.#fileRow(row));
        this.#isUnderGap = false;
      }
      yield found;
    }
  }

  #isWanted({ line, cells, isHidden, isStruck }: SheetRow): boolean {
    if (cells.length === 0) return this.#keepsBlankRows;
    const { hiddenRows } = this.#options;
    if (!isHidden && !isStruck) return true;
    if (hiddenRows) return hiddenRows === 'keep';
    throw ambiguous(
      `Row ${line} of sheet ${quoteName(this.#sheet.name)} is ${isHidden ? 'hidden or filtered out' : 'struck through'}. ` +
        'Give --hidden-rows keep to read such rows, or --hidden-rows skip to leave them out.',
    );
  }

  /** Rows under a heading may be more of the table or its very opposite, so no flag drops the heading alone. */
  #looksLike(row: SheetRow, values: readonly unknown[]): FileRow['looksLike'] {
    const { totals, isOwn, name } = this.#sheet;
    if (totals.has(row.line)) return 'totals';
    if (isOwn || this.#options.doubtfulLines === 'keep') return undefined;
    if (this.#layout.header.fields.every((field, at) => field === (values[at] ?? ''))) return undefined;
    if (this.#blocks.isNote(row, this.#isUnderGap)) return 'a note';
    if (this.#blocks.end === undefined) return undefined;
    throw ambiguous(
      `Row ${this.#blocks.end} of sheet ${quoteName(name)} follows a blank row, and looks like the heading of another block. ` +
        'Give each block a sheet of its own, or if all of them are rows of one table, give --doubtful-lines keep.',
    );
  }

  #fileRow(row: SheetRow): FileRow {
    const { line, columns, cells } = row;
    const { header, left } = this.#layout;
    const values = new Array<string | Digits | null>(header.fields.length).fill(null);
    const faults: Fault[] = [];
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index]!;
      const at = columns[index]! - left;
      if (this.#options.null !== undefined && textOfCell(cell) === this.#options.null) continue;
      const use = this.#uses[at]!;
      values[at] = valueOf(cell, use, this.#sheet.isOwn);
      const problem = typeof cell === 'object' ? problemOf(cell, use, this.#options) : undefined;
      // With no other value, there may be no row at all.
      if (problem) faults.push({ at, problem, isOfRow: faults.length + 1 === cells.length });
    }
    if (this.#merged.size > 0) faults.push(...this.#faultsOfMerges(row));
    const address = (at: number): string => `cell ${columnLetters(left + at)}${line}`;
    const described = ({ at, problem }: Fault): string => `${address(at)} ${problem}`;
    const fault = faults.find(({ at, isOfRow }) => isOfRow || this.#uses[at] !== 'inferred');
    return {
      line,
      fields: header.fields,
      values,
      fault: fault && described(fault),
      badFields: faults.length > 0 ? new Map(faults.map((each) => [each.at, described(each)])) : undefined,
      looksLike: this.#looksLike(row, values),
      place: (at) => `sheet ${quoteName(this.#sheet.name)}, ${at === undefined ? `row ${line}` : address(at)}`,
      text() {
        const texts = values.map((value) => (value instanceof Digits ? value.text : value));
        // CSV would take such a cell for plain text or a null. A field too many has the row refused until it is fixed.
        const names = faults.map(({ at }) => header.fields[at]!.trim() || address(at)).join(' and ');
        return [...texts, ...(fault ? [`Fix ${names}, then delete this field`] : [])].map(csvField).join();
      },
    };
  }

  #startMerges(row: SheetRow): void {
    while (this.#merges.length > 0 && this.#merges.at(-1)!.top <= row.line) {
      const merge = this.#merges.pop()!;
      const text = merge.top === row.line ? textAt(row, merge.column) : undefined;
      if (text !== undefined) this.#merged.set(merge.column, { ...merge, text });
    }
  }

  /** A merged value may hold for each of its rows, as a name does, or once for them all, as a sum does. */
  *#faultsOfMerges(row: SheetRow): Generator<Fault> {
    const { left, headerLine } = this.#layout;
    for (const { column, top, bottom, text } of this.#merged.values()) {
      if (bottom < row.line) this.#merged.delete(column);
      else if ((this.#uses[column - left] ?? 'ignored') !== 'ignored' && textAt(row, column) !== text) {
        const isOfRow = top <= headerLine;
        const advice = isOfRow
          ? `If the header has several rows, give --skip-lines ${bottom - 1} with --header.`
          : 'Unmerge them, and give each row its own value.';
        yield { at: column - left, problem: `is merged with ${columnLetters(column)}${top}. ${advice}`, isOfRow };
      }
    }
  }
}

function textAt({ columns, cells }: SheetRow, column: number): string | undefined {
  const cell = cells[columns.indexOf(column)];
  return cell === undefined ? undefined : textOfCell(cell);
}

const isFloating = (use: Use): boolean => use === 'double' || use === 'float';

function valueOf(cell: Cell, use: Use, isOwn: boolean): string | Digits {
  if (typeof cell === 'string') return cell;
  if (typeof cell === 'number') {
    if (Number.isSafeInteger(cell)) return String(cell);
    return isFloating(use) ? new Digits(String(cell)) : new SheetNumber(cell, { isMeant: isOwn });
  }
  switch (cell.kind) {
    case 'code':
      return use === 'text' || use === 'ascii' || use === 'inferred' ? cell.text : String(cell.number);
    case 'clock':
      return use === 'duration'
        ? formatDuration({ months: 0, days: 0, nanoseconds: BigInt(cell.millis) * 1_000_000n })
        : cell.text;
    case 'rounded':
      return new SheetNumber(cell.number, { isRounded: true });
    case 'error':
    case 'bad':
      return cell.text;
  }
}

/** A column whose type is still open is in doubt instead, which stops only the queries that read it. */
function problemOf(cell: Exclude<Cell, string | number>, use: Use, options: FileOptions): string | undefined {
  if (use === 'ignored') return undefined;
  if (cell.kind === 'bad') return cell.problem;
  if (cell.kind === 'error') {
    return options.null === undefined
      ? `is the error ${cell.text}. Fix it, or if it stands for no value, give --null '${cell.text}'.`
      : `is the error ${cell.text}, and --null names only one text. Clear the cell, or wrap its formula in IFERROR(…, "").`;
  }
  if (cell.kind !== 'rounded' || options.allowRounded || use === 'inferred' || isFloating(use)) return undefined;
  return `holds ${cell.text}, which ${ROUNDED_IN_SHEET}.`;
}
