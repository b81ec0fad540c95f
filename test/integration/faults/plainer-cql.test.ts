// A scan whose CQL the server will not run goes down to plainer CQL, and sizes its pages by what the server sends.
import { expect, it } from 'vitest';
import { onPages, when } from '../../support/proxy/faults.ts';
import { invalid, overloaded, rateLimited, readFailure } from '../../support/proxy/responses.ts';
import { proxied } from './fixtures/proxied.ts';
import { READINGS, sumOf, useReadings } from './fixtures/readings.ts';

const keyspace = 'plainer_cql';
const context = useReadings(
  keyspace,
  'CREATE INDEX ON readings (kind);\nCREATE TABLE large (k int PRIMARY KEY, body blob);',
);
const restricts = ({ isPage, cql }) => isPage && /"(kind|seq|v)" (=|IN|>)/.test(cql);
const isKept = ({ kind, seq }) => kind === 3 && seq > 5;

it.each([
  ['refuses it for a reason of its own', () => invalid('That is not supported here')],
  ['has an index that one node is still building', readFailure],
  ['meets too many stale rows', () => overloaded('Replica filtering protection has cached over 32000 rows')],
])('ends in CQL with nothing pushed if the server %s', async (_, response) => {
  for (const page of [1, 3]) {
    const { proxy, rs } = await proxied(
      { keyspace, splits: 1, pageSize: 200 },
      onPages(page, Infinity, when(restricts, response)),
    );
    expect(await rs.table('readings').filter('kind = 3 AND seq > 5').sum('v')).toBe(sumOf(READINGS.filter(isKept)));
    expect(proxy.pages.at(-1).cql).toMatch(/token\("site"\) <= \?$/);
  }
});

it("waits out ScyllaDB's rate limit", async () => {
  const { rs } = await proxied({ keyspace }, onPages(1, 3, rateLimited));
  expect(await rs.table('readings').sum('v')).toBe(sumOf(READINGS));
});

it('keeps a page of large rows to a few megabytes', async () => {
  const body = Buffer.alloc(100_000, 1);
  await context.rs.fromRows(Array.from({ length: 200 }, (_, k) => ({ k, body }))).saveTo('large');
  const { proxy, rs } = await proxied({ keyspace, splits: 1 });
  for (const from of ['large', '(FROM large LIMIT 1000)']) {
    const [{ bytes }] = await rs.sql(`SELECT sum(octet_length(body)) AS bytes FROM ${from}`).collect();
    expect(bytes).toBe(20_000_000n);
  }
  expect(Math.max(...proxy.pages.map(({ rowCount }) => rowCount))).toBeLessThan(50);
});
