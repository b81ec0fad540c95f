// The differences of two tables are a table too, which this source adds to those of another. So they are planned,
// split, resumed, filtered and written out as any table's rows are.
import type { Consistency } from '../cql/consistency.ts';
import type { Partitioner } from '../cql/partitioner.ts';
import type { Table } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import type { BackupLabel } from '../sources/backup-label.ts';
import type { Comparison, Side } from '../sources/comparison.ts';
import type { Need } from '../sources/need.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { DiffRead, SideRead, TableRead } from '../sources/reads.ts';
import type { Catalog, HeldTable, PlanOptions, Reach, Source, SplitReader } from '../sources/source.ts';
import { formatBytes } from '../values/quantities.ts';
import { type OpenComparison, openComparison } from './open-comparison.ts';
import { planDiff } from './plan-diff.ts';
import { readDiff, type ReaderOf } from './read-diff.ts';

export interface Sides {
  /** The cluster, even where a backup is read by default. */
  readonly cluster: Pick<Source, 'open'>;
  /** What another connection reads. */
  readonly other?: (name: string) => Promise<Source<SideRead>>;
  /** Set if a scan cannot run for long. Tables with different keys are compared in one. */
  readonly mostShuffledBytes?: number;
}

export function comparingSource(own: Source<SideRead>, sides: Sides): Source {
  const other = (name: string): Promise<Source<SideRead>> =>
    sides.other?.(name) ??
    Promise.reject(new RingscanError('NOT_ALLOWED', 'A stack compares only its own cluster and its declared backups.'));
  return {
    ...comparingReader(own, async ({ connection }) => (connection === undefined ? own : other(connection))),
    async open(options) {
      const catalog = await own.open(options);
      const catalogOf = async ({ connection, cluster, backup, backupName }: Side): Promise<Catalog> => {
        if (connection !== undefined) return (await other(connection)).open({ backup, backupName });
        if (cluster && (backup ?? backupName) !== undefined)
          throw new RingscanError('USAGE', 'A side of a comparison is on the cluster or in a backup. Give only one.');
        if (cluster) return sides.cluster.open({});
        return backup === options.backup && backupName === options.backupName
          ? catalog
          : own.open({ backup, backupName });
      };
      return new ComparingCatalog(catalog, catalogOf, options, sides);
    },
  };
}

export function comparingReader(own: SplitReader<SideRead>, readerOf: ReaderOf = async () => own): SplitReader {
  return {
    count: async (read, ...rest) => ('diff' in read ? undefined : own.count(read, ...rest)),
    read: (read, ...rest) => own.read(read as SideRead, ...rest),
    readStored: (read, ...rest) =>
      'diff' in read ? readDiff(read, ...rest, readerOf) : (own.readStored ?? own.read)(read, ...rest),
  };
}

/** A query that compares shares its catalog with no other, so this can speak for the comparison once it has one. */
class ComparingCatalog implements Catalog {
  readonly #own: Catalog;
  readonly #catalogOf: (side: Side) => Promise<Catalog>;
  readonly #options: QueryOptions;
  readonly #sides: Sides;
  readonly #opened = new Map<Table, OpenComparison>();

  constructor(own: Catalog, catalogOf: (side: Side) => Promise<Catalog>, options: QueryOptions, sides: Sides) {
    [this.#own, this.#catalogOf, this.#options, this.#sides] = [own, catalogOf, options, sides];
  }

  get partitioner(): Partitioner {
    return (this.#compared[0] ?? this.#own).partitioner;
  }

  get timesElements(): boolean {
    return (this.#compared[0] ?? this.#own).timesElements;
  }

  get partitionsAreWhole(): boolean {
    return this.#own.partitionsAreWhole && this.#opened.size === 0;
  }

  get concurrency(): number {
    return Math.min(...[this.#own, ...this.#compared].map(({ concurrency }) => concurrency));
  }

  /** One replica may lack a write, and so both hide a difference and show one. */
  get consistency(): Consistency | undefined {
    return this.#opened.size > 0 ? 'LOCAL_QUORUM' : undefined;
  }

  get backup(): BackupLabel | undefined {
    return [...this.#compared, this.#own].find(({ backup }) => backup)?.backup;
  }

  table(keyspace: string, name: string): Promise<Table> {
    return this.#own.table(keyspace, name);
  }

  tables(): Promise<Table[]> {
    return this.#own.tables();
  }

  async compare(comparison: Comparison): Promise<Table> {
    const opened = await openComparison(comparison, this.#catalogOf, this.#options.keyspace);
    this.#opened.set(opened.table, opened);
    return opened.table;
  }

  async reachOf(need: Need, options: PlanOptions): Promise<Reach> {
    return this.#opened.has(need.standIn.table) ? 'all' : this.#own.reachOf(need, options);
  }

  sizeOf(table: Table, options: PlanOptions): Promise<number> {
    const { target = { catalog: this.#own, table } } = this.#opened.get(table) ?? {};
    return target.catalog.sizeOf(target.table, options);
  }

  async planReads(needs: readonly Need[], options: PlanOptions): Promise<TableRead[]> {
    const own = await this.#own.planReads(
      needs.filter(({ standIn }) => !this.#opened.has(standIn.table)),
      options,
    );
    const reads: TableRead[] = [];
    for (const need of needs) {
      const opened = this.#opened.get(need.standIn.table);
      reads.push(opened ? this.#bounded(await planDiff(need, opened, options)) : own.shift()!);
    }
    return reads;
  }

  async heldTables(needs: readonly Need[], options: PlanOptions): Promise<HeldTable[] | undefined> {
    return this.#opened.size === 0 ? this.#own.heldTables?.(needs, options) : undefined;
  }

  /** Each target's before its source's. */
  get #compared(): Catalog[] {
    return [...this.#opened.values()].flatMap(({ target, source = target }) => [target.catalog, source.catalog]);
  }

  #bounded(read: DiffRead): DiffRead {
    const { mostShuffledBytes = Infinity } = this.#sides;
    if (read.diff.isAligned || read.estimate.bytes <= mostShuffledBytes) return read;
    throw new RingscanError(
      'LIMIT_EXCEEDED',
      `These tables have different keys, and a stack compares such only up to ${formatBytes(mostShuffledBytes)}. Compare them without --api.`,
    );
  }
}
