// A server that follows the backups in a folder.
import { cp, glob, mkdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { copySnapshot, SYSTEM_KEYSPACES, takeSnapshot } from '../../support/backups.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { home } from '../../support/cli.ts';
import { AS_TEXT, startServe } from '../../support/serve.ts';
import { ENDLESS } from './fixtures.ts';

const keyspace = 'serve_backups';
const context = useKeyspace(keyspace, 'CREATE TABLE readings (sensor int PRIMARY KEY, amount int);');
const PATIENCE = { timeout: 90_000, interval: 200 };
const SUM = 'SELECT sum(amount) FROM readings';
const COLUMNS = "SELECT count(*) FROM information_schema.columns WHERE table_name = 'readings'";

/** Each has one more row than the last, and from the second on one more column. */
const snapshots = [];
beforeAll(async () => {
  for (const at of [0, 1, 2]) {
    await context.admin.execute(`INSERT INTO readings (sensor, amount) VALUES (${at}, 1)`);
    if (at === 1) await context.admin.execute('ALTER TABLE readings ADD note text');
    const keyspaces = [keyspace, ...SYSTEM_KEYSPACES];
    const taken = await takeSnapshot(node, `served-${Date.now()}`, keyspaces);
    snapshots.push(await copySnapshot(taken, join(home, `snapshot-${at}`), keyspaces));
  }
});

async function serveFirst(folder) {
  const location = join(home, folder);
  const put = async (at, tag) => {
    const { location: from, name } = snapshots[at];
    for await (const path of glob(`*/*/snapshots/${name}`, { cwd: from })) {
      const [draft, target] = [join(home, `draft-${basename(location)}`), join(location, dirname(path), tag)];
      await cp(join(from, path), draft, { recursive: true, preserveTimestamps: true });
      await rm(target, { recursive: true, force: true });
      await mkdir(dirname(target), { recursive: true });
      await rename(draft, target);
    }
  };
  await put(0, 'a');
  const served = await startServe({ backup: { location, cache: {} }, keyspace }, { limits: { cached: 1 } });
  onTestFinished(() => served.close());
  const open = async () => {
    const client = await served.open({ types: AS_TEXT });
    return (text) =>
      client.query({ text, rowMode: 'array' }).then(
        ({ rows }) => rows[0]?.join(),
        ({ code }) => `error ${code}`,
      );
  };
  return { served, location, put, open };
}

it('moves to a new backup unasked, once the columns in use are warm', async () => {
  const { served, put, open } = await serveFirst('unasked');
  const ask = await open();
  expect([await ask(SUM), await ask('SHOW ringscan.backup')]).toEqual(['1', 'a']);
  await put(1, 'b');
  await vi.waitUntil(() => served.backup.current.name === 'b', PATIENCE);
  const planned = await served.connection.runner.plan({ sql: SUM, options: { keyspace, backupName: 'b' } });
  expect(planned.pace).toBe('cached');
  expect(await ask(SUM)).toBe('2');
  expect(await ask("SELECT current_setting('ringscan.backup'), current_setting('ringscan.backup_taken_at')")).toBe(
    `b,${planned.backup.takenAt}`,
  );
});

it("keeps a transaction to one backup's rows and schema, or fails it", async () => {
  const { served, location, put, open } = await serveFirst('pinned');
  const [slow, ask] = [await open(), await open()];
  const all = async (by) => [await by('SHOW ringscan.backup'), await by(SUM), await by(COLUMNS)];
  await slow('BEGIN');
  expect(await all(slow)).toEqual(['a', '1', '2']);
  await put(1, 'b');
  await vi.waitUntil(async () => (await ask('SHOW ringscan.backup')) === 'b', PATIENCE);
  expect([await all(ask), await all(slow)]).toEqual([
    ['b', '2', '3'],
    ['a', '1', '2'],
  ]);

  await put(2, 'c');
  await vi.waitUntil(async () => (await ask(SUM)) === '3', PATIENCE);
  await put(1, 'a');
  expect(await slow(SUM)).toBe('error 40001');

  await rm(location, { recursive: true });
  await vi.waitUntil(async () => (await ask(COLUMNS)) !== '3', PATIENCE);
  expect([await ask(COLUMNS), await ask(SUM)]).toEqual(['error 58000', 'error 58000']);
  expect(served.warnings.at(-1)).toContain('Backup c is gone');
  await put(1, 'd');
  await vi.waitUntil(async () => (await ask(SUM)) === '2', PATIENCE);
});

it('answers from the cache while endless queries of it hold every place', async () => {
  const { open } = await serveFirst('endless');
  const [endless, ask] = [await open(), await open()];
  await ask('SELECT sum(sensor + amount) FROM readings');
  endless(ENDLESS);
  await vi.waitUntil(
    async () => (await ask("SELECT count(*) FROM pg_stat_activity WHERE state = 'active'")) === '2',
    PATIENCE,
  );
  expect(await ask(SUM)).toBe('1');
});
