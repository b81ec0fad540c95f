import { afterAll, expect, it } from 'vitest';
import { connect, count, desc, sum } from '../../index.ts';
import { where } from '../support/cassandra.ts';
import { KEYSPACE } from './support/facts.ts';
import { stack, store } from './support/stack.ts';

const options = { keyspace: KEYSPACE, splits: 1 };
const remote = await connect({ api: stack.api, ...options });
const embedded = await connect({ ...where, ...options });

afterAll(() => Promise.all([remote.close(), embedded.close()]));

const SAMPLES = {
  'a count': (rs) => rs.table('sales').count(),
  'groups, over several splits': (rs) =>
    rs.table('sales', { splits: 3 }).groupBy('region').agg(count().as('n'), sum('amount')).orderBy('region').collect(),
  'the top rows': (rs) => rs.table('sales').orderBy(desc('units')).limit(3).collect(),
  'a bound bigint': (rs) =>
    rs
      .table('sales')
      .filter('units = ?', 2n ** 53n + 1n)
      .collect(),
  'a join and a window': (rs) =>
    rs
      .sql(
        `SELECT a.sale, sum(b.amount) OVER (ORDER BY a.sale) AS running
         FROM sales a JOIN sales b USING (sale) WHERE a.shop = 1 AND b.shop = 2 ORDER BY 1`,
      )
      .collect(),
  'every kind of value': (rs) =>
    rs
      .sql("SELECT DATE '2026-01-31' d, MAP {'a': [1.50]} m, '\\x00'::BLOB b, INTERVAL 1 DAY i, 11.33::FLOAT f")
      .collect(),
  'no rows': (rs) => rs.table('sales').filter('shop = -1').collect(),
  where: (rs) => rs.table('sales').where('shop = ? AND sale > ?', 7, 15).collect(),
  async spanBy(rs) {
    const spans = [];
    for await (const [shop, rows] of rs.table('sales', { splits: 2 }).spanBy((row) => row.shop))
      spans.push([shop, (await Array.fromAsync(rows)).map((row) => row.sale)]);
    return spans;
  },
};

it.each(Object.entries(SAMPLES))('answers as the embedded engine does: %s', async (_, ask) => {
  expect(await ask(remote)).toEqual(await ask(embedded));
});

it('keeps a snapshot in S3, and removes it when it is freed', async () => {
  const storedFiles = async () => (await store.list('jobs/')).filter((key) => key.endsWith('.parquet'));
  const before = await storedFiles();
  const snapshot = await remote.table('sales').filter('shop < 3').persist();
  const own = (await storedFiles()).filter((key) => !before.includes(key));
  snapshot.createOrReplaceTempView('few');

  expect(await remote.sql('SELECT count(*) AS n, max(units) AS most FROM few').collect()).toEqual(
    await embedded.sql('SELECT count(*) AS n, max(units) AS most FROM sales WHERE shop < 3').collect(),
  );
  await snapshot.unpersist();
  const left = await storedFiles();
  expect(own.filter((key) => !left.includes(key))).not.toEqual([]);
});

it('explains, and throws the same error as the embedded engine', async () => {
  expect(await remote.table('sales').filter('shop = 1').explain()).toContain(`Scan 1: ${KEYSPACE}.sales`);
  const failure = (rs) =>
    rs
      .sql('SELECT amont FROM sales')
      .collect()
      .catch(({ code, message }) => ({ code, message }));
  expect(await failure(remote)).toEqual({ ...(await failure(embedded)), code: 'UNKNOWN_NAME' });
});
