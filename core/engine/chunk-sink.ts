import { ANY, BOOLEAN, type DuckDBDataChunk, DuckDBScalarFunction } from '@duckdb/node-api';
import { type CallbackState, CallbackStates } from './callback-states.ts';
import type { Session } from './session.ts';

interface Drain extends CallbackState {
  readonly take: (chunk: DuckDBDataChunk) => void;
}

/**
 * Hands a query's rows to JavaScript through a scalar function, in the vectors that its operators filled. A result
 * would copy them, and hold that memory until it is collected.
 */
export class ChunkSink {
  readonly #drains = new CallbackStates<Drain>();

  /**
   * Gives `take` each chunk, whose first columns are `list` over the rows of `sql`. It must not keep the chunk. The
   * rows come in order if the session is a serial one.
   */
  async drain(session: Session, list: readonly string[], sql: string, take: Drain['take']): Promise<void> {
    // In a filter or an aggregate, DuckDB would be free to show the function other rows, or another order.
    await this.#drains.during({ take }, (id) =>
      session.run(`SELECT sink(${list.join(', ')}, CAST(${id} AS BIGINT)) FROM (${sql})`),
    );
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
        const drain = this.#drains.get(chunk.getColumnVector(chunk.columnCount - 1).getItem(0) as bigint);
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
