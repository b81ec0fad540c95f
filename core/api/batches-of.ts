import { MOST_IN_BATCH } from '../job/batch.ts';

/** Cuts a list of queries into as few batches as hold them. */
export function batchesOf<T>(queries: readonly T[]): T[][] {
  const length = Math.ceil(queries.length / MOST_IN_BATCH);
  return Array.from({ length }, (_, at) => queries.slice(at * MOST_IN_BATCH, (at + 1) * MOST_IN_BATCH));
}
