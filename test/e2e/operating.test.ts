// What an operator sees and does: jobs and their cost, estimates, the cap on reading, and reports.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { connect } from '../../index.ts';
import { where } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { KEYSPACE, LIMITS, OPERATOR, UNLISTED_KEYSPACE } from './support/facts.ts';
import { call, ended, eventually, invoke, invokePlanner, logOf, queue, stack, start } from './support/stack.ts';

const cli = (...args) => runCli([...args, '--api', stack.api], { env: stack.env });
const since = new Date().toISOString();
const logged = (name, line) =>
  expect.poll(() => logOf(name), { timeout: 60_000, interval: 500 }).toContainEqual(expect.objectContaining(line));

describe('jobs', () => {
  it("are listed with a Frame's own SQL, their errors and their cost, which --stats gives too", async () => {
    const rs = await connect({ api: stack.api, splits: 1 });
    await rs.table(`${KEYSPACE}.returns`).filter('shop = ?', 4).collect();
    await rs.close();
    const failed = await start(`SELECT region::INTEGER FROM ${KEYSPACE}.returns`, { splits: 1 });
    await ended(failed);
    const { stderr } = await cli('query', `SELECT count(*) FROM ${KEYSPACE}.returns`, '--splits', '1', '--stats');
    const { cost } = JSON.parse(stderr);

    const listed = await cli('jobs', 'list', '--since', since, '--format', 'json');
    const jobs = JSON.parse(listed.stdout).filter(({ report }) => report === null);
    expect(jobs).toMatchObject([
      { state: 'succeeded', caller: 'deployment', rows: 1, dollars: cost.dollars, error: null },
      { id: failed, state: 'failed', error: expect.stringMatching(/^EVALUATION_FAILED: /) },
      { sql: `SELECT * FROM ${KEYSPACE}.returns WHERE (shop = $1)`, rows: 2, seconds: expect.any(Number) },
    ]);
    expect(listed.stderr).toMatch(/^\d+ jobs, costing about \$0\.0\d+\.\n$/);
    expect((await cli('jobs', 'list', '--output', 'jobs.xlsx')).status).toBe(0);
    const table = await cli('jobs', 'list', '--state', 'failed,cancelled', '--since', since);
    expect(table.stdout).toMatch(new RegExp(`${failed} │ failed .*EVALUATION_FAILED.*\n└.*\n1 job, costing`));
  });

  it('are totalled beyond the limit, page by page, and counted once by their watchdogs', async () => {
    const { body: failed } = await call('GET', `queries?since=${since}&state=failed`);
    const watch = { kind: 'watch', job: failed.jobs[0].id, run: 1, markers: 0, since: 0 };
    await queue.send([watch]);
    await logged('reducer', { JobsFailed: 1, Dollars: failed.total.dollars });
    expect((await call('GET', `queries?since=${since}&state=failed`)).body).toEqual(failed);

    await ended(await start(`SELECT region::DATE FROM ${KEYSPACE}.returns`, { splits: 1 }));
    const { body: first } = await call('GET', `queries?since=${since}&state=failed&limit=1`);
    const { body: rest } = await call('GET', `queries?since=${since}&state=failed&cursor=${first.next}`);
    expect([first.jobs.length, first.total.jobs, rest.jobs]).toEqual([1, 2, failed.jobs]);
    expect(first.total.dollars).toBeCloseTo(first.jobs[0].cost.dollars + rest.total.dollars, 9);
    for (const query of ['state=done', 'since=yesterday', 'cursor=../x'])
      expect((await call('GET', `queries?${query}`)).status).toBe(400);
  });
});

it('counts the cost of a job that is removed at once', async () => {
  const { id, cost, startedAt } = (await call('POST', 'queries?wait=20', { sql: 'SELECT 1' })).body;
  await call('DELETE', `queries/${id}`);
  await logged('api', { JobsSucceeded: 1, Dollars: cost.dollars });
  const { jobs, total } = (await call('GET', `queries?since=${startedAt}`)).body;
  expect(total.removed).toBe(1);
  expect(total.dollars).toBeCloseTo(
    jobs.reduce((sum, job) => sum + job.cost.dollars, cost.dollars),
    9,
  );
});

describe('what a job reads', () => {
  const WIDE = `SELECT sum(c0) FROM ${KEYSPACE}.wide`;

  it('is estimated by explain', async () => {
    const { stdout } = await cli('explain', `SELECT sum(amount) FROM ${KEYSPACE}.sales`);
    expect(stdout).toMatch(
      /Estimate\n {2}Reads +about \d+ kB\n {2}Functions +\d+ inv.*\n {2}Time +about \d+ seconds\n {2}Cost +about \$0\.0/,
    );
    expect((await call('POST', 'explain', { sql: WIDE })).body).toMatchObject({
      refusal: expect.stringContaining('limit is 50 MB'),
    });
  });

  it('is refused past the cap before any job starts, and in a batch for that query alone', async () => {
    const before = new Date().toISOString();
    expect(await call('POST', 'queries', { sql: WIDE })).toMatchObject({
      status: 400,
      body: { error: { code: 'LIMIT_EXCEEDED' } },
    });
    expect((await call('GET', `queries?since=${before}`)).text).not.toContain('wide');

    const narrow = [`${WIDE} WHERE id = 7`, `SELECT id FROM ${KEYSPACE}.wide LIMIT 2`];
    const { jobs } = (
      await call('POST', 'batches', { queries: [WIDE, ...narrow].map((sql) => ({ sql, options: { splits: 1 } })) })
    ).body;
    expect(jobs[0].error.code).toBe('LIMIT_EXCEEDED');
    for (const { id } of jobs.slice(1)) expect((await ended(id)).state).toBe('succeeded');
  });
});

describe('reports', () => {
  const listed = async () =>
    Object.fromEntries((await call('GET', 'reports')).body.reports.map((each) => [each.name, each]));

  it('that have never run are waiting, or failing if they cannot be planned', async () => {
    expect(await listed()).toMatchObject({
      'each-minute': { schedule: 'rate(1 minute)' },
      yearly: { state: 'waiting', nextRun: '2099-01-01T06:00:00.000Z' },
      misspelt: { state: 'failing', error: { code: 'UNKNOWN_NAME' } },
    });
    expect((await cli('reports', 'show', 'yearly')).stdout).toMatch(
      /^Report yearly: waiting\n.*\n {2}Last run +none\n {2}Next run +2099/,
    );
    expect((await cli('reports', 'run', 'misspelt')).stderr).toMatch(
      /UNKNOWN_NAME: The run of misspelt for .* failed\. .*totl/,
    );
    expect((await cli('reports', 'run', 'yearli')).stderr).toContain('Did you mean yearly?');
  });

  it('are failing once a query that cannot be planned is deployed, though the last run was good', async () => {
    const tick = { version: 1, report: { name: 'renamed', formats: ['csv'] }, query: { sql: 'SELECT 1' } };
    await invokePlanner({ ...tick, scheduledTime: new Date().toISOString() });
    await eventually(async () => (await listed()).renamed.lastGoodRun);
    expect((await listed()).renamed).toMatchObject({ state: 'failing', lastRun: { state: 'succeeded' } });
  });

  it('are run by hand for operators only', async () => {
    const runAs = async (role) => {
      const { body } = await invoke('reports-api', {
        ...{ httpMethod: 'POST', resource: '/reports/{name}/runs', pathParameters: { name: 'misspelt' } },
        requestContext: { identity: { userArn: `arn:aws:sts::111111111111:assumed-role/${role}/session` } },
      });
      return body.statusCode;
    };
    expect([await runAs('analyst'), await runAs(OPERATOR)]).toEqual([403, 202]);
    expect((await call('POST', 'reports/yearly/runs', { scheduledTime: '2999-01-01T00:00:00Z' })).status).toBe(400);
  });

  it('are run, and their files downloaded', async () => {
    const run = () => cli('reports', 'run', 'yearly', '--time', '2026-01-12T06:00Z');
    expect((await run()).stdout).toBe('The run of yearly for 2026-01-12T06:00:00Z is published, with 5 rows.\n');
    expect((await run()).stdout).toContain('was published before');
    await cli('reports', 'download', 'yearly', '--output-dir', 'files');
    expect(readdirSync(join(home, 'files'))).toEqual(['yearly-2026-01-12T0600Z.csv', 'yearly-2026-01-12T0600Z.xlsx']);
    expect(readFileSync(join(home, 'files/yearly-2026-01-12T0600Z.csv'), 'utf8')).toContain("'=1+1,120,");
    const again = () => cli('reports', 'download', 'yearly', '--output-dir', 'files');
    expect((await again()).status).toBe(0);
    writeFileSync(join(home, 'files/yearly-2026-01-12T0600Z.csv'), 'my notes');
    expect((await again()).stderr).toContain("differs from the run's file");
    const sheet = ['--with', 'sheet=files/yearly-2026-01-12T0600Z.xlsx', '--format', 'csv'];
    expect((await cli('query', 'SELECT region, n FROM sheet', ...sheet)).stdout).toContain('\n=1+1,120\n');
  });

  it('show a failed run beside the last good one, whose files must then be asked for', async () => {
    const fail = () => cli('reports', 'run', 'yearly', '--time', '2026-01-13T06:00Z');
    expect(await fail()).toMatchObject({ status: 1, stderr: expect.stringContaining('EVALUATION_FAILED') });
    const { stdout } = await cli('reports', 'list');
    expect(stdout).toMatch(
      /yearly +│ failing │.*│ 2026-01-13T06:00:00Z │ 2026-01-12T06:00:00Z │ 2099-01-01T06:00:00Z │ EVAL/,
    );

    expect((await cli('reports', 'download', 'yearly')).stderr).toContain('add --time 2026-01-12T06:00:00Z');
    expect(
      (await cli('reports', 'download', 'yearly', '--time', '2026-01-12T06:00:00Z', '--output', 'y.csv')).stdout,
    ).toBe('y.csv\n');

    await fail();
    const { job } = (await listed()).yearly.lastRun;
    expect((await call('GET', `queries/${job}`)).body).toMatchObject({ report: 'yearly', state: 'failed', run: 2 });
  });

  it.each([
    ['on the stack', ['--api', stack.api], 'each run takes about'],
    ["on the file's own cluster", [], 'from the cluster at'],
  ])('are checked before a deploy, %s', async (_, flags, detail) => {
    const sqls = {
      good: `SELECT count(*) FROM ${KEYSPACE}.sales WHERE sale < day($scheduled_time - INTERVAL 1 DAY)`,
      column: `SELECT totl FROM ${KEYSPACE}.sales`,
      large: `SELECT sum(c0) FROM ${KEYSPACE}.wide`,
      hidden: `FROM ${UNLISTED_KEYSPACE}.salaries`,
    };
    const reports = Object.entries(sqls).map(([name, sql]) => ({ name, sql, schedule: 'rate(1 day)' }));
    reports.push({ name: 'when', sql: 'SELECT 1', schedule: 'daily' });
    writeFileSync(
      join(home, 'd.json'),
      JSON.stringify({ version: 1, cassandra: where, keyspaces: [KEYSPACE], limits: LIMITS, reports }),
    );
    const { status, stdout } = await runCli(['reports', 'check', 'd.json', ...flags], { env: stack.env });
    expect(stdout.match(/^(ok|FAILED) +\w+/gm)).toEqual([
      'ok      good',
      'FAILED  column',
      'FAILED  large',
      'FAILED  hidden',
      'FAILED  when',
    ]);
    expect([status, stdout]).toEqual([2, expect.stringContaining(detail)]);
  });
});
