import { Scope, untilAborted } from '../core/abort.ts';
import { SqlError, STATES } from './sql-error.ts';
import type { Bound, PreparedStatement } from './statement.ts';
import type { Batch } from './types/cells.ts';
import type { Field } from './wire/backend.ts';
import type { Format } from './wire/frontend.ts';

export interface Prepared {
  readonly statement: PreparedStatement;
  readonly sql: string;
  readonly bytes: number;
  /** The result's types as the client last heard them. Some never ask again. */
  told?: readonly Field[];
}

/** A bound statement, and how far its rows have been read. A cursor is one too. */
export class Portal {
  readonly bound: Bound;
  readonly formats: readonly Format[];
  /** The statement that Bind made it of. */
  readonly origin: Prepared | undefined;
  /** Whether it outlasts its transaction. */
  readonly isHeld: boolean;
  readonly #scope = new Scope();
  #batches: AsyncGenerator<Batch> | undefined;
  #rest: Batch = [];

  constructor(
    bound: Bound,
    { formats = [], origin, isHeld = false }: Partial<Pick<Portal, 'formats' | 'origin' | 'isHeld'>> = {},
  ) {
    this.bound = bound;
    this.formats = formats;
    this.origin = origin;
    this.isHeld = isHeld;
  }

  /** Its next rows. If `signal` fires meanwhile, or they fail, its job stops and it gives no more. */
  async *take(most: number, signal: AbortSignal): AsyncGenerator<Batch> {
    if (this.#scope.signal.aborted)
      throw new SqlError(STATES.wrongState, 'This cursor has failed, and gives no more rows.');
    if (!this.bound.fields) throw new SqlError(STATES.wrongState, 'This is no cursor.');
    const batches = (this.#batches ??= this.bound.batches(this.#scope.signal));
    const close = (): void => this.close();
    signal.addEventListener('abort', close);
    try {
      for (let left = most; left > 0;) {
        signal.throwIfAborted();
        if (this.#rest.length === 0) {
          const { done, value } = await untilAborted(batches.next(), signal);
          if (done) return;
          this.#rest = value;
        }
        const rows = this.#rest.slice(0, left);
        [this.#rest, left] = [this.#rest.slice(rows.length), left - rows.length];
        yield rows;
      }
    } catch (error) {
      close();
      throw error;
    } finally {
      signal.removeEventListener('abort', close);
    }
  }

  close(): void {
    this.#scope.abort();
    this.#batches?.return(undefined).catch(() => {});
  }
}
