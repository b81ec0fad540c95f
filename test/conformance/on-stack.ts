// Runs a suite on a LocalStack deployment that has only a backup, which the real Medusa makes in its S3.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { CreateBucketCommand, DeleteObjectCommand, ListObjectsV2Command, S3Client } from '@aws-sdk/client-s3';
import { Command } from 'commander';
import { startCassandra } from '../../localstack/cassandra.ts';
import { startLocalStack } from '../../localstack/localstack.ts';
import { deployRingscan } from '../../localstack/stack.ts';
import { clientConfig } from '../e2e/support/facts.ts';
import { adminClient } from '../support/admin.ts';
import { installMedusa, medusaBackup } from '../support/medusa.ts';
import { loadSuite } from './load.ts';

const NIGHTLY = { bucket: 'backups', prefix: 'prod' };

const program = new Command('npm run conformance:stack --')
  .option('--cache', 'before the folder: run with a cold, a warm and a half-filled cache')
  .argument('<folder>', 'the suite')
  .argument('[flags...]', 'those of npm run conformance, such as --mode default')
  .passThroughOptions()
  .parse();
const [folder, ...flags] = program.args;
const { cache } = program.opts();

async function keyspacesOf(node) {
  const admin = await adminClient(node);
  const { rows } = await admin.execute('SELECT keyspace_name FROM system_schema.keyspaces');
  await admin.shutdown();
  return rows.map((row) => row.keyspace_name).filter((name) => !name.startsWith('system'));
}

const [node, localStack] = await Promise.all([startCassandra({ isLight: true }), startLocalStack(), installMedusa()]);
const { endpoint } = localStack;
await new S3Client(clientConfig(endpoint)).send(new CreateBucketCommand({ Bucket: NIGHTLY.bucket }));
await loadSuite(folder, node);
const [{ api, bucket }] = await Promise.all([
  deployRingscan(localStack, {
    backups: { nightly: { ...NIGHTLY, cacheDays: cache && 1 } },
    keyspaces: await keyspacesOf(node),
  }),
  medusaBackup(node, { name: 'conformance', endpoint, ...NIGHTLY }),
]);
await node.stop();
console.log(`Cassandra has stopped. The stack is at ${api}`);

const args = [join(import.meta.dirname, 'run.ts'), folder, '--api', api, '--backup', 'nightly', '--no-load', ...flags];
const runSuite = async () => (await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'exit'))[0] ?? 1;
const statuses = [await runSuite()];
if (cache) {
  const s3 = new S3Client(clientConfig(endpoint));
  const { Contents: entries } = await s3.send(new ListObjectsV2Command({ Bucket: bucket, Prefix: 'cache/' }));
  console.log(`That filled the cache with ${entries.length} entries. Now it is warm.`);
  statuses.push(await runSuite());
  console.log('Now every second entry is gone.');
  for (const { Key } of entries.filter((_, at) => at % 2 === 0))
    await s3.send(new DeleteObjectCommand({ Bucket: bucket, Key }));
  statuses.push(await runSuite());
}
await localStack.stop();
process.exitCode = Math.max(...statuses);
