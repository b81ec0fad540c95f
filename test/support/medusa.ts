// The real Medusa, to make the backups that its users have.
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { prepareJvm, systemProperties } from '../../localstack/cassandra/jvm.ts';
import { run } from '../../localstack/host/run.ts';
import { inWorkspace } from '../../localstack/host/workspace.ts';
import { withFiles } from './backups.ts';
import { installOnOlderPython, KEEP_TO_LOOPBACK } from './older-python.ts';

/** Medusa's own command line. It would look up this machine's name, and then run at the lowest priority. */
const LAUNCHER = `${KEEP_TO_LOOPBACK}
from medusa import medusacli, backup_node
backup_node.throttle_backup = lambda: None
import os
if 'AZURITE_URL' in os.environ:
    # Its settings can change only the domain of an address that is always https://ACCOUNT.blob.core.DOMAIN.
    from medusa.storage.azure_storage import AzureStorage
    AzureStorage._make_blob_service_url = lambda *_: os.environ['AZURITE_URL']
medusacli.cli()
`;

let installing;
/** Gives a Python that has Medusa. Call it early, so that the first install runs while servers start. */
export function installMedusa() {
  return (installing ??= installOnOlderPython('medusa', 'Medusa', import.meta.dirname));
}

async function storageSettings({ folder, endpoint, bucket, scheme, account, key, sseCKey }, scratch) {
  if (folder) {
    await mkdir(folder, { recursive: true });
    return { storage_provider: 'local', base_path: dirname(folder), bucket_name: basename(folder) };
  }
  const { hostname: host, port } = new URL(endpoint);
  if (!/^127(\.\d+){3}$/.test(host)) throw new Error(`${endpoint} is not on loopback.`);
  const keyFile = join(scratch, 'credentials');
  if (scheme === 'gs') return { storage_provider: 'google_storage', bucket_name: bucket };
  if (scheme === 'az') {
    await writeFile(keyFile, JSON.stringify({ storage_account: account, key }));
    return { storage_provider: 'azure_blobs', bucket_name: bucket, key_file: keyFile };
  }
  await writeFile(keyFile, '[default]\naws_access_key_id = test\naws_secret_access_key = test\n');
  const address = { host, port, secure: 'False', region: 'us-east-1', s3_addressing_style: 'path' };
  return {
    storage_provider: 's3_compatible',
    bucket_name: bucket,
    key_file: keyFile,
    ...address,
    ...(sseCKey && { sse_c_key: sseCKey }),
  };
}

function emulatorVariables({ scheme, endpoint, account }) {
  if (scheme === 'gs') return { STORAGE_EMULATOR_HOST: endpoint };
  return scheme === 'az' ? { AZURITE_URL: `${endpoint}/${account}` } : { AWS_EC2_METADATA_DISABLED: 'true' };
}

async function writeNodetool({ java, jars, jmxPort }, scratch, isInterrupted) {
  const command = [
    ...[java, ...(await prepareJvm(jars, scratch)), ...systemProperties({ 'user.home': scratch })],
    ...['-Xmx128m', '-XX:TieredStopAtLevel=1', 'org.apache.cassandra.tools.NodeTool'],
    ...['--host', '127.0.0.1', '--port', jmxPort],
  ];
  const body = isInterrupted ? 'kill -KILL $PPID' : `exec ${command.map((word) => `'${word}'`).join(' ')} "$@"`;
  const file = join(scratch, 'nodetool');
  await writeFile(file, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return file;
}

async function writeSettings(node, options, scratch) {
  const yaml = join(scratch, 'cassandra.yaml');
  const place = { listen_address: node.host, native_transport_port: node.port };
  await writeFile(yaml, JSON.stringify({ ...place, data_file_directories: [node.dataFolder] }));
  const sections = {
    cassandra: {
      config_file: yaml,
      nodetool_executable: await writeNodetool(node.jvm, scratch, options.isInterrupted),
      nodetool_flags: '',
      use_sudo: 'False',
      resolve_ip_addresses: 'False',
    },
    storage: {
      ...(await storageSettings(options, scratch)),
      ...(options.prefix && { prefix: options.prefix }),
      fqdn: node.host,
      concurrent_transfers: 8,
    },
  };
  const lines = Object.entries(sections).flatMap(([section, settings]) => [
    `[${section}]`,
    ...Object.entries(settings).map(([name, value]) => `${name} = ${value}`),
  ]);
  const file = join(scratch, 'medusa.ini');
  await writeFile(file, lines.join('\n'));
  return file;
}

async function backUpNode(node, options) {
  const { name, mode = 'differential', isInterrupted } = options;
  const python = await installMedusa();
  await inWorkspace(async (workspace) => {
    const settings = await writeSettings(node, options, workspace.folder);
    const command = {
      file: python,
      args: ['-c', LAUNCHER, '--config-file', settings, 'backup-node', '--backup-name', name, '--mode', mode],
      env: { PATH: process.env.PATH, HOME: workspace.folder, LC_ALL: 'C.UTF-8', ...emulatorVariables(options) },
    };
    if (!isInterrupted) return run(workspace, `Medusa on ${node.host}`, command);
    const launched = await workspace.launch(command);
    if ((await launched.exited) !== null) throw new Error(`Medusa ended by itself:\n${await launched.output()}`);
  });
}

/**
 * Backs up every keyspace of a node, or of several, and gives the `backup` option that reads the result.
 *
 *     medusaBackup(node, { name: 'monday', folder, prefix: 'prod', mode: 'full' })
 *     medusaBackup(cluster.nodes, { name: 'monday', endpoint: 'http://127.0.0.1:4566', bucket, prefix: 'prod' })
 *
 * For another cloud, give the `scheme`, `endpoint`, `account` and `key` of its emulator. S3 also takes `sseCKey`.
 * A node needs only `host` and `port`. The bucket must exist. The mode is 'differential' by default. With
 * `isInterrupted`, Medusa is killed once it has recorded its start.
 */
export async function medusaBackup(nodes, options) {
  const { name, folder, bucket, scheme = 's3', prefix = '' } = options;
  await Promise.all([nodes].flat().map(async (node) => backUpNode(await withFiles(node), options)));
  return { location: folder ? join(folder, prefix) : `${scheme}://${join(bucket, prefix)}`, name };
}
