// Runs a suite on a LocalStack deployment that has only a backup, which the real Medusa makes in its S3.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { Command } from 'commander';
import { startCassandra } from '../../localstack/cassandra.ts';
import { startLocalStack } from '../../localstack/localstack.ts';
import { deployRingscan } from '../../localstack/stack.ts';
import { clientConfig } from '../e2e/support/facts.ts';
import { adminClient } from '../support/admin.ts';
import { installMedusa, medusaBackup } from '../support/medusa.ts';
import { loadSuite } from './load.ts';

const NIGHTLY = { bucket: 'backups', prefix: 'prod' };

const [folder, ...flags] = new Command('npm run conformance:stack --')
  .argument('<folder>', 'the suite')
  .argument('[flags...]', 'those of npm run conformance, such as --mode default')
  .passThroughOptions()
  .parse().args;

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
const [{ api }] = await Promise.all([
  deployRingscan(localStack, { backups: { nightly: NIGHTLY }, keyspaces: await keyspacesOf(node) }),
  medusaBackup(node, { name: 'conformance', endpoint, ...NIGHTLY }),
]);
await node.stop();
console.log(`Cassandra has stopped. The stack is at ${api}`);

const args = [join(import.meta.dirname, 'run.ts'), folder, '--api', api, '--backup', 'nightly', '--no-load', ...flags];
const [status] = await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'exit');
await localStack.stop();
process.exitCode = status ?? 1;
