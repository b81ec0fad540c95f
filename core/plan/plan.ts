// The plan of a job. It is stored, so it is plain JSON, and it is all that a scan or the reducer knows of the query.
import { z } from 'zod';
import { CONSISTENCY_LEVELS } from '../cql/consistency.ts';
import { backupLabelSchema } from '../sources/backup-label.ts';
import { COMPUTES } from '../sources/need.ts';
import { backupReadSchema, clusterReadSchema } from '../sources/reads.ts';
import { FILE_FORMATS, jobIdSchema } from './request.ts';

const sqlColumns = z.array(z.object({ name: z.string(), type: z.string() }));
/** A relation that a step writes, as later steps see it. Columns that are not `written` read as null. */
const outputSchema = z.object({ name: z.string(), columns: sqlColumns, written: z.array(z.string()) });

/** What a scan computes of the rows that it reads. */
const computingShape = {
  /** The table as `sql` sees it. */
  input: z.object({ name: z.string(), columns: sqlColumns }),
  sql: z.string(),
  /**
   * The columns read that make the partition key, if `sql` needs to know which partitions a batch holds whole.
   * The last column of `input` is then true for the rows of those that it may not.
   */
  partitionKey: z.array(z.int()).optional(),
  output: outputSchema,
  /** Once this many rows are written, the rest of the table is not needed. */
  enough: z.int().optional(),
  /** Only for explain. */
  computes: z.enum(COMPUTES),
};

const scanSchema = z.union([clusterReadSchema.extend(computingShape), backupReadSchema.extend(computingShape)]);

/** A way to spread one GROUP BY, DISTINCT or join over several reducers, should its partials be too large for one. */
const shuffleSchema = z.object({
  /** Each `sql` gives a scan's partial rows, and a last column that is equal for rows that must meet. */
  inputs: z.array(z.object({ scan: z.int(), sql: z.string(), output: outputSchema })),
  /** Runs over one bucket of each input. */
  sql: z.string(),
  output: outputSchema,
  /** What is then left for the last reducer. */
  reduce: z.string().nullable(),
});

/** A step of a shuffle, or the writing of a large result's files. Its splits are shares of its input's parts, or buckets. */
const exchangeSchema = z.object({
  kind: z.enum(['partition', 'merge', 'export']),
  /** The units that it reads. */
  inputs: z.array(z.int()),
  buckets: z.int(),
  splits: z.array(z.object({ from: z.int(), to: z.int() })),
  sql: z.string(),
  output: outputSchema,
  /** Of an export: the types that hold all the result's parts, so that its files share one schema. */
  fileTypes: z.array(z.string()).optional(),
});

export const planSchema = z.object({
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
  shuffles: z.array(shuffleSchema),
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
  /** Null if the last unit's parts are the result as they stand. */
  reduce: z.string().nullable(),
  /** The result's columns, with decimals at the planner's precision. */
  columns: sqlColumns,
  /** Their types with instants and addresses told apart, for a job that reads this one's result. */
  meanings: z.array(z.string()).optional(),
  /** The format of the files to download, if any are wanted. */
  format: z.enum(FILE_FORMATS).optional(),
  /** Set if the result goes to the export location: into `folder` there, or else into one named after the job. */
  dataset: z.object({ partitionBy: z.array(z.int()), folder: z.string().optional() }).optional(),
  /** Set if the result is wanted as files, and so may be of any size. */
  isUncapped: z.literal(true).optional(),
  /** Set if the scans write lines of CSV in place of Parquet. Only an embedded job with no reducer does. */
  partsAreCsv: z.literal(true).optional(),
  /** Equal for equal requests. */
  fingerprint: z.string(),
});

export type Scan = z.infer<typeof scanSchema>;
export type Plan = z.infer<typeof planSchema>;
export type Relation = z.infer<typeof outputSchema>;
export type Shuffle = z.infer<typeof shuffleSchema>;
export type Exchange = z.infer<typeof exchangeSchema>;
