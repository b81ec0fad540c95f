// The plan of a job. It is stored, so it is plain JSON, and it is all that a scan or the reducer knows of the query.
import { z } from 'zod';
import { CONSISTENCY_LEVELS } from '../cassandra/cluster-options.ts';
import { cqlTypeSchema } from '../cassandra/cql-type.ts';
import { parameterSchema } from '../values/parameter.ts';
import { FILE_FORMATS, jobIdSchema } from './request.ts';

const sqlColumns = z.array(z.object({ name: z.string(), type: z.string() }));
const token = z.string().regex(/^-?\d+$/);

/** How far an earlier scan got with a split, and what it learned. A planned split has none of these. */
const progress = {
  pagingState: z.string().optional(),
  pageSize: z.int().optional(),
  /** Read with the scan's `relaxed` statement. */
  relaxed: z.boolean().optional(),
  /** A pause before each page, after the cluster said that it was overloaded. */
  pauseMs: z.number().optional(),
  /** How often the range was cut because it could not be read whole. */
  cuts: z.int().optional(),
};

export const splitSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('range'), start: token, end: token, ...progress }),
  /** Each key is one query, and holds the text of each of its columns. */
  z.object({ kind: z.literal('keys'), keys: z.array(z.array(z.string())), ...progress }),
]);

const cqlStatementSchema = z.object({
  cql: z.string(),
  /** What follows the split's own values, which are bound first. */
  values: z.array(z.object({ type: cqlTypeSchema, value: parameterSchema })),
});

const scanSchema = z.object({
  keyspace: z.string(),
  table: z.string(),
  tableId: z.string().optional(),
  statement: cqlStatementSchema,
  /** The statement without the restrictions that need filtering, if it has any. `sql` repeats them all. */
  relaxed: cqlStatementSchema.optional(),
  /** The types of a split's values: two tokens, or the columns of a key. */
  splitTypes: z.array(cqlTypeSchema),
  splits: z.array(splitSchema),
  pageSize: z.int(),
  /** A scan that has read this much was misjudged, and hands on the rest. */
  mostBytes: z.number().optional(),
  /** What the CQL selects, in order. */
  read: z.array(z.object({ name: z.string(), type: cqlTypeSchema, asText: z.boolean().optional() })),
  /** The part of a raw filter that the server cannot apply, over the columns read as `c0`, `c1` and so on. */
  check: z.string().optional(),
  /** The table as `sql` sees it. */
  input: z.object({ name: z.string(), columns: sqlColumns }),
  sql: z.string(),
  /** The partial as the reducer sees it. `sql` gives the columns that are `written`; the rest read as null. */
  output: z.object({ name: z.string(), columns: sqlColumns, written: z.array(z.string()) }),
  /** Once this many rows are written, the rest of the table is not needed. */
  enough: z.int().optional(),
  // The rest is only for explain.
  computes: z.enum(['rows', 'result', 'aggregates', 'distinct', 'top', 'limit']),
  predicates: z.array(
    z.object({ sql: z.string(), verdict: z.enum(['exact', 'inexact', 'residual', 'raw']), reason: z.string() }),
  ),
  estimate: z.object({ partitions: z.number(), bytes: z.number() }),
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
  /** Finished jobs whose results the reducer reads. */
  snapshots: z.array(z.object({ name: z.string(), job: jobIdSchema, columns: sqlColumns })),
  /** Null if the one scan's partials are the result as they stand. */
  reduce: z.string().nullable(),
  /** The result's columns, with decimals at the planner's precision. */
  columns: sqlColumns,
  /** The format of the files to download, if any are wanted. */
  format: z.enum(FILE_FORMATS).optional(),
  /** Equal for equal requests. */
  fingerprint: z.string(),
});

export type Split = z.infer<typeof splitSchema>;
export type CqlStatement = z.infer<typeof cqlStatementSchema>;
export type Scan = z.infer<typeof scanSchema>;
export type Plan = z.infer<typeof planSchema>;
