import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'cassandra-driver';
import { expect, it, onTestFinished } from 'vitest';
import { startCassandra, type CassandraNode } from '../../localstack/cassandra.ts';

async function execute(node: CassandraNode, ...statements: string[]): Promise<unknown[]> {
  const client = new Client({ contactPoints: [`${node.host}:${node.port}`], localDataCenter: node.datacenter });
  try {
    let rows: unknown[] = [];
    for (const statement of statements) ({ rows } = await client.execute(statement));
    return rows;
  } finally {
    await client.shutdown();
  }
}

it('keeps a given data folder across starts, for one node at a time', async () => {
  const temporary = await mkdtemp(join(tmpdir(), 'launchers-'));
  onTestFinished(() => rm(temporary, { recursive: true }));
  const options = { dataDir: join(temporary, 'data'), heapMb: 512, isLight: true };
  const first = await startCassandra(options);
  onTestFinished(first.stop);
  await execute(
    first,
    "CREATE KEYSPACE shop WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
    'CREATE TABLE shop.orders (id int PRIMARY KEY)',
    'INSERT INTO shop.orders (id) VALUES (7)',
  );
  await expect(startCassandra(options)).rejects.toThrow(`Process ${first.pid} is using ${options.dataDir}`);
  await first.stop();

  const second = await startCassandra(options);
  try {
    expect(await execute(second, 'SELECT id FROM shop.orders')).toMatchObject([{ id: 7 }]);
    expect(await second.nodetool('status')).toMatch(/^UN +127\.0\.0\.1/m);
  } finally {
    await second.stop();
  }
});
