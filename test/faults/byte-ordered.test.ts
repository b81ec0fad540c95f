import { expect, it, onTestFinished } from 'vitest';
import { startCassandra } from '../../localstack/cassandra.ts';
import { connectTo } from '../integration/faults/fixtures/proxied.ts';
import { READINGS_TABLE } from '../integration/faults/fixtures/readings.ts';
import { adminClient, createKeyspace, runCql } from '../support/admin.ts';

it('refuses a cluster with ByteOrderedPartitioner, by name', async () => {
  const node = await startCassandra({ partitioner: 'ByteOrderedPartitioner', heapMb: 512 });
  onTestFinished(() => node.stop());
  const admin = await adminClient(node);
  await createKeyspace(admin, 'ordered');
  await runCql(admin, `USE ordered;\n${READINGS_TABLE}`);
  await admin.shutdown();

  const rs = await connectTo(node);
  await expect(rs.table('ordered.readings').sum('v')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('This cluster uses ByteOrderedPartitioner.'),
  });
});
