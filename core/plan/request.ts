import { z } from 'zod';
import { type Consistency, consistencySchema } from '../cassandra/cluster-options.ts';
import { validate } from '../validate.ts';
import { type Parameter, parameterSchema } from '../values/parameter.ts';

export const LIMITS = {
  sqlBytes: 1024 * 1024,
  /** Views within views. DuckDB's parser limits the nesting of one statement, to 1,000 levels. */
  sourceDepth: 64,
  tables: 256,
  splits: 20_000,
  concurrency: 1000,
} as const;

/** How a job runs. Apart from `keyspace` and `filter`, none of these changes the answer. */
export interface QueryOptions {
  /** The keyspace of tables that the SQL names without one. */
  readonly keyspace?: string;
  /** Default `LOCAL_ONE`. */
  readonly consistency?: Consistency;
  /** Splits per table. By default, from the table's estimated size. */
  readonly splits?: number;
  /** Splits in flight at once. Default four per node. */
  readonly concurrency?: number;
  /** Whether Cassandra evaluates any predicate. Default true. */
  readonly pushdown?: boolean;
  /** Whether predicates that no key or index serves are pushed too. Default true. */
  readonly allowFiltering?: boolean;
  /** Rows per page. Default 5,000. */
  readonly pageSize?: number;
  /** The estimated size to aim a split at. Default 32. */
  readonly splitSizeMb?: number;
}

export const queryOptionsSchema = z.strictObject({
  keyspace: z.string().min(1).optional(),
  consistency: consistencySchema.optional(),
  splits: z.int().min(1).max(LIMITS.splits).optional(),
  concurrency: z.int().min(1).max(LIMITS.concurrency).optional(),
  pushdown: z.boolean().optional(),
  allowFiltering: z.boolean().optional(),
  pageSize: z.int().min(1).max(100_000).optional(),
  splitSizeMb: z.number().positive().optional(),
});

/** Values for `?` or `$1` by position, or for `$name` by name. */
export type Parameters = readonly Parameter[] | Readonly<Record<string, Parameter>>;

export interface Statement {
  readonly sql: string;
  readonly params?: Parameters;
}

export interface QueryRequest extends Statement {
  readonly options?: QueryOptions;
}

const sqlSchema = z.string().refine((sql) => Buffer.byteLength(sql) <= LIMITS.sqlBytes, 'SQL is limited to 1 MiB');

export function validateRequest(request: unknown): QueryRequest {
  return validate(queryRequestSchema, request, 'query');
}

export const queryRequestSchema: z.ZodType<QueryRequest> = z.strictObject({
  sql: sqlSchema,
  params: z.union([z.array(parameterSchema), z.record(z.string(), parameterSchema)]).optional(),
  options: queryOptionsSchema.optional(),
});
