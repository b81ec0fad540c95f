import { z } from 'zod';
import type { Platform } from '../platform.ts';
import type { LocalOptions } from '../runner/local-options.ts';
import { type ClusterOptions, clusterOptionsSchema } from '../sources/cluster/connection/cluster-options.ts';
import { type QueryOptions, queryOptionsSchema } from '../sources/options.ts';
import { validate } from '../validate.ts';
import { type WriteOptions, writeOptionsSchema } from '../write/write-options.ts';
import { fromSparkConf } from './spark-conf.ts';

/** Where to connect, and the defaults for every query on the connection. */
export interface ConnectOptions extends ClusterOptions, QueryOptions, LocalOptions {
  /** The URL of a deployed stack, which then runs the queries. */
  readonly api?: string;
  /** The defaults for `saveTo`. */
  readonly write?: WriteOptions;
  /** The Spark connector's `spark.cassandra.*` settings. The other options win over them. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
}

export const connectOptionsSchema = z.strictObject({
  ...clusterOptionsSchema.shape,
  ...queryOptionsSchema.shape,
  memoryMb: z.int().min(64).optional(),
  tempFolder: z.string().optional(),
  api: z.url({ protocol: /^https?$/ }).optional(),
  write: writeOptionsSchema.optional(),
  conf: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
});

export function resolveOptions(given: ConnectOptions, platform: Pick<Platform, 'warn'>): ConnectOptions {
  const { conf = {}, ...options } = validate(connectOptionsSchema, given, 'options');
  const fromConf = fromSparkConf(conf, platform);
  const defined = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return { ...fromConf, ...defined, write: { ...fromConf.write, ...options.write } };
}

export function queryOptionsOf(options: ConnectOptions): QueryOptions {
  return Object.fromEntries(Object.entries(options).filter(([key]) => key in queryOptionsSchema.shape));
}
