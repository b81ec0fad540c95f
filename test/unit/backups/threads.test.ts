import { readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Connection } from '../../../core/api/connection.ts';
import { Ringscan } from '../../../core/api/ringscan.ts';
import { EmbeddedRunner } from '../../../core/run/embedded-runner.ts';
import { ScanThreads } from '../../../core/run/threads/scan-threads.ts';
import { backupSource } from '../../../core/sources/backup/backup-source.ts';
import { nodePlatform } from '../../../platform/node.ts';
import { newFolder } from '../cache/fixture.ts';
import { FIXTURE_ROWS, FIXTURES } from './in-memory.ts';

/** A connection to the fixture, which passes for a table that is large enough for threads. */
async function connectWith(startScanThread) {
  const threads = [];
  const start = (engine) => threads[threads.push(startScanThread(engine)) - 1];
  const platform = { ...nodePlatform, cores: 2, startScanThread: start };
  const connection = new Connection(
    { backup: { location: `${FIXTURES}/nb`, coverageCheck: false }, splits: 8, concurrency: 4 },
    platform,
  );
  const source = backupSource({ ...platform, find: () => connection.backups.open(), concurrency: 4 });
  const open = async (options) => {
    const catalog = await source.open(options);
    const planReads = catalog.planReads.bind(catalog);
    const enlarged = (read) => ({ ...read, estimate: { partitions: 0, bytes: 1e9 } });
    return Object.assign(catalog, { planReads: async (...given) => (await planReads(...given)).map(enlarged) });
  };
  await connection.runner.close();
  connection.runner = new EmbeddedRunner({ ...source, open }, {}, platform);
  onTestFinished(() => connection.close());
  return { rs: new Ringscan(connection), threads };
}

it('scans in a thread as it does here: rows, streams that are left early, and failures', async () => {
  const { rs, threads } = await connectWith(nodePlatform.startScanThread);
  const things = rs.table('shop.things');
  expect(await things.collect()).toEqual(await things.withOptions({ splits: 1 }).collect());
  expect(threads).toHaveLength(1);

  for await (const row of things) if (row) break;
  const failing = rs.sql('SELECT sum(CASE WHEN token(k) BETWEEN -6e18 AND -5e18 THEN v::INT END) FROM shop.things');
  await expect(failing.collect()).rejects.toMatchObject({ code: 'EVALUATION_FAILED' });
  expect(Number(await things.count())).toBe(FIXTURE_ROWS);

  await rs.close();
  expect(threads[0].threadId).toBe(-1);
});

it('scans here if no thread can start', async () => {
  const { rs, threads } = await connectWith(() => new Worker('./left-behind-by-a-bundler.js'));
  expect(await rs.table('shop.things').collect()).toHaveLength(FIXTURE_ROWS);
  expect(threads).toHaveLength(1);
});

it('warns once of a cache that fails in every thread', async () => {
  const { scan } = ScanThreads.prototype;
  const enlarging = vi.spyOn(ScanThreads.prototype, 'scan').mockImplementation(function (work) {
    return scan.call(this, { ...work, scan: { ...work.scan, estimate: { partitions: 0, bytes: 1e9 } } });
  });
  const [folder, warnings] = [await newFolder(), []];
  const backup = { location: `${FIXTURES}/nb`, coverageCheck: false, cache: { folder } };
  const platform = { ...nodePlatform, cores: 2, warn: (message) => warnings.push(message) };
  const rs = new Ringscan(new Connection({ backup, splitSizeMb: 0.001, concurrency: 5 }, platform));
  onTestFinished(() => (enlarging.mockRestore(), rs.close()));
  await rs.sql('SELECT max(v) FROM shop.things').collect();

  const root = join(folder, (await readdir(folder))[0]);
  await rm(root, { recursive: true });
  await writeFile(root, '');
  expect(await rs.table('shop.things').collect()).toHaveLength(FIXTURE_ROWS);
  expect(warnings).toEqual([expect.stringContaining('queries take longer')]);
});
