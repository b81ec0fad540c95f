import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Engine } from '../../engine/engine.ts';
import { readChunks } from '../../engine/read-parts.ts';
import type { Builders } from '../../engine/vectors/read-values.ts';
import { arePagesFitToHandOut, type Result, type SqlColumn } from '../../values/part.ts';
import { csv, csvLines, TAB } from './csv.ts';
import { joinParquetFiles } from './join-parquet.ts';
import { jsonArray, jsonObjects } from './json.ts';
import { writeParquet } from './parquet.ts';

export type TextFormat = 'jsonl' | 'json' | 'csv' | 'tsv' | 'safe-csv';
export type BinaryFormat = 'parquet' | 'xlsx';
export type FileFormat = TextFormat | BinaryFormat;

export function isBinary(format: string | undefined): format is BinaryFormat {
  return format === 'parquet' || format === 'xlsx';
}

export interface Rows {
  readonly columns: readonly SqlColumn[];
  /** Batches of rows, each an array of what `build` makes of its values. */
  rows<T>(build: Builders<T>): AsyncGenerator<T[][]>;
  /** The same rows, as DuckDB holds them. */
  chunks(): AsyncGenerator<DuckDBDataChunk>;
  /** What `linesOf` would make of those chunks, where there is a quicker way to it. */
  readonly lines?: (format: TextFormat) => AsyncGenerator<Buffer> | undefined;
}

/** The rows as text, without what comes before or after them. Only in TSV does a line depend on earlier ones. */
export function linesOf(
  chunks: AsyncIterable<DuckDBDataChunk>,
  names: readonly string[],
  format: TextFormat,
): AsyncGenerator<Buffer> {
  if (format === 'jsonl') return jsonObjects(chunks, names, '', '}\n');
  if (format === 'json') return jsonObjects(chunks, names, ',\n', '}');
  return csvLines(chunks, format === 'safe-csv', format === 'tsv' ? TAB : undefined);
}

function bodyOf(rows: Omit<Rows, 'rows'>, format: TextFormat): AsyncGenerator<Buffer> {
  const names = rows.columns.map(({ name }) => name);
  return rows.lines?.(format) ?? linesOf(rows.chunks(), names, format);
}

/** Each turns rows into pieces of text. */
export const TEXT_FORMATS: Record<TextFormat, (rows: Omit<Rows, 'rows'>) => AsyncGenerator<string | Buffer>> = {
  jsonl: (rows) => bodyOf(rows, 'jsonl'),
  json: (rows) => jsonArray(bodyOf(rows, 'json')),
  csv: (rows) => csv(rows.columns, bodyOf(rows, 'csv')),
  tsv: (rows) => csv(rows.columns, bodyOf(rows, 'tsv'), false, TAB),
  'safe-csv': (rows) => csv(rows.columns, bodyOf(rows, 'safe-csv'), true),
};

/** For Parquet, `path` must be in the engine's folder. A result that no sheet holds is `LIMIT_EXCEEDED`. */
export async function writeFile(
  engine: Engine,
  result: Result,
  format: FileFormat,
  path: string,
  signal?: AbortSignal,
): Promise<void> {
  if (format === 'parquet') {
    const paths = result.parts.map((part) => part.path);
    if (arePagesFitToHandOut(result.parts, result.types) && (await joinParquetFiles(paths, path, signal))) return;
    return engine.run((session) => writeParquet(session, result, path), signal);
  }
  if (format === 'xlsx') return (await import('./workbook/workbook.ts')).writeWorkbook(engine, result, path, signal);
  await pipeline(textOf(engine, result, format, signal), createWriteStream(path));
}

export function textOf(
  engine: Engine,
  result: Result,
  format: TextFormat,
  signal?: AbortSignal,
): AsyncGenerator<string | Buffer> {
  return TEXT_FORMATS[format]({ columns: result.columns, chunks: () => readChunks(engine, result.parts, signal) });
}
