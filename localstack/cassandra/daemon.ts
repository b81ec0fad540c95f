import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Command } from '../host/guardian-protocol.ts';
import { LOOPBACK } from '../host/ports.ts';
import { memoryAgent, prepareJvm, systemProperties } from './jvm.ts';
import { pidFile } from './pid-file.ts';

const DRAIN_SECONDS = 300;

export interface DaemonSettings {
  readonly java: string;
  readonly jars: string;
  readonly ports: { readonly cql: number; readonly storage: number; readonly jmx: number };
  readonly partitioner: string;
  readonly tokens: number;
  readonly heapMb: number;
  readonly dataDir: string | undefined;
  readonly yaml: Record<string, unknown>;
}

function configuration({ ports, partitioner, tokens, yaml }: DaemonSettings): Record<string, unknown> {
  return {
    cluster_name: 'ringscan',
    partitioner: `org.apache.cassandra.dht.${partitioner}`,
    num_tokens: tokens,
    endpoint_snitch: 'SimpleSnitch',
    listen_address: LOOPBACK,
    storage_port: ports.storage,
    rpc_address: LOOPBACK,
    native_transport_port: ports.cql,
    start_native_transport: true,
    seed_provider: [
      {
        class_name: 'org.apache.cassandra.locator.SimpleSeedProvider',
        parameters: [{ seeds: `${LOOPBACK}:${ports.storage}` }],
      },
    ],
    commitlog_sync: 'periodic',
    commitlog_sync_period: '10000ms',
    materialized_views_enabled: true,
    auto_snapshot: false,
    ...yaml,
  };
}

export async function prepareDaemon(settings: DaemonSettings, folder: string): Promise<Command> {
  const { java, jars, ports, heapMb, dataDir } = settings;
  const configFile = join(folder, 'cassandra.yaml');
  // JSON is valid YAML.
  await writeFile(configFile, JSON.stringify(configuration(settings), null, 2));
  return {
    file: java,
    args: [
      ...(await prepareJvm(jars, folder)),
      await memoryAgent(jars),
      `-Xms${heapMb}m`,
      `-Xmx${heapMb}m`,
      ...systemProperties({
        'cassandra.config': pathToFileURL(configFile).href,
        'cassandra.storagedir': dataDir ?? join(folder, 'storage'),
        // Cassandra deletes this file as it exits.
        ...(dataDir && { 'cassandra-pidfile': pidFile(dataDir) }),
        'cassandra.jmx.local.port': ports.jmx,
        'cassandra-foreground': 'yes',
        'java.net.preferIPv4Stack': true,
        'jdk.attach.allowAttachSelf': true,
        // A lone node has no peers to wait for.
        'cassandra.ring_delay_ms': 0,
        'cassandra.shutdown_announce_in_ms': 0,
        'cassandra.skip_wait_for_gossip_to_settle': 0,
        'cassandra.superuser_setup_delay_ms': 0,
      }),
      'org.apache.cassandra.service.CassandraDaemon',
    ],
    // On SIGTERM Cassandra flushes its tables, which is worth the wait only for data that stays.
    graceSeconds: dataDir === undefined ? 0 : DRAIN_SECONDS,
  };
}
