import { beforeAll, describe, expect, it } from 'vitest';
import { useKeyspace } from '../support/cassandra.ts';
import { useCrampedJobs } from '../support/cramped.ts';

const context = useKeyspace(
  'fewer',
  `CREATE TABLE lines (k bigint, n int, v int, price decimal, PRIMARY KEY (k, n));
   CREATE TABLE latest (k int, n int, v int, PRIMARY KEY (k, n)) WITH CLUSTERING ORDER BY (n DESC);
   CREATE TABLE picks (id int PRIMARY KEY, k int, wanted boolean);
   CREATE TABLE by_price (price decimal, n int, PRIMARY KEY (price, n));
   INSERT INTO by_price (price, n) VALUES (1.0, 1);
   INSERT INTO by_price (price, n) VALUES (1.00, 2);
   INSERT INTO by_price (price, n) VALUES (2, 3);
   INSERT INTO by_price (price, n) VALUES (3, 4);
   INSERT INTO lines (k, n, v) VALUES (7, blobAsInt(0x), -1);
   INSERT INTO latest (k, n, v) VALUES (7, blobAsInt(0x), -1);`,
);
const job = useCrampedJobs();
const [PARTITIONS, EACH] = [300, 10];
const ROWS = PARTITIONS * EACH + 1;

beforeAll(async () => {
  const rows = Array.from({ length: PARTITIONS * EACH }, (_, at) => ({
    k: Math.floor(at / EACH),
    n: at % EACH,
    v: at,
  }));
  await context.rs
    .fromRows(rows.map((row) => ({ ...row, price: row.v % 40 === 0 ? '0.125' : row.v % 50 })))
    .saveTo('lines');
  await context.rs.fromRows(rows.map((row) => ({ ...row, n: row.v }))).saveTo('latest');
  await context.rs.fromRows([1, 2, 2, 999, null].map((k, id) => ({ id, k, wanted: true }))).saveTo('picks');
});

const run = (sql, room, options) => job({ sql, options: { keyspace: 'fewer', ...options } }, room);

/** The answer, once it is known to be what the plainest plan gives. */
async function checked(sql, room, options) {
  const [answer, plain] = [await run(sql, room, options), await run(sql, {}, { pushdown: false, splits: 1 })];
  expect(answer.rows).toEqual(plain.rows);
  return answer;
}

it.each([
  ['SELECT count(*) FROM lines', 4],
  ['SELECT count(*) * 2 FROM (FROM lines WHERE v >= 100) WHERE n = 1', 4],
  ['SELECT DISTINCT k FROM lines ORDER BY k', PARTITIONS],
  ['SELECT count(DISTINCT k), max(k) FROM lines WHERE k % 2 = 0', PARTITIONS],
  ['SELECT count(*) FROM (FROM lines WHERE n = 3 LIMIT 5)', 4 * 5],
  ['SELECT v FROM lines WHERE k = 5 ORDER BY n LIMIT 2', 2],
  ['SELECT v FROM lines WHERE k IN (5, 6) ORDER BY n DESC, k LIMIT 2 OFFSET 1', 2 * 3],
  ['SELECT v FROM latest ORDER BY n DESC LIMIT 2', 2 * PARTITIONS],
  ['SELECT id, sum(v) FROM picks LEFT JOIN lines USING (k) WHERE wanted GROUP BY id ORDER BY id', 5 + 2 * EACH],
  ['SELECT sum(v) FROM lines WHERE k IN (SELECT k FROM picks WHERE id = 1) AND n > 7', 1 + 2],
  ['SELECT count(*) FROM lines JOIN picks USING (k) WHERE id = 77', 0],
])('answers %s from at most %d rows', async (sql, most) => {
  expect((await checked(sql)).usage.rowsRead).toBeLessThanOrEqual(most);
});

it.each([
  'SELECT count(*) FROM lines WHERE v < 5',
  'SELECT count(*) FROM lines WHERE v % 2 = 0',
  'SELECT count(*) FROM (SELECT unnest([v, v]) FROM lines)',
  'SELECT count(*) FILTER (v > 5) FROM lines',
  'SELECT k, count(*) FROM lines GROUP BY k ORDER BY k',
  'SELECT v FROM lines WHERE k = 7 ORDER BY n LIMIT 2',
  'SELECT v FROM latest WHERE k = 7 ORDER BY n LIMIT 2',
  'SELECT v FROM latest ORDER BY n LIMIT 2',
  'SELECT v FROM latest ORDER BY n DESC NULLS FIRST LIMIT 2',
  'SELECT count(*) FROM lines LEFT JOIN (FROM picks WHERE id = 1) USING (k)',
])('takes no shortcut that would change %s', async (sql) => {
  expect((await checked(sql)).rows.length).toBeGreaterThan(0);
});

it('looks up a long list in batches', async () => {
  const { plan, rows } = await checked(
    `SELECT count(v) FROM lines WHERE k IN (${Array.from({ length: 200 }, (_, at) => at * 2)}) AND n = 1`,
  );
  expect([rows, plan.scans[0].splits.flatMap(({ keys }) => keys).length]).toEqual([[['150']], 12]);
});

it('scans the ring after all if the other side of a join has too many keys', async () => {
  const { plan, last } = await checked('SELECT count(*) FROM latest a JOIN lines b ON a.v = b.k WHERE a.v > 5');
  expect([plan.scans[1].splits, last.scans[1].splits[0].kind]).toEqual([[], 'range']);
});

describe.each([
  { aggregate: 'sum(price)', keptOfOpenGroup: 1 },
  { aggregate: 'median(price), list(v ORDER BY n)', keptOfOpenGroup: EACH + 1 },
])('a GROUP BY on the partition key with $aggregate', ({ aggregate, keptOfOpenGroup }) => {
  const SQL = `SELECT k, sum(v) AS total, ${aggregate} FROM lines GROUP BY k HAVING count(*) = 10 ORDER BY total DESC LIMIT 3`;

  it('is finished in the scans', async () => {
    expect((await checked(SQL)).usage.rowsKept).toBeLessThanOrEqual(4 * (3 + 2 * keptOfOpenGroup));
  });

  it.each([{ batchBytes: 1 }, { handsOn: true }])(
    'is right where partitions span batches or scans: %j',
    async (room) => {
      expect((await checked(SQL, room, { pageSize: 97 })).rows).toHaveLength(3);
    },
  );
});

it('leaves a GROUP BY on the partition key to the reducer if equal keys can hash apart', async () => {
  const { rows, plan } = await run('SELECT price, sum(n) FROM by_price GROUP BY price HAVING count(*) > 1');
  expect([rows, plan.scans[0].computes]).toEqual([[['1', '3']], 'aggregates']);
});

it.each([
  'SELECT v % 701 AS g, count(DISTINCT n), avg(v) FROM lines GROUP BY g HAVING count(*) > 4 ORDER BY sum(v) DESC, g LIMIT 5 OFFSET 2',
  'SELECT price, count(*) FROM lines GROUP BY price ORDER BY ALL',
  'SELECT v % 7 AS g, median(price), list(v ORDER BY v) FROM lines WHERE g <> 3 GROUP BY g ORDER BY g',
  'SELECT count(*) FROM (SELECT DISTINCT v // 2, n FROM lines)',
  'SELECT a.n, count(b.v), max(b.k) FROM lines a FULL JOIN latest b ON a.v * 1 = b.v AND a.price = b.k GROUP BY a.n ORDER BY 1',
  'SELECT median(a.v + b.n) FROM lines a, latest b WHERE a.v = b.v AND a.n <> 1',
  'SELECT sum(x) FROM (SELECT a.k + b.k AS x FROM lines a JOIN latest b USING (v))',
])('spreads %s over several reducers when its partials are too large for one', async (sql) => {
  const { last, usage } = await checked(sql, { memoryBytes: 8000 }, { splits: 6 });
  expect(last.exchanges.at(-1).splits.length).toBeGreaterThan(1);
  expect(usage.rowsRead).toBeGreaterThanOrEqual(ROWS);
});

it('reads the joined partials of a group of splits beside those that were too few to join', async () => {
  const { rows } = await checked('SELECT n, sum(v) FROM lines GROUP BY n ORDER BY n', {}, { splits: 34 });
  expect(rows.length).toBeGreaterThan(1);
});

it.each(['SELECT n, sum(v) FROM lines GROUP BY n ORDER BY n', 'SELECT k, n, v FROM lines'])(
  'stores one part for a split of many small batches: %s',
  async (sql) => {
    const { usage } = await checked(sql, { batchBytes: 1 }, { splits: 3, pageSize: 100 });
    expect(usage.parts).toBe(3 + 1);
  },
);
