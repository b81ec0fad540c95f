// Most rows are as one INSERT wrote them: in one file, with every cell at the row's own time and TTL. If such a row
// lives then so do its cells, and their values go straight to the page, in a fraction of the time of a merge.
//
// Anything else makes this give up, and the row is read and merged as usual. So it can cost time, but change no answer.
import { flagsLikeRow } from '../sstable/data-fields.ts';
import { type DataReader, HAS_TIMESTAMP, HAS_TTL } from '../sstable/data-reader.ts';
import { HAS_ALL_COLUMNS } from '../sstable/row-cells.ts';
import type { PageBuilder } from './page-builder.ts';

/** Some values that follow one another in a row: the size of each or -1, and its column in the page or -1. */
interface Values {
  readonly sizes: Int32Array;
  readonly targets: Int32Array;
}

/** Pairs of a column of the page, and the place of what fills it. */
type Outputs = readonly { readonly at: number; readonly place: number }[];

/** Stands for the flags of clustering values, which have none. */
const NO_FLAGS = -1;

export class PlainRows {
  readonly #reader: DataReader;
  readonly #clustering: Values;
  /** Up to the last that is selected. */
  readonly #cells: Values;

  private constructor(reader: DataReader, clustering: Values, cells: Values) {
    this.#reader = reader;
    this.#clustering = clustering;
    this.#cells = cells;
  }

  /** Undefined unless the file has each selected column, as a single cell, and no collection before them. */
  static of(reader: DataReader, clustering: Outputs, regulars: Outputs): PlainRows | undefined {
    const { columns, reach, wanted } = reader.cells.regulars;
    const passed = columns.slice(0, reach);
    const inFile = regulars.map(({ at, place }) => ({ at, place: passed.indexOf(wanted[place]!) }));
    const [key, cells] = [
      valuesOf(reader.sizes, clustering),
      valuesOf(
        passed.map(({ size }) => size),
        inFile,
      ),
    ];
    const isSimple = reader.sizes.length <= 32 && !passed.some(({ hasManyCells }) => hasManyCells);
    return key && cells && isSimple ? new PlainRows(reader, key, cells) : undefined;
  }

  /** Puts the cells of the row that the reader is at, and gives whether it could. */
  copyCells(page: PageBuilder): boolean {
    const { cells, liveness } = this.#reader;
    if (this.#cells.sizes.length === 0) return true;
    page.makeRoom(cells.end - cells.start);
    const flags = flagsLikeRow(liveness.expiry !== Infinity);
    return cells.hasAll && this.#copy(this.#cells, flags, cells.start, cells.end, page) >= 0;
  }

  /** Puts the whole row that comes next, and moves past it, if it can. No deletion may be in force. */
  copyNext(page: PageBuilder, now: number): boolean {
    const { memory: window, fields } = this.#reader;
    const { bytes, end: windowEnd } = window;
    let { at } = window;
    const flags = bytes[at++]!;
    if ((flags | HAS_TTL) !== (HAS_TIMESTAMP | HAS_TTL | HAS_ALL_COLUMNS)) return false;
    page.makeRoom(windowEnd - at);
    if (this.#clustering.sizes.length > 0) {
      // Any bit here says that a value is empty or null.
      if (bytes[at++] !== 0) return false;
      at = this.#copy(this.#clustering, NO_FLAGS, at, windowEnd, page);
      if (at < 0) return false;
    }

    fields.at = at;
    const end = fields.vint() + fields.at;
    // The size of the row before, and the timestamp.
    fields.skipVint();
    fields.skipVint();
    if (flags & HAS_TTL) {
      fields.skipVint();
      if (fields.expiry() <= now) return false;
    }
    if (!(fields.at <= end && end <= windowEnd)) return false;
    if (this.#copy(this.#cells, flagsLikeRow((flags & HAS_TTL) !== 0), fields.at, end, page) < 0) return false;
    window.at = end;
    return true;
  }

  /** Gives where the values end, or -1. */
  #copy({ sizes, targets }: Values, flags: number, start: number, end: number, page: PageBuilder): number {
    const { bytes, view } = this.#reader.memory;
    const { view: target, starts, lengths, capacity, rowCount } = page;
    let { used } = page;
    let at = start;
    for (let index = 0; index < sizes.length; index++) {
      if (flags !== NO_FLAGS && bytes[at++] !== flags) return -1;
      let length = sizes[index]!;
      if (length < 0) {
        length = bytes[at++]!;
        if (length >= 0xc0) return -1;
        if (length >= 0x80) length = ((length & 0x3f) << 8) | bytes[at++]!;
      }
      if (!(at + length <= end)) return -1;
      const output = targets[index]!;
      if (output >= 0) {
        starts[output * capacity + rowCount] = used;
        lengths[output * capacity + rowCount] = length;
        target.setInt32(used, view.getInt32(at, true), true);
        target.setInt32(used + 4, view.getInt32(at + 4, true), true);
        for (let word = 8; word < length; word += 4) target.setInt32(used + word, view.getInt32(at + word, true), true);
        used += length;
      }
      at += length;
    }
    page.used = used;
    return at;
  }
}

/** Undefined if an output has no value to itself. */
function valuesOf(sizes: readonly number[], outputs: Outputs): Values | undefined {
  const targets = sizes.map((_, index) => outputs.find(({ place }) => place === index)?.at ?? -1);
  const isWhole = outputs.every(({ at }) => targets.includes(at));
  return isWhole ? { sizes: Int32Array.from(sizes), targets: Int32Array.from(targets) } : undefined;
}
