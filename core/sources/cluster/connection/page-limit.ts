import { pageLimitIn } from './failures.ts';

/** Keeps requests within the server's guardrail on page size, which it learns from the first refusal. */
export class PageLimit {
  #rows = Infinity;

  async within<T>(wanted: number, request: (fetchSize: number) => Promise<T>): Promise<T> {
    for (;;) {
      const asked = Math.min(wanted, this.#rows);
      try {
        return await request(asked);
      } catch (error) {
        const limit = pageLimitIn(error, asked);
        if (limit === undefined) throw error;
        this.#rows = Math.min(this.#rows, limit);
      }
    }
  }
}
