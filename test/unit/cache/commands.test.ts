import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, watch } from 'node:fs';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { entriesIn } from '../../support/cache.ts';
import { home, MAIN, NODE_COMPILE_CACHE, runCli } from '../../support/cli.ts';
import { openTerminal } from '../../support/terminal.ts';
import { FIXTURES } from '../backups/in-memory.ts';
import { ALL, newFolder, open, rowsOf } from './fixture.ts';

const BACKUP = ['--backup', join(FIXTURES, 'nb'), '--no-coverage-check', '--keyspace', 'shop'];
const SUM = 'SELECT sum(n) AS n FROM things';

it('fills, lists and clears a cache, and touches nothing else in its folder', async () => {
  const folder = await newFolder();
  await mkdir(join(folder, 'ringscan-cache-notes'));
  const cache = (...args) => runCli(['cache', ...args, '--cache', folder]);
  expect(await cache('fill', 'things', ...BACKUP)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Cached shop\.things of backup \S+: 199 rows and 7 columns/),
  });
  expect((await cache('list')).stdout).toMatch(/shop\.things.*1 of 1.*c, k, m, n, s, tags, v/);
  const { stderr } = await runCli(['query', 'FROM things', ...BACKUP, '--cache', folder, '--stats']);
  expect(stderr).toMatch(/"bytesRead":0,.*"cachedBytes":[1-9]/);

  expect(await cache('clear')).toMatchObject({ status: 0 });
  expect(await cache('list')).toMatchObject({ status: 0, stdout: expect.not.stringContaining('things') });
  expect(await readdir(folder)).toEqual(['ringscan-cache-notes']);
});

it('fails to fill a cache that is too small', async () => {
  const args = ['cache', 'fill', 'things', ...BACKUP, '--cache', await newFolder(), '--cache-size', '0.000001'];
  const { status, stderr } = await runCli(args);
  expect(status).not.toBe(0);
  expect(stderr).toContain('Raise --cache-size');
});

it('takes the folder from the config file, beside that file, unless a flag says there is none', async () => {
  const place = await newFolder();
  const config = join(place, 'config.toml');
  await writeFile(config, 'version = 1\ndefault = "own"\n[connections.own]\ncache = "kept"\ncache-size = 0.5\n');
  const query = (...args) => runCli(['query', SUM, ...BACKUP, '--config', config, ...args]);
  expect(await query('--no-cache')).toMatchObject({ status: 0 });
  expect(existsSync(join(place, 'kept'))).toBe(false);
  expect(await query()).toMatchObject({ status: 0 });
  expect((await runCli(['cache', 'list', '--config', config])).stdout).toContain('shop.things');
  expect(await entriesIn(join(place, 'kept'))).toHaveLength(1);
});

it.each([
  [['query', SUM, '--cache', 'idle'], /only a backup is cached/],
  [['query', SUM, ...BACKUP, '--cache-size', '1'], /no --cache folder/],
  [['query', SUM, ...BACKUP, '--cache', 'idle', '--cache-size', '0'], /gigabytes above 0/],
  [['query', SUM, '--api', 'http://127.0.0.1:1', '--backup', 'nightly', '--cache', 'idle'], /cacheDays/],
  [['backups', 'verify', ...BACKUP.slice(0, 2), '--cache', 'idle'], /unknown option '--cache'/i],
  [['cache', 'clear', ...BACKUP.slice(0, 2), '--cache', 'idle'], /unknown option '--backup'/i],
  [['cache', 'list'], /Say where the cache is/],
  [['cache', 'fill', 'shop.things', '--cache', 'idle'], /backup/],
])('refuses %j', async (args, message) => {
  expect(await runCli(args)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(join(home, 'idle'))).toBe(false);
});

it("keeps the shell's own cache only while it runs", async () => {
  const TMPDIR = await newFolder();
  const input = `${SUM};\nEXPLAIN ${SUM};\n`;
  const shell = (...args) => runCli(['shell', ...BACKUP, ...args], { input, env: { TMPDIR } });
  expect((await shell()).stdout).toContain('the whole query over the cache');
  expect(await readdir(TMPDIR)).toEqual([]);
  expect((await shell('--no-cache')).stdout).toMatch(/^(?![^]*cache,)[^]*SSTables/);
});

describe('a query that runs whole, and so is no job', () => {
  async function warmQuery() {
    const args = ['query', 'SELECT k FROM things', ...BACKUP, '--cache', await newFolder()];
    await runCli(args);
    return args;
  }

  it('has its rows counted under a table that is cut short', async () => {
    const { status, text } = await openTerminal(await warmQuery()).ended();
    expect({ status, text }).toEqual({ status: 0, text: expect.stringContaining('199 rows') });
  });

  it.runIf(existsSync('/dev/full'))('is not said to be kept when its output fails', async () => {
    const { text } = await openTerminal(await warmQuery(), { then: '> /dev/full' }).ended();
    expect(text).toMatch(/^ringscan: /m);
    expect(text).not.toContain('jobs results');
  });
});

describe('processes', () => {
  const argsOf = (sql, folder) => ['query', sql, ...BACKUP, '--cache', folder, '--format', 'csv'];

  it('can fill one folder at once with different columns', async () => {
    const folder = await newFolder();
    const queries = ['k, v', 'k, n, m', 'tags, v'].map((columns) => `SELECT ${columns} FROM things`);
    const results = await Promise.all(queries.map((sql) => runCli(argsOf(sql, folder))));
    expect(results).toMatchObject(queries.map(() => ({ status: 0, stderr: expect.not.stringMatching(/cache/) })));
    const sql = 'SELECT k, v, n, m, tags FROM things';
    const [cached, plain] = [await runCli([...argsOf(sql, folder), '--stats']), await runCli(argsOf(sql, 'false'))];
    expect(cached).toMatchObject({ stdout: plain.stdout, stderr: expect.stringContaining('"bytesRead":0') });
  });

  it('answer with a warning when the disk takes no more', async () => {
    const backup = ['--backup', join(MAIN, '../../localstack/sample/snapshot'), '--cache', await newFolder()];
    const args = ['query', 'SELECT max(COLUMNS(*)) FROM sensors.readings', ...backup, '--format', 'csv'];
    // That is room for the job's records, but not for the table's columns.
    const limited = ['-c', 'ulimit -f 32 && exec "$@"', 'sh', process.execPath, MAIN, ...args];
    const { stdout, stderr } = await promisify(execFile)('/bin/sh', limited, { env: { HOME: home } });
    expect(stderr).toMatch(/cache cannot be used in full.*\nThe disk is full/);
    expect(await runCli(args)).toMatchObject({ status: 0, stdout });
  });

  it('leave no harm and no draft when they are killed as they write', async () => {
    const folder = await newFolder();
    const cached = await open({ folder });
    const root = join(folder, (await readdir(folder))[0]);
    const options = { env: { HOME: home, TMPDIR: await newFolder(), NODE_COMPILE_CACHE }, stdio: 'ignore' };
    const child = spawn(process.execPath, [MAIN, ...argsOf(ALL, folder)], options);
    const watcher = watch(root, (_, name) => name.startsWith('draft-') && child.kill('SIGKILL'));
    await once(child, 'exit');
    watcher.close();
    await writeFile(join(root, `draft-${child.pid}-half`), 'PAR1');

    expect(await rowsOf(cached)).toEqual(await rowsOf(await open()));
    expect((await readdir(root)).filter((name) => name.startsWith('draft-'))).toEqual([]);
  });
});
