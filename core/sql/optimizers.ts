// Which of DuckDB's optimizers run.
import type { Session } from './session.ts';

/**
 * These never run. The first turns `row_number() = 1` into an aggregate that loses its place once a group's first row has
 * a null to sort by, and then gives the group's last row. The second loses rows of an EXISTS with two inequalities.
 */
export const FAULTY = ['top_n_window_elimination', 'deliminator'];

/** These would notice that the planner's tables are empty, or reshape the scans and filters that it reads. */
// prettier-ignore
const UNFIT_FOR_PLANNING = [
  'statistics_propagation', 'empty_result_pullup', 'compressed_materialization', 'late_materialization',
  'join_filter_pushdown', 'top_n', 'top_n_window_elimination', 'window_self_join', 'common_subplan', 'in_clause',
  'common_subexpressions', 'common_aggregate', 'limit_pushdown', 'row_group_pruner', 'sampling_pushdown',
];

/**
 * With both of these on, half of TPC-H's plans cannot be serialized: a join whose sides were swapped keeps its old
 * types. With both off, other plans cannot. Neither changes what a query needs of a table.
 */
const TRIED_WITHOUT = ['join_order', 'build_side_probe_side'];

/** The setting holds for a whole database, so one plan is read at a time. */
let turn: Promise<unknown> = Promise.resolve();

/** Has `read` try with the optimizer on, in each way, until it gives something. */
export function whileOptimizing<T>(session: Session, read: () => Promise<T | undefined>): Promise<T | undefined> {
  const attempts = async (): Promise<T | undefined> => {
    for (const optimizer of TRIED_WITHOUT) {
      // The binder prepares some joins for the optimizer only if that is on.
      await session.run(
        `SET disabled_optimizers = '${[...UNFIT_FOR_PLANNING, optimizer].join()}'; PRAGMA enable_optimizer`,
      );
      const found = await read();
      await session.run('PRAGMA disable_optimizer');
      if (found) return found;
    }
    return undefined;
  };
  const own = turn.then(attempts);
  turn = own.catch(() => {});
  return own;
}
