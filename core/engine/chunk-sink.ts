import { ANY, BOOLEAN, type DuckDBDataChunk, DuckDBScalarFunction } from '@duckdb/node-api';
import type { Session } from './session.ts';

interface Drain {
  readonly take: (chunk: DuckDBDataChunk) => void;
  failure?: unknown;
}

/**
 * Hands a query's rows to JavaScript through a scalar function, in the vectors that its operators filled. A result
 * would copy them, and hold that memory until it is collected.
 */
export class ChunkSink {
  readonly #drains = new Map<bigint, Drain>();
  #nextId = 0n;

  /**
   * Gives `take` each chunk, whose first columns are `list` over the rows of `sql`. It must not keep the chunk. The
   * rows come in order if the session is a serial one.
   */
  async drain(session: Session, list: readonly string[], sql: string, take: Drain['take']): Promise<void> {
    const drain: Drain = { take };
    const id = this.#nextId++;
    this.#drains.set(id, drain);
    try {
      // In a filter or an aggregate, DuckDB would be free to show the function other rows, or another order.
      await session.run(`SELECT sink(${list.join(', ')}, CAST(${id} AS BIGINT)) FROM (${sql})`);
    } catch (error) {
      throw drain.failure ?? error;
    } finally {
      this.#drains.delete(id);
    }
  }

  scalarFunction(): DuckDBScalarFunction {
    return DuckDBScalarFunction.create({
      name: 'sink',
      varArgsType: ANY,
      returnType: BOOLEAN,
      volatile: true,
      specialHandling: true,
      mainFunction: (info, chunk) => {
        if (chunk.rowCount === 0) return;
        const drain = this.#drains.get(chunk.getColumnVector(chunk.columnCount - 1).getItem(0) as bigint)!;
        try {
          drain.take(chunk);
        } catch (error) {
          drain.failure = error;
          info.setError('A chunk could not be written.');
        }
      },
    });
  }
}
