import type { DuckDBDataChunk, DuckDBType } from '@duckdb/node-api';
import type { Engine } from './engine.ts';
import { selectParts, type WrittenPart } from './parts.ts';
import { type Builders, JSON_TEXT, readerOf } from './read-values.ts';
import { RingscanError } from '../errors.ts';

type Parts = AsyncIterable<WrittenPart> | Iterable<WrittenPart>;

/** A line of text for each row. */
export interface LineFormat {
  /** From the row's values as JSON. */
  readonly fromJson: (row: readonly string[]) => string;
  /** The same line, far faster, as SQL over columns `c0`, `c1` and so on of these types. Null where SQL cannot give it. */
  readonly sql: (types: readonly string[]) => string;
}

/** Reads parts in order, a batch of rows at a time. Each row is an array of what `build` makes of its values. */
export async function* readParts<T>(
  engine: Engine,
  parts: Parts,
  build: Builders<T>,
  signal?: AbortSignal,
): AsyncGenerator<T[][]> {
  for await (const chunk of chunksOf(engine, parts, () => '*', signal)) yield rowsOf(chunk, build);
}

export async function* readLines(
  engine: Engine,
  parts: Parts,
  { sql, fromJson }: LineFormat,
  signal?: AbortSignal,
): AsyncGenerator<string[]> {
  for await (const chunk of chunksOf(engine, parts, (types) => `*, CAST(${sql(types)} AS VARCHAR)`, signal)) {
    const lines = chunk.getColumnValues(chunk.columnCount - 1) as (string | null)[];
    const rows = lines.includes(null) ? rowsOf(chunk, JSON_TEXT) : [];
    yield lines.map((line, index) => line ?? fromJson(rows[index]!.slice(0, -1)));
  }
}

async function* chunksOf(
  engine: Engine,
  parts: Parts,
  list: (types: readonly string[]) => string,
  signal?: AbortSignal,
): AsyncGenerator<DuckDBDataChunk> {
  const session = await engine.openSession(signal);
  try {
    for await (const part of parts) {
      let rows = 0;
      for await (const chunk of session.stream(
        `SELECT ${list(part.types)} FROM (${selectParts([part], part.types)})`,
      )) {
        rows += chunk.rowCount;
        yield chunk;
      }
      if (rows !== part.rows) {
        throw new RingscanError(
          'CORRUPT_DATA',
          `A result file gave ${rows} of its ${part.rows} rows. Run the query again.`,
        );
      }
    }
  } finally {
    session.close();
  }
}

export function rowsOf<T>(chunk: DuckDBDataChunk, build: Builders<T>): T[][] {
  const rows = Array.from({ length: chunk.rowCount }, (): T[] => []);
  for (let column = 0; column < chunk.columnCount; column++) {
    const vector = chunk.getColumnVector(column);
    const read = readerOf(vector.type as DuckDBType, build);
    rows.forEach((row, index) => row.push(read(vector.getItem(index))));
  }
  return rows;
}
