import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, it } from 'vitest';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { cellsOf, expectSameCells } from '../../support/cells.ts';
import { invalid } from '../../support/proxy/responses.ts';
import { onWrites, writeTimeout } from '../../support/proxy/writes.ts';
import { runCli, startCli, temporaryFolder } from '../faults/fixtures/cli.ts';
import { startProxy } from '../faults/fixtures/proxied.ts';

const keyspace = 'resuming';
const COLUMNS = '(k int, c int, v int, items list<int>, PRIMARY KEY (k, c))';
const context = useKeyspace(keyspace, `CREATE TABLE t ${COLUMNS};\nCREATE TABLE twin ${COLUMNS};`);
const ROWS = Array.from({ length: 6000 }, (_, n) => ({ k: n % 400, c: Math.floor(n / 400), v: n, items: [n, n] }));
const COPY = ['copy', 'resuming.t', 'resuming.twin', '--splits', '8'];

beforeEach(async () => {
  await context.admin.execute('TRUNCATE twin');
  await context.rs.fromRows(ROWS).saveTo('t', { ttl: 90_000 });
});

/** Runs a command until `stop` ends it at a write, and gives what is needed to go on. */
async function stopped(args, write, stop, ...more) {
  const proxy = await startProxy([onWrites(write, Infinity, () => stop(first.child)), ...more]);
  const jobFolder = await temporaryFolder();
  const first = startCli(args, { port: proxy.port, jobFolder });
  const ended = await first.ended;
  const settings = { port: node.port, jobFolder };
  const { stdout: listed } = await runCli(['jobs', 'list'], settings);
  const [id, ...others] = listed.match(/[\da-f]{24}/g);
  expect(others).toEqual([]);
  proxy.behaviours = [];
  proxy.pages.length = 0;
  return {
    ...ended,
    listed,
    proxy,
    settings,
    resume: () => runCli(['jobs', 'resume', id], { port: proxy.port, jobFolder }),
  };
}

const kill = (child) => void child.kill('SIGKILL');

it('finishes a copy that was killed midway, exactly, without reading its finished splits again', async () => {
  const { listed, proxy, resume, settings } = await stopped(COPY, 250, kill);
  expect(listed).toMatch(/failed.* [1-7] of 8.*copy resuming.t resuming.twin/);
  expect(await resume()).toMatchObject({ status: 0, stderr: expect.stringContaining('Copied 6,000 rows') });
  expect(proxy.pages.filter(({ cql }) => !cql.includes('twin')).length).toBeLessThan(8);
  expectSameCells(await cellsOf(node, keyspace, 'twin'), await cellsOf(node, keyspace, 't'));
  expect((await runCli(['jobs', 'list'], settings)).stdout).not.toContain('copy');
});

it('keeps no progress past a list that it has yet to check', async () => {
  const { listed, resume } = await stopped(COPY, 250, kill, onWrites(1, 1, writeTimeout));
  expect(listed).toMatch(/failed.* 0 of 8/);
  expect((await resume()).stderr).toContain('Copied 6,000 rows');
});

it('says how many rows a copy that failed has written, and refuses to go on into another table', async () => {
  const { status, stderr, resume } = await stopped(COPY, 100, () => invalid('Not now'));
  expect(status).toBe(1);
  const [, rows] = /Not now\. Copied ([\d,]+) rows to resuming.twin\.\nTo go on from here: ringscan jobs resume/.exec(
    stderr,
  );
  expect(await context.rs.table('twin').count()).toBe(Number(rows.replace(',', '')));
  await context.admin.execute('DROP TABLE twin');
  await context.admin.execute(`CREATE TABLE twin ${COLUMNS}`);
  expect((await resume()).stderr).toContain('resuming.twin is not the table that the job began with');
});

it('advises a command that goes on with a delete as it is pasted, and shows no password', async () => {
  const proxy = await startProxy([onWrites(1, Infinity, () => invalid('Not now'))]);
  // The variable names no port, so only the flag leads to the node.
  const settings = { port: '', jobFolder: await temporaryFolder() };
  const login = ['spark.cassandra.auth.username=me', 'spark.cassandra.auth.password=hunter2'].flatMap((each) => [
    '--conf',
    each,
  ]);
  const flags = ['--host', '127.0.0.1', '--port', String(proxy.port), '--keyspace', keyspace, '--splits', '2'];
  const saving = ['--where', 'k = 7', '--save', join(settings.jobFolder, 'saved.csv'), '--yes'];
  const { stderr } = await runCli(['delete', 't', ...flags, ...login, ...saving], settings);
  expect(stderr).not.toContain('hunter2');
  const [, advised] = /ringscan (jobs resume .*)\nAdd each flag that holds a password/.exec(stderr);
  expect(advised).toContain(`--port ${proxy.port}`);
  proxy.behaviours = [];
  expect((await runCli([...advised.split(' '), ...login.slice(2)], settings)).stderr).toContain('Deleted 15 rows');
});

it.each([
  ['rows', 'v >= 400', 5600],
  ['ranges', 'c >= 1', 400],
])('finishes a delete of %s that was killed midway, as of its first start', async (_, condition, tombstones) => {
  const save = join(await temporaryFolder(), 'saved.csv');
  const args = ['delete', 'resuming.t', '--where', condition, '--yes', '--save', save, '--max-rows-per-second', '3000'];
  const { proxy, resume } = await stopped(args, 300, kill);
  await context.rs.fromRows(ROWS.slice(-400)).saveTo('t');
  const { stderr } = await resume();
  expect(stderr).toContain(
    `Deleted 5,600 rows from resuming.t, with ${tombstones.toLocaleString('en-US')} tombstones.`,
  );
  expect(proxy.pages).toEqual([]);
  expect(await context.rs.table('t').orderBy('v').collect()).toEqual([...ROWS.slice(0, 400), ...ROWS.slice(-400)]);
  expect(readFileSync(save, 'utf8').split('\n')).toHaveLength(5602);
});
