// Where a cache's entries lie. An entry's name says all that is needed to read it and to check it.

/** Raise it whenever the same files could give other rows, or the same rows another entry. */
export const CACHE_VERSION = 1;

export interface EntryName {
  readonly name: string;
  /** Which of its table's token ranges it holds. */
  readonly range: number;
  readonly bytes: number;
  /** The length and the hash of the file's end, which holds the checksums of the rest. */
  readonly tailBytes: number;
  readonly hash: string;
}

/** A folder or a bucket. A `table` is the key of one table's rows in one backup. */
export interface CacheStore {
  /** Set where there are several, so that a scan can find its plan's. */
  readonly name?: string;
  /** The names that begin with `prefix`. */
  list(table: string, prefix: string): Promise<string[]>;
  /** Gives the bytes read: fewer if the entry ends, and undefined if it is gone. */
  read(table: string, name: string, offset: number, into: Buffer): Promise<number | undefined>;
  /** Copies a file in, so that it appears whole or not at all. */
  keep(table: string, name: string, path: string): Promise<void>;
  remove(table: string, name: string): Promise<void>;
  /** False if more of this table would not be kept. */
  hasRoom(table: string): boolean;
  /** Set if the engine can read an entry where it lies. */
  readonly pathOf?: (table: string, name: string) => string;
}

const NAME = /^(\d+)-(\d+)-(\d+)-([\da-f]{32})\.parquet$/;

export function named(parts: Omit<EntryName, 'name'>): EntryName {
  return { ...parts, name: `${parts.range}-${parts.bytes}-${parts.tailBytes}-${parts.hash}.parquet` };
}

export function entriesAmong(names: readonly string[]): EntryName[] {
  return names.flatMap((name) => {
    const [, range, bytes, tailBytes, hash] = NAME.exec(name) ?? [];
    return hash ? { name, hash, range: Number(range), bytes: Number(bytes), tailBytes: Number(tailBytes) } : [];
  });
}

export function bytesOf(all: readonly { readonly bytes: number }[]): number {
  return all.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** In a stack's bucket, for the backup that it declares by this name. */
export function cachePrefix(name: string): string {
  return `cache/${name}/`;
}
