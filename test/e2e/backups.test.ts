import { glob, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import {
  CreateBucketCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { beforeAll, expect, inject, it } from 'vitest';
import { CONTRACTS } from '../../functions/http/contracts.ts';
import { connect } from '../../index.ts';
import { BACKUPS, KEYSPACE, LIMITS, RETURNS, UNLISTED_KEYSPACE } from './support/facts.ts';
import { call, config, embeddedRows, eventually, invokePlanner, logOf, stack, store } from './support/stack.ts';

const SQL = `SELECT region, count(*) AS returns, sum(amount) AS amount FROM ${KEYSPACE}.returns GROUP BY region ORDER BY region`;
const MONDAY = { name: 'monday', takenAt: '2026-01-26T01:00:00.000Z' };
const TUESDAY = { name: 'tuesday', takenAt: '2026-01-27T01:00:00.000Z' };

const s3 = new S3Client(config);

/** Uploads the setup's nodetool snapshot, as if it had this tag and time. */
async function upload({ name, takenAt }) {
  const snapshot = inject('snapshot');
  for await (const path of glob(`*/*/snapshots/${snapshot.name}/*`, { cwd: snapshot.location })) {
    const bytes = await readFile(join(snapshot.location, path));
    const Body =
      basename(path) === 'manifest.json' ? JSON.stringify({ ...JSON.parse(bytes), created_at: takenAt }) : bytes;
    const Key = `${BACKUPS.prefix}/${path.replace(snapshot.name, name)}`;
    await s3.send(new PutObjectCommand({ Bucket: BACKUPS.bucket, Key, Body }));
  }
}

beforeAll(async () => {
  await s3.send(new CreateBucketCommand({ Bucket: BACKUPS.bucket }));
  await upload(MONDAY);
});

it("gives the cluster's answer from the backups' own function, and names the backup", async () => {
  const { body, text } = await call('POST', 'queries?wait=20', {
    sql: SQL,
    options: { backup: 'nightly', splits: 4, concurrency: 2 },
  });
  expect(body).toMatchObject({ state: 'succeeded', stats: { rowsRead: RETURNS, backup: MONDAY } });
  expect(text).toContain(`"rows":${await embeddedRows(SQL)}`);
  const scanned = async (name) =>
    (await logOf(name)).filter((line) => line.job === body.id && line.message === 'Task ended');
  await expect.poll(() => scanned('backup-scan'), { timeout: 60_000, interval: 250 }).toHaveLength(4);
});

it('answers again from its cache in fewer splits, and makes a damaged entry again', async () => {
  const rows = `"rows":${await embeddedRows(SQL)}`;
  const ask = async () => {
    const { body, text } = await call('POST', 'queries?wait=20', {
      sql: SQL,
      options: { backup: 'cached', splitSizeMb: 0.01 },
    });
    expect(text).toContain(rows);
    return body.stats;
  };
  const [cold, warm] = [await ask(), await ask()];
  expect(cold).toMatchObject({ cachedBytes: 0 });
  expect(warm).toMatchObject({ bytesRead: 0, rowsRead: RETURNS });
  expect(warm.cachedBytes).toBeGreaterThan(0);
  expect(warm.splits).toBeLessThan(cold.splits);

  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket: stack.bucket, Prefix: 'cache/' }));
  const entry = { Bucket: stack.bucket, Key: Contents[0].Key };
  const Body = await (await s3.send(new GetObjectCommand(entry))).Body.transformToByteArray();
  Body[30] ^= 1;
  await s3.send(new PutObjectCommand({ ...entry, Body }));
  expect((await ask()).bytesRead).toBeGreaterThan(0);
  expect((await ask()).bytesRead).toBe(0);
});

it('looks up the latest backup for each request, and an earlier one by name', async () => {
  const rs = await connect({ api: stack.api, backup: 'nightly' });
  expect(await rs.sql(SQL).explain()).toContain(MONDAY.name);
  await upload(TUESDAY);
  expect(await rs.sql(SQL).explain()).toContain(TUESDAY.name);
  await rs.close();
  const { body } = await invokePlanner({ sql: SQL, options: { backup: 'nightly', backupName: MONDAY.name } });
  expect(body).toMatchObject({ stats: { backup: MONDAY }, rows: 5 });
});

it("holds a request's concurrency to the backups' cap", async () => {
  const { body } = await call('POST', 'explain', {
    sql: SQL,
    options: { backup: 'nightly', concurrency: 1000, splits: 50 },
  });
  expect(body.plan).toContain(`${LIMITS.concurrentBackupScans} splits at once`);
});

it.each([
  ['an undeclared name', SQL, { backup: 'nighty' }, 400, /Did you mean "nightly"/],
  [
    'an unlisted keyspace',
    `FROM ${UNLISTED_KEYSPACE}.salaries`,
    { backup: 'nightly' },
    400,
    /^There is no keyspace "e2e_payroll"[^?]*$/,
  ],
  ['a path for a backup', SQL, { backup: 'nightly', backupName: '../../other' }, 404, /There is no backup/],
  ['a missing bucket', SQL, { backup: 'lost' }, 404, /s3:\/\/no-such-bucket.*does not exist/],
])('refuses %s', async (_, sql, options, status, message) => {
  expect(await call('POST', 'queries', { sql, options })).toMatchObject({
    status,
    body: { error: { message: expect.stringMatching(message) } },
  });
});

it("says in a report's record, page and files which backup it read, and how old that was", async () => {
  const report = { name: 'returns', formats: ['csv', 'html'] };
  const query = { sql: SQL, options: { backup: 'nightly' } };
  await invokePlanner({ version: 1, report, scheduledTime: '2026-01-27T06:00:00Z', query });
  const { files } = JSON.parse(await eventually(() => store.read('reports/returns/latest.json')));

  const run = CONTRACTS['GET /reports/{name}'].response.parse((await call('GET', 'reports/returns')).body);
  const { startedAt } = (await call('GET', `queries/${run.job}`)).body;
  const ageSeconds = Math.floor((Date.parse(startedAt) - Date.parse(TUESDAY.takenAt)) / 1000);
  expect(run.backup).toMatchObject({ ...TUESDAY, ageSeconds });
  expect(await store.read(files[1].key)).toMatch(/From backup tuesday, taken 2026-01-27T01:00:00Z, [\d,]+ days ago/);
  expect((await s3.send(new HeadObjectCommand({ Bucket: stack.bucket, Key: files[0].key }))).Metadata).toEqual({
    'backup-name': TUESDAY.name,
    'backup-taken-at': TUESDAY.takenAt,
    'backup-age-seconds': String(ageSeconds),
  });
});

it("measures each backup's age for the dashboard, and counts one that cannot be read", async () => {
  await invokePlanner({ measure: 'backups' });
  const measured = async () =>
    (await logOf('planner')).filter(({ _aws, backup }) => _aws && /^(nightly|lost)$/.test(backup));
  await expect.poll(measured, { timeout: 60_000, interval: 500 }).toHaveLength(2);
  const { nightly, lost } = Object.fromEntries((await measured()).map((line) => [line.backup, line]));
  expect(nightly.BackupAgeHours).toBeCloseTo((Date.now() - Date.parse(TUESDAY.takenAt)) / 3_600_000, 0);
  expect(lost).toMatchObject({
    BackupUnreadable: 1,
    _aws: { CloudWatchMetrics: [{ Dimensions: [['service', 'backup']] }] },
  });
});
