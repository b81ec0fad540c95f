import type { RingscanError } from '../errors.ts';
import type { Rows } from '../files/output/formats.ts';
import type { JobFilter, JobList } from '../job/listing.ts';
import type { JobStatus } from '../job/status.ts';
import type { Outline } from '../plan/outline.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { BackupLabel } from '../sources/backup-label.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { Destination } from '../values/dataset.ts';
import type { MeaningfulColumn, SqlColumn } from '../values/part.ts';

/** Only a stack's have a cost. */
export type Stats = JobStatus['stats'] & Partial<Pick<JobStatus, 'cost' | 'batch'>>;

export function statsOnStack({ stats, cost, batch }: JobStatus): Stats {
  return { ...stats, cost, ...(batch && { batch }) };
}

export interface LocalOptions {
  /** What the engine may use before it spills to disk. Default 1,024. */
  readonly memoryMb?: number;
  /** Where partials, results and spills go. Default the system's temporary folder. */
  readonly tempFolder?: string;
}

export interface Progress {
  readonly id: string;
  readonly splitsDone: number;
  readonly splits: number;
  readonly rowsRead: number;
}

export interface RunOptions {
  /** Cancels the job. */
  readonly signal?: AbortSignal;
  /** Gives rows as the scans produce them, where the query allows. A failure can then come after some rows. */
  readonly stream?: boolean;
  /** Says that the rows will be written as text. It changes only the speed. */
  readonly isForText?: boolean;
  /** Says that the rows go to files, which a stack does not hold to its largest result. */
  readonly isExport?: boolean;
  /** The columns that `writeTo` will be given, so that a wrong one is refused before the scan where that can be. */
  readonly partitionBy?: readonly string[];
  /** Called a few times a second while the job runs. */
  readonly onProgress?: (progress: Progress) => void;
  /** In this process: the largest result, as stored. */
  readonly mostResultBytes?: number;
  /** Told what a snapshot takes, if it is kept in this process. */
  readonly onKept?: (bytes: number) => void;
  /** Wraps each piece of a job's scanning, and may make it wait. A stream's pace is its reader's instead. */
  readonly aroundScan?: <T>(scan: () => Promise<T>, signal: AbortSignal) => Promise<T>;
}

/** Follows one query of a batch. */
export interface Member {
  /** Stops this query alone. The scan that it shares may go on computing for it. */
  readonly signal: AbortSignal;
  /** Called as soon as it has ended. Its answer is then the member's own, even if the batch fails. */
  onEnded(end: Answer | RingscanError): void;
}

export interface BatchOptions extends RunOptions {
  /** One for each query. */
  readonly members?: readonly Member[];
}

/** A query's result. It holds files, so it must be disposed of. */
export interface Answer extends Rows {
  readonly id: string;
  /** Final once the rows are read. */
  stats(): Stats;
  /** Writes the result as Parquet, and gives the file's path, which lasts until the answer is disposed of. */
  parquet(): Promise<string>;
  /** The same for a workbook. */
  workbook(): Promise<string>;
  /** Writes the result as a data set, with folders for the values of these columns. */
  writeTo(destination: Destination, partitionBy?: readonly string[]): Promise<void>;
  dispose(): Promise<void>;
}

/** A query that is planned and has read no row yet. */
export interface Planned {
  readonly columns: readonly MeaningfulColumn[];
  /** Set if it is known to read a backup. */
  readonly backup?: BackupLabel;
  /** Those that it scans, with any columns that it derives, if they are known. */
  readonly tables?: readonly {
    readonly keyspace: string;
    readonly name: string;
    readonly columns: readonly SqlColumn[];
  }[];
  /** What it reads: a few partitions by their keys, a cache alone, rows until it has enough, or whole tables. */
  readonly pace: 'lookup' | 'cached' | 'limited' | 'scan';
  /** Whether the option `stream` would take effect, so that it scans only as its rows are taken. */
  readonly canStream?: boolean;
  /** Whether its scans may compute far more rows than they read, which would hold up any query that shared them. */
  readonly multipliesRows?: boolean;
  run(options?: RunOptions): Promise<Answer>;
}

export type StorageLevel = 'memory' | 'disk';

/** Where jobs run: in this process, or on a deployed stack. */
export interface Runner {
  tables(options: QueryOptions): Promise<Outline[]>;
  plan(request: QueryRequest, signal?: AbortSignal): Promise<Planned>;
  explain(request: QueryRequest): Promise<string>;
  /** Runs the query, discards its rows, and gives the plan with what really happened. */
  analyze(request: QueryRequest, options?: RunOptions): Promise<string>;
  run(request: QueryRequest, options?: RunOptions): Promise<Answer>;
  /** Runs several queries that share their scans. Each fails alone. */
  runAll(requests: readonly QueryRequest[], options?: BatchOptions): Promise<(Answer | RingscanError)[]>;
  /** Runs a job and keeps its result as a snapshot. Gives the job's id. */
  persist(request: QueryRequest, level: StorageLevel, options?: RunOptions): Promise<string>;

  /** One page of recent jobs. */
  list(filter: JobFilter): Promise<JobList>;
  status(id: string): Promise<JobStatus>;
  results(id: string, options?: RunOptions): Promise<Answer>;
  resume(id: string, options?: RunOptions): Promise<Answer>;
  /** Cancels a job that is running, and removes one that has ended. */
  end(id: string): Promise<'cancelled' | 'removed'>;

  close(): Promise<void>;
}
