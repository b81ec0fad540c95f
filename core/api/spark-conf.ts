import { z } from 'zod';
import { clusterOptionsSchema, consistencySchema } from '../cassandra/cluster-options.ts';
import { writeOptionsSchema } from '../cassandra/writer.ts';
import { queryOptionsSchema } from '../plan/request.ts';
import type { Platform } from '../platform.ts';
import { validate } from '../validate.ts';
import type { ConnectOptions } from './options.ts';

/** Reads one setting's text. Undefined if this value of it has no meaning here. */
type Setting = z.ZodType<ConnectOptions | undefined>;

const text = z.string();
const flag = z.stringbool();
const number = (schema: z.ZodType<number | undefined>): z.ZodType<number | undefined> => z.preprocess(Number, schema);

const { shape: cluster } = clusterOptionsSchema;
const { shape: query } = queryOptionsSchema;
const { shape: write } = writeOptionsSchema;

/** The connector counts single-partition reads, often in hundreds. A split in flight weighs far more than one. */
const MOST_CONCURRENT_READS = 32;
/** The connector's setting keeps an idle connection open. Here all stay open, provided that they are probed this often. */
const MOST_KEEP_ALIVE_MS = 30_000;

const connectionsPerHost = number(cluster.connectionsPerHost).transform((value) => ({ connectionsPerHost: value }));

/** By name, less the prefix, in lower case and without underscores, so that each old spelling meets its new one. */
const SETTINGS: Readonly<Record<string, Setting>> = {
  'connection.host': text.transform((hosts) => ({ hosts: hosts.split(',').map((host) => host.trim()) })),
  'connection.port': number(cluster.port).transform((port) => ({ port })),
  'connection.localdc': text.transform((datacenter) => ({ datacenter })),
  'connection.ssl.enabled': flag.transform((tls) => ({ tls })),
  'connection.config.cloud.path': text.transform((bundle) => ({ bundle })),
  'connection.factory': text.transform((name) => (/cosmos/i.test(name) ? { backend: 'cosmos' as const } : undefined)),
  'connection.connectionsperexecutormax': connectionsPerHost,
  'connection.localconnectionsperexecutor': connectionsPerHost,
  'connection.remoteconnectionsperexecutor': connectionsPerHost,
  'connection.keepalivems': number(z.int().min(1)).transform((ms) => ({
    keepAliveMs: Math.min(ms!, MOST_KEEP_ALIVE_MS),
  })),
  'auth.username': text.transform((username) => ({ username })),
  'auth.password': text.transform((password) => ({ password })),
  'read.timeoutms': number(cluster.readTimeoutMs).transform((readTimeoutMs) => ({ readTimeoutMs })),
  'concurrent.reads': number(z.int().min(1)).transform((reads) => ({
    concurrency: Math.min(reads!, MOST_CONCURRENT_READS),
  })),
  'input.consistency.level': consistencySchema.transform((consistency) => ({ consistency })),
  'input.fetch.sizeinrows': number(query.pageSize).transform((pageSize) => ({ pageSize })),
  'input.split.sizeinmb': number(query.splitSizeMb).transform((splitSizeMb) => ({ splitSizeMb })),
  'output.consistency.level': consistencySchema.transform((consistency) => ({ write: { consistency } })),
  'output.concurrent.writes': number(write.concurrentWrites).transform((concurrentWrites) => ({
    write: { concurrentWrites },
  })),
  'output.batch.size.rows': z.union([
    z.literal('auto').transform(() => ({})),
    number(write.batchRows).transform((batchRows) => ({ write: { batchRows } })),
  ]),
  'output.batch.grouping.buffer.size': number(write.batchBuffer).transform((batchBuffer) => ({
    write: { batchBuffer },
  })),
  'output.ttl': number(write.ttl).transform((ttl) => ({ write: ttl ? { ttl } : {} })),
  'output.ignorenulls': flag.transform((ignoreNulls) => ({ write: { ignoreNulls } })),
};

const PREFIX = 'spark.cassandra.';
const reported = new Set<string>();

export function fromSparkConf(
  conf: NonNullable<ConnectOptions['conf']>,
  { warn }: Pick<Platform, 'warn'>,
): ConnectOptions {
  let options: ConnectOptions = {};
  for (const [name, value] of Object.entries(conf)) {
    const key = name.startsWith(PREFIX) ? name.slice(PREFIX.length).toLowerCase().replaceAll('_', '') : '';
    const more = Object.hasOwn(SETTINGS, key) ? validate(SETTINGS[key]!, String(value), `setting ${name}`) : undefined;
    if (more) options = { ...options, ...more, write: { ...options.write, ...more.write } };
    else if (!reported.has(name)) warn(`The setting ${name} has no meaning in ringscan, and is ignored.`);
    if (!more) reported.add(name);
  }
  return options;
}
