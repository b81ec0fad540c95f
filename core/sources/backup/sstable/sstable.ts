import { Arena } from '../../../cql/decode/arena.ts';
import { type Partitioner, partitionerNamed, type TokenRange } from '../../../cql/partitioner.ts';
import { cancelled } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { type FileFault, StoredFile } from '../files.ts';
import { openBigIndex } from './big-index.ts';
import { NEVER } from './cell.ts';
import { type Chunking, compressedChunking, plainChunking } from './chunks.ts';
import { type Clustering, DataReader } from './data-reader.ts';
import { type Buffering, type ByteRange, DataWindow, type Excerpt } from './data-window.ts';
import { componentPath, type Descriptor, type Format, formatOf, isScyllas } from './descriptor.ts';
import type { Neighbours, PartitionIndex } from './partition-index.ts';
import { readScyllaMetadata, refuseIfEncrypted } from './scylla-metadata.ts';
import { type Header, readHeader } from './statistics.ts';
import { openTrieIndex } from './trie-index.ts';

/** Enough for most keys, so that one read gives the length and the key. */
const LIKELY_KEY_BYTES = 256;
const SMALL_BLOCK_BYTES = 256 * 1024;
const LARGE_BLOCK_BYTES = 2 * 1024 * 1024;
/** How far a partition is followed to see that it ends where the index says. A larger one would slow every lookup. */
const MOST_FOLLOWED_BYTES = 128 * 1024;
/** A partition of fewer chunks is read whole sooner than it is searched. */
const LEAST_CHUNKS_SEARCHED = 16;

/** Tells whether a row or a marker lies before the wanted rows of its partition, among them or after them. */
export type Slice = (item: Clustering) => -1 | 0 | 1;

export interface StoredPartition {
  readonly token: bigint;
  /** In microseconds, or minus infinity. */
  readonly deletedAt: number;
}

/** One SSTable, with what describes it read. */
export class SSTable {
  /** What the paths of its components begin with. */
  readonly path: string;
  readonly format: Format;
  readonly header: Header;
  readonly isScyllas: boolean;
  readonly #component: (name: string) => StoredFile;
  readonly #data: StoredFile;
  readonly #chunking: Chunking;
  #index: Promise<PartitionIndex> | undefined;
  /** The last tokens that Data.db showed to have no partition. */
  #gap: TokenRange | undefined;

  private constructor(file: Descriptor, header: Header, chunking: Chunking, component: (name: string) => StoredFile) {
    this.path = file.path;
    this.format = formatOf(file.path);
    this.isScyllas = isScyllas(file);
    this.header = header;
    this.#chunking = chunking;
    this.#component = component;
    this.#data = component('Data.db');
  }

  static async open(storage: Storage, descriptor: Descriptor): Promise<SSTable> {
    const { path, sizes } = descriptor;
    const format = formatOf(path);
    const component = (name: string): StoredFile =>
      new StoredFile(storage, componentPath(descriptor, name), sizes[name] ?? 0);
    const metadata = 'Scylla.db' in sizes ? () => readScyllaMetadata(component('Scylla.db')) : undefined;
    const [header, chunking] = await Promise.all([
      readHeader(component('Statistics.db'), format),
      'CRC.db' in sizes
        ? plainChunking(component('CRC.db'), component('Data.db'))
        : compressedChunking(component('CompressionInfo.db'), component('Data.db'), format, metadata),
    ]).catch(async (error: unknown) => {
      // An encrypted file looks like a damaged one.
      refuseIfEncrypted(await metadata?.().catch(() => undefined), path);
      throw error;
    });
    return new SSTable(descriptor, header, chunking, component);
  }

  get partitioner(): Partitioner {
    return partitionerNamed(this.header.partitioner);
  }

  get whole(): ByteRange {
    return { from: 0, to: this.#chunking.plainLength };
  }

  /** The tokens from its first partition to its last. */
  async tokens(): Promise<TokenRange> {
    const { firstKey, lastKey } = await this.#openIndex();
    const [first, last] = [this.partitioner.tokenOf(firstKey), this.partitioner.tokenOf(lastKey)];
    if (first > last) throw this.#data.damaged(0, 'its index ends before it begins');
    return { start: first - 1n, end: last };
  }

  /** Holds `tokens` to Data.db. A whole scan needs no such check, but any other may pass over the file by them. */
  async confirmTokens(): Promise<void> {
    const [index, { end }] = [await this.#openIndex(), await this.tokens()];
    const { before = 0, after } = await index.around(end);
    const [first, last] = await Promise.all([this.#keyAt(0), this.#keyAt(before)]);
    if (after !== undefined || !first.equals(index.firstKey) || !last.equals(index.lastKey)) throw this.#misled();
  }

  /** Whether an earlier search has shown that a range has no partition. */
  isKnownToLack({ start, end }: TokenRange): boolean {
    return this.#gap !== undefined && this.#gap.start <= start && end <= this.#gap.end;
  }

  /**
   * Just the partitions of a range. A damaged index must not hide one, so Data.db must show that those on either side
   * are outside the range. A reader checks that its own are inside, which settles the lookup of a key that is found.
   */
  async stretchOf(range: TokenRange): Promise<ByteRange> {
    if (this.isKnownToLack(range)) return { from: 0, to: 0 };
    const [index, tokens] = [await this.#openIndex(), await this.tokens()];
    const { plainLength } = this.#chunking;
    const around = async (token: bigint): Promise<Neighbours> =>
      token <= tokens.start ? { after: 0 } : token >= tokens.end ? {} : index.around(token);
    const isLookup = range.end - range.start === 1n;
    const lower = around(range.start);
    // Most files lack a given key, and then one search gives both ends.
    const upper = isLookup
      ? lower.then((found) => ((found.nextToken ?? range.end) > range.end ? found : around(range.end)))
      : around(range.end);
    const [low, high] = await Promise.all([lower, upper]);
    const [from, to] = [low.after ?? plainLength, high.after ?? plainLength];
    if (from > to || to > plainLength) throw this.#data.damaged(this.#data.size, 'its index points past its end');
    if (from < to && isLookup) return { from, to };
    const startsRight = async (): Promise<boolean> => {
      if (from === 0 || range.start >= tokens.end) return true;
      if (low.before === undefined || low.before >= from) return false;
      const passed = await this.partitionsIn({ from: low.before, to: from }, MOST_FOLLOWED_BYTES);
      return passed.length === 1 && passed[0]!.token <= range.start;
    };
    const nextToken = async (): Promise<bigint> =>
      to === plainLength || range.end <= tokens.start
        ? range.end + 1n
        : this.partitioner.tokenOf(await this.#keyAt(to));
    const [isStartRight, next] = await Promise.all([startsRight(), nextToken()]);
    if (!isStartRight || next <= range.end) throw this.#misled();
    if (from === to) this.#gap = { start: range.start, end: next - 1n };
    return { from, to };
  }

  /** Narrows the stretch of one token to the blocks of rows that a slice touches, if its partition has a row index. */
  async excerptOf(token: bigint, stretch: ByteRange, slice: Slice): Promise<ByteRange | Excerpt> {
    const { from, to } = stretch;
    if (to - from < LEAST_CHUNKS_SEARCHED * this.#chunking.chunkLength) return stretch;
    const { before: position, rowIndex } = await (await this.#openIndex()).around(token);
    if (position !== from || !rowIndex) return stretch;
    const sides = new Map<number, Promise<number>>();
    const sideAt = (offset: number): Promise<number> => {
      if (!(offset > 0 && from + offset < to)) throw this.#misled();
      if (!sides.has(offset)) sides.set(offset, this.#sideOfFirst({ from: from + offset, to }, slice));
      return sides.get(offset)!;
    };
    const [head, { before }, { after }] = await Promise.all([
      this.#headOf(stretch),
      rowIndex(async (offset) => (await sideAt(offset)) < 0),
      rowIndex(async (offset) => (await sideAt(offset)) <= 0),
    ]);
    const start = from + (before?.offset ?? head.length);
    // With the partition's last byte left out, every excerpt ends where a row does.
    const end = Math.max(start, after === undefined ? to - 1 : from + after);
    return { from: start, to: end, head, openDeletion: before?.openDeletion ?? NEVER };
  }

  /** By Data.db alone, those that begin in about the first `mostBytes` of a stretch. */
  partitionsIn(stretch: ByteRange, mostBytes = Infinity): Promise<StoredPartition[]> {
    return this.#inWindow(stretch, MOST_FOLLOWED_BYTES, async (window) => {
      const [reader, found] = [new DataReader(window, this, []), [] as StoredPartition[]];
      for (let fetched = 0; ;) {
        if (reader.advance()) {
          const { item, keyStart, keyLength, partitionDeletion } = reader;
          if (item === 'done') return found;
          if (item !== 'partition') continue;
          const token = this.partitioner.tokenOf(window.bytes.subarray(keyStart, keyStart + keyLength));
          found.push({ token, deletedAt: partitionDeletion.micros });
        } else {
          if (fetched >= mostBytes && found.length > 0) return found;
          fetched += MOST_FOLLOWED_BYTES;
          await window.fetch();
        }
      }
    });
  }

  /** Reads all of Data.db, and so holds each chunk to its checksum. */
  checkChunks(signal?: AbortSignal): Promise<void> {
    return this.#inWindow(this.whole, LARGE_BLOCK_BYTES, async (window) => {
      for (; window.left > 0; window.at = window.end) {
        if (signal?.aborted) throw cancelled(signal);
        if (!window.extend()) await window.fetch();
      }
    });
  }

  window(stretch: ByteRange | Excerpt, buffering: Buffering): DataWindow {
    return new DataWindow(this.#data, this.#chunking, stretch, buffering);
  }

  #misled(): FileFault {
    return this.#data.damaged(0, 'a partition is not where its index says');
  }

  #openIndex(): Promise<PartitionIndex> {
    const component = this.#component;
    return (this.#index ??=
      this.format.index === 'big'
        ? openBigIndex(component('Summary.db'), component('Index.db'), this)
        : openTrieIndex(component('Partitions.db'), component('Rows.db'), this, (at) => this.#keyAt(at)));
  }

  async #headOf(partition: ByteRange): Promise<Buffer> {
    const left = await this.#withReader(partition, async (reader, advance) => {
      while (!reader.isAmongRows) await advance();
      return reader.memory.left;
    });
    return this.#readPlain(partition.from, partition.to - left - partition.from);
  }

  #sideOfFirst(rows: ByteRange, slice: Slice): Promise<number> {
    return this.#withReader(rows, async (reader, advance) => {
      reader.startAmongRows();
      await advance();
      return reader.item === 'done' ? 1 : slice(reader);
    });
  }

  /** For the first item or two of a stretch. */
  #withReader<T>(
    stretch: ByteRange,
    read: (reader: DataReader, advance: () => Promise<void>) => Promise<T>,
  ): Promise<T> {
    return this.#inWindow(stretch, this.#chunking.chunkLength, (window) => {
      const reader = new DataReader(window, this, []);
      return read(reader, async () => {
        while (!reader.advance()) await window.fetch();
      });
    });
  }

  async #keyAt(position: number): Promise<Buffer> {
    const start = await this.#readPlain(position, Math.min(LIKELY_KEY_BYTES, this.#chunking.plainLength - position));
    const length = 2 + start.readUInt16BE();
    return (length <= start.length ? start : await this.#readPlain(position, length)).subarray(2, length);
  }

  async #readPlain(from: number, length: number): Promise<Buffer> {
    if (length < 2 || from + length > this.#chunking.plainLength)
      throw this.#data.damaged(this.#data.size, 'its index points past its end');
    return this.#inWindow({ from, to: from + length }, SMALL_BLOCK_BYTES, async (window) => {
      while (window.end < length) if (!window.extend()) await window.fetch();
      return window.bytes.subarray(0, length);
    });
  }

  async #inWindow<T>(stretch: ByteRange, blockBytes: number, read: (window: DataWindow) => Promise<T>): Promise<T> {
    const arena = new Arena();
    const window = this.window(stretch, { blockBytes, arena });
    try {
      return await read(window);
    } finally {
      await window.close();
      arena.release();
    }
  }
}
