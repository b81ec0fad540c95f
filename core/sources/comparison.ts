// What a request says of two tables to compare, and what its answer says of the comparison.
import * as z from 'zod';
import { type BackupLabel, backupLabelSchema } from './backup-label.ts';
import { tokenSchema } from './split.ts';

export const MOST_TOKENS = 10_000;

/** A table, and where it is. With no more than its name, that is wherever a query with no options would read it. */
export interface Side {
  readonly table: string;
  /** If given, its other columns are left out. */
  readonly columns?: readonly string[];
  /** As the options of a query. */
  readonly backup?: string;
  readonly backupName?: string;
  /** Fails if the backup is of another time, as when its name was used again. */
  readonly takenAt?: string;
  /** The cluster, though the connection has a backup. */
  readonly cluster?: true;
  /** In this process: the name of another connection. */
  readonly connection?: string;
}

export interface DiffOptions {
  /** Columns to leave out. */
  readonly ignore?: readonly string[];
  /** Whether each cell's write time and time of expiry count too. Default false. */
  readonly times?: boolean;
  /** Write times that are no further apart are equal. Default 0. */
  readonly writetimeToleranceMs?: number;
  /** The same for times of expiry. Default 3. */
  readonly expiryToleranceSeconds?: number;
  /** How long to wait before a row that differs on a cluster is read again. Default 1. */
  readonly recheckSeconds?: number;
  /** Compares masked columns of a cluster, for a role that sees their values. Default false. */
  readonly allowUnsafe?: boolean;
}

export interface Comparison extends DiffOptions {
  /** Null for none, so that every row is added. */
  readonly source: Side | null;
  readonly target: Side;
  /** Only these partitions need be compared. Others may be too. */
  readonly tokens?: readonly string[];
}

const name = z.string().min(1).max(1024);

const sideSchema = z.strictObject({
  table: name,
  columns: z.array(name).optional(),
  backup: name.optional(),
  backupName: name.optional(),
  takenAt: z.iso.datetime().optional(),
  cluster: z.literal(true).optional(),
  connection: name.optional(),
});

export const diffOptionsSchema = z.strictObject({
  ignore: z.array(name).optional(),
  times: z.boolean().optional(),
  writetimeToleranceMs: z.number().min(0).max(1e12).optional(),
  expiryToleranceSeconds: z.int().min(0).optional(),
  recheckSeconds: z.number().min(0).max(30).optional(),
  allowUnsafe: z.boolean().optional(),
});

export const comparisonSchema: z.ZodType<Comparison> = diffOptionsSchema.extend({
  source: sideSchema.nullable(),
  target: sideSchema,
  tokens: z.array(tokenSchema).max(MOST_TOKENS).optional(),
});

export interface SideLabel {
  readonly table: string;
  readonly backup?: BackupLabel;
  /** The columns that the other side lacks. */
  readonly extraColumns: readonly string[];
}

export interface ComparisonLabel {
  readonly source: SideLabel | null;
  readonly target: SideLabel;
  /** What was not compared, in sentences. */
  readonly notes: readonly string[];
}

const sideLabelSchema = z.object({
  table: z.string(),
  backup: backupLabelSchema.optional(),
  extraColumns: z.array(z.string()).readonly(),
});

export const comparisonLabelSchema = z.object({
  source: sideLabelSchema.nullable(),
  target: sideLabelSchema,
  notes: z.array(z.string()).readonly(),
});

/** The columns that a table of differences has beside the target's own. */
export const CHANGE = '_change';
export const CHANGED_COLUMNS = '_columns';
export const BEFORE = '_before';
