// A keyspace that moves from one datacenter to the other between writes leaves replicas that really differ.
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { startCluster } from '../../localstack/cassandra.ts';
import { connectTo } from '../integration/faults/fixtures/proxied.ts';
import { adminClient, runCql } from '../support/admin.ts';

const keyspace = 'apart';
const ALL = 5;
const CLUSTERING = Array.from({ length: 60 }, (_, c) => c);
let cluster, admin;

const heldIn = (...datacenters) =>
  `KEYSPACE ${keyspace} WITH replication = {'class': 'NetworkTopologyStrategy', ${datacenters.map((name) => `'${name}': 1`)}}`;

async function write(statements) {
  for (const statement of statements) await admin.execute(statement, [], { consistency: ALL });
}

beforeAll(async () => {
  // This snitch names a datacenter after the second byte of the address.
  cluster = await startCluster(['127.1.0.1', '127.2.0.1'], {
    isLight: true,
    heapMb: 512,
    yaml: {
      endpoint_snitch: 'RackInferringSnitch',
      replica_filtering_protection: { cached_rows_warn_threshold: 10, cached_rows_fail_threshold: 20 },
    },
  });
  for (const node of cluster.nodes)
    await vi.waitUntil(async () => (await node.nodetool('status')).match(/^UN/gm)?.length === 2, 120_000);
  admin = await adminClient({ ...cluster.nodes[0], datacenter: '1' });
  await runCql(
    admin,
    `CREATE ${heldIn(1)};
     CREATE KEYSPACE elsewhere WITH replication = {'class': 'NetworkTopologyStrategy', '2': 1};
     CREATE TABLE elsewhere.t (k int PRIMARY KEY);
     USE ${keyspace};
     CREATE TABLE t (k int, c int, s int STATIC, a int, b int, PRIMARY KEY (k, c)) WITH read_repair = 'NONE';
     CREATE TABLE stale (k int, c int, a int, PRIMARY KEY (k, c)) WITH read_repair = 'NONE';`,
  );
  await write(['INSERT INTO t (k, c, a) VALUES (1, 1, 1)', 'INSERT INTO t (k, s) VALUES (2, 7)']);
  await write(CLUSTERING.map((c) => `INSERT INTO stale (k, c, a) VALUES (1, ${c}, 1)`));
  await admin.execute(`ALTER ${heldIn(2)}`);
  await write(['INSERT INTO t (k, c, b) VALUES (1, 1, 2)', 'INSERT INTO t (k, c, a) VALUES (2, 1, 3)']);
  await write(CLUSTERING.slice(1).map((c) => `INSERT INTO stale (k, c, a) VALUES (1, ${c}, 2)`));
  await admin.execute(`ALTER ${heldIn(1, 2)}`);
});

afterAll(async () => {
  await admin?.shutdown();
  await cluster?.stop();
});

const connected = (options) => connectTo(cluster.nodes[0], { keyspace, datacenter: '1', ...options });

it('has a server that loses a row under two filters', async () => {
  const { rows } = await admin.execute('SELECT k FROM t WHERE a = 1 AND b = 2 ALLOW FILTERING', [], {
    consistency: ALL,
  });
  expect(rows).toEqual([]);
});

it.each(['QUORUM', 'ALL'])('finds a row whose cells lie on different replicas, at %s', async (consistency) => {
  const table = (await connected({ consistency })).table('t');
  for (const condition of ['a = 1 AND b = 2', 'k = 1 AND a > 0 AND b > 0', 's = 7 AND a = 3', 's = 7 AND c = 1'])
    expect(
      [await table.filter(condition).count(), (await table.filter(condition).collect()).length],
      condition,
    ).toEqual([1, 1]);
  expect(await table.where('a = 1').filter('b = 2').count()).toBe(1);
});

it('refuses raw CQL that could lose such a row', async () => {
  const table = (await connected({ consistency: 'QUORUM' })).table('t');
  await expect(table.where('a = 1 AND b = 2').count()).rejects.toMatchObject({ code: 'UNSUPPORTED' });
});

it('drops a filter that replica filtering protection gives up on', async () => {
  const cql = 'SELECT c FROM stale WHERE a = 1 ALLOW FILTERING';
  await expect(admin.execute(cql, [], { consistency: ALL })).rejects.toThrow(/Replica filtering protection/);
  const table = (await connected({ consistency: 'ALL' })).table('stale');
  expect(await table.filter('a = 1').select('c').collect()).toEqual([{ c: 0 }]);
});

it('names the datacenters that hold a keyspace which this one does not', async () => {
  const table = (await connected()).table('elsewhere.t');
  await expect(table.count()).rejects.toMatchObject({
    code: 'USAGE',
    message: expect.stringMatching(/no replica in datacenter 1\. It is held in 2/),
  });
  expect(await table.withOptions({ consistency: 'ONE' }).count()).toBe(0);
});
