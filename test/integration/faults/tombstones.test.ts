// Cassandra gives up a read that meets 100,000 tombstones.
import { beforeAll, expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.ts';
import { proxied } from './fixtures/proxied.ts';
import { sumOf } from './fixtures/readings.ts';

const keyspace = 'tombstones';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE sparse (p int, c int, v int, PRIMARY KEY (p, c));
   CREATE TABLE emptied (p int, c int, v int, PRIMARY KEY (p, c));`,
);

const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/** One live row to 30 deleted ones, after 300 rows with none between them. */
const SPARSE = [...range(300, -300), ...range(5000).map((index) => index * 31)].map((c) => ({ p: 1, c, v: c }));

beforeAll(async () => {
  const remove = (table, p, cs) => context.admin.execute(`DELETE FROM ${table} WHERE p = ${p} AND c IN (${cs})`);
  for (const block of range(50))
    await remove(
      'sparse',
      1,
      range(3100, block * 3100).filter((c) => c % 31 !== 0),
    );
  await context.rs.fromRows(SPARSE).saveTo('sparse');
  await context.admin.execute(`DELETE FROM emptied WHERE p IN (${range(110)}) AND c IN (${range(1000)})`);
});

const failed = (proxy) => proxy.pages.filter(({ rowCount }) => rowCount === undefined);

it('reads through them with smaller pages', async () => {
  const { proxy, rs } = await proxied({ keyspace, splits: 1 });
  expect(await rs.table('sparse').sum('v')).toBe(sumOf(SPARSE));
  expect(failed(proxy)).toMatchObject([{ pageSize: 5000 }]);
});

it.each([
  ['a scan', ''],
  ['a key lookup', 'AND p = 1'],
])('drops a selective filter of %s, which would read on to fill any page', async (_, lookup) => {
  const { proxy, rs } = await proxied({ keyspace, splits: 1 });
  expect(await rs.sql(`SELECT c FROM sparse WHERE v = 154969 ${lookup}`).collect()).toEqual([{ c: 154_969 }]);
  expect(proxy.pages[0].cql).toContain('ALLOW FILTERING');
  expect(proxy.pages.at(-1).cql).not.toContain('ALLOW FILTERING');
});

it('drops a filter that fails mid-range, and goes on from the same row', async () => {
  const { proxy, rs } = await proxied({ keyspace, splits: 1, pageSize: 100 });
  expect(await rs.table('sparse').filter('v < -50').collect()).toEqual(SPARSE.filter(({ v }) => v < -50));
  expect(failed(proxy)[0].pagingState).toBeDefined();
});

it('cuts a range with no live row between too many of them', async () => {
  const { proxy, rs } = await proxied({ keyspace, splits: 1 });
  expect(await rs.table('emptied').sum('v')).toBeNull();
  expect(failed(proxy).at(-1).pageSize).toBe(1);
});
