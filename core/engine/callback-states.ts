/** Only its message survives an error's trip through DuckDB, so a callback leaves the error itself here. */
export interface CallbackState {
  failure?: unknown;
}

/** What a function that DuckDB calls back needs for one query. SQL names it by an id. */
export class CallbackStates<State extends CallbackState> {
  readonly #states = new Map<bigint, State>();
  #nextId = 0n;

  /** Keeps `state` while `query` runs. If that fails, the callback's own failure is thrown first. */
  async during<T>(state: State, query: (id: bigint) => Promise<T>): Promise<T> {
    const id = this.#nextId++;
    this.#states.set(id, state);
    try {
      return await query(id);
    } catch (error) {
      throw state.failure ?? error;
    } finally {
      this.#states.delete(id);
    }
  }

  get(id: bigint): State {
    return this.#states.get(id)!;
  }
}
