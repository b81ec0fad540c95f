// What the cluster sees of many clients. Each job here has one split, and so one page in flight.
import { setTimeout as sleep } from 'node:timers/promises';
import Cursor from 'pg-cursor';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { onPages, silence } from '../../support/proxy/faults.ts';
import { CqlProxy } from '../../support/proxy/proxy.ts';
import { startServe, useServe } from '../../support/serve.ts';
import { ENDLESS, fillReadings, READINGS } from './fixtures.ts';

const JOBS = 2;
const TABLES = ['readings', 'a', 'b', 'c'];
const context = useKeyspace(
  'serve_jobs',
  TABLES.map((name) => `CREATE TABLE ${name} (sensor int, seq int, amount int, PRIMARY KEY (sensor, seq));`).join('\n'),
);
let proxy;
beforeAll(async () => {
  await fillReadings(context.rs);
  for (const name of TABLES.slice(1))
    await context.admin.execute(`INSERT INTO ${name} (sensor, seq, amount) VALUES (1, 1, 1)`);
  proxy = await CqlProxy.start(node);
});
afterAll(() => proxy.stop());
beforeEach(() => void Object.assign(proxy, { behaviours: [], pages: [] }));

const served = useServe(
  () => ({ hosts: ['127.0.0.1'], port: proxy.port, keyspace: 'serve_jobs', splits: 1, concurrency: 1, pageSize: 2000 }),
  {
    keyspaces: ['serve_jobs'],
    limits: { jobs: JOBS },
  },
);
const clients = (count) => Promise.all(Array.from({ length: count }, () => served.open()));
const valueOf = async (client, sql) => Number((await client.query({ text: sql, rowMode: 'array' })).rows[0][0]);

it('gives fifty clients at once their own answers, within the cap on jobs and in few scans', async () => {
  const busy = new Set();
  let most = 0;
  proxy.behaviours = [
    onPages(1, Infinity, async (request, next) => {
      most = Math.max(most, busy.add(request).size);
      await sleep(200);
      return next(request).finally(() => busy.delete(request));
    }),
  ];
  const all = await clients(50);
  const answers = all.map((client, at) => valueOf(client, `SELECT sum(amount + ${at}) FROM ${TABLES[at % 4]}`));
  expect(await Promise.all(answers)).toEqual(all.map((_, at) => (at % 4 === 0 ? 49_995_000 + at * READINGS : 1 + at)));
  expect(most).toBe(JOBS);
  // Thirteen queries read this table.
  expect(proxy.pages.reduce((sum, { rowCount }) => sum + rowCount, 0)).toBeLessThan(6 * READINGS);
  await Promise.all(all.map((client) => client.end()));
});

it('fails only the query that is wrong, among those that share a scan', async () => {
  const [one, other] = await clients(2);
  const ends = await Promise.allSettled([
    valueOf(one, 'SELECT sum(1 / amount) FROM readings'),
    valueOf(other, 'SELECT max(amount) FROM readings'),
  ]);
  expect(ends).toMatchObject([{ reason: { code: '22012' } }, { value: READINGS - 1 }]);
});

it('answers a query that shares a scan with an endless one, once that has left', async () => {
  const [endless, other] = await clients(2);
  endless.query(ENDLESS).catch(() => {});
  const answer = valueOf(other, 'SELECT max(amount) FROM readings');
  await expect.poll(() => proxy.pages.length, { timeout: 30_000 }).toBeGreaterThan(0);
  endless.connection.stream.destroy();
  expect(await answer).toBe(READINGS - 1);
});

it.each([
  ['in its reducer', ENDLESS],
  [
    'in the scan',
    'SELECT max(hash(b)) FROM (SELECT unnest(range(4000 + a % 2)) AS b FROM (SELECT unnest(range(4000 + amount % 2)) AS a FROM readings))',
  ],
])('answers a query that arrives with one that computes without end %s', async (_, sql) => {
  const [endless, other] = await clients(2);
  onTestFinished(() => void endless.connection.stream.destroy());
  endless.query(sql).catch(() => {});
  expect(await valueOf(other, 'SELECT max(amount) FROM readings')).toBe(READINGS - 1);
});

it('gives up a place once only a reducer runs', async () => {
  const endless = await clients(JOBS + 1);
  onTestFinished(() => endless.forEach((client) => client.connection.stream.destroy()));
  endless.forEach((client, at) => client.query(ENDLESS.replace('readings', TABLES[at + 1])).catch(() => {}));
  await expect.poll(() => proxy.pages.length, { timeout: 30_000 }).toBe(JOBS + 1);
  expect(await served.rows('SELECT count(amount) FROM readings')).toEqual([[String(READINGS)]]);
});

it('shares no scan between queries that each stop at their LIMIT', async () => {
  const queries = (await clients(2)).map((client, at) => client.query(`SELECT amount + ${at} FROM a LIMIT 1`));
  await Promise.all(queries);
  expect(proxy.pages).toHaveLength(2);
});

it('lets a lookup past stuck scans, and frees their places when their clients vanish', async () => {
  proxy.behaviours = [onPages(1, JOBS, silence)];
  const stuck = await clients(JOBS);
  stuck.forEach((client, at) => client.query(`SELECT sum(amount) FROM ${TABLES[at]}`).catch(() => {}));
  await expect.poll(() => proxy.pages.length, { timeout: 30_000 }).toBe(JOBS);

  const [waiting] = await clients(1);
  const answer = valueOf(waiting, 'SELECT sum(amount) FROM c');
  expect(await served.rows('SELECT amount FROM readings WHERE sensor = 3 AND seq = 1')).toEqual([['103']]);
  expect(proxy.pages).toHaveLength(JOBS + 1);
  for (const client of stuck) client.connection.stream.destroy();
  expect(await answer).toBe(1);
  expect(proxy.pages).toHaveLength(JOBS + 2);
});

it('lets other queries run while cursors rest', async () => {
  const slow = (await clients(JOBS)).map((client) => client.query(new Cursor('SELECT amount FROM readings')));
  for (const cursor of slow) expect(await cursor.read(1)).toHaveLength(1);
  expect(await served.rows('SELECT sum(amount) FROM c')).toEqual([['1']]);
  await Promise.all(slow.map((cursor) => cursor.close()));
});

it.each(['', 'ORDER BY 1, 2'])('gives each row once and in order to a cursor that rests: %s', async (order) => {
  const sql = `SELECT amount, unnest(range(10)) AS n, repeat('x', 100) AS x FROM readings ${order}`;
  const [client] = await clients(1);
  const cursor = client.query(new Cursor(sql, [], { rowMode: 'array' }));
  const rows = [];
  for (const count of [1, 40_000, 100_000]) {
    for (const row of await cursor.read(count)) rows.push(String(row));
    if (count < 100_000) await sleep(1500);
  }
  expect(rows).toEqual((await served.rows(sql)).map(String));
});

it('reads only a little further than a cursor has asked', async () => {
  const [rows, text] = [200, 'x'.repeat(100_000)];
  await context.admin.execute('CREATE TABLE wide (k int PRIMARY KEY, v text)');
  for (let k = 0; k < rows; k++) await context.admin.execute(`INSERT INTO wide (k, v) VALUES (${k}, ?)`, [text]);
  const own = await startServe({ hosts: ['127.0.0.1'], port: proxy.port, splits: 1, concurrency: 1, pageSize: 5 });
  onTestFinished(() => own.close());
  const rowsSent = () => proxy.pages.reduce((sum, { rowCount }) => sum + rowCount, 0);

  const cursor = (await own.open()).query(new Cursor('SELECT v FROM serve_jobs.wide'));
  expect(await cursor.read(1)).toHaveLength(1);
  await sleep(1000);
  expect(rowsSent()).toBeLessThan(rows / 2);
  await sleep(1000);
  expect(await cursor.read(rows)).toHaveLength(rows - 1);
  expect(rowsSent()).toBe(rows);
});
