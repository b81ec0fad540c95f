import type { DuckDBDataChunk, DuckDBType } from '@duckdb/node-api';
import { RingscanError } from '../errors.ts';
import type { WrittenPart } from '../values/part.ts';
import type { Engine } from './engine.ts';
import { selectParts } from './parts.ts';
import { type Builders, readerOf } from './read-values.ts';

type Parts = AsyncIterable<WrittenPart> | Iterable<WrittenPart>;

/** Reads parts in order, a batch of rows at a time. Each row is an array of what `build` makes of its values. */
export async function* readParts<T>(
  engine: Engine,
  parts: Parts,
  build: Builders<T>,
  signal?: AbortSignal,
): AsyncGenerator<T[][]> {
  for await (const chunk of readChunks(engine, parts, signal)) yield rowsOf(chunk, build);
}

export async function* readChunks(engine: Engine, parts: Parts, signal?: AbortSignal): AsyncGenerator<DuckDBDataChunk> {
  const session = await engine.openSerialSession(signal);
  try {
    for await (const part of parts) {
      let rows = 0;
      for await (const chunk of session.stream(selectParts([part], part.types))) {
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
