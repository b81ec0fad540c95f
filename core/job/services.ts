import type { ErrorCode } from '../errors.ts';
import type { Computing, Plan, Relation, Rest, Scan } from '../plan/plan.ts';
import type { Batch, BatchPlan } from '../plan/planner.ts';
import type { Step } from '../plan/stages/shuffles.ts';
import type { JoinsWork } from '../plan/stages/small-sides.ts';
import type { SpreadWork } from '../plan/stages/spread.ts';
import type { StoredLocal } from '../sources/local/local-table.ts';
import type { ClusterRead } from '../sources/reads.ts';
import type { Split } from '../sources/split.ts';
import type { DatasetFile, DatasetWork, Destination } from '../values/dataset.ts';
import type { PartFile, Result, SqlColumn, WrittenPart } from '../values/part.ts';
import type { JobFiles } from './records/job-files.ts';
import type { Slice, Store } from './records/store.ts';
import type { Task } from './records/tasks.ts';
import type { Usage } from './records/usage.ts';

/** SQS, or a worker pool. A task arrives at least once, in any order. */
export interface Queue {
  send(tasks: readonly Task[], delaySeconds?: number): Promise<void>;
}

export interface PlanWork extends Batch {
  readonly snapshotColumns: (job: string) => Promise<readonly SqlColumn[]>;
  readonly signal?: AbortSignal;
}

export interface SplitWork {
  readonly plan: Plan;
  readonly scan: Scan;
  readonly split: Split;
  /** The relations that it reads whole. */
  readonly sides?: readonly ReduceInput[];
  readonly wanted?: number;
  /** How many splits share the job's limit on rows a second with this one, itself included. */
  readonly sharers: number;
  /** Less than the default gives the first rows sooner. */
  readonly batchBytes?: number;
  /** Whether each part must come as soon as it is written. */
  readonly isAwaited?: boolean;
  readonly folder: string;
  readonly signal: AbortSignal;
  readonly shouldHandOn: () => boolean;
  readonly onUsage: (usage: Partial<Usage>) => void;
}

/** A part, with its relation if the scan is shared. In a batch, a member's failure comes in place of its parts. */
export type Scanned =
  | (WrittenPart & { readonly relation?: string })
  | { readonly member: string; readonly code: ErrorCode; readonly message: string };

export interface ReduceInput {
  readonly relation: Relation;
  readonly parts: readonly PartFile[];
  /** Set if it is the result of another job. */
  readonly job?: string;
}

export interface ReduceWork {
  readonly plan: Plan;
  readonly sql: string;
  /** Of the columns that it gives. */
  readonly names: readonly string[];
  readonly inputs: readonly ReduceInput[];
  readonly folder: string;
  readonly signal: AbortSignal;
}

/** One file that holds a part for each bucket that has rows. */
export interface Bucketed {
  readonly path: string;
  readonly slices: readonly (Omit<WrittenPart, 'path'> & Slice & { readonly bucket: number })[];
}

export interface JoinWork {
  readonly plan: Plan;
  readonly parts: readonly PartFile[];
  readonly folder: string;
  readonly signal: AbortSignal;
}

/** Its relation is the other side of the join. */
export interface KeysWork extends ReduceInput, Omit<JoinWork, 'plan'> {
  readonly keyed: NonNullable<Scan['keyed']>;
}

export interface RangeWork extends Omit<KeysWork, 'keyed'> {
  readonly bounded: NonNullable<ClusterRead['bounded']>;
}

/** What the source and the engine do for a job. The steps around it only keep order. */
export interface Compute {
  /** What the engine may hold before it spills. */
  readonly memoryBytes: number;
  plan(work: PlanWork): Promise<BatchPlan>;
  planJoins(work: JoinsWork, signal: AbortSignal): Promise<{ computings: Computing[]; rest: Rest }>;
  /** Undefined if nothing large can be spread over several reducers. */
  planSpread(work: SpreadWork, signal: AbortSignal): Promise<{ steps: readonly Step[]; rest: Rest } | undefined>;
  local(work: {
    readonly stored: StoredLocal;
    readonly folder: string;
    readonly signal: AbortSignal;
  }): Promise<WrittenPart>;
  /** Yields the parts that it writes, and returns the pieces of the split that it left unread. */
  scan(work: SplitWork): AsyncGenerator<Scanned, Split[]>;
  reduce(work: ReduceWork): Promise<WrittenPart>;
  /** Writes the rows of several parts, in order, as one. */
  join(work: JoinWork): Promise<WrittenPart>;
  partition(work: ReduceWork, buckets: number): Promise<Bucketed>;
  /** Undefined if there are too many to look up. */
  joinKeys(work: KeysWork): Promise<string[][] | undefined>;
  keyRange(work: RangeWork): Promise<[string, string] | undefined>;
  /** Writes a result as one file, for people and other programs. */
  export(result: Result, format: NonNullable<Plan['format']>, path: string, signal: AbortSignal): Promise<void>;
  dataset(work: DatasetWork): Promise<DatasetFile[]>;
  /** Lends `work` an empty local folder that the engine can use. */
  inFolder<T>(work: (folder: string) => Promise<T>): Promise<T>;
}

/** When a run is given up. Without these, as when embedded, nothing watches it. */
export interface Patience {
  readonly deadlineSeconds: number;
  /** How long no split may be committed. It must outlast the queue's redeliveries, and a whole reducer. */
  readonly stallSeconds: number;
}

export interface Services {
  readonly store: Store;
  readonly queue: Queue;
  readonly compute: Compute;
  /** Milliseconds since 1970. */
  readonly now: () => number;
  readonly patience?: Patience;
  /** The lanes of a shuffle. */
  readonly reducersAtOnce: number;
  /** The largest result, as stored, unless it is wanted as files. */
  readonly mostResultBytes?: number;
  /** What one job may read, of Cassandra's pages or of SSTables. */
  readonly mostReadBytes?: number;
  readonly exports?: Destination;
  /** Set if one process does all the work of its runs, so that no other can join in. */
  readonly pid?: number;
  /** Told of each run before anyone else can see it. */
  readonly onRun?: (job: string, run: number, plan: Plan) => Promise<void>;
  /** Told of each page as it arrives, whether or not its split is ever committed. */
  readonly onUsage?: (usage: Partial<Usage>) => void;
}

/** The time that one step has. */
export interface Allowance {
  /** A scan commits what it has at this time, and hands on the rest. */
  readonly handOnAt?: number;
  /** A step still running at this time fails the job. It should be just before its function would be killed. */
  readonly failAt?: number;
  /** The step's share of its function's memory, for the job's cost. */
  readonly gigabytes?: number;
  /** The queue's id of the step's message, which is the same on each delivery. */
  readonly message?: string;
  /** Abandons the step without failing the job. */
  readonly signal?: AbortSignal;
}

/** A job, as the steps of one of its stages see it. */
export interface Running {
  readonly plan: Plan;
  readonly files: JobFiles;
  readonly services: Services;
}

/** The same, within one task. */
export interface Working extends Running {
  readonly signal: AbortSignal;
}
