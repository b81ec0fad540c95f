// The plan of a job. It is stored, so it is plain JSON, and it is all that a scan or the reducer knows of the query.
import * as z from 'zod';
import { CONSISTENCY_LEVELS } from '../cql/consistency.ts';
import { cqlTypeSchema } from '../cql/cql-type.ts';
import { backupLabelSchema } from '../sources/backup-label.ts';
import type { ComparisonLabel } from '../sources/comparison.ts';
import { storedLocalSchema } from '../sources/local/local-table.ts';
import { COMPUTES } from '../sources/need.ts';
import { backupReadSchema, clusterReadSchema, diffReadSchema, readsCluster } from '../sources/reads.ts';
import { splitSchema } from '../sources/split.ts';
import type { MeaningfulColumn } from '../values/part.ts';
import { FILE_FORMATS, jobIdSchema } from './request.ts';
import { upgraded } from './upgrade.ts';

const MOST_LOOKUP_VALUES = 100;

const sqlColumns = z.array(z.object({ name: z.string(), type: z.string() }));

/** Rows that a step writes, as later steps see them. Columns that are not `written` read as null. */
const relationSchema = z.object({
  name: z.string(),
  columns: sqlColumns,
  written: z.array(z.string()),
  /** Set if it may hold rows that DuckDB would filter out before it computed anything of them. */
  isLooselyFiltered: z.literal(true).optional(),
});

/** A row is needed only if its `column` holds one of the values of `other` in that relation. */
const keyFilterSchema = z.object({
  column: z.string(),
  relation: z.string(),
  other: z.string(),
  keepsNulls: z.boolean(),
});

/** What a scan computes of the rows that it reads, for one reference to its table. */
const computingSchema = z.object({
  /** The table as `sql` sees it. */
  input: z.object({ name: z.string(), columns: sqlColumns }),
  /** If the scan is shared: for each column read, its name in `input`, or null if it is not needed here. */
  takes: z.array(z.string().nullable()).optional(),
  keyFilters: z.array(keyFilterSchema).optional(),
  sql: z.string(),
  /** The relations that `sql` joins. While the scan waits, those that it will if they turn out small. */
  joins: z.array(z.string()).optional(),
  /**
   * The columns read that make the partition key, if `sql` needs to know which partitions a batch holds whole.
   * The last column of `input` is then true for the rows of those that it may not.
   */
  partitionKey: z.array(z.int()).optional(),
  /** If a timestamp is out of range: the columns in which that is an error, in the rows that pass these conditions. */
  farTimes: z
    .object({
      used: z.array(z.string()),
      keeps: z.array(z.string()),
      /** What to name the row by. */
      key: z.array(z.object({ name: z.string(), type: cqlTypeSchema })),
    })
    .optional(),
  output: relationSchema,
  /** Once this many rows are written, the rest of the table is not needed. */
  enough: z.int().optional(),
  computes: z.enum(COMPUTES),
  /** In a batch, the job that this is for. */
  member: jobIdSchema.optional(),
});

const scanShape = {
  ...computingSchema.shape,
  /** What else it computes of the same rows. */
  also: z.array(computingSchema).optional(),
  /** Set until the scans that it waits for have ended. It then gets these splits, unless it looks up keys. */
  waiting: z.object({ scans: z.array(z.int()), splits: z.array(splitSchema) }).optional(),
};

const scanSchema = z.union([
  clusterReadSchema.extend(scanShape),
  backupReadSchema.extend(scanShape),
  diffReadSchema.extend(scanShape),
]);

/** A step between the scans and the last reducer. Its splits are shares of its input's parts, or buckets. */
const exchangeSchema = z.object({
  kind: z.enum(['join', 'partition', 'merge', 'export']),
  /** The relations that its splits share out, and those that each reads whole. */
  inputs: z.array(z.string()),
  joins: z.array(z.string()).optional(),
  buckets: z.int(),
  splits: z.array(z.object({ from: z.int(), to: z.int() })),
  sql: z.string(),
  output: relationSchema,
  /** Of an export: the types that hold all the result's parts, so that its files share one schema. */
  fileTypes: z.array(z.string()).optional(),
});

/** What is left of a query once its units have ended. */
const restSchema = z.object({
  /** Null if the one relation that it reads is the result as it stands. */
  reduce: z.string().nullable(),
  /** The relations that it reads. Without this, all that no exchange has read. */
  reads: z.array(z.string()).optional(),
  /** The result's columns, with decimals at the planner's precision. */
  columns: sqlColumns,
});

const heldSchema = relationSchema.extend({
  parts: z.array(z.object({ key: z.string(), types: z.array(z.string()), rows: z.number(), bytes: z.number() })),
});

const currentSchema = z.object({
  /** Only for people to read. */
  sql: z.string(),
  /** The job's one clock. */
  startedAt: z.iso.datetime(),
  /** Set if the rows come from a backup. */
  backup: backupLabelSchema.optional(),
  consistency: z.enum(CONSISTENCY_LEVELS),
  concurrency: z.int().min(1),
  /** Lanes that a split may hand its rest on to. More than one only if there are fewer splits than lanes. */
  lanesPerSplit: z.int().min(1),
  maxRowsPerSecond: z.number().optional(),
  scans: z.array(scanSchema),
  /** Only for explain: whether `reduce` holds anything that could be spread over several reducers. */
  mayShuffle: z.literal(true).optional(),
  /** Only for copy and delete: a table's text column that is cast to a number, though the query does not say so. */
  textAsNumber: z.string().optional(),
  /** Only for copy and delete: a column whose mask the query may see in place of its value. */
  maskedColumn: z.string().optional(),
  /**
   * A job can go through several stages, each with a plan of its own that is made when the one before has ended.
   * Its units are its scans, then its exchanges; only those of this stage have splits.
   */
  stage: z.int(),
  exchanges: z.array(exchangeSchema),
  /** The units that earlier stages completed. */
  finished: z.array(z.int()),
  /** Finished jobs whose results the reducer reads. */
  snapshots: z.array(z.object({ name: z.string(), job: jobIdSchema, columns: sqlColumns })),
  /** Rows that came with the request, until the first reducer has written them as parts. */
  locals: z.array(z.object({ name: z.string(), stored: storedLocalSchema })).optional(),
  /** Relations whose parts a task finds here, and not in a unit's total: the small sides of joins, above all. */
  held: z.array(heldSchema).optional(),
  /** Set if this job only scans, for these others. Its own `reduce` is then empty. */
  members: z.array(restSchema.extend({ job: jobIdSchema })).optional(),
  /** Set if this is such a member: the job that scans for it, and once that has, what it read. */
  batch: jobIdSchema.optional(),
  sharedReading: z
    .object({
      rowsRead: z.number(),
      bytesRead: z.number(),
      cachedBytes: z.number().optional(),
      rowsKept: z.number(),
      retries: z.number(),
    })
    .optional(),
  ...restSchema.shape,
  /** The columns' types with instants and addresses told apart, for a job that reads this one's result. */
  meanings: z.array(z.string()).optional(),
  /** The format of the files to download, if any are wanted. */
  format: z.enum(FILE_FORMATS).optional(),
  /** Set if the result goes to the export location: into `folder` there, or else into one named after the job. */
  dataset: z.object({ partitionBy: z.array(z.int()), folder: z.string().optional() }).optional(),
  /** Set if the result is wanted as files, and so may be of any size. */
  isUncapped: z.literal(true).optional(),
  /** Set if the scans' parts are the result, and will be read back once on this machine, so that compressing them would only cost time. */
  isUncompressed: z.literal(true).optional(),
  /** The report that the job is a run of. */
  report: z.string().optional(),
  /** Equal for equal requests. */
  fingerprint: z.string(),
});

export const planSchema = z.preprocess(upgraded, currentSchema);

export type Plan = z.infer<typeof currentSchema>;
export type Scan = z.infer<typeof scanSchema>;
export type Computing = z.infer<typeof computingSchema>;
export type KeyFilter = z.infer<typeof keyFilterSchema>;
export type Relation = z.infer<typeof relationSchema>;
export type Held = z.infer<typeof heldSchema>;
export type Exchange = z.infer<typeof exchangeSchema>;
export type Rest = z.infer<typeof restSchema>;

export function computingsOf(scan: Scan): Computing[] {
  const {
    input,
    takes,
    keyFilters,
    sql,
    joins,
    partitionKey,
    farTimes,
    output,
    enough,
    computes,
    member,
    also = [],
  } = scan;
  return [{ input, takes, keyFilters, sql, joins, partitionKey, farTimes, output, enough, computes, member }, ...also];
}

/** The same scan, computing these. There must be one at least. */
export function withComputings(scan: Scan, [first, ...also]: readonly Computing[]): Scan {
  const unset = {
    takes: undefined,
    keyFilters: undefined,
    joins: undefined,
    partitionKey: undefined,
    farTimes: undefined,
    enough: undefined,
  };
  return { ...scan, ...unset, ...first, also: also.length > 0 ? also : undefined };
}

/** The relations that a scan or an exchange reads whole in each of its splits. */
export function sidesOf(unit: Scan | Exchange): string[] {
  if ('inputs' in unit) return unit.joins ?? [];
  const names = computingsOf(unit).flatMap(({ joins = [], keyFilters = [] }) => [
    ...joins,
    ...keyFilters.map(({ relation }) => relation),
  ]);
  return [...new Set(names)];
}

/** Whether a plan reads only a few partitions, by their keys. */
export function isLookup({ scans }: Pick<Plan, 'scans'>): boolean {
  const splits = scans.flatMap(({ splits, waiting }) => waiting?.splits ?? splits);
  const keys = splits.reduce((sum, split) => sum + (split.kind === 'keys' ? split.keys.flat(2).length : Infinity), 0);
  return scans.length > 0 && keys <= MOST_LOOKUP_VALUES;
}

/** Whether its scans leave the cluster alone. */
export function readsOnlyBackups({ backup, scans }: Pick<Plan, 'backup' | 'scans'>): boolean {
  return backup !== undefined && !scans.some(readsCluster);
}

export function comparisonOf({ scans }: Pick<Plan, 'scans'>): ComparisonLabel | undefined {
  return scans.find((scan) => 'diff' in scan)?.diff.label;
}

export function meaningfulColumns({ columns, meanings }: Pick<Plan, 'columns' | 'meanings'>): MeaningfulColumn[] {
  return columns.map(({ name, type }, at) => ({
    name,
    type,
    meaning: meanings?.[at] === type ? undefined : meanings?.[at],
  }));
}

/** With those of the scans that still wait. */
export function plannedSplits({ scans }: Pick<Plan, 'scans'>): number {
  return scans.reduce((sum, { splits, waiting }) => sum + (waiting?.splits ?? splits).length, 0);
}
