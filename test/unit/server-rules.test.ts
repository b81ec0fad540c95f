// What is kept out of the CQL because of the server's make, its consistency level or the state of a column.
import { expect, it } from 'vitest';
import { backendOfServer, BACKENDS } from '../../core/sources/cluster/connection/backends.ts';
import { planOver, tableOf } from '../support/planning.ts';

const table = tableOf(
  't',
  'tenant int partition',
  'day int partition',
  'c int clustering',
  's int static',
  'a int',
  'b int',
  'i int regular legacy',
  'fresh int regular unbuilt',
  'tags set<int>',
);
const OLD = backendOfServer({ release_version: '3.11.17' });

async function pushedOf(sql, options, backend) {
  const { scans } = await planOver([table], sql, options, { backend });
  return [...scans[0].statement.cql.matchAll(/(?:WHERE|AND) "(\w+)"/g)].map(([, name]) => name);
}

it.each([
  ['ONE', 'c > 1 AND s = 1 AND a > 1 AND b = 2', ['c', 's', 'a', 'b']],
  ['QUORUM', 'c > 1 AND s = 1 AND a > 1 AND b = 2', ['c', 'b']],
  ['LOCAL_QUORUM', 'a = 1 AND i = 2', ['i']],
  ['TWO', 's = 1', []],
])('at %s, pushes of %s only %j', async (consistency, condition, pushed) => {
  expect(await pushedOf(`FROM t WHERE ${condition}`, { consistency })).toEqual(pushed);
});

it.each([
  ['ScyllaDB', 'FROM t WHERE tenant = 1 AND i = 2 AND a = 3', BACKENDS.scylla, ['a']],
  ['ScyllaDB', 'FROM t WHERE tenant = 1 AND day = 2 AND i = 2', BACKENDS.scylla, ['tenant', 'day']],
  ['Cassandra 3.11', 'SELECT tags FROM t WHERE c IN (1, 5)', OLD, []],
  ['Cassandra 3.11', 'SELECT a FROM t WHERE c IN (1, 5)', OLD, ['c']],
  ['Cassandra', 'FROM t WHERE fresh = 1 AND a = 3', BACKENDS.cassandra, ['a']],
])('sends %s only what it answers rightly of %s', async (_, sql, backend, pushed) => {
  expect(await pushedOf(sql, {}, backend)).toEqual(pushed);
});

it('refuses the write time of a collection before Cassandra 5.0', async () => {
  await expect(pushedOf('SELECT writetime(tags) FROM t', {}, OLD)).rejects.toThrow(/needs Cassandra 5\.0/);
});

it('neither filters by a masked column nor finishes its groups in the scans', async () => {
  const staff = tableOf('staff', 'name text partition', 'year int clustering', 'salary int', 'n int');
  const masked = { ...staff, columns: staff.columns.map((column) => ({ ...column, isMasked: column.name !== 'n' })) };
  const sql = "SELECT name, sum(n) FROM staff WHERE name = 'a' AND year = 1 AND salary > 1 AND n > 1 GROUP BY name";
  const [scan] = (await planOver([masked], sql)).scans;
  expect(scan.predicates.filter(({ verdict }) => verdict !== 'residual').map(({ sql }) => sql)).toEqual(['"n" > 1']);
  expect(scan.computes).toBe('aggregates');
});
