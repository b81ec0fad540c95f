// Rows as a comparison handles them: where they lie in a page, undecoded.
import type { Arena } from '../cql/decode/arena.ts';
import { indexPage, type Page, type RawPage, valueAt, viewOf } from '../cql/decode/cells.ts';

export interface Row {
  readonly page: Page;
  readonly at: number;
}

/** What the two sides hold under one key. */
export interface Pair {
  readonly source?: Row;
  readonly target?: Row;
}

/** From this length on, one native call beats a loop. */
const LONG_BYTES = 64;

export function cellOf({ page, at }: Row, column: number): Buffer | null {
  const cells = page.columns[column]!;
  return cells.lengths[at]! < 0 ? null : valueAt(cells, at);
}

/** Negative for a null. */
export function lengthOf({ page, at }: Row, column: number): number {
  return page.columns[column]!.lengths[at]!;
}

export function isSameCell(a: Row, b: Row, column: number): boolean {
  const length = lengthOf(a, column);
  if (length < 0 || length !== lengthOf(b, column)) return length < 0 && lengthOf(b, column) < 0;
  const { bytes: x, starts: xStarts } = a.page.columns[column]!;
  const { bytes: y, starts: yStarts } = b.page.columns[column]!;
  const i = xStarts[a.at]!;
  const j = yStarts[b.at]!;
  if (length >= LONG_BYTES) return x.compare(y, j, j + length, i, i + length) === 0;
  for (let byte = length - 1; byte >= 0; byte--) if (x[i + byte] !== y[j + byte]) return false;
  return true;
}

/** A row, and a view of the bytes that all the columns of its page share. */
export interface ViewedRow extends Row {
  readonly view: DataView;
}

/** How many rows from these two on have the same bytes in a column, up to `most`. */
export function countAlike(a: ViewedRow, b: ViewedRow, column: number, most: number): number {
  const { view: x, at: aFirst } = a;
  const { view: y, at: bFirst } = b;
  const { bytes: xBytes, starts: xStarts, lengths: xLengths } = a.page.columns[column]!;
  const { bytes: yBytes, starts: yStarts, lengths: yLengths } = b.page.columns[column]!;
  for (let row = 0; row < most; row++) {
    const length = xLengths[aFirst + row]!;
    if (length !== yLengths[bFirst + row]) return row;
    const i = xStarts[aFirst + row]!;
    const j = yStarts[bFirst + row]!;
    if (length < 4) {
      for (let byte = 0; byte < length; byte++) if (xBytes[i + byte] !== yBytes[j + byte]) return row;
    } else if (length < 4 * LONG_BYTES) {
      // The last word may overlap the one before.
      if (x.getInt32(i + length - 4, true) !== y.getInt32(j + length - 4, true)) return row;
      for (let word = 0; word < length - 4; word += 4)
        if (x.getInt32(i + word, true) !== y.getInt32(j + word, true)) return row;
    } else if (xBytes.compare(yBytes, j, j + length, i, i + length) !== 0) return row;
  }
  return most;
}

/** Gathers rows as Cassandra sends them: each cell is its length and its bytes. */
export class RowWriter {
  rowCount = 0;
  size = 0;
  #bytes = Buffer.allocUnsafe(1024);
  #words = viewOf(this.#bytes);

  /** Gives its place among the rows. */
  row(row: Row): number {
    for (let column = 0; column < row.page.columns.length; column++) this.cell(row, column);
    return this.rowCount++;
  }

  cell({ page, at }: Row, column: number): void {
    const { bytes, starts, lengths } = page.columns[column]!;
    this.#put(bytes, starts[at]!, lengths[at]!);
  }

  value(bytes: Buffer | null): void {
    this.#put(bytes ?? this.#bytes, 0, bytes?.length ?? -1);
  }

  /** A tuple of these cells. */
  tuple(row: Row, columns: readonly number[]): void {
    const start = this.size;
    this.value(null);
    for (const column of columns) this.cell(row, column);
    this.#words.setInt32(start, this.size - start - 4);
  }

  /** Its bytes last until the next row is written. */
  view(): Buffer {
    return this.#bytes.subarray(0, this.size);
  }

  clear(): void {
    this.rowCount = this.size = 0;
  }

  takeRaw(): RawPage {
    const page = { rowCount: this.rowCount, bytes: this.view(), release: () => {} };
    this.clear();
    return page;
  }

  take(columnCount: number, arena: Arena): Page {
    return indexPage(this.takeRaw(), columnCount, arena);
  }

  #put(from: Buffer, start: number, length: number): void {
    const end = this.size + 4 + Math.max(length, 0);
    if (end > this.#bytes.length) this.#words = viewOf((this.#bytes = Buffer.concat([this.view()], 2 * end)));
    const bytes = this.#bytes;
    const at = this.size + 4;
    this.#words.setInt32(this.size, length);
    if (length >= LONG_BYTES) from.copy(bytes, at, start, start + length);
    else for (let byte = 0; byte < length; byte++) bytes[at + byte] = from[start + byte]!;
    this.size = end;
  }
}

/** Copies of pairs, which outlast the pages that they came in. */
export class KeptPairs {
  readonly #writers = [new RowWriter(), new RowWriter()] as const;
  readonly #widths = [0, 0];
  readonly #places: (number | undefined)[][] = [];

  get count(): number {
    return this.#places.length;
  }

  get size(): number {
    return this.#writers[0].size + this.#writers[1].size;
  }

  add({ source, target }: Pair): void {
    const keep = (row: Row | undefined, side: number): number | undefined => {
      if (row) this.#widths[side] = row.page.columns.length;
      return row && this.#writers[side]!.row(row);
    };
    this.#places.push([keep(source, 0), keep(target, 1)]);
  }

  take(arena: Arena): Pair[] {
    const pages = this.#writers.map((writer, side) => writer.take(this.#widths[side]!, arena));
    return this.#places.splice(0).map((places) => {
      const [source, target] = places.map((at, side) => (at === undefined ? undefined : { page: pages[side]!, at }));
      return { source, target };
    });
  }
}
