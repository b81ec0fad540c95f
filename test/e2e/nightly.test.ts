// Comparisons on a stack, and a report of changes, over three nights' backups of one table.
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CreateBucketCommand, DeleteObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { beforeAll, describe, expect, it } from 'vitest';
import { unpackChanges } from '../../core/reports/query.ts';
import { CONTRACTS } from '../../functions/http/contracts.ts';
import { connect } from '../../index.ts';
import { S3Store } from '../../platform/s3-store.ts';
import { runCql } from '../support/admin.ts';
import { withFiles } from '../support/backups.ts';
import { node, useKeyspace } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { readBack } from '../support/datasets.ts';
import { sayNotRun } from '../support/not-run.ts';
import { CHANGING_KEYSPACE, EXPORTS, HISTORY, KEYSPACE, RETURNS, SALES, UNLISTED_KEYSPACE } from './support/facts.ts';
import { copyFromS3, uploadSnapshot } from './support/objects.ts';
import { call, config, eventually, invokePlanner, logOf, stack, store } from './support/stack.ts';

const ORDERS = `${CHANGING_KEYSPACE}.orders`;
const insert = (id, note) => `INSERT INTO orders (shop, id, note, seen) VALUES (${id % 10}, ${id}, '${note}', 0);`;
const remove = (id) => `DELETE FROM orders WHERE shop = ${id % 10} AND id = ${id};`;
/** Wednesday undoes some of Tuesday's changes, and leaves others that only Tuesday made. */
const NIGHTS = {
  mon: Array.from({ length: 40 }, (_, id) => insert(id, 'new')),
  tue: [insert(1, 'paid'), insert(2, 'paid'), insert(40, ''), insert(41, 'new'), remove(3)],
  wed: [
    insert(2, 'new'),
    remove(41),
    remove(4),
    insert(42, 'new'),
    'UPDATE orders SET seen = 1 WHERE shop = 5 AND id = 5;',
  ],
};

const s3 = new S3Client(config);
const history = new S3Store(s3, HISTORY.bucket);
const context = useKeyspace(
  CHANGING_KEYSPACE,
  'CREATE TABLE orders (shop int, id int, note text, seen int, PRIMARY KEY (shop, id))',
);
const snapshots = {};
const upload = (night, tag = night) => uploadSnapshot(s3, snapshots[night], HISTORY.bucket, tag);

async function purge(pattern) {
  for (const Key of (await history.list('')).filter((key) => pattern.test(key)))
    await s3.send(new DeleteObjectCommand({ Bucket: HISTORY.bucket, Key }));
}

async function exportAt(location) {
  const folder = mkdtempSync(join(home, 'export-'));
  await copyFromS3(s3, location, folder);
  const manifest = JSON.parse(readFileSync(join(folder, '_manifest.json'), 'utf8'));
  return { manifest, rows: await readBack(folder, 'SELECT id, _change, note FROM files ORDER BY id') };
}

beforeAll(async () => {
  for (const { bucket } of [HISTORY, EXPORTS]) await s3.send(new CreateBucketCommand({ Bucket: bucket }));
  const { nodetool, dataFolder } = await withFiles(node);
  for (const [night, writes] of Object.entries(NIGHTS)) {
    await runCql(context.admin, writes.join('\n'));
    const name = `${night}-${Date.now()}`;
    await nodetool('snapshot', '--tag', name, '--kt-list', `${ORDERS},system.local,system.peers`);
    snapshots[night] = { location: dataFolder, name };
  }
});

const skipsSlow = process.env.SLOW_TESTS === 'no';
if (skipsSlow) sayNotRun('a report of changes on a stack, which `npm run test:all` adds.');

describe.skipIf(skipsSlow)('a report of changes', () => {
  const timeOf = (day) => `2026-03-${String(day).padStart(2, '0')}T06:00:00Z`;
  const folderOf = (day) => `reports/orders/${timeOf(day).slice(0, 10)}T0600Z/`;
  const recordsOf = (day) => Promise.all(['run', 'failure'].map((name) => store.read(`${folderOf(day)}${name}.json`)));
  let template;

  beforeAll(async () => {
    const events = async (action, body) => {
      const headers = { 'x-amz-target': `AWSEvents.${action}`, 'content-type': 'application/x-amz-json-1.1' };
      return (await fetch(stack.endpoint, { method: 'POST', headers, body: JSON.stringify(body) })).json();
    };
    const { Name } = (await events('ListRules', {})).Rules.find(({ Description }) => Description.endsWith(' orders'));
    template = (await events('ListTargetsByRule', { Rule: Name })).Targets[0].InputTransformer.InputTemplate;
  });

  /** Sends the tick that the report's rule would, or that it would with `amend` applied to the report. */
  async function tick(day, amend) {
    const event = JSON.parse(template.replace('<time>', JSON.stringify(timeOf(day))));
    const { body } = await invokePlanner(amend ? { ...event, query: amend(unpackChanges(event.query)) } : event);
    return body;
  }

  async function run(day, amend) {
    expect(await tick(day, amend)).toHaveProperty('scheduledTime');
    const record = JSON.parse(await eventually(async () => (await recordsOf(day)).find(Boolean)));
    if (!record.error)
      await eventually(async () => (await store.read('reports/orders/latest.json'))?.includes(record.job));
    return record;
  }

  const withChanges = (more) => (query) => ({ ...query, changes: { ...query.changes, ...more } });
  /** Tuesday has an empty note, which no folder can be named after. */
  const failingLate = (query) => ({ ...query, export: { partitionBy: ['note'] } });
  const published = [];
  let failed;

  it('exports every row at first', async () => {
    await upload('mon');
    published.push(await run(1));
    expect(published[0]).toMatchObject({ rows: 40, backup: { name: 'mon' }, changes: { table: ORDERS, since: null } });
    expect((await exportAt(published[0].location)).manifest).toMatchObject({ backup: { name: 'mon' }, since: null });
  });

  it('leaves no gap after a failed night, and publishes only one of two runs that overlap', async () => {
    await upload('tue');
    failed = await run(2, failingLate);
    expect(failed).toMatchObject({
      backup: { name: 'tue' },
      error: { message: expect.stringMatching(/folder's name/) },
    });

    await upload('wed');
    const both = await Promise.all([run(3), run(4)]);
    const [winner, loser] = both[0].error ? both.toReversed() : both;
    expect(loser.error).toMatchObject({ code: 'CONFLICT', message: expect.stringContaining('No change is lost') });
    expect((await call('GET', `queries/${loser.job}`)).body.state).toBe('succeeded');
    const since = { name: 'mon', takenAt: published[0].backup.takenAt };
    expect(winner).toMatchObject({ rows: 5, backup: { name: 'wed' }, changes: { since } });
    expect((await exportAt(winner.location)).manifest).toMatchObject({ backup: { name: 'wed' }, since });
    published.push(winner);
  });

  it('finds the same job for a tick that comes again after the baseline has moved', async () => {
    expect(await tick(2, failingLate)).toMatchObject({ job: failed.job, changes: { since: { name: 'mon' } } });
    expect(await tick(1)).toMatchObject({ job: published[0].job });
  });

  it('reads nothing without a new backup, and first publishes a run whose reporter died after moving the baseline', async () => {
    const key = `${folderOf(new Date(published[1].scheduledTime).getUTCDate())}run.json`;
    await store.remove(key);
    await store.write('reports/orders/latest.json', JSON.stringify(published[0]));

    published.push(await run(5));
    expect(JSON.parse(await store.read(key))).toEqual(published[1]);
    const latest = CONTRACTS['GET /reports/{name}'].response.parse((await call('GET', 'reports/orders')).body);
    expect(latest).toMatchObject({ rows: 0, backup: { name: 'wed' }, changes: { since: { name: 'wed' } } });
    expect((await call('GET', `queries/${latest.job}`)).body.stats.rowsRead).toBe(0);
  });

  it("gives the last backup's table when each published run is applied to the first", async () => {
    const copy = new Map();
    for (const { location } of published)
      for (const [id, change, note] of (await exportAt(location)).rows)
        if (change === 'removed') copy.delete(id);
        else copy.set(id, note);
    const { rows } = await context.admin.execute('SELECT id, note FROM orders');
    expect(copy).toEqual(new Map(rows.map(({ id, note }) => [id, note])));
  });

  it('fails, and says how to start again, if it cannot continue from its last run', async () => {
    const expectFailure = async (running, fault) => {
      const { message } = (await running).error;
      expect(message).toMatch(fault);
      expect(message).toContain('changes.generation to 2');
    };
    const baseline = await store.read('reports/orders/baseline.json');
    const older = (query) => ({ ...query, options: { ...query.options, backupName: 'tue' } });
    await expectFailure(run(6, older), /tue .* is older than wed/);
    await expectFailure(run(7, withChanges({ table: `${KEYSPACE}.returns` })), /another changes\.table/);
    await purge(/orders.*\/wed\/.*-Data\.db$/);
    await expectFailure(run(8), /backup wed .* is gone or damaged/);
    await purge(/\/wed\//);
    await expectFailure(run(9), /backup wed .* is gone or damaged/);
    await upload('tue', 'wed');
    await expectFailure(run(10), /The one that has its name now/);
    await purge(/\/wed\//);
    expect(await store.read('reports/orders/baseline.json')).toBe(baseline);

    await store.remove('reports/orders/baseline.json');
    await expectFailure(run(11), /baseline\.json is gone/);
    expect(await run(12, withChanges({ generation: 2 }))).toMatchObject({
      rows: 41,
      backup: { name: 'tue' },
      changes: { generation: 2, since: null },
    });
  });
});

describe('a comparison', () => {
  const diff = (...args) => runCli(['diff', ...args, '--api', stack.api], { env: stack.env });
  const sinceMonday = [ORDERS, '--backup', 'history', '--backup-name', 'mon', '--splits', '3'];
  const scansOf = async (name, job) =>
    (await logOf(name)).filter((line) => line.job === job && line.message === 'Task ended');

  // A scan that is slow hands on its rest, which makes one more task.
  const expectFanOut = (name, job) =>
    expect
      .poll(async () => (await scansOf(name, job)).length, { timeout: 60_000, interval: 250 })
      .toBeGreaterThanOrEqual(3);

  beforeAll(() => Promise.all([upload('mon'), upload('tue')]));

  it("of two backups fans out over the backups' function, and is exported", async () => {
    const { status, stdout, stderr } = await diff(...sinceMonday, '--to-backup-name', 'tue', '--export');
    expect(stderr).toContain(`Compared 42 rows of ${ORDERS}, and found 5 differences: 2 added, 1 removed, 2 changed.`);
    expect(status).toBe(3);
    const { manifest, rows } = await exportAt(stdout.trim());
    expect(rows).toEqual([
      [1, 'changed', 'paid'],
      [2, 'changed', 'paid'],
      [3, 'removed', null],
      [40, 'added', ''],
      [41, 'added', 'new'],
    ]);
    await expectFanOut('backup-scan', manifest.job);
  });

  it("of a backup with the cluster fans out over the cluster's function", async () => {
    const { status, stdout, stderr } = await diff(...sinceMonday, '--recheck-after', '0', '--format', 'jsonl');
    expect(stderr).toContain('found 6 differences: 2 added, 2 removed, 2 changed.');
    expect(status).toBe(3);
    const ids = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).id);
    expect(ids.sort((a, b) => a - b)).toEqual([1, 3, 4, 5, 40, 42]);
    const { id } = (await call('GET', 'queries')).body.jobs.find(({ sql }) => sql.startsWith('-- diff'));
    await expectFanOut('scan', id);
  });

  it('of two Frames counts the differences of live tables, and of backups', async () => {
    const rs = await connect({ api: stack.api, keyspace: KEYSPACE });
    const live = rs.table('returns', { splits: 2 }).diff(rs.table('sales'), { recheckSeconds: 0 });
    const night = (backupName) => rs.table(ORDERS, { backup: 'history', backupName });
    expect(await live.summary()).toMatchObject({ compared: SALES, added: SALES - RETURNS, removed: 0, changed: 0 });
    expect(await night('mon').diff(night('tue')).summary()).toMatchObject({
      added: 2,
      removed: 1,
      columns: { note: 2 },
    });
    await rs.close();
  });

  const own = { table: ORDERS };
  const unlisted = { table: `${UNLISTED_KEYSPACE}.salaries` };
  it.each([
    ['an unlisted keyspace on the cluster', unlisted, /no keyspace "e2e_payroll"/],
    ['an unlisted keyspace on the cluster, named so', { ...unlisted, cluster: true }, /no keyspace "e2e_payroll"/],
    ['an unlisted keyspace in a backup', { ...unlisted, backup: 'history' }, /no keyspace "e2e_payroll"/],
    ['an undeclared backup', { ...own, backup: 'histroy' }, /Did you mean "history"/],
    ['another connection', { ...own, connection: 'other' }, /only its own cluster/],
    ["another connection's cluster", { ...own, connection: 'other', cluster: true }, /only its own cluster/],
    ['both the cluster and a backup', { ...own, backup: 'history', cluster: true }, /Give only one/],
  ])('is refused with %s as either side', async (_, side, message) => {
    for (const sides of [
      { source: side, target: own },
      { source: own, target: side },
    ]) {
      const { status, body } = await call('POST', 'queries', { sql: 'FROM d', sources: { d: { diff: sides } } });
      expect({ status, message: body.error?.message }).toEqual({
        status: 400,
        message: expect.stringMatching(message),
      });
    }
  });
});
