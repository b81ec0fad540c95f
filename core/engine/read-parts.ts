import type { DuckDBDataChunk } from '@duckdb/node-api';
import { RingscanError } from '../errors.ts';
import type { WrittenPart } from '../values/part.ts';
import type { Engine } from './engine.ts';
import { selectParts } from './parts.ts';
import { readColumn } from './vectors/read-columns.ts';
import type { Builders } from './vectors/read-values.ts';

/** A reader holds tens of megabytes. If its rows are not taken for this long, it is closed, and opened again later. */
const PARK_AFTER_MS = 1000;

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
      let reader: AsyncGenerator<DuckDBDataChunk> | undefined;
      let parking: Promise<unknown> | undefined;
      // DuckDB keeps a stream's buffers until its session runs something else, and nothing refers to the stream.
      const park = (): void => {
        const closed = reader!.return(undefined);
        [reader, parking] = [undefined, closed.then(() => session.run('SELECT 1')).catch(() => {})];
      };
      try {
        for (;;) {
          const rest = rows > 0 ? ` WHERE file_row_number >= ${rows}` : '';
          const { done, value } = await (reader ??= session.stream(selectParts([part], part.types) + rest)).next();
          if (done) break;
          rows += value.rowCount;
          const timer = setTimeout(park, PARK_AFTER_MS).unref();
          try {
            yield value;
          } finally {
            clearTimeout(timer);
            await parking;
          }
        }
      } finally {
        await reader?.return(undefined);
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

export function columnsOf<T>(chunk: DuckDBDataChunk, build: Builders<T>): T[][] {
  return Array.from({ length: chunk.columnCount }, (_, column) => readColumn(chunk, column, build));
}

export function rowsOf<T>(chunk: DuckDBDataChunk, build: Builders<T>): T[][] {
  const [columns, count] = [columnsOf(chunk, build), chunk.rowCount];
  const rows = new Array<T[]>(count);
  for (let row = 0; row < count; row++) {
    const values = (rows[row] = new Array<T>(columns.length));
    for (let column = 0; column < columns.length; column++) values[column] = columns[column]![row]!;
  }
  return rows;
}
