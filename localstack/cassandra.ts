import { join, resolve } from 'node:path';
import { prepareDaemon, type DaemonSettings } from './cassandra/daemon.ts';
import { installJars } from './cassandra/jars.ts';
import { findJavaHome } from './cassandra/java.ts';
import { runNodetool } from './cassandra/nodetool.ts';
import { recordPid, refuseIfInUse } from './cassandra/pid-file.ts';
import { claimPort, isListening, LOOPBACK } from './host/ports.ts';
import { type Server, startServer } from './host/server.ts';

export interface CassandraOptions {
  /** The CQL port; by default a free one. */
  readonly port?: number;
  readonly version?: string;
  readonly partitioner?: 'Murmur3Partitioner' | 'RandomPartitioner' | 'ByteOrderedPartitioner';
  readonly tokens?: number;
  readonly heapMb?: number;
  /** Kept and reused across starts. By default the data goes when the node does. */
  readonly dataDir?: string;
  /** Added to cassandra.yaml. */
  readonly yaml?: Record<string, unknown>;
}

export interface CassandraNode extends Server {
  readonly host: string;
  readonly port: number;
  readonly datacenter: string;
  nodetool(...args: string[]): Promise<string>;
}

/** Starts a one-node cluster on loopback, without Docker, and resolves once it accepts CQL. */
export async function startCassandra(options: CassandraOptions = {}): Promise<CassandraNode> {
  const { version = '5.0.9', partitioner = 'Murmur3Partitioner', tokens = 16, heapMb = 1024, yaml = {} } = options;
  const dataDir = options.dataDir === undefined ? undefined : resolve(options.dataDir);
  if (dataDir) await refuseIfInUse(dataDir);

  const javaHome = await findJavaHome();
  const jars = await installJars(version, javaHome);
  const ports = { cql: await claimPort(options.port), storage: await claimPort(), jmx: await claimPort() };
  const java = join(javaHome, 'bin/java');
  const settings: DaemonSettings = { java, jars, ports, partitioner, tokens, heapMb, dataDir, yaml };

  const server = await startServer({
    name: 'Cassandra',
    prepare: (folder) => prepareDaemon(settings, folder),
    isReady: () => isListening(ports.cql),
  });
  if (dataDir) await recordPid(dataDir, server.pid);

  return {
    ...server,
    host: LOOPBACK,
    port: ports.cql,
    datacenter: 'datacenter1',
    nodetool: (...args) => runNodetool(settings, args),
  };
}
