// The kinds of table and query that random histories do not reach.
import { beforeAll, expect, it, vi } from 'vitest';
import { copySnapshot, SYSTEM_KEYSPACES, takeSnapshot } from '../../support/backups.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { ask, refusal, scratch } from './fixtures/reading.ts';

const keyspace = 'odd_tables';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE skinny (k int PRIMARY KEY, a int, b text) WITH COMPACT STORAGE;
   INSERT INTO skinny (k, a, b) VALUES (1, 1, 'x');
   INSERT INTO skinny (k, a) VALUES (2, 2);
   INSERT INTO skinny (k, a) VALUES (3, 3);
   DELETE a FROM skinny WHERE k = 3;
   CREATE TABLE dense (k int, c int, d text, v int, PRIMARY KEY (k, c, d)) WITH COMPACT STORAGE AND CLUSTERING ORDER BY (c DESC, d ASC);
   INSERT INTO dense (k, c, d, v) VALUES (1, 1, 'x', 1);
   INSERT INTO dense (k, c, d, v) VALUES (1, 2, 'x', 2);
   INSERT INTO dense (k, c, v) VALUES (1, 2, 3);
   DELETE FROM dense WHERE k = 1 AND c = 1 AND d = 'x';
   CREATE TABLE valueless (k int, c int, PRIMARY KEY (k, c)) WITH COMPACT STORAGE;
   INSERT INTO valueless (k, c) VALUES (1, 1);
   INSERT INTO valueless (k, c) VALUES (1, 2);
   CREATE TABLE tallies (k int PRIMARY KEY, n counter) WITH COMPACT STORAGE;
   UPDATE tallies SET n = n + 2 WHERE k = 1;
   CREATE TABLE never_written (k int PRIMARY KEY, v int);
   CREATE TABLE base (k int PRIMARY KEY, v int);
   CREATE MATERIALIZED VIEW by_v AS SELECT * FROM base WHERE k IS NOT NULL AND v IS NOT NULL PRIMARY KEY (v, k);
   INSERT INTO base (k, v) VALUES (1, 2);
   CREATE TABLE fleeting (k int PRIMARY KEY, v int);`,
);
const TTL = 45;
let backup;

beforeAll(async () => {
  await context.admin.execute(`INSERT INTO fleeting (k, v) VALUES (1, 1) USING TTL ${TTL}`);
  const snapshot = await takeSnapshot(node, `odd-${Date.now()}`, [keyspace, ...SYSTEM_KEYSPACES]);
  backup = await copySnapshot(snapshot, scratch);
});

it.each([
  ['skinny', 2],
  ['dense', 2],
  ['valueless', 2],
  ['tallies', 1],
  ['never_written', 0],
  ['base', 1],
])('gives what CQL gives of table %s', async (table, rowCount) => {
  const sql = `SELECT * FROM ${table} ORDER BY ALL`;
  const rows = await ask({ backup, keyspace }, sql);
  expect(rows).toEqual(await context.rs.sql(sql).collect());
  expect(rows).toHaveLength(rowCount);
  expect(await ask({ backup, keyspace }, `SELECT count(*)::INT AS n FROM ${table}`)).toEqual([{ n: rowCount }]);
});

it('refuses a materialized view, by name', async () => {
  await expect(ask({ backup, keyspace }, 'SELECT * FROM by_v')).rejects.toMatchObject(
    refusal('UNSUPPORTED', 'by_v', 'materialized view'),
  );
});

it('refuses raw CQL, with advice', async () => {
  await expect(ask({ backup, keyspace, filter: 'k = 1' }, 'SELECT * FROM base')).rejects.toMatchObject(
    refusal('UNSUPPORTED', 'Raw CQL', 'filter()'),
  );
});

it("counts a TTL from the backup's own time, so an answer repeats after the row has expired", async () => {
  const sql = 'SELECT k, ttl(v) AS left FROM fleeting';
  const before = await ask({ backup, keyspace }, sql);
  expect(before).toEqual([{ k: 1, left: expect.any(Number) }]);
  await vi.waitUntil(async () => (await context.rs.table('fleeting').count()) === 0, {
    timeout: 120_000,
    interval: 500,
  });
  expect(await ask({ backup, keyspace }, sql)).toEqual(before);
});
