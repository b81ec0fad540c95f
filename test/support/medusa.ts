// The real Medusa, to make the backups that its users have.
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { prepareJvm, systemProperties } from '../../localstack/cassandra/jvm.ts';
import { cached } from '../../localstack/host/cache.ts';
import { inEachInstallation, onPath, probe } from '../../localstack/host/programs.ts';
import { run } from '../../localstack/host/run.ts';
import { inWorkspace } from '../../localstack/host/workspace.ts';
import { PIP_INSTALL, pythonOf } from '../../localstack/python/environments.ts';
import { withFiles } from './backups.ts';

const FREEZE = join(import.meta.dirname, 'medusa-requirements.txt');
const PYTHONS = ['python3.11', 'python3.12'];

/** Medusa's own command line. It would look up this machine's name, and then run at the lowest priority. */
const LAUNCHER = `
import socket, sys

def keep_to_loopback(event, args):
    if event in ('socket.connect', 'socket.sendto') and isinstance(args[1], tuple):
        host = args[1][0]
    elif event in ('socket.getaddrinfo', 'socket.gethostbyname', 'socket.gethostbyaddr'):
        host = args[0]
    else:
        return
    if not (host.decode() if isinstance(host, bytes) else str(host)).startswith('127.'):
        raise PermissionError(f'{host} is not on loopback')

sys.addaudithook(keep_to_loopback)
from medusa import medusacli, backup_node
socket.getfqdn = lambda name='': name or 'localhost'
backup_node.throttle_backup = lambda: None
medusacli.cli()
`;

/** Medusa does not run on the Python that LocalStack needs. */
async function findMedusaPython() {
  const pyenv = join(process.env.PYENV_ROOT || join(homedir(), '.pyenv'), 'versions');
  for (const program of PYTHONS.flatMap((name) => [...onPath(name), ...inEachInstallation(pyenv, `bin/${name}`)])) {
    const answer = await probe(program, ['-c', 'import os, sys; print("at", os.path.realpath(sys.executable))']);
    if (answer.startsWith('at ')) return answer.slice(3).trim();
  }
  throw new Error(`Medusa needs ${PYTHONS.join(' or ')}: put one on the PATH, or install it with pyenv.`);
}

let installing;
/** Gives a Python that has Medusa. Call it early, so that the first install runs while servers start. */
export function installMedusa() {
  return (installing ??= findMedusaPython().then(async (python) => {
    const install = async (target, workspace) => {
      await run(workspace, 'Creating a Python environment', { file: python, args: ['-m', 'venv', target] });
      const args = [...PIP_INSTALL, '--requirement', FREEZE];
      await run(workspace, 'Installing Medusa with pip', { file: pythonOf(target), args });
    };
    const inputs = [python, await readFile(FREEZE, 'utf8')];
    return pythonOf(await cached({ name: 'medusa', title: 'Medusa', inputs, install }));
  }));
}

async function storageSettings({ folder, endpoint, bucket }, scratch) {
  if (folder) {
    await mkdir(folder, { recursive: true });
    return { storage_provider: 'local', base_path: dirname(folder), bucket_name: basename(folder) };
  }
  const { hostname: host, port } = new URL(endpoint);
  if (!/^127(\.\d+){3}$/.test(host)) throw new Error(`${endpoint} is not on loopback.`);
  const keyFile = join(scratch, 'credentials');
  await writeFile(keyFile, '[default]\naws_access_key_id = test\naws_secret_access_key = test\n');
  const address = { host, port, secure: 'False', region: 'us-east-1', s3_addressing_style: 'path' };
  return { storage_provider: 's3_compatible', bucket_name: bucket, key_file: keyFile, ...address };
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
      env: { PATH: process.env.PATH, HOME: workspace.folder, LC_ALL: 'C.UTF-8', AWS_EC2_METADATA_DISABLED: 'true' },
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
 * A node needs only `host` and `port`. The bucket must exist. The mode is 'differential' by default. With
 * `isInterrupted`, Medusa is killed once it has recorded its start.
 */
export async function medusaBackup(nodes, options) {
  const { name, folder, bucket, prefix = '' } = options;
  await Promise.all([nodes].flat().map(async (node) => backUpNode(await withFiles(node), options)));
  return { location: folder ? join(folder, prefix) : `s3://${join(bucket, prefix)}`, name };
}
