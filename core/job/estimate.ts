// What a job will take on AWS, going by its plan. docs/performance.md says where each assumption comes from.
import * as z from 'zod';
import type { RingscanError } from '../errors.ts';
import { section } from '../plan/explain.ts';
import { computingsOf, type Plan, readsOnlyBackups, type Scan } from '../plan/plan.ts';
import { type Extent, extentsOf } from '../sources/extent.ts';
import type { Catalog } from '../sources/source.ts';
import { counted, formatAge, formatBytes } from '../values/quantities.ts';
import { costOf, formatDollars, type Prices, sumOf } from './cost.ts';
import { readsTooMuch } from './scheduling/read-cap.ts';

export const ASSUMED = {
  /** A split's requests to S3 and SQS, during which its lane reads nothing. */
  secondsPerSplit: 0.3,
  /** Of the table as Cassandra holds it: what a node serves to each of its four lanes. */
  laneBytesPerSecond: 12.5e6,
  /** The block that one request fetches, and the requests that find a split's ends in one file. */
  backup: { bytesPerSecond: 75e6, blockBytes: 2 ** 21, seeksPerFile: 14 },
  /** A range of that many bytes of SSTables is listed, its footer is read, and then its columns. */
  cache: { rangeBytes: 2 ** 26, secondsOfRequests: 3 * 0.03, secondsPerColumn: 0.03, timesToFill: 1.5 },
};
/** An event source starts with this many functions, and adds this many a second. */
const RAMP = 5;
/** Cold starts, the planner and the reducer. */
const FIXED_SECONDS = 4;
/** Joining a split's partial with those of its group. */
const JOIN_SECONDS_PER_SPLIT = 0.003;
/** What a lane reads before it sees that a plain LIMIT is met. */
const FIRST_PAGE_BYTES = 1e6;

export const estimateSchema = z.object({
  bytes: z.number().describe('Of the table as Cassandra holds it, or of SSTables that no cache stands in for.'),
  functions: z.int().describe('The scan functions that run at once.'),
  invocations: z.int(),
  seconds: z.number(),
  dollars: z.number(),
  mayBeLess: z.boolean().describe('Whether a LIMIT, a key, an index or a join may spare most of it.'),
});

export type Estimate = z.infer<typeof estimateSchema>;

export interface Capacity {
  readonly prices: Prices;
  /** A scan function's memory. */
  readonly gigabytes: number;
  /** How many may read the cluster at once. */
  readonly clusterFunctions: number;
}

export interface Work {
  readonly splits: number;
  readonly functions: number;
  readonly functionSeconds: number;
  readonly backupReads?: number;
  readonly cacheWrites?: number;
}

export interface Reading {
  /** For each scan that will run. */
  readonly scans: readonly { readonly splits: number; readonly columns: number; readonly extents: Extent[] }[];
  /** How many splits at once keep the cluster's nodes busy. */
  readonly clusterLanes: number;
}

export async function readingOf(plan: Plan, openCluster: () => Promise<Catalog>): Promise<Reading> {
  let catalog: Promise<Catalog> | undefined;
  const scanOf = async (scan: Scan): Promise<Reading['scans'][number]> => {
    const { splits } = scan.waiting ?? scan;
    const extents = await extentsOf(scan, splits, () => (catalog ??= openCluster()));
    const isLimited = computingsOf(scan).every(({ enough }) => enough !== undefined);
    const endsAtOnce =
      isLimited && scan.predicates.length === 0 && scan.enough! * 100 < FIRST_PAGE_BYTES && !('diff' in scan);
    const lanes = Math.min(splits.length, plan.concurrency);
    return {
      splits: endsAtOnce ? lanes : splits.length,
      columns: scan.read.length,
      extents: extents.map((each) => ({
        ...each,
        bytes: endsAtOnce ? Math.min(each.bytes, lanes * FIRST_PAGE_BYTES) : each.bytes,
        mayReadLess: each.mayReadLess || isLimited,
      })),
    };
  };
  return { scans: await Promise.all(plan.scans.map(scanOf)), clusterLanes: (await catalog)?.concurrency ?? Infinity };
}

/** Set if the job would go through more bytes than that, whatever its rows turn out to be. */
export function refusalOf({ scans }: Reading, mostBytes = Infinity): RingscanError | undefined {
  const sure = scans
    .flatMap(({ extents }) => extents)
    .filter(({ mayReadLess, bytes }) => !mayReadLess && bytes < Infinity);
  const bytes = sumOf(sure.map((each) => each.bytes));
  return bytes > mostBytes ? readsTooMuch('would read', bytes, mostBytes) : undefined;
}

/** Undefined if the size of a table is unknown. It covers the scans, and not a large shuffle or result. */
export function estimateOf(plan: Plan, { scans, clusterLanes }: Reading, capacity: Capacity): Estimate | undefined {
  const extents = scans.flatMap((scan) => scan.extents);
  const bytes = sumOf(extents.map((each) => each.bytes));
  if (bytes === Infinity) return undefined;
  const splits = sumOf(scans.map((scan) => scan.splits));
  const lanes = Math.max(1, Math.min(splits, plan.concurrency));
  const functions = readsOnlyBackups(plan) ? lanes : Math.min(lanes, capacity.clusterFunctions);
  // More lanes than the cluster can serve only wait for one another.
  const laneBytesPerSecond = ASSUMED.laneBytesPerSecond * Math.min(1, clusterLanes / lanes);
  const parts = scans.flatMap((scan) =>
    scan.extents.map((extent) =>
      extent.of === 'cluster'
        ? { seconds: extent.bytes / laneBytesPerSecond, backupReads: 0, cacheWrites: 0 }
        : workOnBackup(extent, scan),
    ),
  );
  const laneSeconds = sumOf(parts.map(({ seconds }) => seconds)) + splits * ASSUMED.secondsPerSplit;
  const work = {
    splits,
    functions,
    functionSeconds: (laneSeconds * functions) / lanes,
    backupReads: sumOf(parts.map(({ backupReads }) => backupReads)),
    cacheWrites: sumOf(parts.map(({ cacheWrites }) => cacheWrites)),
  };
  return {
    bytes: Math.round(bytes),
    functions: Math.min(functions, splits),
    invocations: splits + 2,
    ...priced(work, capacity),
    mayBeLess: extents.some(({ mayReadLess }) => mayReadLess),
  };
}

function workOnBackup(
  { bytes, cachedBytes, fillsCache, files }: Extent,
  { splits, columns }: Reading['scans'][number],
): { seconds: number; backupReads: number; cacheWrites: number } {
  const { backup, cache } = ASSUMED;
  const [held, filled] = [cachedBytes / cache.rangeBytes, fillsCache ? bytes / cache.rangeBytes : 0];
  const seeks = bytes > 0 ? splits * files * backup.seeksPerFile : 0;
  return {
    seconds:
      (bytes / backup.bytesPerSecond) * (fillsCache ? cache.timesToFill : 1) +
      held * (cache.secondsOfRequests + columns * cache.secondsPerColumn),
    backupReads: bytes / backup.blockBytes + seeks + held * (1 + columns),
    cacheWrites: held + 2 * filled,
  };
}

export function priced(
  { splits, functions, functionSeconds, ...requests }: Work,
  { prices, gigabytes }: Omit<Capacity, 'clusterFunctions'>,
): Pick<Estimate, 'seconds' | 'dollars'> {
  const busySeconds = functionSeconds + splits * JOIN_SECONDS_PER_SPLIT;
  const rampSeconds = Math.max(functions - RAMP, 0) / RAMP;
  const doneInRamp = (rampSeconds * (RAMP + functions)) / 2;
  const seconds =
    busySeconds > doneInRamp
      ? rampSeconds + (busySeconds - doneInRamp) / functions
      : Math.sqrt(1 + (2 * busySeconds) / RAMP) - 1;
  const gbSeconds = (busySeconds + FIXED_SECONDS) * gigabytes;
  const { dollars } = costOf({ tasks: splits + 1, parts: splits + 1, gbSeconds, ...requests }, prices);
  return { seconds: Math.round(seconds + FIXED_SECONDS), dollars };
}

/** The last section of a plan. `refusal` is why the job would not start. */
export function explainEstimate(estimate: Estimate | undefined, refusal: string | undefined): string {
  if (!estimate) return section('Estimate', { Reads: ['a table whose size the server does not tell'] });
  const { bytes, functions, invocations, seconds, dollars, mayBeLess } = estimate;
  const about = mayBeLess ? 'up to about' : 'about';
  return section('Estimate', {
    Reads: [`${about} ${formatBytes(bytes)}`],
    Functions: [`${counted(invocations, 'invocation')}, with ${counted(functions, 'scan function')} at once`],
    Time: [`${about} ${formatAge(seconds * 1000)}`],
    Cost: [`${about} ${formatDollars(dollars)}, and more for a large shuffle or result`],
    Refused: refusal === undefined ? [] : [refusal],
  });
}
