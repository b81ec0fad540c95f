// Reads a split through the cache. Each of its ranges becomes a private file, from the cached columns once they are
// checked, and from the backup for any that are missing. Whatever goes wrong with that, the backup's pages serve.
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Scope } from '../../abort.ts';
import { Arena } from '../../cql/decode/arena.ts';
import type { Page } from '../../cql/decode/cells.ts';
import { overlap, type TokenRange } from '../../cql/partitioner.ts';
import { splitRange } from '../../cql/ring.ts';
import { fromFiles } from '../../engine/parts.ts';
import { RingscanError } from '../../errors.ts';
import { type BackupAccess, backupReader } from '../backup/backup-source.ts';
import { componentPath } from '../backup/sstable/descriptor.ts';
import type { BackupRead } from '../reads.ts';
import type { SplitReader, StoredRows, StoringWork } from '../source.ts';
import { rangeSplit, type Split } from '../split.ts';
import { columnIn, type Entries, holds, type Wanted, wantedBy } from './entries.ts';
import { type Entry, EntryFault, rowsOf, type StoredColumn, writeEntry } from './entry.ts';
import { endsOf, fitted, newPath, rowsBetween, writeColumns } from './fill.ts';
import { identityOf } from './identity.ts';
import { Ranges } from './ranges.ts';
import { bytesOf } from './store.ts';

/** A range that must be evaluated at once, as for a window, is read in pages if it would take more than this. */
const MOST_PLAIN_BYTES = 512 * 1024 * 1024;
const PIECES_HANDED_ON = 16;

type Reading = Pick<BackupAccess, 'storage' | 'warn'>;

/** A file with a column for each that is wanted. A range without rows has none. */
interface Prepared {
  readonly path: string;
  readonly columns: readonly StoredColumn[];
}

export function cachedReader(reading: Reading, entries: Entries): SplitReader<BackupRead> {
  const backup = backupReader(reading);

  async function* readStored(
    read: BackupRead,
    split: Split,
    work: StoringWork,
  ): AsyncGenerator<Page | StoredRows, Split[]> {
    const { cache, partitioner } = read.backup;
    if (!cache || split.kind === 'keys') return yield* backup.read(read, split, work);
    const ranges = new Ranges(partitioner, cache.ranges);
    const tokens = { start: BigInt(split.start), end: BigInt(split.end) };
    const last = ranges.after(tokens.end - 1n);
    const after = (index: number): Split[] =>
      ranges.cut(PIECES_HANDED_ON, index + 1, last + 1).map((each) => rangeSplit(overlap(each, tokens)));

    for (let index = ranges.after(tokens.start); index <= last; index++) {
      const [range, own] = [ranges.tokensOf(index), overlap(ranges.tokensOf(index), tokens)];
      if (own.start > tokens.start && work.shouldHandOn()) return after(index - 1);
      const isWhole = own.start === range.start && own.end === range.end;
      const outcome = isWhole
        ? yield* throughCache(new CachedRange(read, index, range, reading, entries), work)
        : 'missed';
      // A range that outlasts a whole scan is handed on in pieces, which no cache has.
      if (outcome === 'late')
        return own.start > tokens.start
          ? after(index - 1)
          : [...splitRange(own, [], 2).map(rangeSplit), ...after(index)];
      const rest = outcome === 'missed' ? yield* backup.read(read, rangeSplit(own), work) : [];
      if (rest.length > 0) return [...rest, ...after(index)];
    }
    return [];
  }

  return { ...backup, readStored };
}

async function* throughCache(
  range: CachedRange,
  work: StoringWork,
): AsyncGenerator<StoredRows, 'given' | 'missed' | 'late'> {
  const folder = await mkdtemp(join(work.folder, 'range-'));
  try {
    const prepared = await range.prepare({ ...work, folder });
    if (typeof prepared === 'string') return prepared;
    const { path, columns } = prepared;
    if (work.takes === 'partitions' && columns.reduce((sum, each) => sum + each.plainBytes, 0) > MOST_PLAIN_BYTES)
      return 'missed';
    const ends = work.takes === 'rows' ? endsOf(columns[0]) : columns.slice(0, 1).map(rowsOf);
    for (const [at, end] of ends.entries()) {
      const start = ends[at - 1] ?? 0;
      work.onUsage({ rowsRead: end - start });
      yield storedRows(range.wanted, columns, ends.length > 1 ? rowsBetween(path, start, end) : fromFiles([prepared]));
    }
    return 'given';
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** `columns` are those that `from` has for each of `wanted`. */
export function storedRows(wanted: readonly Wanted[], columns: readonly StoredColumn[], from: string): StoredRows {
  const types = wanted.map(({ at, isFiller }) => (isFiller ? 'BOOLEAN' : columns[at]!.type));
  const list = wanted.map(
    ({ at, isFiller }) => `CAST(${isFiller ? 'NULL' : columns[at]!.id} AS ${types[at]}) AS c${at}`,
  );
  const hasFarTimes = wanted.some(({ at, isFiller }) => !isFiller && columns[at]!.hasFarTimes);
  return { from: `(SELECT ${list.join(', ')} ${from})`, types, hasFarTimes: () => hasFarTimes };
}

class CachedRange {
  readonly wanted: readonly Wanted[];
  readonly #read: BackupRead;
  readonly #cache: NonNullable<BackupRead['backup']['cache']>;
  readonly #index: number;
  readonly #tokens: TokenRange;
  readonly #reading: Reading;
  readonly #entries: Entries;

  constructor(read: BackupRead, index: number, tokens: TokenRange, reading: Reading, entries: Entries) {
    this.wanted = wantedBy(read);
    this.#read = read;
    this.#cache = read.backup.cache!;
    this.#index = index;
    this.#tokens = tokens;
    this.#reading = reading;
    this.#entries = entries;
  }

  /** An entry that proves damaged is removed, and the range is tried again without it. */
  async prepare(work: StoringWork, triesLeft = 3): Promise<Prepared | 'missed' | 'late'> {
    try {
      return await this.#prepare(work);
    } catch (error) {
      if (work.signal.aborted) throw error;
      if (error instanceof EntryFault) await this.#entries.discard(this.#cache.key, error.entry);
      if (error instanceof EntryFault && triesLeft > 1) return this.prepare(work, triesLeft - 1);
      // What is wrong with the backup or its values, the pages will show.
      if (!(error instanceof RingscanError) || error.code === 'OUT_OF_RESOURCES') this.#entries.report(error);
      return 'missed';
    }
  }

  async #prepare(work: StoringWork): Promise<Prepared | 'missed' | 'late'> {
    const { key, fills } = this.#cache;
    const { store } = this.#entries;
    const found = await this.#entries.of(key, this.#index);
    const count = (entry: Entry): number => this.wanted.filter((each) => holds(entry, each)).length;
    found.sort((a, b) => count(b) - count(a));
    if (found[0]?.rows === 0) return { path: '', columns: [] };

    const cached = this.wanted.map((each) => found.map((entry) => columnIn(entry, each)).find(Boolean));
    const missing = distinct(this.wanted.filter(({ at }) => !cached[at]));
    if (missing.length > 0 && !(fills && store.hasRoom(key))) return 'missed';
    const fresh = missing.length > 0 ? await this.#scan(missing, found[0]?.columns[0], work) : [];
    if (typeof fresh === 'string') return fresh;

    // Where the engine reads entries in place, it needs one that has all its columns.
    const joinsAll = store.pathOf !== undefined && (missing.length > 0 || count(found[0]!) < this.wanted.length);
    const held = distinct(cached.flatMap((each) => each ?? []));
    const others = joinsAll ? found.flatMap(({ columns }) => columns) : [];
    const columns = await fitted(distinct<StoredColumn>([...held, ...fresh, ...others]), work);
    const path = newPath(work);
    const { name } = await writeEntry(path, columns, this.#index, this.#cache.about);
    work.onUsage({
      cachedBytes: bytesOf(held),
      ...(!store.pathOf && { backupReads: found.length + held.length, cacheWrites: missing.length > 0 ? 2 : 1 }),
    });
    if (joinsAll || missing.length > 0) await this.#keep(name, path, columns, found);
    const idOf = ({ at, id }: Wanted): string => cached[at]?.id ?? id;
    return { path, columns: this.wanted.flatMap((each) => columns.find(({ id }) => id === idOf(each)) ?? []) };
  }

  async #keep(name: string, path: string, columns: readonly StoredColumn[], found: readonly Entry[]): Promise<void> {
    const { key } = this.#cache;
    const { store } = this.#entries;
    try {
      await store.keep(key, name, path);
      const isReplaced = (entry: Entry): boolean =>
        entry.name !== name && entry.columns.every(({ id }) => columns.some((each) => each.id === id));
      if (store.hasRoom(key))
        for (const entry of found.filter(isReplaced)) await this.#entries.discard(key, entry.name);
    } catch (error) {
      this.#entries.report(error);
    }
  }

  /**
   * Columns are put side by side by their rows' places, so all must come from the very files that the key names: not
   * from a replica that stood in for a damaged one, nor from a backup that took this one's place meanwhile.
   */
  async #scan(
    missing: readonly Wanted[],
    like: StoredColumn | undefined,
    work: StoringWork,
  ): Promise<StoredColumn[] | 'missed' | 'late'> {
    const { storage } = this.#reading;
    const { read, backup } = this.#read;
    const [paths, scope, arena] = [new Set<string>(), new Scope(work.signal), new Arena()];
    const reader = backupReader({
      storage: { ...storage, read: (path, ...rest) => (paths.add(path), storage.read(path, ...rest)) },
      warn: () => scope.abort(),
    });
    const outputs = missing.map(({ at }) => backup.outputs[at]!);
    const columns = missing.map(({ at, id, isFiller }) => ({ ...read[at]!, id, ...(isFiller && { name: '' }) }));
    const scanning = {
      ...work,
      arena,
      signal: scope.signal,
      // Only a function runs out of time. In a process, the pieces would gain less than the cache does.
      shouldHandOn: () => this.#entries.store.pathOf === undefined && work.shouldHandOn(),
      onUsage: ({ bytesRead, backupReads }: Parameters<StoringWork['onUsage']>[0]) =>
        work.onUsage({ bytesRead, backupReads }),
    };
    let rest: Split[] = [];
    const source = reader.read(
      { ...this.#read, read: columns, backup: { ...backup, outputs } },
      rangeSplit(this.#tokens),
      scanning,
    );
    const pages = async function* (): AsyncGenerator<Page> {
      rest = yield* source;
    };
    try {
      const fresh = await writeColumns(pages(), columns, { like, arena }, work);
      if (rest.length > 0) return 'late';
      for (const file of backup.nodes.flatMap(({ sstables }) => sstables))
        if (paths.has(componentPath(file, 'Statistics.db')) && (await identityOf(storage, file)) !== file.identity)
          return 'missed';
      return scope.signal.aborted || (like && fresh.length === 0) ? 'missed' : fresh;
    } finally {
      scope.abort();
    }
  }
}

/** The first with each id. */
function distinct<T extends { readonly id: string }>(all: readonly T[]): T[] {
  return all.filter(({ id }, at) => all.findIndex((each) => each.id === id) === at);
}
