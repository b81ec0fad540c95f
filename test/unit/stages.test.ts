import { expect, it } from 'vitest';
import { explainPlan } from '../../core/plan/explain.ts';
import { computingsOf } from '../../core/plan/plan.ts';
import { planOver, spreadOf, tableOf } from '../support/planning.ts';

const TABLES = [
  { ...tableOf('t', 'k int partition', 'c int clustering', 'a int', 'b text'), rows: 1_000_000 },
  { ...tableOf('u', 'b text partition', 'n int'), rows: 1000 },
];
const plan = (sql, options) => planOver(TABLES, sql, options);

it.each([
  ['SELECT (SELECT sum(a) FROM t WHERE a > 1), (SELECT max(a) FROM t)', [2]],
  ['SELECT (SELECT sum(a) FROM t WHERE c = 1), (SELECT max(a) FROM t)', [2]],
  ['SELECT (SELECT sum(a) FROM t WHERE c = 1), (SELECT max(a) FROM t WHERE c = 1)', [2]],
  ['SELECT (SELECT sum(a) FROM t WHERE c = 1), (SELECT max(a) FROM t WHERE c = 2)', [1, 1]],
  [
    'SELECT (SELECT sum(a) FROM t WHERE k = 1), (SELECT max(a) FROM t WHERE a > 1), (SELECT min(a) FROM t WHERE a > 1)',
    [1, 2],
  ],
  ['SELECT (SELECT sum(a) FROM t WHERE k = 1), (SELECT max(a) FROM t)', [2]],
  ['SELECT (SELECT sum(a) FROM t WHERE k = 1), (SELECT max(a) FROM t WHERE k = 2)', [1, 1]],
  ['SELECT (SELECT a FROM t LIMIT 1), (SELECT max(a) FROM t)', [1, 1]],
])('gives the scans of %s %j references', async (sql, counts) => {
  expect((await plan(sql)).scans.map((scan) => computingsOf(scan).length)).toEqual(counts);
});

it('asks a shared scan for all the columns, under the filter that all its references have', async () => {
  const sql = "SELECT (SELECT sum(a) FROM t WHERE c = 1 AND b = 'x'), (SELECT max(writetime(a)) FROM t WHERE c = 1)";
  expect((await plan(sql)).scans[0].statement.cql).toBe(
    'SELECT "c", "a", "b", writetime("a") FROM "ks"."t" WHERE token("k") > ? AND token("k") <= ? AND "c" = ? ALLOW FILTERING',
  );
});

it.each([
  ['FROM t JOIN u USING (b)', ['b']],
  ['FROM u LEFT JOIN t USING (b)', ['b']],
  ['FROM t WHERE a IN (SELECT n FROM u)', ['a']],
  ['FROM u WHERE NOT EXISTS (FROM t WHERE a = n)', ['a']],
  ['FROM u WHERE n > (SELECT avg(a) FROM t WHERE t.b = u.b)', ['b']],
  ['FROM u JOIN (SELECT b, sum(a) FROM t GROUP BY b) USING (b)', ['b']],
  ['FROM t LEFT JOIN u USING (b)', []],
  ['FROM t FULL JOIN u USING (b)', []],
  ['FROM t ANTI JOIN u USING (b)', []],
  ['FROM u WHERE n NOT IN (SELECT a FROM t)', []],
  ['FROM u JOIN (SELECT b, sum(a) FROM t GROUP BY ROLLUP (b)) USING (b)', []],
  ['FROM u JOIN (FROM t ORDER BY a LIMIT 5) USING (b)', []],
  ['FROM u JOIN (SELECT b, rank() OVER (ORDER BY a) FROM t) USING (b)', []],
])('filters the large table of %s by the keys of the small one in %j', async (sql, columns) => {
  const { keyFilters = [] } = (await plan(sql)).scans.find(({ table }) => table === 't');
  expect(keyFilters.map(({ column }) => column)).toEqual(columns);
});

it('explains what a scan waits for', async () => {
  const text = explainPlan(await plan('SELECT n, sum(a) FROM t JOIN u USING (b) GROUP BY n'));
  expect(text.match(/^ {2}(Waits|Keeps|Joins).*/gm)).toEqual([
    '  Waits       for scan 2, which should give less',
    '  Keeps       only rows whose b is among the b of scan 2, if that is small',
    '  Joins       scan 2 in each split, and aggregates or limits there, if that side turns out small',
  ]);
});

const SHUFFLED_JOIN = ['partition', 'partition', 'merge'];
const RISKY = 'SELECT k, count(*) FROM t JOIN (SELECT b, b::INTEGER AS v FROM u) x ON t.b = x.b AND a = v';

it.each([
  ['SELECT t.b, sum(n) FROM t JOIN u USING (b) WHERE a > 1 GROUP BY ALL', SHUFFLED_JOIN],
  ['SELECT * FROM t FULL JOIN u USING (b)', SHUFFLED_JOIN],
  [
    'SELECT x.b, count(*) AS n FROM (FROM t) x LEFT JOIN u ON x.b = u.b AND n > a GROUP BY 1 ORDER BY n LIMIT 3',
    SHUFFLED_JOIN,
  ],
  ['SELECT sum(t.a) FROM t, u, u v WHERE t.b = u.b AND t.a = v.n', SHUFFLED_JOIN],
  [`${RISKY} WHERE x.b IN ('7', '12') GROUP BY k`, SHUFFLED_JOIN],
  // No scan can apply this filter, and the side could fail on the rows that it drops.
  [`${RISKY} WHERE CASE WHEN x.b > '7' THEN x.b < '9' ELSE x.b = '1' END GROUP BY k`, undefined],
  ['SELECT DISTINCT ON (b) a FROM t ORDER BY b, a', ['partition', 'merge']],
  ['SELECT sum(a) OVER (PARTITION BY b), rank() OVER (PARTITION BY a) FROM t', undefined],
  ['SELECT sum(a) FROM t JOIN u ON a < n', undefined],
])('spreads %s, if its tables are large, as %j', async (sql, kinds) => {
  expect((await spreadOf(await plan(sql)))?.steps.map(({ kind }) => kind)).toEqual(kinds);
});

it.each(['blob', 'timeuuid'])('refuses to join text to a %s by USING, which cannot convert it', async (type) => {
  const tables = [...TABLES, tableOf('w', `b ${type} partition`)];
  await expect(planOver(tables, 'FROM u JOIN w USING (b)')).rejects.toThrow('Write its condition with ON');
  expect((await planOver(tables, 'FROM u JOIN w ON u.b = w.b')).scans).toHaveLength(2);
});

it.each([
  'SELECT sum(a::DECIMAL) FROM t JOIN u ON c = n WHERE n IN (4, 6) AND k = 1',
  'SELECT (SELECT sum(a) FROM t WHERE k = 1), (SELECT max(b) FROM u)',
])('pushes the filters of %s, whose sides DuckDB would swap', async (sql) => {
  expect((await plan(sql)).scans[0].statement.cql).toMatch(/WHERE "k" = \?/);
});
