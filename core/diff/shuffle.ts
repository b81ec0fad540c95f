// Tables with different keys give their rows in different orders. This sorts a side by a hash of the columns that
// identify a row: it scatters the rows over buckets on disk, and sorts one bucket at a time.
import { appendFileSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { Arena } from '../cql/decode/arena.ts';
import { indexPage, type Page, sliceCells, viewOf } from '../cql/decode/cells.ts';
import { murmur3 } from '../cql/murmur3.ts';
import type { Pages } from './merge.ts';
import { type Row, RowWriter } from './rows.ts';

const BUCKETS = 256;
/** Each level of buckets takes one byte of the hash. */
const LEVELS = 4;
const HELD_BYTES = 16 * 1024 * 1024;
const PAGE_ROWS = 4096;
const HEADER_BYTES = 8;

/** The key is the first `keySize` cells. */
export class HashOrder {
  readonly #keySize: number;
  readonly #keys = [new RowWriter(), new RowWriter()] as const;

  constructor(keySize: number) {
    this.#keySize = keySize;
  }

  hashOf(row: Row): number {
    const key = this.#keyOf(row, 0);
    return murmur3(viewOf(key), 0, key.length).getUint32(0);
  }

  readonly compare = (a: Row, b: Row): number =>
    this.hashOf(a) - this.hashOf(b) || this.#keyOf(a, 0).compare(this.#keyOf(b, 1));

  #keyOf(row: Row, slot: 0 | 1): Buffer {
    const writer = this.#keys[slot];
    writer.clear();
    for (let column = 0; column < this.#keySize; column++) writer.cell(row, column);
    return writer.view();
  }
}

export interface Shuffling {
  readonly order: HashOrder;
  readonly columnCount: number;
  readonly signal: AbortSignal;
  /** What it holds before it writes, and the most that it sorts at once. */
  readonly heldBytes?: number;
}

export class Shuffle {
  readonly #path: string;
  readonly #shuffling: Shuffling;
  readonly #level: number;
  readonly #heldBytes: number;
  readonly #buckets = Array.from({ length: BUCKETS }, () => ({ held: new RowWriter(), written: 0 }));
  #held = 0;

  /** The names of its files begin with `path`. */
  constructor(path: string, shuffling: Shuffling, level = 0) {
    [this.#path, this.#shuffling, this.#level] = [path, shuffling, level];
    this.#heldBytes = shuffling.heldBytes ?? HELD_BYTES;
  }

  add(page: Page): void {
    const shift = 8 * (LEVELS - 1 - this.#level);
    for (let at = 0; at < page.rowCount; at++) {
      const row = { page, at };
      const { held } = this.#buckets[(this.#shuffling.order.hashOf(row) >>> shift) % BUCKETS]!;
      this.#held -= held.size;
      held.row(row);
      this.#held += held.size;
    }
    if (this.#held >= this.#heldBytes) this.#write();
  }

  /** Once all is added. */
  async *sorted(): Pages {
    const { columnCount, signal } = this.#shuffling;
    const arena = new Arena();
    for (const [index, { held, written }] of this.#buckets.entries()) {
      signal.throwIfAborted();
      const path = this.#pathOf(index);
      const isLarge = held.size + written > this.#heldBytes && this.#level < LEVELS - 1;
      const finer = isLarge ? new Shuffle(path, this.#shuffling, this.#level + 1) : undefined;
      for await (const page of written > 0 ? this.#read(path, written) : []) {
        if (finer) finer.add(page);
        else for (let at = 0; at < page.rowCount; at++) held.row({ page, at });
      }
      const page = held.take(columnCount, arena);
      this.#buckets[index] = { held: new RowWriter(), written: 0 };
      finer?.add(page);
      yield* finer?.sorted() ?? this.#inOrder(page);
      arena.release();
    }
  }

  #pathOf(bucket: number): string {
    return `${this.#path}-${bucket}`;
  }

  /** Without a pause, so that the scans that add to it cannot come between. */
  #write(): void {
    for (const [index, bucket] of this.#buckets.entries()) {
      const { rowCount, bytes } = bucket.held.takeRaw();
      if (rowCount === 0) continue;
      const header = Buffer.from(Uint32Array.of(rowCount, bytes.length).buffer);
      appendFileSync(this.#pathOf(index), Buffer.concat([header, bytes]));
      bucket.written += HEADER_BYTES + bytes.length;
    }
    this.#held = 0;
  }

  async *#read(path: string, size: number): Pages {
    const [file, arena, header] = [await open(path), new Arena(), new Uint32Array(2)];
    try {
      for (let position = 0; position < size; position += HEADER_BYTES + header[1]!) {
        await file.read(header, 0, HEADER_BYTES, position);
        const { buffer: bytes } = await file.read(arena.bytes(header[1]!), 0, header[1], position + HEADER_BYTES);
        yield indexPage({ rowCount: header[0]!, bytes, release: () => {} }, this.#shuffling.columnCount, arena);
        arena.release();
      }
    } finally {
      await file.close();
    }
    await rm(path);
  }

  *#inOrder(page: Page): Generator<Page> {
    const { order } = this.#shuffling;
    const places = Int32Array.from({ length: page.rowCount }, (_, at) => at);
    const hashes = Uint32Array.from(places, (at) => order.hashOf({ page, at }));
    places.sort((a, b) => hashes[a]! - hashes[b]! || order.compare({ page, at: a }, { page, at: b }));
    const columns = page.columns.map(({ bytes, starts, lengths }) => ({
      bytes,
      starts: places.map((at) => starts[at]!),
      lengths: places.map((at) => lengths[at]!),
    }));
    for (let from = 0; from < page.rowCount; from += PAGE_ROWS) {
      const to = Math.min(from + PAGE_ROWS, page.rowCount);
      yield { rowCount: to - from, columns: columns.map((cells) => sliceCells(cells, from, to)) };
    }
  }
}
