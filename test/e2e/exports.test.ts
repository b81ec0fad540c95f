import { mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { CreateBucketCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, it } from 'vitest';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { readBack } from '../support/datasets.ts';
import { EXPORTS, KEYSPACE, SALES } from './support/facts.ts';
import { copyFromS3 } from './support/objects.ts';
import { call, config, ended, eventually, invokePlanner, stack, start, store } from './support/stack.ts';

const s3 = new S3Client(config);
const incoming = useKeyspace('incoming', 'CREATE TABLE t (k int PRIMARY KEY, v text)');
const ROOT = `s3://${EXPORTS.bucket}/${EXPORTS.prefix}/`;
const SQL = `SELECT region, units FROM ${KEYSPACE}.sales`;
/** Hashes do not compress, so this is 56 MB: past the largest result, and too much for one reducer. */
const LARGE = `SELECT region, units, list_transform(range(700), lambda i: hash(units + i * 10000)) AS long FROM ${KEYSPACE}.sales`;
const REGIONS = ['<b>west</b>', '=1+1', 'east', 'north', 'south'];

async function expectAllSales(location) {
  const folder = mkdtempSync(join(home, 'copy-'));
  const names = await copyFromS3(s3, location, folder);
  expect(names).toContain('_manifest.json');
  expect(
    await readBack(folder, 'SELECT region, count(*), count(DISTINCT units) FROM files GROUP BY 1 ORDER BY 1'),
  ).toEqual(REGIONS.map((region) => [region, String(SALES / 5), String(SALES / 5)]));
  return names;
}

it('names a bucket that is missing, and exports a large result in shares once it is there', async () => {
  const id = await start(LARGE, { splits: 16 }, { export: { partitionBy: ['region'] } });
  expect((await ended(id)).error).toMatchObject({ code: 'WRITE_FAILED', message: expect.stringContaining(ROOT) });

  await s3.send(new CreateBucketCommand({ Bucket: EXPORTS.bucket }));
  await call('POST', `queries/${id}/resume`);
  const { location } = await ended(id);
  expect(location).toBe(`${ROOT}exports/${id}/`);
  expect(await expectAllSales(location)).toContain('region=%3Cb%3Ewest%3C%2Fb%3E/part-00001.parquet');
  expect((await call('GET', `queries/${id}/rows?limit=2&cursor=c9000`)).body.rows).toHaveLength(2);
});

it('holds a result to the limit unless a format is asked for', async () => {
  expect((await ended(await start(LARGE, { splits: 16 }))).error.code).toBe('LIMIT_EXCEEDED');
  const id = await start(LARGE, { splits: 16 }, { format: 'parquet' });
  expect(await ended(id)).toMatchObject({ state: 'succeeded', rows: SALES });
});

it('exports from the command line, on the stack and embedded', async () => {
  const onStack = await runCli(['query', SQL, '--api', stack.api, '--export'], { env: stack.env });
  expect(await expectAllSales(onStack.stdout.trim())).toEqual(['_manifest.json', 'part-00000.parquet']);

  const embedded = ['query', SQL, '--port', String(node.port), '--output', `${ROOT}mine`, '--partition-by', 'region'];
  expect(await runCli(embedded, { env: stack.env })).toMatchObject({ status: 0, stderr: '' });
  await expectAllSales(`${ROOT}mine/`);
  expect((await runCli(embedded, { env: stack.env })).stderr).toContain('is not empty');
});

it("gives a stack's query and types in the manifest, and leaves out a query of which only the start is known", async () => {
  const sql = `${SQL} /* ${'long '.repeat(300)}*/`;
  const onStack = (...args) => runCli([...args, '--api', stack.api], { env: stack.env });
  const manifestIn = (folder) => JSON.parse(readFileSync(join(home, folder, '_manifest.json'), 'utf8'));
  await copyFromS3(
    s3,
    (await onStack('query', sql, '--export')).stdout.trim(),
    mkdirSync(join(home, 'there'), { recursive: true }),
  );
  await onStack('query', sql, '--output', 'here/');
  const { job, types } = manifestIn('here');
  expect(types).toEqual(['VARCHAR', expect.stringMatching(/INT/)]);
  for (const folder of ['there', 'here']) expect(manifestIn(folder)).toMatchObject({ sql, types });
  expect(await onStack('jobs', 'results', job, '--output', 'here/', '--overwrite')).toMatchObject({ status: 0 });
  expect(manifestIn('here')).not.toHaveProperty('sql');
});

it('loads the objects under a prefix, or one of them, and names an object by its URL', async () => {
  const put = (name, Body) => s3.send(new PutObjectCommand({ Bucket: EXPORTS.bucket, Key: `incoming/${name}`, Body }));
  const load = (path) =>
    runCli(['load', `s3://${EXPORTS.bucket}/${path}`, '--table', 'incoming.t', '--port', String(node.port)], {
      env: stack.env,
    });
  await put('a b.csv', 'k,v\n1,old\n2,two\n');
  await put('b.csv.gz', gzipSync('k,v\n1,new\n'));
  await put('_SUCCESS', '');
  expect(await load('incoming')).toMatchObject({ status: 0 });
  expect(await incoming.rs.table('t').orderBy('k').collect()).toEqual([
    { k: 1, v: 'new' },
    { k: 2, v: 'two' },
  ]);

  await put('c.csv', 'k,v\nthree,3\n');
  expect((await load('incoming/c.csv')).stderr).toContain('1 of 1 row cannot be loaded');
  expect((await load('incoming/')).stderr).toContain(`s3://${EXPORTS.bucket}/incoming/c.csv`);
  expect((await load('absent/')).stderr).toContain('There is no object at or under');
});

it("exports a report's run", async () => {
  const report = { name: 'exported', formats: ['html'] };
  await invokePlanner({ version: 1, report, scheduledTime: '2026-01-31T06:00:00Z', query: { sql: SQL, export: {} } });
  await eventually(() => store.read('reports/exported/latest.json'));
  const { location, files } = (await call('GET', 'reports/exported')).body;
  expect([location, files.length]).toEqual([`${ROOT}reports/exported/2026-01-31T0600Z/`, 1]);
  await expectAllSales(location);
});
