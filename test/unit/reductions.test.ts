import { expect, it } from 'vitest';
import { explainPlan } from '../../core/plan/explain.ts';
import { planOver, tableOf } from '../support/planning.ts';

const TABLES = [
  tableOf('t', 'k int partition', 'c int clustering', 'a int', 'b text', 'tags set<text>'),
  tableOf('u', 'b text partition', 'n int'),
];
const plan = (sql, options, world) => planOver(TABLES, sql, options, world);

it.each([
  ['SELECT b, avg(a), stddev(a), count(DISTINCT c) FROM t GROUP BY ROLLUP (b)', ['aggregates']],
  ['SELECT max(n) FROM (SELECT b, sum(a) AS n FROM t GROUP BY b)', ['aggregates']],
  ['WITH x AS (SELECT a + 1 AS z FROM t WHERE c > 1) SELECT sum(z) FROM (FROM x WHERE z < 9)', ['aggregates']],
  ['SELECT tag, count(*) FROM (SELECT unnest(tags) AS tag FROM t) GROUP BY tag', ['aggregates']],
  ['SELECT b FROM t GROUP BY b HAVING sum(a) > (SELECT avg(n) FROM u)', ['aggregates', 'aggregates']],
  ['SELECT a % 2 AS odd, count(*) FROM t GROUP BY odd ORDER BY ALL', ['aggregates']],
  ['SELECT DISTINCT lower(b) FROM t', ['distinct']],
  ['SELECT * FROM t ORDER BY a DESC LIMIT 3 OFFSET 2', ['top']],
  ['SELECT b FROM t LIMIT 3', ['limit']],
  ["SELECT upper(b) FROM t WHERE b LIKE '%x'", ['result']],
  ["SELECT sum(a), b FROM t GROUP BY ALL HAVING b > 'x' AND c = 1", ['aggregates']],
  ['SELECT lower(b) AS b, sum(a) AS a FROM t GROUP BY 1 HAVING a > 1 ORDER BY a, max(c) + 1', ['aggregates']],
  [
    "SELECT 'all' AS kind, min(COLUMNS('^[ac]$')), sum(list_transform([a], a -> a + c)[1]) FROM t GROUP BY kind",
    ['aggregates'],
  ],
  ['SELECT b, rank() OVER (ORDER BY count(*)) AS r FROM t GROUP BY b QUALIFY r < 3', ['aggregates']],
  ['SELECT DISTINCT * EXCLUDE (k) REPLACE (a + 1 AS a) FROM t', ['distinct']],
  ["SELECT count(*), max(b::JSON -> 'x') FROM t WHERE b::DATE < current_date", ['aggregates']],
  ['SELECT b FROM (SELECT b, median(a) FROM t GROUP BY b)', ['aggregates']],
  ['SELECT t, count(*) FROM t GROUP BY t', ['rows']],
  ['SELECT median(a) FROM t', ['aggregates']],
  ['SELECT b, median(a) FROM t GROUP BY ROLLUP (b)', ['rows']],
  ['SELECT quantile_disc(a, -0.1) FROM t', ['rows']],
  ['SELECT quantile_cont(a::FLOAT, 0.1)::VARCHAR FROM t', ['rows']],
  ['SELECT tag, count(*) FROM t, unnest(tags) AS each(tag) GROUP BY tag', ['aggregates']],
  ['SELECT sum(a) FROM t, range(1000000000)', ['rows']],
  ["PIVOT (SELECT k, a, b FROM t) ON b IN ('x', 'y') USING sum(a)", ['aggregates']],
  ['SELECT b, sum(a) FROM (SELECT b, a FROM t UNION ALL FROM u) GROUP BY b', ['aggregates', 'aggregates']],
  ['SELECT b, sum(a) FROM (SELECT b, a FROM t UNION FROM u) GROUP BY b', ['rows', 'rows']],
  ['SELECT sum(a) OVER (PARTITION BY k), rank() OVER (PARTITION BY b, k ORDER BY a) FROM t', ['groups']],
  ['SELECT sum(a) OVER (PARTITION BY k), rank() OVER (PARTITION BY b ORDER BY a) FROM t', ['rows']],
  ['SELECT k, median(a) FROM t GROUP BY k', ['groups']],
  ['SELECT geomean(a), count(*) FROM t', ['rows']],
  ['SELECT DISTINCT unnest(tags) FROM t', ['rows']],
  ['SELECT random() < 0.5, count(*) FROM t GROUP BY 1', ['rows']],
  ['SELECT min(b COLLATE nocase) FROM t', ['rows']],
  ['SELECT k, (SELECT sum(t.k)) FROM t GROUP BY k', ['rows']],
  ['SELECT (SELECT max(a) FROM t WHERE t.b = u.b) FROM u', ['rows', 'rows']],
  ['SELECT sum(a) OVER () FROM t LIMIT 1', ['rows']],
])('has the scans of %s compute %j', async (sql, computes) => {
  expect((await plan(sql)).scans.map((scan) => scan.computes)).toEqual(computes);
});

it('reads only the columns that the query needs, through subqueries and joins', async () => {
  const { scans } = await plan('SELECT sum(x.a) FROM (SELECT * FROM t) x JOIN u USING (b)');
  expect(scans.map(({ read }) => read.map(({ name }) => name))).toEqual([['a', 'b'], ['b']]);
});

it('applies the residual filters of a joined table in its scans', async () => {
  const { scans } = await plan(
    "SELECT count(*) FROM t JOIN u USING (b) WHERE a <> 1 AND lower(u.b) LIKE '%x' AND a + c > 2",
  );
  expect(scans[0].sql).toMatch(/"a" <> 1.*"a" \+ "c"/);
  expect(scans[1].sql).toContain('suffix(lower("b"), \'x\')');
});

it('pushes a filter that makes a right join an inner one', async () => {
  const { scans } = await plan('SELECT n FROM t RIGHT JOIN u USING (b) WHERE c > 5');
  expect(scans[0].statement.cql).toContain('"c" > ?');
});

it('evaluates a volatile filter in one place only', async () => {
  const { scans, reduce } = await plan('SELECT count(*) FROM t JOIN u USING (b) WHERE a < random()');
  expect([...scans.map(({ sql }) => sql), reduce].filter((sql) => sql.includes('random'))).toHaveLength(1);
});

it.each([
  [0, 4],
  [100_000, 1],
  [3_000_000, 3],
  [1_000_000_000, 32],
  [1e13, 10_000],
])('gives a table estimated at %d bytes %d splits', async (bytes, splits) => {
  expect((await plan('SELECT sum(a) FROM t', {}, { bytes })).scans[0].splits).toHaveLength(splits);
});

it('shows no line break of a value or a name in a plan', async () => {
  const text = explainPlan(await plan('SELECT a AS "x\nJob" FROM t WHERE b = \'y\nReducer\''));
  expect(text.match(/^\S.*/gm)).toEqual(['Scan 1: ks.t', 'Reducer', 'Job']);
});

it('explains each scan and the reducer', async () => {
  const text = explainPlan(
    await plan("SELECT b, avg(a) AS mean FROM t WHERE c > 5 AND b <> 'x' GROUP BY b", {}, { bytes: 2_500_000 }),
  );
  expect(text).toMatchInlineSnapshot(`
    "Scan 1: ks.t
      CQL         SELECT "c", "a", "b" FROM "ks"."t" WHERE token("k") > ? AND token("k") <= ? AND "c" > ? ALLOW FILTERING
      Values      5
      Predicates  exact    "c" > 5  -- clustering columns, in order
                  residual "b" <> 'x'  -- Cassandra refuses <>
      Columns     c, a, b
      Splits      3, each a token range
      Estimate    the table holds about 2.5 MB in 25,000 partitions
      Computes    partial aggregates:
                  SELECT t.b, sum(t.a) AS "#state1", count(t.a) AS "#state2" FROM main.scan_1 AS t WHERE ((t.c > 5) AND (t.b != 'x')) GROUP BY t.b

    Reducer
      Computes    SELECT t.b, (CAST(sum("#state1") AS DOUBLE) / sum("#state2")) AS mean FROM main.partial_1 AS t GROUP BY t.b
      Shuffle     by hash over several reducers, for each join, grouping or window whose input is too large for one

    Job
      Reads       4 splits at once, at LOCAL_ONE"
  `);
});
