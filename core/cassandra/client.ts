import cassandra, { type Client, type ClientOptions, type HostMap } from 'cassandra-driver';
import { RingscanError } from '../errors.ts';
import { unknownName } from '../names.ts';
import type { ClusterOptions } from './cluster-options.ts';
import { connectionFailure } from './failures.ts';
import { enableRawPages } from './raw-pages.ts';

const { loadBalancing, retry } = cassandra.policies;

const DEFAULT_PORT = 9042;
const SOCKET_CONNECT_MS = 4000;
const CONNECT_DEADLINE_MS = 8000;
/** Longer than the server's own 10 s for a range, so that its answer, which says more, comes first. */
const READ_TIMEOUT_MS = 15_000;

/** Keeps to one datacenter, which needs no naming if it is the only one. */
class LocalDatacenter extends loadBalancing.DCAwareRoundRobinPolicy {
  declare localDc: string | undefined;

  override init(client: Client, hosts: HostMap, callback: (error: Error) => void): void {
    const datacenters = [...new Set(hosts.values().map((host) => host.datacenter))];
    if (this.localDc === undefined && datacenters.length > 1) {
      const names = datacenters.join(', ');
      return callback(new RingscanError('USAGE', `This cluster has several datacenters (${names}). Name one to read.`));
    }
    this.localDc ??= datacenters[0]!;
    if (!datacenters.includes(this.localDc)) return callback(unknownName('datacenter', this.localDc, datacenters));
    super.init(client, hosts, callback);
  }
}

export async function openClient(options: ClusterOptions): Promise<{ client: Client; datacenter: string }> {
  const { hosts = ['127.0.0.1'], port = DEFAULT_PORT } = options;
  const local = new LocalDatacenter(options.datacenter as string);
  const client = new cassandra.Client({
    ...security(options),
    contactPoints: [...hosts],
    // The driver reaches the other nodes on this port, so it must be the one that the first host names.
    protocolOptions: { port: portOf(hosts[0]!) ?? port, maxVersion: 4 },
    socketOptions: { connectTimeout: SOCKET_CONNECT_MS, readTimeout: READ_TIMEOUT_MS },
    policies: {
      loadBalancing: new loadBalancing.TokenAwarePolicy(local),
      // ringscan retries by itself, with back-off, and counts it.
      retry: new retry.FallthroughRetryPolicy(),
    },
    isMetadataSyncEnabled: false,
    prepareOnAllHosts: false,
    monitorReporting: { enabled: false },
    applicationName: 'ringscan',
  });
  enableRawPages(client);

  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer in ${CONNECT_DEADLINE_MS / 1000} s`)), CONNECT_DEADLINE_MS);
  });
  try {
    await Promise.race([client.connect(), deadline]);
    return { client, datacenter: local.localDc! };
  } catch (error) {
    // Shutting down waits for the attempt in progress, which the caller should not have to.
    client.shutdown().catch(() => {});
    throw connectionFailure(error, hosts.map((host) => (portOf(host) ? host : `${host}:${port}`)).join(', '));
  } finally {
    clearTimeout(timer);
  }
}

function portOf(host: string): number | undefined {
  const port = /^(?:[^:]+|\[.*\]):(\d+)$/.exec(host)?.[1];
  return port === undefined ? undefined : Number(port);
}

function security({ username, password = '', tls }: ClusterOptions): ClientOptions {
  return {
    ...(username !== undefined && { authProvider: new cassandra.auth.PlainTextAuthProvider(username, password) }),
    ...(tls && { sslOptions: { rejectUnauthorized: true, ca: tls === true ? undefined : tls.ca } }),
  };
}
