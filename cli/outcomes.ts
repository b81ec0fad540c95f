// Runs the queries with which `delete` looks at its rows before it removes any.
import type { RowSelection } from '../core/api/changes/change.ts';
import { VALUES } from '../core/engine/vectors/read-values.ts';
import { RingscanError } from '../core/errors.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import type { Answer } from '../core/run/runner.ts';
import { withJobProgress } from './progress.ts';

export type Outcome = Answer | RingscanError;

/** The requests share their scans. */
export async function withOutcomes(
  { connection, signal }: RowSelection,
  requests: readonly QueryRequest[],
  use: (outcomes: readonly Outcome[]) => Promise<void>,
): Promise<void> {
  if (requests.length === 0) return use([]);
  const outcomes = await withJobProgress((onProgress) => connection.runner.runAll(requests, { signal, onProgress }));
  try {
    await use(outcomes);
  } finally {
    for (const outcome of outcomes) if (!(outcome instanceof RingscanError)) await outcome.dispose();
  }
}

/** The one value of a `count(*)`. */
export async function countIn(answer: Answer): Promise<number> {
  let count = 0;
  for await (const [row] of answer.rows(VALUES)) count = Number(row![0]);
  return count;
}
