// What a copy or a delete does with the rows that its query picks. It is stored with the job.
import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { Table } from '../cql/table.ts';
import type { Value } from '../values/value.ts';
import type { RowMutation } from './writer/mutations.ts';
import { writeOptionsSchema } from './writer/write-options.ts';

const tableSchema = z.object({ keyspace: z.string(), name: z.string(), fingerprint: z.string() });

/** Where a picked row holds what is known of one column of the source. */
const fieldSchema = z.object({
  role: z.enum(['partition', 'clustering', 'static', 'regular']),
  value: z.int().optional(),
  writetime: z.int().optional(),
  expiry: z.int().optional(),
});

const shared = {
  /** Microseconds since 1970. */
  start: z.number(),
  target: tableSchema,
  /** Whether the target takes write times. */
  takesTimes: z.boolean(),
  write: writeOptionsSchema
    .pick({
      consistency: true,
      batchRows: true,
      batchBuffer: true,
      concurrentWrites: true,
      throughputMbPerSecond: true,
    })
    .strip(),
  maxRowsPerSecond: z.number().optional(),
};

const copySchema = z.object({
  kind: z.literal('copy'),
  ...shared,
  /** Set if it is on a cluster. */
  source: tableSchema.optional(),
  /** The name of the target's connection in the config file. */
  to: z.string().optional(),
  fields: z.array(fieldSchema),
  /** For each column of the target, the field that fills it. */
  fills: z.array(z.int().nullable()),
  asNew: z.boolean(),
  ttl: z.int().optional(),
  /** Set if the last field holds the times of the row itself. */
  knowsRows: z.boolean().optional(),
  /** Set if a null deletes what the target holds. */
  writesNulls: z.boolean().optional(),
  /** Set unless the user accepts guesses at times, and lists that are merged. */
  isStrict: z.boolean().optional(),
  /** Set if the rows are differences. `held` are the columns of the target whose values come with each. */
  repair: z.object({ deletesAdded: z.boolean(), held: z.array(z.int()) }).optional(),
});

/** A picked row holds what is saved, then the bytes of its key, and last its latest write time. */
const deleteSchema = z.object({
  kind: z.literal('delete'),
  ...shared,
  /** The clustering columns that a tombstone fixes, and whether it spans a range of the next. */
  cover: z.object({ fixed: z.int(), isRange: z.boolean() }),
  save: z
    .object({
      path: z.string(),
      /** Of the saved fields. Those after `values` say when cells expire. */
      names: z.array(z.string()),
      values: z.int(),
      /** Set if each column's bytes follow those fields, and the file must be shown to give them back. */
      isProved: z.boolean().optional(),
    })
    .optional(),
  /** Set if a null for a row's latest write time means that it cannot be told. */
  readsBack: z.boolean().optional(),
});

export const changeSpecSchema = z.discriminatedUnion('kind', [copySchema, deleteSchema]);

export type Field = z.infer<typeof fieldSchema>;
export type CopySpec = z.infer<typeof copySchema>;
export type DeleteSpec = z.infer<typeof deleteSchema>;
export type Save = NonNullable<DeleteSpec['save']>;
export type ChangeSpec = CopySpec | DeleteSpec;

/** Besides the rows written. Each kind of change counts some of these. */
export interface Counts {
  rows?: number;
  /** Rows that had no key for the target, and those that had expired. */
  keyless?: number;
  expired?: number;
  /** Rows that were left out because their times could not be read, and those with a list that was left alone. */
  untimed?: number;
  differing?: number;
  tombstones?: number;
  /** Rows with a cell that is newer than the delete. */
  newer?: number;
  /** Tombstones over a row whose write time could not be read. */
  unproved?: number;
  /** 1 once the rows are saved. */
  saved?: number;
}

/** Turns picked rows into writes. */
export interface Changer {
  take(row: readonly Value[]): RowMutation | undefined;
  /** The write for rows that were taken and not yet given back. */
  rest(): RowMutation | undefined;
  /** How many those are. */
  readonly held: number;
}

/** Its fingerprint tells it from a namesake, on any cluster, and from itself with other columns. */
export function storedTable({ keyspace, name, id, columns }: Table): z.infer<typeof tableSchema> {
  const shape = JSON.stringify([id, columns.map(({ name, type, role }) => [name, type, role])]);
  return { keyspace, name, fingerprint: createHash('sha256').update(shape).digest('hex') };
}
