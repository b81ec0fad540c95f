// The few exact shapes for which a scan asks Cassandra for less than the rows. Free composition seldom meets them.
import { clause, conditionOn, whereConditions } from './conditions.ts';
import { limit } from './ordering.ts';
import { scopeOf, tableSource } from './sources.ts';

export function shortcut(outside) {
  const g = { ...outside, depth: 0 };
  const table = tableSource(g);
  const scope = scopeOf(g, [{ ...table, alias: table.ownName }]);
  const keys = (role) => scope.terms.filter((term) => term.role === role);
  const listOf = (terms, suffix = () => '') => terms.map(({ sql }) => sql + suffix()).join(', ');
  const onKey = g.chance(0.6) ? keys('partition').map((term) => conditionOn(g, scope, term)) : [];
  const from = `FROM ${table.sql} ${clause('WHERE', [...onKey, ...whereConditions(g, scope)])}`.trim();
  const sorted = [...keys('clustering'), ...keys('regular')].slice(0, g.between(1, 3));
  const order = listOf(sorted, () => g.pick([' ASC', ' DESC']));
  const partition = listOf(keys('partition'));
  const inOrder = listOf(keys('clustering'), () => g.pick([' ASC', ' DESC'])) || partition;
  const rank = `row_number() OVER (PARTITION BY ${partition} ORDER BY ${inOrder})`;
  const highest = g.pick(['= 1', '= 2', '<= 2', '< 2', 'BETWEEN 1 AND 3', '> 1']);
  const [{ sql: first }, { sql: value }] = [sorted[0], sorted.at(-1)];
  return g.pick([
    { sql: `SELECT * ${from} QUALIFY ${rank} ${highest}` },
    { sql: `SELECT * FROM (SELECT *, ${rank} AS place ${from}) WHERE place ${highest}` },
    { sql: `SELECT DISTINCT ON (${partition}) * ${from} ORDER BY ${partition}, ${inOrder}` },
    { sql: `SELECT ${partition}, ${g.pick(['min', 'max'])}(${first}) ${from} GROUP BY ${partition}` },
    { sql: `SELECT ${partition}, first(${value} ORDER BY ${inOrder}) ${from} GROUP BY ${partition}` },
    { sql: `SELECT count(*) ${from}` },
    { sql: `SELECT * ${from}` },
    { sql: `SELECT DISTINCT ${listOf(keys('partition'))} ${from}` },
    { sql: `SELECT count(*) FROM (SELECT ${listOf(sorted)} ${from} LIMIT ${g.pick([0, 1, 7, 1000])})` },
    { sql: `SELECT ${listOf(sorted)} ${from} ORDER BY ${order} ${limit(g)}`, isOrdered: true },
  ]);
}
