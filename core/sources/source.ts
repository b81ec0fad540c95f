// The one interface between ringscan and wherever a table's rows are.
import type { Consistency } from '../cql/consistency.ts';
import type { Arena } from '../cql/decode/arena.ts';
import type { Page } from '../cql/decode/cells.ts';
import type { Partitioner } from '../cql/partitioner.ts';
import type { Table } from '../cql/table.ts';
import type { Engine } from '../engine/engine.ts';
import type { FedPages } from '../engine/page-feed.ts';
import type { Session } from '../sql/session.ts';
import type { BackupLabel } from './backup-label.ts';
import type { Comparison } from './comparison.ts';
import type { Need } from './need.ts';
import type { QueryOptions } from './options.ts';
import type { BackupRead, ClusterRead, SideRead, TableRead } from './reads.ts';
import type { Split } from './split.ts';

export interface Source<Read extends TableRead = TableRead> extends SplitReader<Read> {
  /** Reaches the source, to plan one query. */
  open(options: QueryOptions): Promise<Catalog>;
}

/** The half of a source that scans use. */
export interface SplitReader<Read extends TableRead = TableRead> {
  /** Yields a split's rows in token order, each once, and returns the pieces that it left unread. */
  read(table: Read, split: Split, work: ReadWork): AsyncGenerator<Page, Split[]>;
  /** The number of rows in a split, if the plan lets the source tell that without giving them. */
  count(table: Read, split: Split, work: ReadWork): Promise<bigint | undefined>;
  /** As `read`, but some rows may come as a file, which lasts until the next are asked for. */
  readStored?(table: Read, split: Split, work: StoringWork): AsyncGenerator<Page | StoredRows, Split[]>;
}

/** All that the planner asks of a source. Only `sizeOf` may read a row of a user's table. */
export interface Catalog {
  readonly partitioner: Partitioner;
  /** Whether `writetime` and `ttl` apply to a collection that is not frozen. */
  readonly timesElements: boolean;
  /** Whether each partition's rows come together, in one split. */
  readonly partitionsAreWhole: boolean;
  /** Splits in flight at once, unless the request says. */
  readonly concurrency: number;
  /** The level to read at unless the request says, if that is not `LOCAL_ONE`. */
  readonly consistency?: Consistency;
  /** Set if this is a backup. */
  readonly backup?: BackupLabel;
  /** Names match as written, or else without regard to case. */
  table(keyspace: string, name: string): Promise<Table>;
  /** All that `table` can find, but virtual ones. One whose schema cannot be read has no columns. */
  tables(): Promise<Table[]>;
  /** The differences of two tables, as a table. */
  compare?(comparison: Comparison): Promise<Table>;
  /** Of a backup: whether any of the table's cells may have a TTL. */
  mayExpire?(table: Table): boolean;
  reachOf(need: Need, options: PlanOptions): Promise<Reach>;
  /** A guess at its bytes, good enough to tell which of two tables is the smaller. */
  sizeOf(table: Table, options: PlanOptions): Promise<number>;
  /** For each need: a verdict on each predicate, the splits, and how to read them. */
  planReads(needs: readonly Need[], options: PlanOptions): Promise<TableRead[]>;
  /** For each need, all the rows of its table, if they lie in files that the engine can read as they are. */
  heldTables?(needs: readonly Need[], options: PlanOptions): Promise<HeldTable[] | undefined>;
}

/** Rows that the engine reads by itself. It sees them as it would a batch of pages. */
export type StoredRows = FedPages;

export interface HeldTable {
  /** Of the columns `c0`, `c1` and so on. */
  readonly names: readonly string[];
  /** In token order. They differ in the scale of their decimals. */
  readonly runs: readonly StoredRows[];
  readonly rows: number;
  readonly bytes: number;
  readonly plainBytes: number;
  /** Whether its files are still there, and undamaged. */
  isSound(): Promise<boolean>;
}

/** How much of its table a source must go through for a need: some partitions, clearly less than all, or all. */
export type Reach = 'keys' | 'part' | 'all';

export interface PlanOptions extends QueryOptions {
  readonly concurrency: number;
  readonly consistency: Consistency;
}

export interface ReadUsage {
  readonly rowsRead?: number;
  readonly bytesRead?: number;
  readonly retries?: number;
  /** Requests for a backup's bytes. */
  readonly backupReads?: number;
  readonly cachedBytes?: number;
  readonly cacheWrites?: number;
  readonly rowsCompared?: number;
  readonly rowsChanging?: number;
}

export interface ReadWork {
  readonly consistency: Consistency;
  /** Where each page must lie. It is released between pages, so nothing else may. */
  readonly arena: Arena;
  /** This split's share of the job's limit. */
  readonly rowsPerSecond: number;
  /** Whether any page may be the last that is needed. */
  readonly mayStopEarly: boolean;
  readonly signal: AbortSignal;
  /** Asked between pages: whether to stop and hand on the rest. */
  readonly shouldHandOn: () => boolean;
  readonly onUsage: (usage: ReadUsage) => void;
}

/** Where a source may write files for the engine. */
export interface Workbench {
  readonly engine: Engine;
  readonly session: Session;
  readonly folder: string;
}

export interface StoringWork extends ReadWork, Workbench {
  /** What each file must be: a few rows, since the scan writes them out; whole partitions; or anything. */
  readonly takes: 'rows' | 'partitions' | 'any';
}

/** The cluster, and a backup for the requests that `asksForBackup`. A stored plan says which of them it reads. */
export function eitherSource(
  cluster: Source<ClusterRead>,
  backup: Source<BackupRead>,
  asksForBackup: (options: QueryOptions) => boolean,
): Source<SideRead> {
  return {
    open: (options) => (asksForBackup(options) ? backup : cluster).open(options),
    read: (table, ...rest) => ('backup' in table ? backup.read(table, ...rest) : cluster.read(table, ...rest)),
    count: (table, ...rest) => ('backup' in table ? backup.count(table, ...rest) : cluster.count(table, ...rest)),
    readStored: (table, ...rest) =>
      'backup' in table ? (backup.readStored ?? backup.read)(table, ...rest) : cluster.read(table, ...rest),
  };
}

export function sourceOnDemand<Read extends TableRead>(load: () => Promise<Source<Read>>): Source<Read> {
  let loaded: Promise<Source<Read>> | undefined;
  const source = (): Promise<Source<Read>> => (loaded ??= load());
  return {
    open: async (options) => (await source()).open(options),
    count: async (...rest) => (await source()).count(...rest),
    async *read(...rest) {
      return yield* (await source()).read(...rest);
    },
  };
}
