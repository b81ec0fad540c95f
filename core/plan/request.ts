import { z } from 'zod';
import { type Consistency, consistencySchema } from '../sources/cluster/connection/cluster-options.ts';
import { RingscanError } from '../errors.ts';
import { validate } from '../validate.ts';
import { type Parameter, parameterSchema } from '../values/parameter.ts';

export const LIMITS = {
  sqlBytes: 1024 * 1024,
  /** Of a request's JSON, so of values and of views within views. The parser limits SQL itself to 1,000 levels. */
  depth: 100,
  /** DuckDB's search for repeated parts takes time in the cube of an expression's depth. */
  expressionDepth: 256,
  /** In one AND or OR, whose terms its optimizer compares pair by pair. */
  conditions: 2000,
  tables: 256,
  splits: 20_000,
  concurrency: 1000,
} as const;

/** How a job runs. Apart from `keyspace` and `filter`, none of these changes the answer. */
export interface QueryOptions {
  /** The keyspace of tables that the SQL names without one. */
  readonly keyspace?: string;
  /** Raw CQL that the server applies to the query's table, as `where` does. */
  readonly filter?: string;
  /** Default `LOCAL_ONE`. */
  readonly consistency?: Consistency;
  /** Splits per table. By default, from the table's estimated size. */
  readonly splits?: number;
  /** Splits in flight at once. Default four per node. */
  readonly concurrency?: number;
  /** Whether Cassandra evaluates any predicate. Default true. */
  readonly pushdown?: boolean;
  /** Whether predicates that no key or index serves are pushed too. Default true, except on Cosmos DB. */
  readonly allowFiltering?: boolean;
  /** Rows per page. Default 5,000. */
  readonly pageSize?: number;
  /** The estimated size to aim a split at. Default 32. */
  readonly splitSizeMb?: number;
  /** Caps the job's load on the cluster. */
  readonly maxRowsPerSecond?: number;
}

const statementText = z.string().refine((text) => Buffer.byteLength(text) <= LIMITS.sqlBytes, 'the limit is 1 MiB');

export const queryOptionsSchema = z.strictObject({
  keyspace: z.string().min(1).optional(),
  filter: statementText.optional(),
  consistency: consistencySchema.optional(),
  splits: z.int().min(1).max(LIMITS.splits).optional(),
  concurrency: z.int().min(1).max(LIMITS.concurrency).optional(),
  pushdown: z.boolean().optional(),
  allowFiltering: z.boolean().optional(),
  pageSize: z.int().min(1).max(100_000).optional(),
  splitSizeMb: z.number().positive().optional(),
  maxRowsPerSecond: z.int().min(1).optional(),
});

/** Values for `?` or `$1` by position, or for `$name` by name. */
export type Parameters = readonly Parameter[] | Readonly<Record<string, Parameter>>;

/** A table, and raw CQL for the server to apply to it. Several conditions are ANDed, and share `values` in order. */
export interface TableSource {
  readonly table: string;
  readonly where?: string | readonly string[];
  readonly values?: readonly Parameter[];
}

/** What a name in the SQL stands for: a table, a finished job's result, or another query. */
export type Source = TableSource | { readonly job: string } | Statement;

export interface Statement {
  readonly sql: string;
  readonly params?: Parameters;
  readonly sources?: Readonly<Record<string, Source>>;
}

export const FILE_FORMATS = ['parquet', 'csv', 'jsonl'] as const;

export interface QueryRequest extends Statement {
  readonly options?: QueryOptions;
  /** The format of the files to download, if any are wanted. */
  readonly format?: (typeof FILE_FORMATS)[number] | 'none';
}

/** An id becomes a part of a key, so it holds nothing that could steer one. */
export const jobIdSchema = z.string().regex(/^[\da-z][\da-z-]{7,63}$/, 'not a job id');

const statementShape = {
  sql: statementText,
  params: z.union([z.array(parameterSchema), z.record(z.string(), parameterSchema)]).optional(),
  sources: z.lazy(() => z.record(z.string(), sourceSchema)).optional(),
};

const sourceSchema: z.ZodType<Source> = z.union([
  z.strictObject({
    table: z.string(),
    where: z.union([statementText, z.array(statementText)]).optional(),
    values: z.array(parameterSchema).optional(),
  }),
  z.strictObject({ job: jobIdSchema }),
  z.strictObject(statementShape),
]);

export const queryRequestSchema: z.ZodType<QueryRequest> = z.strictObject({
  ...statementShape,
  options: queryOptionsSchema.optional(),
  format: z.enum([...FILE_FORMATS, 'none']).optional(),
});

export function validateRequest(request: unknown): QueryRequest {
  if (isDeeperThan(LIMITS.depth, request)) {
    throw new RingscanError('LIMIT_EXCEEDED', `Values and sources can nest at most ${LIMITS.depth} levels deep.`);
  }
  return validate(queryRequestSchema, request, 'query');
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}
