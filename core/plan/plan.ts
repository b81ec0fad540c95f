// The plan of a job. It is stored, so it is plain JSON, and it is all that a scan or the reducer knows of the query.
import { z } from 'zod';
import { CONSISTENCY_LEVELS } from '../sources/cluster/connection/cluster-options.ts';
import { cqlTypeSchema } from '../cql/cql-type.ts';
import { parameterSchema } from '../values/parameter.ts';
import { FILE_FORMATS, jobIdSchema } from './request.ts';

const sqlColumns = z.array(z.object({ name: z.string(), type: z.string() }));
const token = z.string().regex(/^-?\d+$/);

/** How far an earlier scan got with a split, and what it learned. A planned split has none of these. */
const progress = {
  pagingState: z.string().optional(),
  pageSize: z.int().optional(),
  /** The rows that fill a page's bytes, going by the last page. */
  rowsThatFit: z.int().optional(),
  /** Read with the scan's statement of this name. `plain` wins. */
  relaxed: z.boolean().optional(),
  plain: z.boolean().optional(),
  /** A pause before each page, after the cluster said that it was overloaded. */
  pauseMs: z.number().optional(),
  /** How often the range was cut because it could not be read whole. */
  cuts: z.int().optional(),
};

export const splitSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('range'), start: token, end: token, ...progress }),
  /** Each key is one query, and holds the text of each of its columns, or for a batch, a list of such. */
  z.object({
    kind: z.literal('keys'),
    keys: z.array(z.array(z.union([z.string(), z.array(z.string())]))),
    ...progress,
  }),
]);

const cqlStatementSchema = z.object({
  cql: z.string(),
  /** What follows the split's own values, which are bound first. */
  values: z.array(z.object({ type: cqlTypeSchema, value: parameterSchema })),
});

/** How a scan asks for its rows. */
const querySchema = z.object({
  statement: cqlStatementSchema,
  /** The statement without the restrictions that need filtering, if it has any. The scan's SQL repeats them all. */
  relaxed: cqlStatementSchema.optional(),
  /** The statement with nothing pushed but its range or key, if that is plainer still. */
  plain: cqlStatementSchema.optional(),
  /** The types of a split's values: two tokens, or the columns of a key. */
  splitTypes: z.array(cqlTypeSchema),
});

/** A relation that a step writes, as later steps see it. Columns that are not `written` read as null. */
const outputSchema = z.object({ name: z.string(), columns: sqlColumns, written: z.array(z.string()) });

/** One request that may answer for a whole range or key. If it fails or falls short, the rows are read as usual. */
const shortcutSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('count'), statement: cqlStatementSchema }),
  /** A zero-length value in a column that is `orderedBy` sorts first in Cassandra and last in SQL. */
  z.object({ kind: z.literal('limit'), statement: cqlStatementSchema, rows: z.int(), orderedBy: z.array(z.int()) }),
]);

/** A scan that waits for the other side of its join, and then looks up that side's keys, if they are few enough. */
const keyedSchema = z.object({
  /** The scan that gives the keys, and the columns of its partial that hold them. */
  from: z.int(),
  columns: z.array(z.string()),
  /** The partition key, with null where those columns go. */
  key: z.array(z.string().nullable()),
  mostKeys: z.int(),
  lookups: querySchema.extend({ keysPerQuery: z.int(), keyTypes: z.array(cqlTypeSchema) }),
  /** The splits to read otherwise. */
  ranges: z.array(splitSchema),
});

const scanSchema = querySchema.extend({
  keyspace: z.string(),
  table: z.string(),
  tableId: z.string().optional(),
  shortcut: shortcutSchema.optional(),
  keyed: keyedSchema.optional(),
  splits: z.array(splitSchema),
  pageSize: z.int(),
  /** Set if its rows could be large. */
  firstPageSize: z.int().optional(),
  /** A scan that has read this much was misjudged, and hands on the rest. */
  mostBytes: z.number().optional(),
  /** What the CQL selects, in order. */
  read: z.array(z.object({ name: z.string(), type: cqlTypeSchema, asText: z.boolean().optional() })),
  /** The part of a raw filter that the server cannot apply, over the columns read as `c0`, `c1` and so on. */
  check: z.string().optional(),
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
  // The rest is only for explain.
  computes: z.enum(['rows', 'result', 'aggregates', 'distinct', 'groups', 'top', 'limit']),
  predicates: z.array(
    z.object({ sql: z.string(), verdict: z.enum(['exact', 'inexact', 'residual', 'raw']), reason: z.string() }),
  ),
  estimate: z.object({ partitions: z.number(), bytes: z.number() }),
});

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

/** A step of a shuffle that is under way. Its splits are shares of its input's parts, or buckets. */
const exchangeSchema = z.object({
  kind: z.enum(['partition', 'merge']),
  /** The units that it reads. */
  inputs: z.array(z.int()),
  buckets: z.int(),
  splits: z.array(z.object({ from: z.int(), to: z.int() })),
  sql: z.string(),
  output: outputSchema,
});

export const planSchema = z.object({
  sql: z.string(),
  /** The job's one clock. */
  startedAt: z.iso.datetime(),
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
  /** Set if the scans write lines of CSV in place of Parquet. Only an embedded job with no reducer does. */
  partsAreCsv: z.literal(true).optional(),
  /** Equal for equal requests. */
  fingerprint: z.string(),
});

export type Split = z.infer<typeof splitSchema>;
export type CqlStatement = z.infer<typeof cqlStatementSchema>;
export type Scan = z.infer<typeof scanSchema>;
export type Plan = z.infer<typeof planSchema>;
export type ScanQuery = z.infer<typeof querySchema>;
export type Relation = z.infer<typeof outputSchema>;
export type Shuffle = z.infer<typeof shuffleSchema>;
export type Exchange = z.infer<typeof exchangeSchema>;
