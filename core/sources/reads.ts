// How a scan gets its table's rows. This is the source's share of a plan, and is stored with it.
import * as z from 'zod';
import { type CqlType, cqlTypeSchema } from '../cql/cql-type.ts';
import { partitionerNamed } from '../cql/partitioner.ts';
import { quoteName } from '../names.ts';
import { parameterSchema } from '../values/parameter.ts';
import { comparisonLabelSchema } from './comparison.ts';
import { INNER_KINDS } from './inner-tables.ts';
import { CELL_FACTS, ROW_FACTS } from './selectable.ts';
import { splitSchema, tokenSchema } from './split.ts';
import { keySplits, oneForEachToken } from './splitting.ts';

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

/** One request that may answer for a whole range or key. If it fails or falls short, the rows are read as usual. */
const shortcutSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('count'), statement: cqlStatementSchema }),
  /** A zero-length value in a column that is `orderedBy` sorts first in Cassandra and last in SQL. */
  z.object({ kind: z.literal('limit'), statement: cqlStatementSchema, rows: z.int(), orderedBy: z.array(z.int()) }),
]);

/** A scan that waits for the other side of its join, and then looks up that side's keys, if they are few enough. */
const keyedSchema = z.object({
  /** The relation that gives the keys, and the columns of it that hold them. */
  relation: z.string(),
  columns: z.array(z.string()),
  /** The partition key, with null where those columns go. */
  key: z.array(z.string().nullable()),
  mostKeys: z.int(),
  /** Set for a view, which can have a partition with an empty key. Only a scan finds that. */
  mayBeEmpty: z.literal(true).optional(),
  lookups: z.object({ keyTypes: z.array(cqlTypeSchema) }),
});

const readSchema = z.object({
  keyspace: z.string(),
  table: z.string(),
  tableId: z.string().optional(),
  splits: z.array(splitSchema),
  keyed: keyedSchema.optional(),
  /** A scan that has read this much was misjudged, and hands on the rest. */
  mostBytes: z.number().optional(),
  /** The columns of each page, in order. */
  read: z.array(
    z.object({
      name: z.string(),
      type: cqlTypeSchema,
      asText: z.boolean().optional(),
      isExpiry: z.boolean().optional(),
    }),
  ),
  /** The part of a raw filter that the server cannot apply, over the columns read as `c0`, `c1` and so on. */
  check: z.string().optional(),
  // The rest is only for explain, and for a job's estimate.
  predicates: z.array(
    z.object({ sql: z.string(), verdict: z.enum(['exact', 'inexact', 'residual', 'raw']), reason: z.string() }),
  ),
  estimate: z.object({ partitions: z.number(), bytes: z.number() }),
});

export const clusterReadSchema = readSchema.extend({
  ...querySchema.shape,
  keyed: keyedSchema
    .extend({ lookups: querySchema.extend({ ...keyedSchema.shape.lookups.shape, keysPerQuery: z.int() }) })
    .optional(),
  /** How to ask for only the range of `other` in a relation that the scan waits for. Its two bounds are null here. */
  bounded: querySchema
    .omit({ splitTypes: true })
    .extend({ relation: z.string(), other: z.string(), type: cqlTypeSchema })
    .optional(),
  shortcut: shortcutSchema.optional(),
  /** Set if Cassandra can pass over most of what the splits cover. */
  readsLess: z.literal(true).optional(),
  pageSize: z.int(),
  /** Set if its rows could be large. */
  firstPageSize: z.int().optional(),
});

const sstableSchema = z.object({
  /** What the paths of its components begin with. */
  path: z.string(),
  /** By component, such as `Data.db`. */
  sizes: z.record(z.string(), z.number()),
  /** By component, what follows its name, where Scylla Manager has set the file aside for a later one. */
  suffixes: z.record(z.string(), z.string()).optional(),
  /** It holds no token outside this range. */
  start: tokenSchema,
  end: tokenSchema,
  /** Set if it is known to be damaged. */
  fault: z.string().optional(),
  /** Set if its fault is that it must be restored first. */
  isArchived: z.boolean().optional(),
  /** In a bucket, the versions that some of its components had when the plan was made. */
  versions: z.record(z.string(), z.string()).optional(),
  /** Set if its rows may be cached: what tells it from another file of its name. */
  identity: z.string().optional(),
});

/** The tokens from the end of the span before: their replicas, best first, and how many of those are merged. */
const spanSchema = z.object({ end: tokenSchema, nodes: z.array(z.int()), needed: z.int() });

/** What one column of a page holds. */
const outputSchema = z.object({
  kind: z.enum(['value', ...CELL_FACTS, ...ROW_FACTS, 'token', 'fact', 'nothing']),
  column: z.string().optional(),
  /** Of a partition or a file, in an inner table. */
  fact: z.string().optional(),
});

const columnSchema = z.object({
  name: z.string(),
  type: cqlTypeSchema,
  role: z.enum(['partition', 'clustering', 'static', 'regular']),
  descending: z.boolean().optional(),
  multiCell: z.boolean().optional(),
  isCustom: z.boolean().optional(),
});

export const backupReadSchema = readSchema.extend({
  backup: z.object({
    /** The second at which TTLs are judged. */
    now: z.number(),
    partitioner: z.string(),
    pageSize: z.int().min(1),
    /** Set if the rest of each partition's rows cannot matter. */
    partitionRows: z.int().min(1).optional(),
    /** No row can matter before those that begin with the `first` clustering values, in hex, or after the `last`. */
    slice: z.object({ first: z.array(z.hex()), last: z.array(z.hex()) }).optional(),
    columns: z.array(columnSchema),
    dropped: z.array(z.object({ column: z.string(), micros: z.string().regex(/^-?\d+$/) })),
    outputs: z.array(outputSchema),
    /** Set if a row is wanted for each partition or file, in place of the table's own. */
    inner: z.enum(INNER_KINDS).optional(),
    nodes: z.array(z.object({ name: z.string(), sstables: z.array(sstableSchema) })),
    spans: z.array(spanSchema),
    /** A scan that has no cache passes over this. */
    cache: z
      .object({
        store: z.string().optional(),
        key: z.hex(),
        ranges: z.int().min(1),
        /** Whether a range that is not cached yet is to be. If so, the read leaves out no row. */
        fills: z.boolean(),
        /** Only for explain: about how many of the ranges held these columns when it was planned, from 0 to 1. */
        share: z.number(),
        about: z.object({ table: z.string(), backup: z.string(), takenAt: z.string(), ranges: z.int() }),
      })
      .optional(),
  }),
});

/** One side of a comparison. Its numbers are places among the columns of its pages. */
const diffSideSchema = z.object({
  connection: z.string().optional(),
  /** It has splits of its own only if it is shuffled. */
  read: z.union([clusterReadSchema, backupReadSchema]),
  /** Its own primary key. */
  key: z.array(z.int()),
  partitionSize: z.int(),
  /** What tells whether a row may still change. A cluster gives these only when it is read `again`. */
  writetimes: z.array(z.int()),
  expiries: z.array(z.int()),
  /** Of a cluster: the same columns and more, for a token range, and as CQL for a row or a partition's first. */
  again: z.object({ read: clusterReadSchema, row: z.string(), partition: z.string() }).optional(),
});

const diffOutputSchema = z.union([
  z.object({ kind: z.enum(['change', 'columns', 'token', 'nothing']) }),
  z.object({ kind: z.literal('cell'), at: z.int() }),
  z.object({ kind: z.literal('before'), fields: z.array(z.int()) }),
]);

/** The differences of two tables. The keys of its splits are tokens. */
export const diffReadSchema = readSchema.extend({
  diff: z.object({
    label: comparisonLabelSchema,
    source: diffSideSchema.nullable(),
    target: diffSideSchema,
    /** The pages of both sides begin with `width` columns that are compared, of which `keySize` identify a row. */
    width: z.int(),
    keySize: z.int(),
    compared: z.array(
      z.object({
        name: z.string(),
        type: cqlTypeSchema,
        value: z.int(),
        times: z.object({ writetime: z.int(), expiry: z.int(), isList: z.boolean() }).optional(),
      }),
    ),
    /** The target's columns that count as null in the source. */
    gained: z.array(z.object({ name: z.string(), value: z.int() })),
    /** Whether both sides come in the target's order. If not, one split shuffles them, reading `lanes` at once. */
    isAligned: z.boolean(),
    lanes: z.int(),
    partitioner: z.string(),
    descending: z.array(z.boolean()),
    writetimeToleranceMicros: z.number(),
    expiryToleranceSeconds: z.number(),
    /** Set if a row that differs is read again. */
    recheckMs: z.number().optional(),
    outputs: z.array(diffOutputSchema),
  }),
});

export type StoredSSTable = z.infer<typeof sstableSchema>;
export type Span = z.infer<typeof spanSchema>;
export type PageOutput = z.infer<typeof outputSchema>;
export type BackupRead = z.infer<typeof backupReadSchema>;
export type CqlStatement = z.infer<typeof cqlStatementSchema>;
export type ScanQuery = z.infer<typeof querySchema>;
export type ClusterRead = z.infer<typeof clusterReadSchema>;
export type SideRead = ClusterRead | BackupRead;
export type DiffRead = z.infer<typeof diffReadSchema>;
export type Diff = DiffRead['diff'];
export type DiffSide = z.infer<typeof diffSideSchema>;
export type DiffOutput = z.infer<typeof diffOutputSchema>;
export type TableRead = SideRead | DiffRead;

export function readsCluster(read: TableRead): boolean {
  if (!('diff' in read)) return !('backup' in read);
  return [read.diff.source, read.diff.target].some((side) => side && readsCluster(side.read));
}

/** The read of a scan that waited for a join's keys, now that they are known. */
export function withLookups<Read extends TableRead>(read: Read, keys: string[][], concurrency: number): Read {
  const known = read as SideRead;
  const looking = { ...read, keyed: undefined, mostBytes: undefined };
  if ('backup' in known) {
    const distinct = oneForEachToken(keys, known.keyed!.lookups.keyTypes, partitionerNamed(known.backup.partitioner));
    return { ...looking, splits: keySplits(distinct, 1, { concurrency }) };
  }
  const { keysPerQuery, statement, relaxed, plain, splitTypes } = known.keyed!.lookups;
  const splits = keySplits(keys, keysPerQuery, { concurrency });
  return { ...looking, statement, relaxed, plain, splitTypes, splits, shortcut: undefined };
}

/** The same rows, with these columns of the table after the others. */
export function withMoreColumns<Read extends SideRead>(
  read: Read,
  columns: readonly { name: string; type: CqlType }[],
): Read {
  const known: SideRead = read;
  const wider = { ...read, read: [...read.read, ...columns] };
  if ('backup' in known) {
    const outputs = [...known.backup.outputs, ...columns.map(({ name }) => ({ kind: 'value', column: name }))];
    return { ...wider, backup: { ...known.backup, outputs } };
  }
  const from = ` FROM ${quoteName(read.keyspace)}.${quoteName(read.table)}`;
  const more = columns.map(({ name }) => `, ${quoteName(name)}`).join('');
  const [statement, relaxed, plain] = [known.statement, known.relaxed, known.plain].map(
    (each) => each && { ...each, cql: each.cql.replace(from, () => more + from) },
  );
  return { ...wider, statement, relaxed, plain, shortcut: undefined };
}

/** The read of a scan that waited for the range of a join's keys, now that it is known. */
export function withBounds<Read extends ClusterRead>(read: Read, bounds: readonly [string, string]): Read {
  const filled = ({ cql, values }: CqlStatement): CqlStatement => {
    const left = [...bounds];
    return { cql, values: values.map((each) => (each.value === null ? { ...each, value: left.shift()! } : each)) };
  };
  const { statement, relaxed, plain } = read.bounded!;
  return { ...read, statement: filled(statement), relaxed: relaxed && filled(relaxed), plain, shortcut: undefined };
}
