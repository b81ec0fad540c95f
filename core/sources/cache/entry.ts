// An entry is one Parquet file: some columns of a table, over one token range. DuckDB checks nothing that it reads, so
// the footer holds a checksum of each column, and the file's name a hash of the footer.
import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { MAGIC } from '../../engine/thrift.ts';
import { checksumOf } from '../backup/files.ts';
import { type ColumnLayout, extentsOf, layoutsIn, tailFor } from './columns.ts';
import { bytesOf, type CacheStore, type EntryName, named } from './store.ts';

const BLOCK_BYTES = 8 * 1024 * 1024;
/** A bucket takes longer to answer than to send a column. */
const COLUMNS_AT_ONCE = 8;

export interface ColumnFacts {
  /** Its name in the file, which stands for all that decides its values. */
  readonly id: string;
  /** As a query names it. */
  readonly name: string;
  /** As a part's is given. */
  readonly type: string;
  /** What its values take once they are decoded. */
  readonly plainBytes: number;
  readonly hasFarTimes: boolean;
}

export interface StoredColumn extends ColumnFacts, ColumnLayout {
  /** Its chunks, in order. A piece lasts until the next is asked for. It throws at the end if they are damaged. */
  read(): AsyncGenerator<Buffer>;
}

/** What an entry says of its table, for a listing. */
export interface About {
  readonly table: string;
  readonly backup: string;
  readonly takenAt: string;
  readonly ranges: number;
}

export interface Entry extends EntryName {
  readonly about: About;
  readonly rows: number;
  /** None if the range has no rows. */
  readonly columns: readonly (StoredColumn & { readonly bytes: number })[];
}

interface Note {
  readonly about: About;
  readonly columns: readonly (ColumnFacts & { readonly checksum: number })[];
}

/** An entry is damaged, or has been removed since it was listed. */
export class EntryFault extends Error {
  readonly entry: string;

  constructor(entry: string) {
    super(`The entry ${entry} is damaged or gone.`);
    this.entry = entry;
  }
}

export async function readEntry(store: CacheStore, table: string, entry: EntryName): Promise<Entry> {
  const { layouts, note } = layoutsIn(await readTail(store, table, entry));
  const { about, columns: facts } = JSON.parse(note!) as Note;

  const columns = facts.map(({ checksum: expected, ...each }, at) => {
    const extents = extentsOf(layouts[at]!);
    const [start, length] = [extents[0]!.offset, bytesOf(extents)];
    async function* pieces(): AsyncGenerator<Buffer> {
      const block = Buffer.allocUnsafe(Math.min(length, BLOCK_BYTES));
      let checksum = 0;
      for (let done = 0; done < length; done += block.length) {
        const piece = await readInto(block.subarray(0, length - done), store, table, entry, start + done);
        checksum = checksumOf(piece, checksum);
        yield piece;
      }
      if (checksum !== expected) throw new EntryFault(entry.name);
    }
    return { ...each, ...layouts[at]!, bytes: length, read: pieces };
  });
  return { ...entry, about, columns, rows: rowsOf(layouts[0]) };
}

export async function readTail(store: CacheStore, table: string, entry: EntryName): Promise<Buffer> {
  const { name, bytes, tailBytes, hash } = entry;
  const tail = await readInto(Buffer.allocUnsafe(tailBytes), store, table, entry, bytes - tailBytes);
  if (hashOf(tail) !== hash) throw new EntryFault(name);
  return tail;
}

async function readInto(
  into: Buffer,
  store: CacheStore,
  table: string,
  { name }: EntryName,
  offset: number,
): Promise<Buffer> {
  if ((await store.read(table, name, offset, into)) !== into.length) throw new EntryFault(name);
  return into;
}

/** The columns must have the same row groups. */
export async function writeEntry(
  path: string,
  columns: readonly StoredColumn[],
  range: number,
  about: About,
): Promise<EntryName> {
  const file = await open(path, 'w', 0o600);
  try {
    await file.writeFile(MAGIC);
    const facts: Note['columns'][number][] = [];
    const asked = columns.slice(0, COLUMNS_AT_ONCE - 1).map(startReading);
    for (const [at, { id, name, type, plainBytes, hasFarTimes }] of columns.entries()) {
      asked.push(...columns.slice(at + COLUMNS_AT_ONCE - 1, at + COLUMNS_AT_ONCE).map(startReading));
      let checksum = 0;
      for await (const piece of asked.shift()!) {
        checksum = checksumOf(piece, checksum);
        await file.writeFile(piece);
      }
      facts.push({ id, name, type, plainBytes, hasFarTimes, checksum });
    }
    const tail = tailFor(columns, JSON.stringify({ about, columns: facts } satisfies Note));
    await file.writeFile(tail);
    const bytes = MAGIC.length + bytesOf(columns.flatMap(extentsOf)) + tail.length;
    return named({ range, bytes, tailBytes: tail.length, hash: hashOf(tail) });
  } finally {
    await file.close();
  }
}

function startReading(column: StoredColumn): AsyncGenerator<Buffer> {
  const pieces = column.read();
  const first = pieces.next();
  // If an earlier column fails, nobody takes this one.
  first.catch(() => {});
  return (async function* () {
    const step = await first;
    if (!step.done) yield step.value;
    yield* pieces;
  })();
}

export function rowsOf(column: ColumnLayout | undefined): number {
  return column?.groups.reduce((sum, { rows }) => sum + rows, 0) ?? 0;
}

export function hashOf(...parts: readonly (Buffer | string)[]): string {
  return parts
    .reduce((hash, part) => hash.update(`${part.length} `).update(part), createHash('sha256'))
    .digest('hex')
    .slice(0, 32);
}
