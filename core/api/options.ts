import * as z from 'zod';
import { RingscanError } from '../errors.ts';
import type { Platform } from '../platform.ts';
import type { LocalOptions } from '../run/runner.ts';
import { type ClusterOptions, clusterOptionsSchema } from '../sources/cluster/connection/cluster-options.ts';
import { type QueryOptions, queryOptionsSchema } from '../sources/options.ts';
import { validate, withoutUndefined } from '../validate.ts';
import { type WriteOptions, writeOptionsSchema } from '../write/writer/write-options.ts';
import { fromSparkConf } from './spark-conf.ts';

export interface BackupOptions {
  /** A folder, or an `s3://`, `gs://` or `az://` URL, with Medusa's backups or `nodetool` snapshots. List one for each node's folder. */
  readonly location: string | readonly string[];
  /** A Medusa backup's name, a snapshot's tag, or `live` for a data folder's current SSTables. Default the latest whole one. */
  readonly name?: string;
  /** The path of a file that describes bare SSTables, as cqlsh's `DESCRIBE` prints it. */
  readonly schema?: string;
  /** False reads snapshots whose token ring is unknown, as all the data there is. By default they are refused. */
  readonly coverageCheck?: boolean;
  /** True gives the clear values of masked columns. By default a query that reads one is refused. */
  readonly unmask?: boolean;
  /** A file with the SSE-C key of a backup in S3, in Base64. Default the key in `RINGSCAN_SSE_C_KEY`. */
  readonly sseCKeyFile?: string;
  /** True agrees to pay for reading a requester-pays bucket in S3. */
  readonly requesterPays?: boolean;
  /** Keeps the columns that queries read, so that later ones need not merge the backup again. Default none. */
  readonly cache?: CacheOptions | false;
}

export interface CacheOptions {
  /** Several processes can share it. Without one, the cache lasts until the connection is closed. */
  readonly folder?: string;
  /** Past this, the tables that were used longest ago are removed. Default 10. */
  readonly sizeGb?: number;
}

/** Where to connect, and the defaults for every query on the connection. */
export interface ConnectOptions extends ClusterOptions, Omit<QueryOptions, 'backup'>, LocalOptions {
  /** Reads a backup, and contacts no cluster. Text alone is its location, or with `api`, a name that the stack declares. */
  readonly backup?: BackupOptions | string;
  /** The URL of a deployed stack, which then runs the queries. */
  readonly api?: string;
  /** The defaults for `saveTo`. */
  readonly write?: WriteOptions;
  /** The Spark connector's `spark.cassandra.*` settings. The other options win over them. */
  readonly conf?: Readonly<Record<string, string | number | boolean>>;
}

const location = z.string().min(1);

export const connectOptionsSchema = z.strictObject({
  ...clusterOptionsSchema.shape,
  ...queryOptionsSchema.shape,
  backup: z
    .union([
      location,
      z.strictObject({
        location: z.union([location, z.array(location).min(1)]),
        name: z.string().min(1).optional(),
        schema: location.optional(),
        coverageCheck: z.boolean().optional(),
        unmask: z.boolean().optional(),
        sseCKeyFile: location.optional(),
        requesterPays: z.boolean().optional(),
        cache: z
          .union([
            z.literal(false),
            z.strictObject({ folder: location.optional(), sizeGb: z.number().positive().optional() }),
          ])
          .optional(),
      }),
    ])
    .optional(),
  memoryMb: z.int().min(64).optional(),
  tempFolder: z.string().optional(),
  api: z.url({ protocol: /^https?$/ }).optional(),
  write: writeOptionsSchema.optional(),
  conf: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
});

export function resolveOptions(given: ConnectOptions, platform: Pick<Platform, 'warn'>): ConnectOptions {
  const { conf = {}, ...options } = validate(connectOptionsSchema, given, 'options');
  const fromConf = fromSparkConf(conf, platform);
  return {
    ...fromConf,
    ...withoutUndefined(options),
    write: { ...fromConf.write, ...withoutUndefined(options.write ?? {}) },
  };
}

export function backupOptionsOf({ backup }: ConnectOptions): BackupOptions | undefined {
  return typeof backup === 'string' ? { location: backup } : backup;
}

export function queryOptionsOf(options: ConnectOptions): QueryOptions {
  const own = Object.entries(options).filter(([key]) => key in queryOptionsSchema.shape && key !== 'backup');
  const backup = backupOptionsOf(options);
  if (!backup || options.api === undefined) return Object.fromEntries(own);
  const [name, ...more] = [backup.location].flat();
  if (more.length > 0 || /[/\\]/.test(name!))
    throw new RingscanError(
      'USAGE',
      'A stack reads only the backups that it declares. Give the name of one, not a location.',
    );
  if (backup.schema !== undefined)
    throw new RingscanError(
      'USAGE',
      "A request cannot give a schema for a stack's backup. Put it in the bucket as schema.cql, beside each table's SSTables.",
    );
  if (backup.unmask || backup.coverageCheck === false)
    throw new RingscanError(
      'USAGE',
      "A request cannot unmask a stack's backup, or skip its coverage check. Set unmask or coverageCheck where the stack declares the backup.",
    );
  if (backup.sseCKeyFile !== undefined || backup.requesterPays)
    throw new RingscanError(
      'USAGE',
      'A stack reads no backup with an SSE-C key, or whose requester pays. Read it from here, without api.',
    );
  return { backupName: backup.name, ...Object.fromEntries(own), backup: name };
}
