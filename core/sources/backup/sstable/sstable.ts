import { Arena } from '../../../cql/decode/arena.ts';
import { type Partitioner, partitionerNamed, type TokenRange } from '../../../cql/partitioner.ts';
import type { Storage } from '../../../storage.ts';
import { StoredFile } from '../files.ts';
import { openBigIndex } from './big-index.ts';
import { type Chunking, compressedChunking, plainChunking } from './chunks.ts';
import { type Buffering, DataWindow, type Stretch } from './data-window.ts';
import { type Descriptor, type Format, formatOf } from './descriptor.ts';
import type { PartitionIndex } from './partition-index.ts';
import { type Header, readHeader } from './statistics.ts';
import { openTrieIndex } from './trie-index.ts';

/** Enough for most keys, so that one read gives the length and the key. */
const LIKELY_KEY_BYTES = 256;
const SMALL_BLOCK_BYTES = 256 * 1024;

/** One SSTable, with what describes it read. */
export class SSTable {
  /** What the paths of its components begin with. */
  readonly path: string;
  readonly format: Format;
  readonly header: Header;
  readonly #component: (name: string) => StoredFile;
  readonly #data: StoredFile;
  readonly #chunking: Chunking;
  #index: Promise<PartitionIndex> | undefined;

  private constructor(path: string, header: Header, chunking: Chunking, component: (name: string) => StoredFile) {
    this.path = path;
    this.format = formatOf(path);
    this.header = header;
    this.#chunking = chunking;
    this.#component = component;
    this.#data = component('Data.db');
  }

  static async open(storage: Storage, { path, sizes }: Descriptor): Promise<SSTable> {
    const format = formatOf(path);
    const component = (name: string): StoredFile => new StoredFile(storage, `${path}-${name}`, sizes[name] ?? 0);
    const [header, chunking] = await Promise.all([
      readHeader(component('Statistics.db'), format),
      'CRC.db' in sizes
        ? plainChunking(component('CRC.db'), component('Data.db'))
        : compressedChunking(component('CompressionInfo.db'), component('Data.db'), format),
    ]);
    return new SSTable(path, header, chunking, component);
  }

  get partitioner(): Partitioner {
    return partitionerNamed(this.header.partitioner);
  }

  get whole(): Stretch {
    return { from: 0, to: this.#chunking.plainLength };
  }

  /** The tokens from its first partition to its last. */
  async tokens(): Promise<TokenRange> {
    const { firstKey, lastKey } = await this.#openIndex();
    const [first, last] = [this.partitioner.tokenOf(firstKey), this.partitioner.tokenOf(lastKey)];
    if (first > last) throw this.#data.damaged(0, 'its index ends before it begins');
    return { start: first - 1n, end: last };
  }

  /**
   * Just the partitions of a range. Neighbouring ranges meet at one position whatever the index says, and a reader
   * checks that its tokens are in the range, so an index that is damaged cannot hide a partition from a whole scan.
   */
  async stretchOf(range: TokenRange): Promise<Stretch> {
    const [index, tokens] = [await this.#openIndex(), await this.tokens()];
    const { plainLength } = this.#chunking;
    const after = async (token: bigint): Promise<number> =>
      token <= tokens.start ? 0 : token >= tokens.end ? plainLength : index.positionAfter(token);
    const [from, to] = await Promise.all([after(range.start), after(range.end)]);
    if (from > to || to > plainLength) throw this.#data.damaged(this.#data.size, 'its index points past its end');
    return { from, to };
  }

  window(stretch: Stretch, buffering: Buffering): DataWindow {
    return new DataWindow(this.#data, this.#chunking, stretch, buffering);
  }

  #openIndex(): Promise<PartitionIndex> {
    const component = this.#component;
    return (this.#index ??=
      this.format.index === 'big'
        ? openBigIndex(component('Summary.db'), component('Index.db'), this.partitioner)
        : openTrieIndex(component('Partitions.db'), component('Rows.db'), this.partitioner, (at) => this.#keyAt(at)));
  }

  async #keyAt(position: number): Promise<Buffer> {
    const start = await this.#readPlain(position, Math.min(LIKELY_KEY_BYTES, this.#chunking.plainLength - position));
    const length = 2 + start.readUInt16BE();
    return (length <= start.length ? start : await this.#readPlain(position, length)).subarray(2, length);
  }

  async #readPlain(from: number, length: number): Promise<Buffer> {
    if (length < 2 || from + length > this.#chunking.plainLength)
      throw this.#data.damaged(this.#data.size, 'its index points past its end');
    const arena = new Arena();
    const window = this.window({ from, to: from + length }, { blockBytes: SMALL_BLOCK_BYTES, arena });
    try {
      while (window.end < length) if (!window.extend()) await window.fetch();
      return window.bytes.subarray(0, length);
    } finally {
      await window.close();
      arena.release();
    }
  }
}
