import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { Engine } from '../engine/engine.ts';
import type { WrittenPart } from '../engine/parts.ts';
import { type LineFormat, readLines, readParts } from '../engine/read-parts.ts';
import type { Builders } from '../engine/read-values.ts';
import type { SqlColumn } from '../engine/types.ts';
import { csv } from './csv.ts';
import { jsonArray, jsonLines } from './json.ts';
import { writeParquet } from './parquet.ts';

/** A finished result, on local disk. */
export interface Result {
  readonly columns: readonly SqlColumn[];
  readonly parts: readonly WrittenPart[];
}

export interface Rows {
  readonly columns: readonly SqlColumn[];
  /** Batches of rows, each an array of what `build` makes of its values. */
  rows<T>(build: Builders<T>): AsyncGenerator<T[][]>;
  lines(format: LineFormat): AsyncGenerator<string[]>;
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
  if (format === 'parquet') return engine.run((session) => writeParquet(session, result, path), signal);
  const rows: Rows = {
    columns: result.columns,
    rows: (build) => readParts(engine, result.parts, build, signal),
    lines: (each) => readLines(engine, result.parts, each, signal),
  };
  await pipeline(TEXT_FORMATS[format](rows), createWriteStream(path));
}
