import type { WrittenPart, PartFile } from '../engine/parts.ts';
import type { Plan, Scan, Split } from '../plan/plan.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { Usage } from '../scan/usage.ts';
import type { Task } from './tasks.ts';

/** S3, or a folder. A write is visible to every later read and list. */
export interface Store {
  read(key: string): Promise<string | undefined>;
  write(key: string, text: string): Promise<void>;
  /** Writes only if the key is free, and says whether it was. */
  create(key: string, text: string): Promise<boolean>;
  /** The keys under a prefix that ends in a slash, at any depth. */
  list(prefix: string): Promise<string[]>;
  /** Moves a local file into the store. */
  upload(key: string, path: string): Promise<void>;
  /** Gives a path that the engine can read, which is in `folder` if a copy had to be made. */
  download(key: string, folder: string): Promise<string>;
  remove(prefix: string): Promise<void>;
}

/** SQS, or a worker pool. A task arrives at least once, in any order. */
export interface Queue {
  send(tasks: readonly Task[], delaySeconds?: number): Promise<void>;
}

export interface SplitWork {
  readonly plan: Plan;
  readonly scan: Scan;
  readonly split: Split;
  readonly wanted?: number;
  /** Less than the default gives the first rows sooner. */
  readonly batchBytes?: number;
  readonly folder: string;
  readonly signal: AbortSignal;
  readonly shouldHandOn: () => boolean;
  readonly onUsage: (usage: Partial<Usage>) => void;
}

export interface ReduceWork {
  readonly plan: Plan;
  readonly sql: string;
  /** For each scan, its parts. */
  readonly partials: readonly (readonly PartFile[])[];
  readonly folder: string;
  readonly signal: AbortSignal;
}

/** What Cassandra and the engine do for a job. The steps around it only keep order. */
export interface Compute {
  plan(request: QueryRequest, startedAt: string, signal?: AbortSignal): Promise<Plan>;
  /** Yields the parts that it writes, and returns the pieces of the split that it left unread. */
  scan(work: SplitWork): AsyncGenerator<WrittenPart, Split[]>;
  reduce(work: ReduceWork): Promise<WrittenPart>;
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
  /** Told of each page as it arrives, whether or not its split is ever committed. */
  readonly onUsage?: (usage: Partial<Usage>) => void;
}

/** The time that one step has. */
export interface Allowance {
  /** A scan commits what it has at this time, and hands on the rest. */
  readonly handOnAt?: number;
  /** Abandons the step without failing the job. */
  readonly signal?: AbortSignal;
}
