import { join } from 'node:path';
import { claimPort, LOOPBACK } from './host/ports.ts';
import { type Server, startServer } from './host/server.ts';
import { localStackEnvironment, pythonOf } from './python/environments.ts';
import { installPlugin } from './python/plugin.ts';

export const ACCOUNT = '000000000000';
export const REGION = 'us-east-1';

const HEALTH_TIMEOUT_MS = 5000;

export interface LocalStackOptions {
  /** By default a free one. */
  readonly port?: number;
}

export interface LocalStack extends Server {
  readonly endpoint: string;
  /** The variables that point AWS clients and cdk at it. */
  readonly env: Record<string, string>;
}

/** Starts an empty LocalStack on loopback, without Docker. Its functions run on this process's Node. */
export async function startLocalStack(options: LocalStackOptions = {}): Promise<LocalStack> {
  const environment = await localStackEnvironment();
  const plugin = await installPlugin(environment);
  const address = `${LOOPBACK}:${await claimPort(options.port)}`;
  const endpoint = `http://${address}`;

  const server = await startServer({
    name: 'LocalStack',
    prepare: async (folder) => ({
      file: pythonOf(environment),
      args: ['-m', 'localstack.runtime.main'],
      env: serverVariables(address, plugin, folder),
    }),
    isReady: () => isHealthy(endpoint),
  });
  return { ...server, endpoint, env: clientVariables(endpoint) };
}

/** Only PATH is inherited, so the user's AWS credentials, proxies and LocalStack settings stay out. */
function serverVariables(address: string, plugin: string, folder: string): NodeJS.ProcessEnv {
  return {
    PATH: process.env.PATH,
    PYTHONPATH: plugin,
    PYTHONUNBUFFERED: '1',
    HOME: folder,
    FILESYSTEM_ROOT: join(folder, 'root'),
    XDG_CACHE_HOME: join(folder, 'cache'),

    // The default server listens on every interface, whatever the address says.
    GATEWAY_SERVER: 'hypercorn',
    GATEWAY_LISTEN: address,
    LOCALSTACK_HOST: address,
    SQS_ENDPOINT_STRATEGY: 'path',

    // Each of these stops a connection to, or a listener on, something other than loopback.
    API_ENDPOINT: `http://${address}/_localstack/no-catalog`,
    AWS_EC2_METADATA_DISABLED: 'true',
    DISABLE_EVENTS: '1',
    DNS_ADDRESS: '0',
    OVERRIDE_IN_DOCKER: '0',
    SKIP_SSL_CERT_DOWNLOAD: '1',

    LAMBDA_RUNTIME_EXECUTOR: 'process',
    RINGSCAN_NODE: process.execPath,
    LAMBDA_EVENT_SOURCE_MAPPING_POLL_INTERVAL_SEC: '0.01',
    LAMBDA_EVENT_SOURCE_MAPPING_MAX_BACKOFF_ON_EMPTY_POLL_SEC: '1',
  };
}

export function clientVariables(endpoint: string): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_REGION: REGION,
    AWS_DEFAULT_REGION: REGION,
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: '1',
    CDK_NOTICES: 'false',
  };
}

export async function isHealthy(endpoint: string): Promise<boolean> {
  try {
    const response = await fetch(`${endpoint}/_localstack/health`, { signal: AbortSignal.timeout(HEALTH_TIMEOUT_MS) });
    await response.arrayBuffer();
    return response.ok;
  } catch {
    return false;
  }
}
