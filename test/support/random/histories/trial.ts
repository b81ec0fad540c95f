// Plays some seeds' histories on a node, and holds its nodetool snapshot to what CQL gives.
import { glob, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { connect } from '../../../../index.ts';
import { adminClient, createKeyspace } from '../../admin.ts';
import { copySnapshot, SYSTEM_KEYSPACES, takeSnapshot, withFiles } from '../../backups.ts';
import { compare } from './compare.ts';
import { historyText, randomHistory } from './history.ts';
import { play } from './play.ts';

/** Most of these tables then have a few ranges. */
const CACHED_RANGE_MB = 0.02;

/** The first copy shows the ring, and the second does not. */
async function snapshotTwice(node, keyspace, folder) {
  const snapshot = await takeSnapshot(node, basename(folder), [keyspace, ...SYSTEM_KEYSPACES]);
  return [
    { backup: await copySnapshot(snapshot, join(folder, 'with-system'), [keyspace, ...SYSTEM_KEYSPACES]) },
    {
      backup: { ...(await copySnapshot(snapshot, join(folder, 'alone'), [keyspace])), coverageCheck: false },
      lacksSystem: true,
    },
  ];
}

/**
 * Through the row index of format da, Cassandra 5.0.9 loses rows, misses deletions or fails on about one history in
 * fifty, which it reads rightly in the other formats. So once the snapshot has its files, the node's own lose that index.
 */
async function dropRowIndexes(node, keyspace) {
  await node.nodetool('setcolumnindexsize', '1000000');
  // Rewriting each file by itself would turn expired cells into tombstones, which then win ties that they lost before.
  await node.nodetool('compact', keyspace);
  await node.nodetool('setcolumnindexsize', '1');
}

async function formatsIn(folder) {
  const files = await Array.fromAsync(glob('**/*-Data.db', { cwd: folder }));
  return [...new Set(files.map((file) => basename(file).slice(0, 2)))];
}

/** Gives the `failures`, each with its seed and a report, and counts. The snapshot is kept if there is a failure. */
export async function runTrial(address, { seeds, format, rounds = 5 }) {
  const node = await withFiles(address);
  const hasRandomPartitioner = node.partitioner.endsWith('.RandomPartitioner');
  const features = { format, hasRandomPartitioner, isVersion5: !node.version.startsWith('4.') };
  const histories = seeds.map((seed) => randomHistory(seed, rounds, features));
  const folder = await mkdtemp(join(tmpdir(), `histories-${format}-`));
  const keyspace = `histories_${seeds[0]}`;
  const outcome = { failures: [], queries: 0, rows: 0 };

  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(() => outcome.failures.length > 0 || rm(folder, { recursive: true }));
  const admin = cleanup.adopt(await adminClient(node), (client) => client.shutdown());
  const open = async (options) => cleanup.adopt(await connect({ ...options, keyspace }), (rs) => rs.close());
  await createKeyspace(admin, keyspace);
  cleanup.defer(() => admin.execute(`DROP KEYSPACE ${keyspace}`, [], { readTimeout: 0 }));
  await admin.execute(`USE ${keyspace}`);
  await play(node, admin, keyspace, histories);

  const since = Date.now();
  const backups = [];
  for (const { backup, lacksSystem } of await snapshotTwice(node, keyspace, folder)) {
    const cache = { folder: join(folder, `cache-${backups.length}`) };
    const [rs, cached] = [
      await open({ backup }),
      await open({ backup: { ...backup, cache }, splitSizeMb: CACHED_RANGE_MB }),
    ];
    backups.push({ rs, cached, cache, location: backup.location, lacksSystem });
  }
  if (format === 'da') await dropRowIndexes(node, keyspace);
  const cluster = await open({ hosts: [node.host], port: node.port });
  for (const history of histories) {
    const { seed } = history;
    const compared = await compare(history, { cluster, backups, since, timesElements: features.isVersion5 }).catch(
      (error) => ({
        difference: `The cluster gives no answer: ${error.message}`,
      }),
    );
    outcome.queries += compared.queries ?? 0;
    outcome.rows += compared.rows ?? 0;
    if (!compared.difference) continue;
    const [file, cql] = [join(folder, `seed-${seed}.cql`), historyText(history)];
    await writeFile(file, `${cql}\n`);
    const report = `Seed ${seed}, in keyspace ${keyspace}: ${compared.difference}\nIts history is in ${file}`;
    outcome.failures.push({ seed, report, cql });
  }
  return { ...outcome, formats: await formatsIn(backups[1].location) };
}
