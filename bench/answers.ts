import { createReadStream } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { quoteText } from '../core/engine/literals.ts';
import { JSON_TEXT, readerOf } from '../core/engine/read-values.ts';

export interface Expected {
  readonly rows: readonly (readonly string[])[];
  /** For each column, whether it is a float, whose last digits depend on the order of summing. */
  readonly isFloat: readonly boolean[];
}

/** What DuckDB gives over the generator's own file, with no Cassandra between. */
export async function expectedAnswer(file: string, sql: string): Promise<Expected> {
  const database = await DuckDBInstance.create();
  const connection = await database.connect();
  try {
    await connection.run(`CREATE SCHEMA tpch; CREATE VIEW tpch.lineitem AS FROM read_parquet(${quoteText(file)})`);
    const result = await connection.runAndReadAll(sql);
    const readers = result.columnTypes().map((type) => readerOf(type, JSON_TEXT));
    return {
      rows: result.getRows().map((row) => row.map((value, index) => readers[index]!(value))),
      isFloat: result.columnTypes().map((type) => String(type) === 'DOUBLE'),
    };
  } finally {
    connection.closeSync();
    database.closeSync();
  }
}

/** The peers round decimals, so only ringscan is held to every digit. */
export function isRight(rows: readonly (readonly string[])[], expected: Expected, isExact: boolean): boolean {
  const same = (value: string, wanted: string, column: number): boolean => {
    const tolerance = isExact ? (expected.isFloat[column] ? 1e-12 : 0) : 1e-6;
    return value === wanted || `"${value}"` === wanted || Math.abs(Number(value) / Number(wanted) - 1) < tolerance;
  };
  return (
    rows.length === expected.rows.length &&
    expected.rows.every((row, at) => row.every((wanted, column) => same(rows[at]![column]!, wanted, column)))
  );
}

export async function countLines(path: string): Promise<number> {
  let count = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    for (let at = chunk.indexOf('\n'); at >= 0; at = chunk.indexOf('\n', at + 1)) count++;
  }
  return count;
}

export async function countParquetRows(path: string): Promise<number> {
  const connection = await (await DuckDBInstance.create()).connect();
  return Number((await connection.runAndReadAll('SELECT count(*) FROM read_parquet(?)', [path])).getRows()[0]![0]);
}
