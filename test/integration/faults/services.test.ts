// None of these services runs here. A proxy makes Cassandra refuse what each one's documentation says that it refuses.
import { beforeAll, describe, expect, it } from 'vitest';
import { onPages } from '../../support/proxy/faults.ts';
import { readFailure, readTimeout } from '../../support/proxy/responses.ts';
import { astra, cosmos, describedAs, keyspaces, scylla, throttled } from '../../support/proxy/services.ts';
import { proxied, startProxy } from './fixtures/proxied.ts';
import { READINGS, readings, sumOf, useReadings } from './fixtures/readings.ts';
import { runInSteps } from './fixtures/steps.ts';

const keyspace = 'services';
const direct = useReadings(
  keyspace,
  `CREATE INDEX ON readings (kind);
   CREATE TABLE grid (p int, x int, y int, v int, PRIMARY KEY (p, x, y));
   INSERT INTO grid (p, x, y, v) VALUES (1, 2, 3, 4);
   INSERT INTO grid (p, x, y, v) VALUES (1, 6, 1, 5);
   CREATE TABLE written (site text, seq int, kind int, v int, PRIMARY KEY (site, seq));`,
);

const evens = (count) => Array.from({ length: count }, (_, index) => 2 * index).join();
const QUERIES = [
  'SELECT count(*) FROM readings',
  'SELECT kind, sum(v), min(seq) FROM readings GROUP BY kind',
  'SELECT DISTINCT site FROM readings',
  'SELECT site, count(*) FROM readings GROUP BY site',
  'SELECT count(*) FROM (FROM readings LIMIT 30)',
  'SELECT sum(v) FROM readings WHERE kind = 3',
  'SELECT sum(v) FROM readings WHERE kind = 3 AND v > 4000',
  'SELECT sum(v) FROM readings WHERE v IN (5, 500, 4000)',
  'SELECT sum(v) FROM readings WHERE seq IN (2, 9)',
  `SELECT sum(v) FROM readings WHERE site IN ('1é', '2é') AND seq IN (${evens(30)})`,
  `SELECT sum(v) FROM readings WHERE site = '1é' AND seq IN (${evens(120)})`,
  "SELECT sum(v) FROM readings WHERE site = '1é' AND seq IN (2, 9) AND v > 53",
  'SELECT sum(v) FROM grid WHERE p = 1 AND x IN (2, 6) AND y > 2',
  `SELECT sum(v) FROM grid WHERE p = 1 AND x IN (${evens(11)}) AND y IN (1, 3, ${evens(11)})`,
];

const PROFILES = [
  ['Keyspaces, detected', {}, keyspaces],
  ['ScyllaDB, detected', {}, () => scylla('kind')],
  ['Astra', { backend: 'astra', tls: false }, astra],
  ['Cosmos DB', { backend: 'cosmos', tls: false }, cosmos],
  ['Cosmos DB without token ranges', { backend: 'cosmos', tls: false }, () => cosmos({ refusesRanges: true })],
];

const answer = (rs, query) => rs.sql(`${query} ORDER BY ALL`).collect();
const expected = new Map();
beforeAll(async () => {
  for (const query of QUERIES) expected.set(query, await answer(direct.rs, query));
});

describe.each(PROFILES)('%s', (_, options, behaviours) => {
  it("gives Cassandra's answers, and is sent nothing that it refuses", async () => {
    const { proxy, rs } = await proxied({ keyspace, splits: 2, ...options }, ...behaviours());
    for (const query of QUERIES) expect(await answer(rs, query), query).toEqual(expected.get(query));
    const isProbe = ({ pageSize }) => pageSize === 1;
    expect(proxy.pages.filter((page) => page.rowCount === undefined && !isProbe(page))).toEqual([]);
  });

  it('gets each paging state back with the query that made it, after failures and when handed on', async () => {
    const proxy = await startProxy([onPages(4, 5, readFailure), ...behaviours()]);
    const how = { keyspace, splits: 1, pageSize: 100, allowFiltering: true };
    const request = { sql: 'SELECT sum(v) FROM readings WHERE v > 4600', options: how };
    const { rows, error } = await runInSteps({ port: proxy.port, ...options }, request, 0);
    expect(error).toBeUndefined();
    expect(rows).toEqual([[sumOf(READINGS.slice(4600))]]);
  });
});

describe('Keyspaces', () => {
  it('is not asked for a consistency that it lacks', async () => {
    const { rs } = await proxied({ keyspace, consistency: 'QUORUM' }, ...keyspaces());
    await expect(rs.table('readings').sum('v')).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('LOCAL_QUORUM'),
    });
  });

  it('has its timeouts taken for throttling, so the page keeps its size', async () => {
    const { proxy, rs } = await proxied({ keyspace, splits: 1 }, onPages(2, 4, readTimeout), ...keyspaces());
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
    expect(new Set(proxy.pages.map(({ pageSize }) => pageSize))).toEqual(new Set([5000]));
  });

  it('is written to in batches that it accepts', async () => {
    const { rs } = await proxied({ keyspace }, ...keyspaces());
    await rs.fromRows(readings(1, 100)).saveTo('written');
    expect(await direct.rs.table('written').sum('v')).toBe(5050n);
  });

  it('with its own partitioner is refused, with the statement that changes it', async () => {
    const partitioner = "(text)'com.amazonaws.cassandra.DefaultPartitioner'";
    const { rs } = await proxied({ keyspace }, ...keyspaces({ partitioner }));
    await expect(rs.table('readings').sum('v')).rejects.toMatchObject({
      code: 'UNSUPPORTED',
      message: expect.stringContaining('UPDATE system.local SET partitioner'),
    });
  });
});

describe('Cosmos DB', () => {
  const options = { keyspace, backend: 'cosmos', tls: false };

  it('is sent no unindexed filter unless that is asked for', async () => {
    const { proxy, rs } = await proxied(options, ...cosmos());
    const frame = rs.table('readings').filter('v > 4990');
    await frame.sum('v');
    expect(proxy.pages.filter(({ cql }) => cql.includes('ALLOW FILTERING'))).toEqual([]);
    await frame.withOptions({ allowFiltering: true }).sum('v');
    expect(proxy.pages.at(-1).cql).toContain('ALLOW FILTERING');
  });

  it('is not thought to take token ranges because it throttled the question', async () => {
    const throttles = onPages(1, 2, () => throttled(10));
    const { rs } = await proxied(options, throttles, ...cosmos({ refusesRanges: true }));
    expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
  });
});

it('keeps scans out of the cache of ScyllaDB', async () => {
  const { proxy, rs } = await proxied({ keyspace }, ...scylla('kind'));
  await rs.table('readings').filter('v > 10').sum('v');
  expect(proxy.pages[0].cql).toMatch(/ALLOW FILTERING BYPASS CACHE$/);
});

it('refuses a ByteOrderedPartitioner, whose tokens are not numbers', async () => {
  const partitioner = "(text)'org.apache.cassandra.dht.ByteOrderedPartitioner'";
  const { rs } = await proxied({ keyspace }, describedAs({ partitioner, tokens: "(set<text>){'0a1b', 'ff00'}" }));
  await expect(rs.table('readings').sum('v')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('ByteOrderedPartitioner'),
  });
});
