import * as z from 'zod';
import type { Consistency } from '../../cql/consistency.ts';
import { writeOptionsSchema } from '../../write/writer/write-options.ts';

interface ChangeOptions {
  /** Of the writes. Default `LOCAL_QUORUM`. */
  readonly consistency?: Consistency;
  /** Batches in flight at once. Default 32. */
  readonly concurrentWrites?: number;
  /** Caps the rows read, and those written. Default the Frame's own option. */
  readonly maxRowsPerSecond?: number;
  /** Goes ahead where a second run or a live write could come to harm, as with counters. Default false. */
  readonly allowUnsafe?: boolean;
}

export interface CopyOptions extends ChangeOptions {
  /** Writes every cell at the time of the copy, so that it undoes earlier deletions and writes. Default false. */
  readonly asNew?: boolean;
  /** In seconds, or 0 for none. Default each cell's own time of expiry. */
  readonly ttl?: number;
  /** Makes the target from the source's schema, if it does not exist. Default false. */
  readonly create?: boolean;
  /** Checks the copy and counts its rows, but writes and creates nothing. Default false. */
  readonly dryRun?: boolean;
}

export interface RepairOptions extends ChangeOptions {
  /** Also deletes the rows that only the target has. Default false. */
  readonly deleteAdded?: boolean;
  /** Checks and counts, and writes nothing. Default false. */
  readonly dryRun?: boolean;
}

export interface DeleteOptions extends ChangeOptions {
  /** A new file to write the rows to first. Its name gives its format. */
  readonly save?: string;
}

const changeOptionsSchema = writeOptionsSchema
  .pick({ consistency: true, concurrentWrites: true })
  .extend({ maxRowsPerSecond: z.int().min(1).optional(), allowUnsafe: z.boolean().optional() });

export const copyOptionsSchema = changeOptionsSchema.extend({
  asNew: z.boolean().optional(),
  ttl: writeOptionsSchema.shape.ttl,
  create: z.boolean().optional(),
  dryRun: z.boolean().optional(),
});

export const repairOptionsSchema = changeOptionsSchema.extend({
  deleteAdded: z.boolean().optional(),
  dryRun: z.boolean().optional(),
});

export const deleteOptionsSchema = changeOptionsSchema.extend({ save: z.string().min(1).optional() });
