import * as z from 'zod';
import type { Patience } from '../core/job/services.ts';
import { LIMITS } from '../core/plan/request.ts';

export interface Limits {
  /** Splits read from the cluster at once, by all jobs together. It also bounds each job's `concurrency`. Default 32. */
  readonly concurrentScans?: number;
  /** Splits that one scan function reads at once, since Lambda bills the time spent waiting. Default 4. */
  readonly scansPerFunction?: number;
  /** As `concurrentScans`, for the splits of backups. Each has a function to itself. Default 200. */
  readonly concurrentBackupScans?: number;
  /** Default 10. */
  readonly concurrentReducers?: number;
  /** The scan functions' timeout. A split that takes half of it is handed on. Default 240. */
  readonly scanSeconds?: number;
  /** The reducer's timeout. Default 600. */
  readonly reducerSeconds?: number;
  /** A job's deadline. Default 7,200. */
  readonly jobSeconds?: number;
  /** How often a message is tried before it fails its job. Default 5. */
  readonly deliveries?: number;
  /** Splits per job. Default 20,000, which is also the most. */
  readonly splits?: number;
  /** The largest result, as Parquet. Default 1,000. */
  readonly resultMb?: number;
  /** The most that one job may read, of the cluster's tables and of SSTables. Default no limit. */
  readonly readGb?: number;
  /** Requests to the API, by all callers together. Bursts may be twice that. Default 50. */
  readonly requestsPerSecond?: number;
  /** Default 1,769, which buys one core. */
  readonly scanMemoryMb?: number;
  /** Default 3,008, the most that a new account allows. */
  readonly reducerMemoryMb?: number;
  /** How long jobs, their results and snapshots are kept. Default 7. */
  readonly jobDays?: number;
}

const between = (least: number, most: number, usual: number): z.ZodDefault<z.ZodInt> =>
  z.int().min(least).max(most).default(usual);

export const limitsSchema = z
  .strictObject({
    concurrentScans: between(2, LIMITS.concurrency, 32),
    scansPerFunction: between(1, 10, 4),
    concurrentBackupScans: between(2, LIMITS.concurrency, 200),
    concurrentReducers: between(2, 1000, 10),
    scanSeconds: between(5, 900, 240),
    reducerSeconds: between(5, 900, 600),
    jobSeconds: between(5, 86_400, 7200),
    deliveries: between(1, 100, 5),
    splits: between(1, LIMITS.splits, LIMITS.splits),
    resultMb: between(1, 4000, 1000),
    readGb: z.number().positive().optional(),
    requestsPerSecond: between(1, 2500, 50),
    scanMemoryMb: between(512, 10_240, 1769),
    reducerMemoryMb: between(512, 10_240, 3008),
    jobDays: between(2, 3650, 7),
  })
  // An event source cannot be held to fewer than two functions.
  .transform((limits) => ({
    ...limits,
    scansPerFunction: Math.min(limits.scansPerFunction, Math.floor(limits.concurrentScans / 2)),
  }));

export type SettledLimits = z.output<typeof limitsSchema>;

/** How many scan functions read the cluster at once. */
export function clusterFunctions({ concurrentScans, scansPerFunction }: SettledLimits): number {
  return Math.floor(concurrentScans / scansPerFunction);
}

/** AWS advises six times the timeout, for throttled functions. That would leave a crashed split waiting six times as long. */
export function visibilitySeconds(timeoutSeconds: number): number {
  return Math.ceil(timeoutSeconds * 1.5);
}

/** The watchdog waits out every redelivery, so that a dead letter, which knows more, gets to name the cause. */
export function patienceOf({ jobSeconds, scanSeconds, reducerSeconds, deliveries }: SettledLimits): Patience {
  const stallSeconds = visibilitySeconds(Math.max(scanSeconds, reducerSeconds)) * (deliveries + 1);
  return { deadlineSeconds: jobSeconds, stallSeconds };
}
