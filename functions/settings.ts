// What the construct tells its functions. It travels as JSON in one variable, and holds no secret.
import * as z from 'zod';
import { RingscanError } from '../core/errors.ts';
import { parseRecord } from '../core/job/records/records.ts';
import { clusterOptionsSchema } from '../core/sources/cluster/connection/cluster-options.ts';

export const SETTINGS_VARIABLE = 'RINGSCAN_SETTINGS';
/** Only for the reports' routes: the planner function's ARN. */
export const PLANNER_VARIABLE = 'RINGSCAN_PLANNER';

/** The cluster's options, less those that belong in the secret. */
export const cassandraSchema = clusterOptionsSchema
  .pick({ hosts: true, port: true, datacenter: true, sigv4: true, backend: true, readTimeoutMs: true })
  .extend({ tls: z.boolean().optional(), serverName: z.string().optional() });

export const pricesSchema = z.strictObject({
  gbSecond: z.number().min(0),
  invocation: z.number().min(0),
  queueRequest: z.number().min(0),
  storeWrite: z.number().min(0),
  storeRead: z.number().min(0),
});

const settingsSchema = z.object({
  bucket: z.string(),
  /** There is a queue of scans for the cluster, for the backups, or for each. */
  queues: z.object({
    scan: z.string().optional(),
    backupScan: z.string().optional(),
    reduce: z.string(),
    report: z.string(),
    tick: z.string(),
  }),
  cassandra: cassandraSchema.optional(),
  secret: z.string().optional(),
  backups: z
    .object({
      declared: z.record(
        z.string(),
        z.object({
          location: z.string(),
          datacenter: z.string().optional(),
          coverageCheck: z.boolean().optional(),
          unmask: z.boolean().optional(),
          isCached: z.boolean().optional(),
        }),
      ),
      concurrency: z.int(),
    })
    .optional(),
  /** As `s3://bucket/prefix/`. */
  exports: z.string().optional(),
  keyspaces: z.array(z.string()),
  operators: z.array(z.string()).optional(),
  patience: z.object({ deadlineSeconds: z.number(), stallSeconds: z.number() }),
  most: z.object({
    concurrency: z.int(),
    splits: z.int(),
    resultBytes: z.number(),
    readBytes: z.number().optional(),
    reducers: z.int(),
  }),
  /** For estimates: a scan function's memory, and how many read the cluster at once. */
  scanning: z.object({ gigabytes: z.number(), clusterFunctions: z.int() }),
  prices: pricesSchema.partial(),
});

export type Settings = z.infer<typeof settingsSchema>;

export function readSettings(variables: NodeJS.ProcessEnv): Settings {
  const text = variables[SETTINGS_VARIABLE];
  if (text === undefined) {
    throw new RingscanError('SETUP', `${SETTINGS_VARIABLE} is not set. Deploy with the Ringscan construct.`);
  }
  return parseRecord(settingsSchema, text, SETTINGS_VARIABLE);
}
