import { createHash } from 'node:crypto';
import * as z from 'zod';
import { RingscanError } from '../errors.ts';
import { type Comparison, comparisonSchema } from '../sources/comparison.ts';
import { type LocalTable, localTableSchema } from '../sources/local/local-table.ts';
import {
  MOST_CONCURRENCY,
  MOST_SPLITS,
  MOST_STATEMENT_BYTES,
  type QueryOptions,
  queryOptionsSchema,
  statementText,
} from '../sources/options.ts';
import { validate } from '../validate.ts';
import { type Parameter, parameterSchema } from '../values/parameter.ts';
import { isPlainObject } from '../values/value.ts';

export const LIMITS = {
  sqlBytes: MOST_STATEMENT_BYTES,
  /** Of a request's JSON, so of values and of views within views. The parser limits SQL itself to 1,000 levels. */
  depth: 100,
  /** DuckDB's search for repeated parts takes time in the cube of an expression's depth. */
  expressionDepth: 256,
  /** In one AND or OR, whose terms its optimizer compares pair by pair. */
  conditions: 2000,
  tables: 256,
  splits: MOST_SPLITS,
  concurrency: MOST_CONCURRENCY,
} as const;

/** Values for `?` or `$1` by position, or for `$name` by name. */
export type Parameters = readonly Parameter[] | Readonly<Record<string, Parameter>>;

/** A table, and raw CQL for the server to apply to it. Several conditions are ANDed, and share `values` in order. */
export interface NamedTable {
  readonly table: string;
  readonly where?: string | readonly string[];
  readonly values?: readonly Parameter[];
}

/** What a name in the SQL stands for: a table, the differences of two, a finished job's result, local rows, or another query. */
export type Referent = NamedTable | { readonly diff: Comparison } | { readonly job: string } | LocalTable | Statement;

export interface Statement {
  readonly sql: string;
  readonly params?: Parameters;
  readonly sources?: Readonly<Record<string, Referent>>;
}

export const FILE_FORMATS = ['parquet', 'csv', 'jsonl'] as const;

export interface QueryRequest extends Statement {
  readonly options?: QueryOptions;
  /** The format of the files to download, if any are wanted. */
  readonly format?: (typeof FILE_FORMATS)[number] | 'none';
  /** Writes the result to the deployment's export location. */
  readonly export?: { readonly partitionBy?: readonly string[] };
}

/** An id becomes a part of a key, so it holds nothing that could steer one. */
export const jobIdSchema = z.string().regex(/^[\da-z][\da-z-]{7,63}$/, 'not a job id');

const MOST_FOLDER_LEVELS = 8;

const statementShape = {
  sql: statementText,
  params: z.union([z.array(parameterSchema), z.record(z.string(), parameterSchema)]).optional(),
  sources: z.lazy(() => z.record(z.string(), referentSchema)).optional(),
};

const referentSchema: z.ZodType<Referent> = z.union([
  z.strictObject({
    table: z.string(),
    where: z.union([statementText, z.array(statementText)]).optional(),
    values: z.array(parameterSchema).optional(),
  }),
  z.strictObject({ diff: comparisonSchema }),
  z.strictObject({ job: jobIdSchema }),
  localTableSchema,
  z.strictObject(statementShape),
]);

export const exportSchema = z.strictObject({ partitionBy: z.array(z.string()).max(MOST_FOLDER_LEVELS).optional() });

export const queryRequestSchema: z.ZodType<QueryRequest> = z.strictObject({
  ...statementShape,
  options: queryOptionsSchema.optional(),
  format: z.enum([...FILE_FORMATS, 'none']).optional(),
  export: exportSchema.optional(),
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

export function comparesTables({ sources = {} }: Statement): boolean {
  return Object.values(sources).some((source) => 'diff' in source || ('sql' in source && comparesTables(source)));
}

/** Equal for equal requests. */
export function fingerprintOf(request: QueryRequest): string {
  const sorted = (_: string, value: unknown): unknown =>
    isPlainObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return createHash('sha256').update(JSON.stringify(request, sorted)).digest('hex');
}
