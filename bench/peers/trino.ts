import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { installArtifact } from '../../localstack/cassandra/jars.ts';
import { findJavaHome } from '../../localstack/cassandra/java.ts';
import { systemProperties } from '../../localstack/cassandra/jvm.ts';
import { cached } from '../../localstack/host/cache.ts';
import { claimPort, LOOPBACK } from '../../localstack/host/ports.ts';
import { run } from '../../localstack/host/run.ts';
import { startServer } from '../../localstack/host/server.ts';
import type { Contender } from '../contender.ts';
import { engineContender, type Peer } from './engine.ts';

const VERSION = '476';
const MOST_TRIES = 200;

interface Reply {
  readonly nextUri?: string;
  readonly data?: unknown[][];
  readonly error?: { readonly message: string };
}

export async function trino(cassandraPort: number): Promise<Contender> {
  return engineContender('Trino', await trinoLauncher(cassandraPort));
}

/** Installs Trino, and gives what starts a server. */
export async function trinoLauncher(cassandraPort: number): Promise<() => Promise<Peer>> {
  const javaHome = await findJavaHome(undefined, 'Trino', [24, 25]);
  const artifact = `io.trino:trino-server:${VERSION}:tar.gz`;
  const archive = await installArtifact('trino', 'Trino', artifact, await findJavaHome());
  const home = await cached({
    name: 'trino-home',
    title: "Trino's server",
    inputs: [artifact],
    async install(target, workspace) {
      await mkdir(target);
      await run(workspace, 'Unpacking Trino', {
        file: 'tar',
        args: ['-xzf', archive, '-C', target, '--strip-components=1'],
      });
      // Its jars are hard links among the plugins, so the others can go only now. They would slow its start.
      for (const plugin of await readdir(join(target, 'plugin'))) {
        if (plugin !== 'cassandra') await rm(join(target, 'plugin', plugin), { recursive: true });
      }
    },
  });
  return () => start(join(javaHome, 'bin/java'), home, cassandraPort);
}

function properties(values: Record<string, string | number | boolean>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');
}

async function start(java: string, home: string, cassandraPort: number): Promise<Peer> {
  const port = await claimPort();
  const base = `http://${LOOPBACK}:${port}`;
  const query = async (sql: string, triesLeft = MOST_TRIES): Promise<string[][]> => {
    const headers = { 'X-Trino-User': 'bench', 'X-Trino-Catalog': 'cassandra', 'X-Trino-Schema': 'tpch' };
    const rows: string[][] = [];
    for (let response = await fetch(`${base}/v1/statement`, { method: 'POST', body: sql, headers }); ;) {
      const { nextUri, data = [], error } = (await response.json()) as Reply;
      // Trino answers for its system tables a moment before it has announced its catalogs.
      if (error?.message.includes('No nodes available') && triesLeft > 1)
        return sleep(50).then(() => query(sql, triesLeft - 1));
      if (error) throw new Error(`Trino failed: ${error.message}`);
      rows.push(...data.map((row) => row.map(String)));
      if (!nextUri) return rows;
      response = await fetch(nextUri, { headers });
    }
  };

  const server = await startServer({
    name: 'Trino',
    async prepare(folder) {
      await mkdir(join(folder, 'etc/catalog'), { recursive: true });
      const catalog = {
        'connector.name': 'cassandra',
        'cassandra.contact-points': LOOPBACK,
        'cassandra.native-protocol-port': cassandraPort,
        'cassandra.load-policy.dc-aware.local-dc': 'datacenter1',
        'cassandra.consistency-level': 'LOCAL_ONE',
        'cassandra.fetch-size': 5000,
      };
      await writeFile(join(folder, 'etc/catalog/cassandra.properties'), properties(catalog));
      await writeFile(
        join(folder, 'config'),
        properties({
          coordinator: true,
          'http-server.http.port': port,
          'discovery.uri': base,
          'plugin.dir': join(home, 'plugin'),
        }),
      );
      const node = {
        config: 'config',
        'node.environment': 'bench',
        'node.bind-ip': LOOPBACK,
        'node.internal-address': LOOPBACK,
      };
      const options = [
        '-Xmx3g',
        '-Djdk.attach.allowAttachSelf=true',
        '--enable-native-access=ALL-UNNAMED',
        '--add-modules=jdk.incubator.vector',
      ];
      return {
        file: java,
        args: [...options, ...systemProperties(node), '-cp', join(home, 'lib/*'), 'io.trino.server.TrinoServer'],
      };
    },
    isReady: () =>
      query('SELECT count(*) FROM system.runtime.nodes').then(
        () => true,
        () => false,
      ),
  });
  return { ...server, query };
}
