// These run in order on one cluster: its third node leaves, joins again empty, and is killed.
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { connect } from '../../index.ts';
import { startCluster } from '../../localstack/cassandra.ts';
import { connectTo } from '../integration/faults/fixtures/proxied.ts';
import { inOrder, readings, READINGS_TABLE, sumOf } from '../integration/faults/fixtures/readings.ts';
import { adminClient, createKeyspace, runCql } from '../support/admin.ts';

const HOSTS = ['127.0.0.2', '127.0.0.3', '127.0.0.4'];
const ROWS = readings(1000, 20);
let cluster;

beforeAll(async () => {
  cluster = await startCluster(HOSTS, { heapMb: 512, tokens: 8 });
  await untilAllUp();
  // With one replica, every change of the ring moves rows from under the scan.
  await load('single', 1);
});

afterAll(() => cluster?.stop());

async function untilAllUp() {
  const seenBy = async (node) => (await node.nodetool('status')).match(/^UN/gm)?.length;
  for (const node of [...cluster.nodes.slice(0, 2), cluster.nodes.at(-1)])
    await vi.waitUntil(async () => (await seenBy(node)) === HOSTS.length, 120_000);
}

async function load(keyspace, replicas) {
  const [{ host, port }] = cluster.nodes;
  const admin = await adminClient({ host, port });
  await createKeyspace(admin, keyspace, replicas);
  await runCql(admin, `USE ${keyspace};\n${READINGS_TABLE}`);
  await admin.shutdown();
  const rs = await connect({ hosts: [host], port, keyspace });
  await rs.fromRows(ROWS).saveTo('readings', { consistency: 'ALL', concurrentWrites: 8 });
  await rs.close();
}

/** Reads a first part of a scan. The function that it gives reads the rest, and gives all the rows. */
async function beginScan(frame) {
  const stream = frame.withOptions({ splits: 60, concurrency: 3, pageSize: 50 }).stream();
  const rows = [];
  while (rows.length < ROWS.length / 10) rows.push((await stream.next()).value);
  return async () => inOrder([...rows, ...(await Array.fromAsync(stream))]);
}

/** One scan spans the whole change, and others run back to back all through it. */
async function expectNoAnswerToChange(change) {
  const table = (await connectTo(cluster.nodes[0], { keyspace: 'single' })).table('readings');
  const finishScan = await beginScan(table);
  let isChanging = true;
  const changing = change().finally(() => (isChanging = false));
  const sums = new Set();
  while (isChanging) sums.add(await table.withOptions({ pageSize: 100, maxRowsPerSecond: 10_000 }).sum('v'));
  await changing;
  expect(sums).toEqual(new Set([sumOf(ROWS)]));
  expect(await finishScan()).toEqual(ROWS);
}

it('a node that leaves mid-scan changes no answer', async () => {
  await expectNoAnswerToChange(async () => {
    // Without --force it stays, because Cassandra's own keyspaces want three replicas.
    await cluster.nodes[2].nodetool('decommission', '--force');
    await cluster.nodes[2].stop();
  });
});

it('a node that joins mid-scan changes no answer', async () => {
  await expectNoAnswerToChange(async () => {
    await cluster.join(HOSTS[2]);
    await untilAllUp();
  });
});

it('a replica that is killed mid-scan changes no answer, at LOCAL_ONE and at LOCAL_QUORUM', async () => {
  await load('triple', 3);
  const victim = cluster.nodes.at(-1);
  // It is also the only node that the client was given.
  const rs = await connectTo(victim, { keyspace: 'triple' });
  const tables = ['LOCAL_ONE', 'LOCAL_QUORUM'].map((consistency) => rs.table('readings', { consistency }));
  const sums = tables.map((table) => table.withOptions({ pageSize: 50, maxRowsPerSecond: 2000 }).sum('v'));
  const finishers = await Promise.all(tables.map(beginScan));
  expect(await Promise.race([...sums, 'unfinished'])).toBe('unfinished');

  process.kill(victim.pid, 'SIGKILL');
  expect(await Promise.all(sums)).toEqual([sumOf(ROWS), sumOf(ROWS)]);
  for (const finishScan of finishers) expect(await finishScan()).toEqual(ROWS);
});

it('a consistency that the nodes left cannot meet fails the job, and is never lowered', async () => {
  const rs = await connectTo(cluster.nodes[0], { keyspace: 'triple', consistency: 'ALL' });
  await expect(rs.table('readings').sum('v')).rejects.toMatchObject({
    code: 'READ_FAILED',
    message: expect.stringMatching(/triple\.readings at tokens .*ALL.*stayed unavailable/),
  });
});
