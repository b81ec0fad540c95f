// Reading a backup's files. No length or offset in one is trusted.
import zlib from 'node:zlib';
import { readVint, vintSize } from '../../cql/varint.ts';
import { type ErrorCode, RingscanError } from '../../errors.ts';
import { Archived, type Pin, type Storage } from '../../storage.ts';

/** Something is wrong with one file, so another replica may still serve. */
export class FileFault extends RingscanError {
  readonly path: string;

  constructor(code: ErrorCode, path: string, message: string) {
    super(code, message);
    this.path = path;
  }
}

/** It counts as missing. It is listed all the same, so a plan can be made that reads another replica. */
export class ArchivedFile extends FileFault {
  constructor(path: string, message: string) {
    super('NOT_FOUND', path, message);
  }
}

export function damaged(path: string, offset: number, detail: string): FileFault {
  return new FileFault('CORRUPT_DATA', path, `${path} is damaged at offset ${offset}: ${detail}.`);
}

export function unsupportedFormat(
  path: string,
  what: string,
  advice = 'Restore it, and query the cluster.',
): RingscanError {
  return new RingscanError('UNSUPPORTED', `${path} has ${what}, which ringscan cannot read. ${advice}`);
}

/** `evidence` is a sentence without its end. */
export function ofScylla(evidence: string): RingscanError {
  return new RingscanError(
    'UNSUPPORTED',
    `${evidence}, so it is ScyllaDB's. ringscan reads those only as a \`nodetool\` snapshot, or as Scylla Manager's backup.`,
  );
}

/** No description of a backup, or of an SSTable, comes near this. */
const MOST_WHOLE_BYTES = 256 * 1024 * 1024;
const VANISHED = "If a running node's compaction removed it, start the query anew, or read a `nodetool` snapshot.";
const PAGE_BYTES = 16 * 1024;
const MOST_PAGES_KEPT = 64;
/** Cassandra never rewrites these, and whoever opens an SSTable reads one of the last two. */
const TELLING = /^(Data|CompressionInfo|CRC)\.db/;

export class StoredFile {
  readonly path: string;
  readonly size: number;
  readonly #storage: Storage;
  readonly #pin: Pin = {};
  readonly #pages = new Map<number, Promise<Buffer>>();

  constructor(storage: Storage, path: string, size: number) {
    this.#storage = storage;
    this.path = path;
    this.size = size;
  }

  damaged(offset: number, detail: string): FileFault {
    return damaged(this.path, offset, detail);
  }

  /** One request. */
  async readInto(into: Buffer, offset: number): Promise<Buffer> {
    this.#expect(offset, into.length);
    const count = into.length === 0 ? 0 : await this.#fetch(into, offset);
    if (count === undefined) throw new FileFault('NOT_FOUND', this.path, `${this.path} is missing. ${VANISHED}`);
    const { bytes = this.size } = this.#pin;
    if (bytes !== this.size)
      throw this.damaged(
        Math.min(bytes, this.size),
        `it has ${bytes} bytes and had ${this.size}, so it is cut short or was replaced`,
      );
    if (count < into.length) throw this.damaged(offset + count, 'it is cut short');
    return into;
  }

  /** For small reads near one another, as in an index: it fetches whole pages, and keeps the last few. */
  async read(offset: number, length: number): Promise<Buffer> {
    this.#expect(offset, length);
    const page = Math.floor(offset / PAGE_BYTES);
    const within = offset - page * PAGE_BYTES;
    if (length > PAGE_BYTES) return this.readInto(Buffer.allocUnsafe(length), offset);
    const first = (await this.#page(page)).subarray(within, within + length);
    return first.length === length ? first : Buffer.concat([first, await this.#page(page + 1)], length);
  }

  /** A reader of what lies at `offset`, which is at most `length` long. */
  async fieldsAt(offset: number, length: number): Promise<ByteReader> {
    return new ByteReader(this, await this.read(offset, Math.max(0, Math.min(length, this.size - offset))), offset);
  }

  async whole(): Promise<Buffer> {
    if (this.size > MOST_WHOLE_BYTES) throw this.damaged(MOST_WHOLE_BYTES, 'it is far too long');
    return this.readInto(Buffer.allocUnsafe(this.size), 0);
  }

  async #fetch(into: Buffer, offset: number): Promise<number | undefined> {
    try {
      return await this.#storage.read(this.path, offset, into, undefined, this.#pin);
    } catch (error) {
      throw error instanceof Archived ? new ArchivedFile(this.path, error.message) : error;
    }
  }

  #expect(offset: number, length: number): void {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.size))
      throw this.damaged(this.size, `it is cut short, or points outside itself (to ${offset + length})`);
  }

  #page(index: number): Promise<Buffer> {
    const start = index * PAGE_BYTES;
    const page =
      this.#pages.get(index) ?? this.readInto(Buffer.allocUnsafe(Math.min(PAGE_BYTES, this.size - start)), start);
    if (this.#pages.size === MOST_PAGES_KEPT) this.#pages.clear();
    this.#pages.set(index, page);
    return page;
  }
}

/** Reads big-endian fields one after another. */
export class ByteReader {
  readonly #file: StoredFile;
  readonly #bytes: Buffer;
  readonly #start: number;
  #at = 0;

  constructor(file: StoredFile, bytes: Buffer, start: number) {
    this.#file = file;
    this.#bytes = bytes;
    this.#start = start;
  }

  /** In the file. */
  get offset(): number {
    return this.#start + this.#at;
  }

  bytes(length: number): Buffer {
    if (!(length >= 0 && this.#at + length <= this.#bytes.length))
      throw this.#file.damaged(this.offset, 'it is cut short, or a length in it is wrong');
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  /** Of one to six bytes. */
  unsigned(size: number): number {
    return this.bytes(size).readUIntBE(0, size);
  }

  long(): number {
    return Number(this.bytes(8).readBigInt64BE());
  }

  vint(): bigint {
    const bytes = this.bytes(vintSize(this.#bytes[this.#at] ?? 0));
    return readVint({ bytes, at: 0, end: bytes.length });
  }

  /** Bytes with a length of two bytes before them. */
  short(): Buffer {
    return this.bytes(this.unsigned(2));
  }

  /** Bytes with a vint before them. */
  sized(): Buffer {
    return this.bytes(Number(this.vint()));
  }

  /** `each` must read something, which is what bounds a false count. */
  repeated<T>(count: number | bigint, each: () => T): T[] {
    const items: T[] = [];
    while (items.length < count) items.push(each());
    return items;
  }
}

export function checksumOf(bytes: Uint8Array, before = 0): number {
  const { crc32 } = zlib as { crc32?: (bytes: Uint8Array, before: number) => number };
  if (!crc32) throw new RingscanError('SETUP', 'Reading a backup needs Node 20.15 or later.');
  return crc32(bytes, before);
}

/**
 * Holds every read of an SSTable in a bucket to the `versions` of its components, and adds those that it meets. A plan
 * carries them, so that the splits of a job do not read two files of one name.
 */
export function heldTo(versions: Record<string, string>, storage: Storage, sstable: string): Storage {
  return {
    ...storage,
    async read(path, offset, into, signal, pin = {}) {
      const component = path.slice(sstable.length + 1);
      pin.etag ??= versions[component];
      const count = await storage.read(path, offset, into, signal, pin);
      if (pin.etag !== undefined && TELLING.test(component)) versions[component] ??= pin.etag;
      return count;
    },
  };
}
