import { describe, expect, it } from 'vitest';
import { CONTRACTS } from '../../functions/http/contracts.ts';
import { KEYSPACE, SALES } from './support/facts.ts';
import { call, embeddedRows, ended, eventually, start, store } from './support/stack.ts';

const ONE_SHOP = `SELECT sale, amount, units FROM ${KEYSPACE}.sales WHERE shop = 1 ORDER BY sale`;

/** Calls a route, and holds its answer to the schema that the OpenAPI document gives. */
async function expectAnswer(route, status, path, ...rest) {
  const response = await call(route.split(' ')[0], path, ...rest);
  expect(response.status, response.text).toBe(status);
  expect(CONTRACTS[route].response.safeParse(response.body).error).toBeUndefined();
  return response;
}

describe('submitting', () => {
  it('gives the first rows, with all their digits, to a caller who waits', async () => {
    const { text, headers } = await expectAnswer('POST /queries', 200, 'queries?wait=20', { sql: ONE_SHOP });
    expect(text).toContain(`"rows":${await embeddedRows(ONE_SHOP)}`);
    expect(headers.get('x-content-type-options')).toBe('nosniff');
  });

  it('binds a wide integer exactly', async () => {
    const body = `{"sql": "SELECT shop FROM ${KEYSPACE}.sales WHERE units = ?", "params": [9007199254740993], "options": {"splits": 1}}`;
    expect((await call('POST', 'queries?wait=20', body)).body.result.rows).toEqual([{ shop: 1 }]);
  });

  it('gives one job for one idempotency key, and refuses the key for another query, also once the job is removed', async () => {
    const send = (sql) => call('POST', 'queries', { sql }, { 'Idempotency-Key': 'once' });
    const conflict = { status: 409, body: { error: { code: 'CONFLICT' } } };
    const { id } = (await send('SELECT 1')).body;
    expect((await send('SELECT 1')).body.id).toBe(id);
    expect(await send('SELECT 2')).toMatchObject(conflict);
    await ended(id);
    await call('DELETE', `queries/${id}`);
    expect(await send('SELECT 2')).toMatchObject(conflict);
  });
});

it('follows a job from its start to its removal', async () => {
  const sql = `SELECT region, count(*) AS n FROM ${KEYSPACE}.sales GROUP BY region ORDER BY region`;
  const { id } = (await expectAnswer('POST /queries', 202, 'queries', { sql, options: { splits: 3 }, format: 'csv' }))
    .body;
  await ended(id);

  const { body: status } = await expectAnswer('GET /queries/{id}', 200, `queries/${id}`);
  expect(status).toMatchObject({
    rows: 5,
    progress: { splitsDone: 3, splits: 3 },
    stats: { rowsRead: SALES, retries: 0 },
  });
  for (const amount of [status.stats.bytesRead, ...Object.values(status.cost)]) expect(amount).toBeGreaterThan(0);
  expect((await expectAnswer('GET /queries', 200, 'queries?limit=3')).body.jobs).toContainEqual(status);

  const { files } = (await expectAnswer('GET /queries/{id}/download', 200, `queries/${id}/download`)).body;
  const csv = 'region,n\n<b>west</b>,2000\n=1+1,2000\neast,2000\nnorth,2000\nsouth,2000\n';
  expect(await (await fetch(files[0].url)).text()).toBe(csv);
  expect((await call('POST', `queries/${id}/resume`)).status).toBe(409);

  expect((await expectAnswer('DELETE /queries/{id}', 200, `queries/${id}`)).body.state).toBe('removed');
  expect(await store.list(`jobs/${id}/`)).toEqual([`jobs/${id}/outcomes/1.json`]);
  for (const path of ['', '/rows', '/download']) expect((await call('GET', `queries/${id}${path}`)).status).toBe(404);
});

it('cancels a job, and resumes it without reading its finished splits again', async () => {
  const sql = `SELECT count(*) AS n FROM ${KEYSPACE}.sales`;
  const id = await start(sql, { splits: 4, concurrency: 1, maxRowsPerSecond: 3000 });
  const firstMarker = await eventually(() => store.read(`jobs/${id}/markers/0/split-0.json`), 50);

  expect((await call('DELETE', `queries/${id}`)).body).toEqual({ id, state: 'cancelled' });
  expect((await call('GET', `queries/${id}`)).body.state).toBe('cancelled');
  expect((await call('GET', `queries/${id}/rows`)).status).toBe(409);

  await expectAnswer('POST /queries/{id}/resume', 202, `queries/${id}/resume`);
  expect(await ended(id)).toMatchObject({ state: 'succeeded', run: 2, stats: { rowsRead: SALES } });
  expect((await call('GET', `queries/${id}/rows`)).body.rows).toEqual([{ n: SALES }]);
  expect(await store.read(`jobs/${id}/markers/0/split-0.json`)).toBe(firstMarker);
});

it('pages through 100,000 rows, each once and in order', async () => {
  const id = await start(
    `SELECT (sale * 500 + shop) * 10 + range AS n, region FROM ${KEYSPACE}.sales, range(10) ORDER BY n`,
    { splits: 2 },
  );
  await ended(id);
  const seen = [];
  for (let cursor = ''; cursor !== undefined;) {
    const { body } = await expectAnswer('GET /queries/{id}/rows', 200, `queries/${id}/rows?limit=7000${cursor}`);
    seen.push(...body.rows.map(({ n }) => n));
    cursor = body.next && `&cursor=${body.next}`;
  }
  expect(seen).toEqual(Array.from({ length: 100_000 }, (_, n) => n));

  const { format, files } = (await call('GET', `queries/${id}/download`)).body;
  expect({ format, rows: files[0].rows }).toEqual({ format: 'parquet', rows: 100_000 });
  expect(await (await fetch(files[0].url)).text()).toMatch(/^PAR1/);
});

it("keeps a page of wide rows under Lambda's response size", async () => {
  const { body } = await call('POST', 'queries?wait=20', {
    sql: `SELECT repeat('"', 10000) AS quotes FROM range(1000)`,
  });
  expect(body.result.next).toBe(`c${body.result.rows.length}`);
});

it('explains a query', async () => {
  expect((await expectAnswer('POST /explain', 200, 'explain', { sql: ONE_SHOP })).body.plan).toContain('1 key lookup');
});

it('describes itself', async () => {
  const { body } = await expectAnswer('GET /openapi.json', 200, 'openapi.json');
  expect(body.paths['/queries/{id}']).toHaveProperty('delete.operationId', 'endJob');
});
