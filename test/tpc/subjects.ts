// ringscan on one source, as something that answers SQL under a named plan.
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { modulesOf, TODAY } from '../release/support/checkout.ts';
import { runCramped } from './cramped.ts';

export const PLANS = {
  default: {},
  'no-pushdown': { pushdown: false },
  '1-split': { splits: 1 },
  '37-splits': { splits: 37 },
  cramped: {},
};

/** Far less than a query's tables take, at any scale, and enough to keep the buckets of a shuffle to dozens. */
const CRAMPED_BYTES_PER_ROW = 4;

/** `where` holds the options of `connect`, with a keyspace. Only this checkout can be cramped. */
export async function openSubject(where, checkout = TODAY) {
  const { Connection, nodePlatform } = await modulesOf(checkout, 'core/api/connection.ts', 'platform/node.ts');
  const connection = await Connection.open(where, nodePlatform);
  const requestOf = (sql, plan) => ({ sql, options: { ...connection.defaults, ...PLANS[plan] } });

  async function run(request) {
    const answer = await connection.runner.run(request);
    try {
      const rows = [];
      for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
      return { ...answer.stats(), rows };
    } finally {
      await answer.dispose();
    }
  }

  return {
    /** Gives `rows`, `rowsRead` and `rowsKept`. `rowsHeld` is the size of the query's tables. */
    answer: (sql, plan, rowsHeld) =>
      plan === 'cramped'
        ? runCramped(connection, requestOf(sql, plan), CRAMPED_BYTES_PER_ROW * rowsHeld, where.memoryMb)
        : run(requestOf(sql, plan)),
    explain: (sql, plan) => connection.runner.explain(requestOf(sql, plan)),
    close: () => connection.close(),
  };
}
