import type { Batch, Row } from './types/cells.ts';
import type { Field } from './wire/backend.ts';

/** A statement that is parsed, and waits for its parameters' values. */
export interface PreparedStatement {
  /** The OID of each parameter's type. */
  readonly parameters: readonly number[];
  /** Whether it can run in a transaction that has failed. */
  readonly endsFailure?: boolean;
  /** Undefined if it gives no rows. */
  describe(signal: AbortSignal): Promise<readonly Field[] | undefined>;
  bind(values: Row, signal: AbortSignal): Promise<Bound>;
}

export type Bound = Rows | Action;

export interface Rows {
  readonly fields: readonly Field[];
  /** The word before the count of rows, in the message that ends them. */
  readonly verb: string;
  /** `signal` fires when no more are wanted, at the latest after the last. */
  batches(signal: AbortSignal): AsyncGenerator<Batch>;
}

/** Sends messages to the client, which hold this many rows. */
export type Output = (messages: readonly Buffer[], rows?: number) => Promise<void>;

export interface Action {
  readonly fields?: undefined;
  /** Gives the tag that says what was done. An empty statement has none. */
  act(signal: AbortSignal, output: Output): Promise<string | undefined> | string | undefined;
}

/** A statement without parameters. */
export function plainStatement(bind: () => Bound): PreparedStatement {
  return { parameters: [], describe: async () => bind().fields, bind: async () => bind() };
}

export function oneValue(field: Field, value: () => Promise<string | null> | string | null, verb = 'SELECT'): Rows {
  return {
    fields: [field],
    verb,
    async *batches() {
      yield [[await value()]];
    },
  };
}
