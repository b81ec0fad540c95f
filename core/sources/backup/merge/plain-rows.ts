// Most rows are as one INSERT wrote them: in one file, with every cell at the row's own time and TTL. If such a row
// lives then so do its cells, and their values go straight to the page. That takes half the time of a merge.
//
// Anything else makes this give up, and the row is merged as usual. So it can cost time, but change no answer.
import type { FileColumn } from '../sstable/cell.ts';
import type { DataReader } from '../sstable/data-reader.ts';
import type { PageBuilder } from './page-builder.ts';

export class PlainRows {
  readonly #reader: DataReader;
  /** For each of the file's columns up to the last selected: the size of its values, and its column in the page or -1. */
  readonly #sizes: Int32Array;
  readonly #targets: Int32Array;

  private constructor(reader: DataReader, columns: readonly FileColumn[], targets: readonly number[]) {
    this.#reader = reader;
    this.#sizes = Int32Array.from(columns, ({ size }) => size);
    this.#targets = Int32Array.from(targets);
  }

  /**
   * `outputs` gives, for each column of the page that a regular column fills, that one's place among the wanted.
   * Undefined unless the file has each of those, as a single cell, and no collection before them.
   */
  static of(reader: DataReader, outputs: ReadonlyMap<number, number>): PlainRows | undefined {
    const { columns, reach, wanted } = reader.cells.regulars;
    const passed = columns.slice(0, reach);
    const targets = passed.map((column) => [...outputs].find(([, place]) => wanted[place] === column)?.[0] ?? -1);
    const isWhole = targets.filter((target) => target >= 0).length === outputs.size;
    return isWhole && !passed.some(({ hasManyCells }) => hasManyCells)
      ? new PlainRows(reader, passed, targets)
      : undefined;
  }

  /** Puts the values of the reader's row, and gives whether it could. */
  copy(page: PageBuilder): boolean {
    const { cells, memory } = this.#reader;
    const sizes = this.#sizes;
    const targets = this.#targets;
    if (sizes.length === 0) return true;
    if (!cells.hasAll) return false;
    const { bytes, view } = memory;
    const { end, flagsLikeRow } = cells;
    let at = cells.start;
    let used = page.makeRoom(end - at);
    const { view: target, starts, lengths, capacity, rowCount } = page;

    for (let column = 0; column < sizes.length; column++) {
      if (bytes[at++] !== flagsLikeRow) return false;
      let length = sizes[column]!;
      if (length < 0) {
        length = bytes[at++]!;
        if (length >= 0xc0) return false;
        if (length >= 0x80) length = ((length & 0x3f) << 8) | bytes[at++]!;
      }
      if (!(at + length <= end)) return false;
      const output = targets[column]!;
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
    return true;
  }
}
