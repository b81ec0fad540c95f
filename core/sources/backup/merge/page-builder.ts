import type { Arena } from '../../../cql/decode/arena.ts';
import { type Cells, type Page, viewOf } from '../../../cql/decode/cells.ts';
import type { Cell, Memory } from '../sstable/cell.ts';

/** The engine's own unit, so that it takes a page in one step. */
export const PAGE_ROWS = 2048;
export const PAGE_BYTES = 1024 * 1024;
/** The decoder reads up to four bytes before a value, and a copy in whole words writes up to eight after it. */
const MARGIN = 16;
/** From this length on, one native copy beats a loop. */
const LONG_BYTES = 128;

/** Writes a length and then that many bytes, in whole words. Gives where they end. */
function copySized(source: DataView, start: number, length: number, target: DataView, at: number): number {
  target.setInt32(at, length);
  target.setInt32(at + 4, source.getInt32(start, true), true);
  for (let word = 4; word < length; word += 8) {
    target.setInt32(at + 4 + word, source.getInt32(start + word, true), true);
    target.setInt32(at + 8 + word, source.getInt32(start + word + 4, true), true);
  }
  return at + 4 + length;
}

/** Gathers rows of encoded cells. Each column of a row must be put once, in any order. */
export class PageBuilder implements Memory {
  rowCount = 0;
  bytes = Buffer.allocUnsafeSlow(4096);
  view = viewOf(this.bytes);
  readonly capacity: number;
  /** A column after another, each with `capacity` places. */
  readonly starts: Int32Array;
  readonly lengths: Int32Array;
  used = MARGIN;
  /** The bytes that its rows share, and that each will have for itself once decoded. */
  repeated = 0;
  #valueStart = 0;

  constructor(columnCount: number, capacity: number) {
    this.capacity = capacity;
    this.starts = new Int32Array(columnCount * capacity);
    this.lengths = new Int32Array(columnCount * capacity);
  }

  get isFull(): boolean {
    return this.rowCount === this.capacity || this.used + this.repeated >= PAGE_BYTES;
  }

  /** How many more rows that share these bytes would leave it short of full, if they have none of their own. */
  roomFor(sharedBytes: number): number {
    return Math.min(
      this.capacity - 1 - this.rowCount,
      ((PAGE_BYTES - this.used - this.repeated) / (sharedBytes + 1)) | 0,
    );
  }

  /** What its values take. */
  get size(): number {
    return this.used - MARGIN;
  }

  /** A negative length is a null. Three spare bytes must follow the value in its memory. */
  put(column: number, memory: Memory, start: number, length: number): void {
    this.#place(column, this.used, length);
    if (length > 0) this.append(memory, start, length);
  }

  putNull(column: number): void {
    this.#place(column, this.used, -1);
  }

  /** A bigint, given as a whole number, or null for one that is not finite. */
  putWhole(column: number, value: number): void {
    if (!Number.isFinite(value)) return this.putNull(column);
    const at = this.#reserve(8);
    this.view.setInt32(at, Math.floor(value / 2 ** 32));
    this.view.setUint32(at + 4, value >>> 0);
    this.#place(column, at, 8);
  }

  /** The value that the row before has. */
  putAgain(column: number): void {
    const before = column * this.capacity + this.rowCount - 1;
    this.#place(column, this.starts[before]!, this.lengths[before]!);
  }

  /** The value of another builder's first row. */
  putFrom(column: number, other: PageBuilder): void {
    const first = column * other.capacity;
    this.put(column, other, other.starts[first]!, other.lengths[first]!);
  }

  /** A collection of the first `count` cells: their paths, their values, or both by turns. */
  putElements(column: number, cells: readonly Cell[], count: number, hasPaths: boolean, hasValues: boolean): void {
    let size = 4;
    for (let index = 0; index < count; index++) size += 8 + cells[index]!.pathLength + cells[index]!.length;
    const start = this.makeRoom(size);
    const { view } = this;
    let at = start + 4;
    view.setInt32(start, count);
    for (let index = 0; index < count; index++) {
      const cell = cells[index]!;
      if (hasPaths) at = copySized(cell.memory.view, cell.pathStart, cell.pathLength, view, at);
      if (hasValues) at = copySized(cell.memory.view, cell.start, cell.length, view, at);
    }
    this.#place(column, start, at - start);
    this.used = at;
  }

  /** What is appended from here to `endValue` is one value. */
  beginValue(): void {
    this.#valueStart = this.used;
  }

  endValue(column: number): void {
    this.#place(column, this.#valueStart, this.used - this.#valueStart);
  }

  append({ bytes, view: source }: Memory, start: number, length: number): void {
    const at = this.#reserve(length);
    const target = this.view;
    if (length >= LONG_BYTES) bytes.copy(this.bytes, at, start, start + length);
    else
      for (let word = 0; word < length; word += 4)
        target.setInt32(at + word, source.getInt32(start + word, true), true);
  }

  appendBytes(bytes: Buffer): void {
    const at = this.#reserve(bytes.length);
    this.bytes.set(bytes, at);
  }

  appendInt(value: number): void {
    const at = this.#reserve(4);
    this.view.setInt32(at, value);
  }

  appendLong(value: bigint): void {
    const at = this.#reserve(8);
    this.view.setBigInt64(at, value);
  }

  /** Lets `length` bytes be written from `used` on, and gives that. */
  makeRoom(length: number): number {
    if (this.used + length + MARGIN > this.bytes.length) this.#grow(length);
    return this.used;
  }

  /** Moves the rows into `arena`. */
  take(arena: Arena): Page {
    const { rowCount } = this;
    const bytes = arena.bytes(this.used);
    this.bytes.copy(bytes, 0, 0, this.used);
    const columns: Cells[] = [];
    for (let first = 0; first < this.starts.length; first += this.capacity) {
      const [starts, lengths] = [arena.dirtyWords(rowCount), arena.dirtyWords(rowCount)];
      starts.set(this.starts.subarray(first, first + rowCount));
      lengths.set(this.lengths.subarray(first, first + rowCount));
      columns.push({ bytes, starts, lengths });
    }
    this.clear();
    return { rowCount, columns };
  }

  clear(): void {
    this.rowCount = 0;
    this.used = MARGIN;
    this.repeated = 0;
  }

  #place(column: number, start: number, length: number): void {
    const slot = column * this.capacity + this.rowCount;
    this.starts[slot] = start;
    this.lengths[slot] = length;
  }

  #reserve(length: number): number {
    this.used = this.makeRoom(length) + length;
    return this.used - length;
  }

  #grow(more: number): void {
    const larger = Buffer.allocUnsafeSlow(2 * this.bytes.length + more);
    this.bytes.copy(larger, 0, 0, this.used);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}
