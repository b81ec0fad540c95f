import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Engine } from '../engine/engine.ts';
import type { WrittenPart } from '../engine/parts.ts';
import { readChunks, readParts } from '../engine/read-parts.ts';
import type { Builders } from '../engine/read-values.ts';
import type { SqlColumn } from '../engine/types.ts';
import { csv } from './csv.ts';
import { joinParquetFiles } from './join-parquet.ts';
import { jsonArray, jsonLines } from './json.ts';
import { areFitToHandOut, writeParquet } from './parquet.ts';

/** A finished result, on local disk. */
export interface Result {
  readonly columns: readonly SqlColumn[];
  readonly parts: readonly WrittenPart[];
  /** The types to write Parquet in, if not the narrowest that hold all the parts. */
  readonly types?: readonly string[];
}

export interface Rows {
  readonly columns: readonly SqlColumn[];
  /** Batches of rows, each an array of what `build` makes of its values. */
  rows<T>(build: Builders<T>): AsyncGenerator<T[][]>;
  /** The same rows, as DuckDB holds them. */
  chunks(): AsyncGenerator<DuckDBDataChunk>;
  /** Set if the rows were written as lines of CSV, and can be read in no other way. */
  readonly csvLines?: () => AsyncGenerator<Buffer>;
}

/** Each turns rows into pieces of text. */
export const TEXT_FORMATS = {
  jsonl: jsonLines,
  json: jsonArray,
  csv: (rows: Rows) => csv(rows, false),
  'safe-csv': (rows: Rows) => csv(rows, true),
};

export type FileFormat = keyof typeof TEXT_FORMATS | 'parquet';

/** For Parquet, `path` must be in the engine's folder. */
export async function writeFile(
  engine: Engine,
  result: Result,
  format: FileFormat,
  path: string,
  signal?: AbortSignal,
): Promise<void> {
  if (format === 'parquet') {
    const paths = result.parts.map((part) => part.path);
    if (areFitToHandOut(result.parts, result.types) && (await joinParquetFiles(paths, path, signal))) return;
    return engine.run((session) => writeParquet(session, result, path), signal);
  }
  const rows: Rows = {
    columns: result.columns,
    rows: (build) => readParts(engine, result.parts, build, signal),
    chunks: () => readChunks(engine, result.parts, signal),
  };
  await pipeline(TEXT_FORMATS[format](rows), createWriteStream(path));
}
