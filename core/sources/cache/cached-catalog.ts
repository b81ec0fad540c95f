// What the cache adds to a backup's plans: each table's key and ranges, and whether a scan is to fill them.
import { stat } from 'node:fs/promises';
import { mapConcurrently } from '../../concurrently.ts';
import type { Table } from '../../cql/table.ts';
import { fromFiles } from '../../engine/parts.ts';
import { BackupCatalog, type Cataloguing } from '../backup/catalog.ts';
import { READS_AT_ONCE } from '../backup/layouts/backup.ts';
import type { OpenBackup } from '../backup/layouts/find.ts';
import { type Need, neededInPages } from '../need.ts';
import type { BackupRead, StoredSSTable } from '../reads.ts';
import type { HeldTable, PlanOptions } from '../source.ts';
import { rangeSplit } from '../split.ts';
import { storedRows } from './cached-reader.ts';
import { columnIn, type Entries, holds, wantedBy } from './entries.ts';
import { type Entry, hashOf } from './entry.ts';
import { withFirstRows } from './first-rows.ts';
import { identityOf } from './identity.ts';
import { CACHED_RANGES_PER_SPLIT, rangeCount, Ranges } from './ranges.ts';
import { bytesOf, CACHE_VERSION } from './store.ts';
import type { ColumnsInUse } from './warming.ts';

const MB = 1024 * 1024;
/** A table this small is read whole about as soon as a part of it. */
const SMALL_TABLE_BYTES = 4 * MB;
/** Past this, a few partitions are sooner looked up in the backup than sought in the cache. */
const MOST_SOUGHT_BYTES = 32 * MB;
/** A scan that can skip more of its table's bytes than this does so, and keeps nothing. */
const SHARE_WORTH_SKIPPING = 0.2;
/** In a bucket, each range that is looked at costs requests. */
const RANGES_SAMPLED = 4;
/** Files whose decimals differ in scale are read apart, and each run of like ones is held open. */
const MOST_RUNS = 64;

interface Identified {
  readonly nodes: BackupRead['backup']['nodes'];
  readonly bytes: number;
  readonly mayExpire: boolean;
}

export class CachedCatalog extends BackupCatalog {
  readonly #version: string;
  readonly #cataloguing: Cataloguing;
  readonly #entries: Entries;
  readonly #inUse: ColumnsInUse | undefined;
  readonly #identified = new Map<Table, Promise<Identified | undefined>>();

  constructor(contents: OpenBackup, cataloguing: Cataloguing, entries: Entries, inUse?: ColumnsInUse) {
    super(contents, cataloguing);
    this.#version = contents.version;
    this.#cataloguing = cataloguing;
    this.#entries = entries;
    this.#inUse = inUse;
  }

  override async planReads(needs: readonly Need[], options: PlanOptions): Promise<BackupRead[]> {
    const reads = await super.planReads(needs, options);
    return mapConcurrently([...reads.entries()], 1, async ([at, read]) => {
      const cached = await this.#withCache(read, needs[at]!, options).catch((error: unknown) =>
        this.#entries.report(error),
      );
      return cached ?? read;
    });
  }

  /** Undefined unless the engine can read all that each need wants where it lies. */
  async heldTables(needs: readonly Need[], options: PlanOptions): Promise<HeldTable[] | undefined> {
    if (!this.#entries.store.pathOf) return undefined;
    const tables: HeldTable[] = [];
    for (const [at, read] of (await super.planReads(needs, options)).entries()) {
      const table = await this.#held(read, needs[at]!, options).catch((error: unknown) => this.#entries.report(error));
      if (!table) return undefined;
      tables.push(table);
    }
    for (const need of needs) this.#inUse?.add(need.standIn.table, neededInPages(need));
    return tables;
  }

  async #withCache(read: BackupRead, need: Need, options: PlanOptions): Promise<BackupRead | undefined> {
    if (need.skipsCache) return undefined;
    const { splits, backup, estimate } = read;
    const [first, last] = [splits[0], splits.at(-1)];
    const { ring } = this.partitioner;
    if (
      backup.inner ||
      first?.kind !== 'range' ||
      last?.kind !== 'range' ||
      BigInt(first.start) > ring.start ||
      BigInt(last.end) < ring.end
    )
      return undefined;
    const whole = await this.#identify(need.standIn.table, options);
    if (!whole || backup.nodes.some(({ sstables }) => sstables.some(({ fault }) => fault !== undefined)))
      return undefined;

    const { key, ranges } = this.#keyOf(read, whole, options);
    const readsLess =
      backup.partitionRows !== undefined ||
      need.reduction?.computes === 'limit' ||
      estimate.bytes < whole.bytes * (1 - SHARE_WORTH_SKIPPING);
    // A scan that may become lookups needs its files' bounds confirmed, as those that it skips have not been.
    const mayAddFiles = !read.keyed || estimate.bytes === whole.bytes;
    const fills = mayAddFiles && (!readsLess || whole.bytes <= SMALL_TABLE_BYTES);
    const share = await this.#shareHeld(read, key, ranges.count);
    if (!fills && (share < 1 || need.reduction?.computes === 'limit')) return undefined;
    this.#inUse?.add(need.standIn.table, neededInPages(need));

    const { name, takenAt } = this.backup;
    const about = { table: `${read.keyspace}.${read.table}`, backup: name, takenAt, ranges: ranges.count };
    const leastSplits = this.#cataloguing.sharesCores ? options.concurrency : 1;
    const larger = Math.min(splits.length, Math.max(Math.ceil(ranges.count / CACHED_RANGES_PER_SPLIT), leastSplits));
    const isSkipping = ({ reason }: BackupRead['predicates'][number]): boolean => reason.startsWith('skips ');
    return {
      ...read,
      splits: ranges.cut(options.splits ?? (share === 1 ? larger : splits.length)).map(rangeSplit),
      predicates: read.predicates.map((each) =>
        isSkipping(each) ? { ...each, verdict: 'residual', reason: 'the cache holds all rows' } : each,
      ),
      estimate: { ...estimate, bytes: whole.bytes },
      backup: {
        ...backup,
        ...(fills && { nodes: whole.nodes, partitionRows: undefined }),
        cache: { store: this.#entries.store.name, key, ranges: ranges.count, fills, share, about },
      },
    };
  }

  async #held(read: BackupRead, need: Need, options: PlanOptions): Promise<HeldTable | undefined> {
    if (read.backup.inner) return undefined;
    const { table } = need.standIn;
    const isSought = read.splits.some(({ kind }) => kind === 'keys');
    if (isSought && (await this.sizeOf(table, options)) > MOST_SOUGHT_BYTES) return undefined;
    const whole = await this.#identify(table, options);
    if (!whole) return undefined;
    const { key, ranges } = this.#keyOf(read, whole, options);
    const wanted = wantedBy(read);
    const fitting = (await this.#entries.of(key)).filter((entry) => wanted.every((each) => holds(entry, each)));
    const byRange = new Map(fitting.reverse().map((entry) => [entry.range, entry]));
    if (byRange.size < ranges.count) return undefined;

    const entries = [...byRange.values()].filter(({ rows }) => rows > 0).sort((a, b) => a.range - b.range);
    const columnsOf = (entry: Entry): Entry['columns'] => wanted.map((each) => columnIn(entry, each)!);
    const pathOf = ({ name }: Entry): string => this.#entries.store.pathOf!(key, name);
    const runs: Entry[][] = [];
    const typesOf = (entry: Entry): string => storedRows(wanted, columnsOf(entry), '').types.join();
    entries.forEach((entry, at) =>
      at > 0 && typesOf(entry) === typesOf(entries[at - 1]!) ? runs.at(-1)!.push(entry) : runs.push([entry]),
    );
    const columns = wanted[0]!.isFiller ? [] : entries.flatMap(columnsOf);
    if (runs.length > MOST_RUNS || columns.some(({ hasFarTimes }) => hasFarTimes)) return undefined;
    return {
      names: read.read.map(({ name }) => name),
      runs: runs
        .map((run) => storedRows(wanted, columnsOf(run[0]!), fromFiles(run.map((entry) => ({ path: pathOf(entry) })))))
        .map((rows) => withFirstRows(rows, read, need)),
      rows: entries.reduce((sum, { rows }) => sum + rows, 0),
      bytes: bytesOf(columns),
      plainBytes: columns.reduce((sum, { plainBytes }) => sum + plainBytes, 0),
      isSound: async () => {
        const verdicts = await mapConcurrently(entries, 4, async (entry) => {
          const file = await stat(pathOf(entry)).catch(() => undefined);
          return (
            file !== undefined && this.#entries.check(key, entry, wanted[0]!.isFiller ? [] : columnsOf(entry), file)
          );
        });
        return verdicts.every(Boolean);
      },
    };
  }

  async #shareHeld(read: BackupRead, key: string, count: number): Promise<number> {
    const wanted = wantedBy(read);
    const all = this.#entries.store.pathOf && (await this.#entries.of(key));
    const length = all ? count : Math.min(count, RANGES_SAMPLED);
    const sample = Array.from({ length }, (_, at) => Math.floor(((at + 1) * count) / length) - 1);
    const verdicts = await mapConcurrently(sample, RANGES_SAMPLED, async (range) => {
      const found = all?.filter((entry) => entry.range === range) ?? (await this.#entries.of(key, range));
      return wanted.every((each) => found.some((entry) => holds(entry, each)));
    });
    return verdicts.filter(Boolean).length / length;
  }

  /** All that decides the table's rows. Which of them a query may see is no part of it, as that is settled before. */
  #keyOf(read: BackupRead, whole: Identified, { splitSizeMb }: PlanOptions): { key: string; ranges: Ranges } {
    const { now, partitioner, columns, dropped, spans } = read.backup;
    const count = rangeCount(whole.bytes, splitSizeMb);
    const schema = columns.map(({ name, type, role, descending, multiCell }) => [
      name,
      type,
      role,
      descending,
      multiCell,
    ]);
    const facts = [
      CACHE_VERSION,
      read.keyspace,
      read.table,
      this.#version,
      // A data folder is read at another time by each query.
      whole.mayExpire && now,
      partitioner,
      schema,
      dropped,
      // A file that is uploaded again has a new version, and the same rows.
      whole.nodes.map((node) => ({
        ...node,
        sstables: node.sstables.map((file) => ({ ...file, versions: undefined })),
      })),
      spans,
      count,
    ];
    return { key: hashOf(JSON.stringify(facts)), ranges: new Ranges(partitioner, count) };
  }

  /** Undefined if any file is damaged, or cannot be told from another. */
  #identify(table: Table, options: PlanOptions): Promise<Identified | undefined> {
    const identify = async (): Promise<Identified | undefined> => {
      const nodes = this.filesOf(table);
      const files = nodes.flatMap(({ sstables }) => sstables);
      if (files.some(({ fault }) => fault !== undefined)) return undefined;
      const identified = await mapConcurrently(files, 4 * READS_AT_ONCE, async (file): Promise<StoredSSTable> => ({
        ...file,
        identity: await identityOf(this.#cataloguing.storage, file).catch(() => undefined),
      }));
      if (identified.some(({ identity }) => identity === undefined)) return undefined;
      return {
        nodes: nodes.map(({ name, sstables }) => ({ name, sstables: identified.splice(0, sstables.length) })),
        bytes: await this.sizeOf(table, options),
        mayExpire: this.mayExpire(table),
      };
    };
    return this.#identified.get(table) ?? this.#identified.set(table, identify()).get(table)!;
  }
}
