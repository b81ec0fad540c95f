// Reads a sheet's XML as rows of cells.
import type { Archive } from './archive.ts';
import type { Book, Sheet, Style } from './book.ts';
import { type Cell, cellOf, type StoredCell, textOfCell } from './cell.ts';
import { FormulaTotals } from './formula-totals.ts';
import { columnOf, MOST_COLUMNS, MOST_ROWS } from '../sheet-limits.ts';
import { GENERAL } from './number-formats.ts';
import { type Attributes, isTrue, LONGEST_TEXT, readingXml, withRun, type XmlReader } from './xml.ts';

export interface SheetRow {
  /** From 1, as the sheet numbers it. */
  line: number;
  /** From 0, and rising: those of `cells`, which has no blank one. */
  readonly columns: number[];
  readonly cells: Cell[];
  isHidden?: true;
  /** These hold for all of its cells. */
  isStruck?: true;
  isBold?: true;
}

/** Cells that are merged over several rows. The one at the top left holds the value. */
export interface Merge {
  readonly column: number;
  readonly top: number;
  readonly bottom: number;
}

/** For a column, the last line in which it holds any value, any but text that is formatted so, and any but elapsed time. */
export interface ColumnUse {
  any: number;
  notText: number;
  notElapsed: number;
}

/** In points. A lower row shows nothing of its cells. */
const LEAST_HEIGHT = 1;
const LONGEST_ROW = 8 * LONGEST_TEXT;
const RANGE = /^([A-Z]+)(\d+):[A-Z]+(\d+)$/;
const PLAIN: Style = { format: GENERAL };

export class SheetReader implements XmlReader {
  /** These are whole once the rows are read. */
  readonly merges: Merge[] = [];
  readonly uses: (ColumnUse | undefined)[] = [];
  readonly totals = new FormulaTotals();
  readonly #book: Book;
  readonly #rows: SheetRow[] = [];
  readonly #cell: StoredCell = { type: undefined, format: GENERAL, value: undefined, formula: undefined };
  #row: SheetRow | undefined;
  #style = PLAIN;
  #sharedId: string | undefined;
  #hasOwnHeight = false;
  #line = 0;
  #column = -1;
  #characters = 0;

  constructor(book: Book) {
    this.#book = book;
  }

  /** With the rows that are there, but blank. */
  async *read(archive: Archive, { part }: Sheet): AsyncGenerator<SheetRow[]> {
    const reading = readingXml(archive.text(part), this);
    try {
      while (!(await reading.next()).done) if (this.#rows.length > 0) yield this.#rows.splice(0);
    } finally {
      await reading.return(undefined);
    }
  }

  open(name: string, parent: string | undefined, attributes: () => Attributes): void {
    if (name === 'c' && parent === 'row') this.#openCell(attributes());
    else if (name === 'row' && parent === 'sheetData') this.#openRow(attributes());
    else if (name === 'f' && parent === 'c') this.#sharedId = attributes().si;
    else if (name === 'sheetFormatPr') this.#hasOwnHeight = isTrue(attributes().customHeight);
    else if (name === 'mergeCell') this.#addMerge(attributes());
  }

  close(name: string, parent: string | undefined, text: string): void {
    if (!this.#row) return;
    const cell = this.#cell;
    if (name === 'v' && parent === 'c') cell.value = text;
    else if (name === 'c' && parent === 'row') this.#closeCell(this.#row);
    else if (name === 't') cell.value = withRun(cell.value ?? '', parent, text);
    else if (name === 'f' && parent === 'c') cell.formula = text;
    else if (name === 'row' && parent === 'sheetData') {
      const { line } = this.#row;
      if (!(line > this.#line && line <= MOST_ROWS && Number.isInteger(line)))
        throw new Error(`its row ${line} is out of order, or beyond the end of a sheet`);
      this.#rows.push(this.#row);
      [this.#line, this.#row] = [line, undefined];
    }
  }

  #openRow({ r, hidden, ht, customHeight }: Attributes): void {
    this.#row = { line: r === undefined ? this.#line + 1 : Number(r), columns: [], cells: [] };
    // openpyxl leaves out a height of 0. Other programs leave out one that is the sheet's own.
    const height = ht ? Number(ht) : isTrue(customHeight) && !this.#hasOwnHeight ? 0 : Infinity;
    if (isTrue(hidden) || height < LEAST_HEIGHT) this.#row.isHidden = true;
    [this.#column, this.#characters] = [-1, 0];
  }

  #openCell({ r, t, s = '0' }: Attributes): void {
    if (!this.#row) return;
    const column = r === undefined ? this.#column + 1 : columnOf(r);
    if (!(column > this.#column && column < MOST_COLUMNS))
      throw new Error(`a cell in its row ${this.#row.line} is out of order, or beyond the end of a sheet`);
    // A row need not have a number where its cells have.
    if (this.#column < 0 && r !== undefined) this.#row.line = Number(r.replace(/^\D+/, '')) || this.#row.line;
    this.#column = column;
    const cell = this.#cell;
    cell.type = t;
    this.#style = this.#book.styles[Number(s)] ?? PLAIN;
    cell.format = this.#style.format;
    cell.value = cell.formula = undefined;
  }

  #closeCell(row: SheetRow): void {
    const cell = cellOf(this.#cell, this.#book);
    if (cell === undefined) return;
    if (typeof cell !== 'number' && (this.#characters += textOfCell(cell).length) > LONGEST_ROW)
      throw new Error(`its row ${row.line} has over ${LONGEST_ROW / 1e6} million characters`);
    const isFirst = row.cells.length === 0;
    row.isStruck = (this.#style.isStruck && (isFirst || row.isStruck)) || undefined;
    row.isBold = (this.#style.isBold && (isFirst || row.isBold)) || undefined;
    row.columns.push(this.#column);
    row.cells.push(cell);
    const { format, formula } = this.#cell;
    const use = (this.uses[this.#column] ??= { any: 0, notText: 0, notElapsed: 0 });
    if (formula !== undefined)
      this.totals.add({ text: formula, sharedId: this.#sharedId, column: this.#column, line: row.line }, use.any);
    use.any = row.line;
    if (format.kind !== 'text') use.notText = row.line;
    if (format.kind !== 'elapsed' || typeof cell !== 'object') use.notElapsed = row.line;
  }

  #addMerge({ ref = '' }: Attributes): void {
    const [, letters = '', top, bottom] = RANGE.exec(ref) ?? [];
    if (top === bottom) return;
    if (this.merges.push({ column: columnOf(letters), top: Number(top), bottom: Number(bottom) }) > MOST_ROWS)
      throw new Error('it has over a million merged ranges');
  }
}
