import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Builders } from '../engine/read-values.ts';
import type { SqlColumn } from '../values/part.ts';

export interface Rows {
  readonly columns: readonly SqlColumn[];
  /** Batches of rows, each an array of what `build` makes of its values. */
  rows<T>(build: Builders<T>): AsyncGenerator<T[][]>;
  /** The same rows, as DuckDB holds them. */
  chunks(): AsyncGenerator<DuckDBDataChunk>;
  /** Set if the rows were written as lines of CSV, and can be read in no other way. */
  readonly csvLines?: () => AsyncGenerator<Buffer>;
}
