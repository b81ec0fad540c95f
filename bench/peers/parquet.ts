import { expectedAnswer } from '../answers.ts';
import { type Contender, timedIn } from '../contender.ts';

/** Plain DuckDB over the same rows as Parquet: what a copy that is laid out for analytics allows. */
export function duckdbOnParquet(file: string): Contender {
  return {
    name: 'duckdb',
    run: async (task) =>
      task.kind === 'query' ? timedIn(process.pid, async () => (await expectedAnswer(file, task)).rows) : undefined,
  };
}
