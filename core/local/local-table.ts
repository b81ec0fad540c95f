// Rows of the caller's own, as a request carries them and as a plan keeps them.
import { z } from 'zod';
import type { SqlColumn } from '../values/part.ts';

export const MOST_LOCAL_COLUMNS = 1000;

export interface LocalTable {
  /** A type is CQL's, or `struct<name type, ...>`. */
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  /** A JSON value for each column. */
  readonly rows: readonly (readonly unknown[])[];
}

export const localTableSchema: z.ZodType<LocalTable> = z.strictObject({
  columns: z.array(z.strictObject({ name: z.string(), type: z.string() })),
  rows: z.array(z.array(z.unknown())),
});

export interface StoredLocal {
  readonly columns: SqlColumn[];
  /** One text, so that a plan stays cheap to validate. Only `writeLocalTable` reads it. */
  readonly rows: string;
}

export const storedLocalSchema: z.ZodType<StoredLocal> = z.object({
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  rows: z.string(),
});
