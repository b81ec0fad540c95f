import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions, createSecureContext } from 'node:tls';
import cassandra, { type auth, type Client, type ClientOptions, type HostMap } from 'cassandra-driver';
import { messageOf, RingscanError } from '../../../errors.ts';
import { unknownName } from '../../../names.ts';
import type { Platform } from '../../../platform.ts';
import { backendOfHost, type BackendName, BACKENDS } from './backends.ts';
import type { ClusterOptions, TlsOptions } from './cluster-options.ts';
import { enableRawPages } from './driver-internals.ts';
import { superviseSockets } from './driver-sockets.ts';
import { connectionFailure } from './failures.ts';
import { sigV4Provider } from './sigv4.ts';

const { loadBalancing, reconnection, retry } = cassandra.policies;

const SOCKET_CONNECT_MS = 4000;
const CONNECT_DEADLINE_MS = 8000;

export type CredentialSource = Pick<Platform, 'awsCredentials'>;

export interface OpenClient {
  readonly client: Client;
  readonly datacenter: string;
  /** The backend, if the options settle it. */
  readonly backend: BackendName | undefined;
  readonly close: () => Promise<void>;
}

/** Keeps to one datacenter, which needs no naming if it is the only one. */
class LocalDatacenter extends loadBalancing.DCAwareRoundRobinPolicy {
  declare localDc: string | undefined;

  override init(client: Client, hosts: HostMap, callback: (error: Error) => void): void {
    const datacenters = [...new Set(hosts.values().map((host) => host.datacenter))];
    // An Astra bundle names the datacenter here.
    this.localDc ??= (client as unknown as { options: ClientOptions }).options.localDataCenter;
    if (this.localDc === undefined && datacenters.length > 1) {
      const names = datacenters.join(', ');
      return callback(new RingscanError('USAGE', `This cluster has several datacenters (${names}). Name one to read.`));
    }
    this.localDc ??= datacenters[0]!;
    if (!datacenters.includes(this.localDc)) return callback(unknownName('datacenter', this.localDc, datacenters));
    super.init(client, hosts, callback);
  }
}

export async function openClient(options: ClusterOptions, platform?: CredentialSource): Promise<OpenClient> {
  const { hosts = ['127.0.0.1'], bundle, sigv4 } = options;
  const backend = options.backend ?? (bundle ? 'astra' : sigv4 ? 'keyspaces' : backendOfHost(hosts[0]!));
  const defaults = BACKENDS[backend ?? 'cassandra'];
  const { port = defaults.port, tls = defaults.tls, readTimeoutMs = defaults.readTimeoutMs } = options;
  const endpoints = hosts.map((host) => endpointOf(host, port));
  const local = new LocalDatacenter(options.datacenter as string);
  const nodeNames = (): string[] =>
    [...endpoints, ...client.hosts.keys().map((key) => endpointOf(key, port))].map(({ name }) => name);

  const client: Client = new cassandra.Client({
    ...(bundle
      ? { cloud: { secureConnectBundle: bundle } }
      : {
          contactPoints: [...hosts],
          ...(tls && { sslOptions: tlsOptions(tls === true ? {} : tls, endpoints[0]!.name, nodeNames) }),
        }),
    authProvider: authProvider(options, platform),
    // The driver reaches the other nodes on this port, so it must be the one that the first host names.
    protocolOptions: { port: endpoints[0]!.port, maxVersion: 4 },
    // A connection that lets one request time out may be dead, as it is after a Lambda thaws, so it is replaced.
    socketOptions: { connectTimeout: SOCKET_CONNECT_MS, readTimeout: readTimeoutMs, defunctReadTimeoutThreshold: 0 },
    pooling: {
      coreConnectionsPerHost: { [cassandra.types.distance.local]: options.connectionsPerHost ?? 1 },
      heartBeatInterval: options.keepAliveMs ?? 30_000,
    },
    policies: {
      loadBalancing: defaults.routesToReplicas ? new loadBalancing.TokenAwarePolicy(local) : local,
      reconnection: new reconnection.ExponentialReconnectionPolicy(100, 5000, true),
      // ringscan retries by itself, with back-off, and counts it.
      retry: new retry.FallthroughRetryPolicy(),
    },
    isMetadataSyncEnabled: false,
    prepareOnAllHosts: false,
    rePrepareOnUp: false,
    monitorReporting: { enabled: false },
    applicationName: 'ringscan',
  });
  enableRawPages(client);
  const close = superviseSockets(client);
  try {
    await connectInTime(client);
  } catch (error) {
    await close();
    const address = bundle ? `the database of ${bundle}` : endpoints.map((endpoint) => endpoint.address).join(', ');
    throw connectionFailure(error, address, options);
  }
  return { client, datacenter: local.localDc!, backend, close };
}

async function connectInTime(client: Client): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    const late = new cassandra.errors.OperationTimedOutError(`no answer in ${CONNECT_DEADLINE_MS / 1000} s`);
    timer = setTimeout(() => reject(late), CONNECT_DEADLINE_MS);
  });
  await Promise.race([client.connect(), deadline]).finally(() => clearTimeout(timer));
}

function endpointOf(host: string, defaultPort: number): { name: string; port: number; address: string } {
  const [, name = host, port] = /^([^:]+):(\d+)$/.exec(host) ?? /^\[(.*)\]:(\d+)$/.exec(host) ?? [];
  return { name, port: port ? Number(port) : defaultPort, address: port ? host : `${host}:${defaultPort}` };
}

function authProvider(
  { username, password = '', sigv4 }: ClusterOptions,
  platform?: CredentialSource,
): auth.AuthProvider | undefined {
  if (sigv4 !== undefined && platform) return sigV4Provider(sigv4, () => platform.awsCredentials());
  return username === undefined ? undefined : new cassandra.auth.PlainTextAuthProvider(username, password);
}

/**
 * The driver trusts any certificate by default, and connects by address. Here a certificate must be trusted, and must
 * name `serverName`, or else a node that the user listed or that the cluster reported.
 */
function tlsOptions(
  { ca, cert, key, serverName }: TlsOptions,
  firstHost: string,
  nodeNames: () => string[],
): ConnectionOptions {
  try {
    createSecureContext({ ca, cert, key });
  } catch (cause) {
    throw new RingscanError(
      'USAGE',
      `The TLS certificate or key cannot be used (${messageOf(cause)}). Give both in PEM form.`,
      { cause },
    );
  }
  const servername = serverName ?? firstHost;
  return {
    ca,
    cert,
    key,
    rejectUnauthorized: true,
    ...(!isIP(servername) && { servername }),
    checkServerIdentity(_, certificate) {
      const faults = (serverName ? [serverName] : nodeNames()).map((name) => checkServerIdentity(name, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}
