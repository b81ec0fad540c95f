// Some choices wait for what the first scans find: which keys a join looks up, and whether one reducer is enough.
import type { Exchange, Plan, Scan, Shuffle } from '../plan/plan.ts';
import { withLookups } from '../sources/reads.ts';
import type { Running } from './completion.ts';
import { unitsOf } from './lanes.ts';
import { type Output, type Part, total } from './records.ts';
import { downloadParts } from './results.ts';
import type { Services } from './services.ts';

/** A hash table takes several times the bytes that its rows take in a part. */
const MEMORY_PER_BYTE = 8;
const MOST_BUCKETS = 256;
const REDUCERS_AT_ONCE = 16;

/** The bytes of parts that one reducer should take on. */
export function bytesForOne({ compute }: Services): number {
  return compute.memoryBytes / MEMORY_PER_BYTE;
}

/** The plan of the next stage, given what each unit has written. Undefined if only the last reducer is left. */
export async function nextStage(
  outputs: readonly Output[],
  running: Running,
  signal: AbortSignal,
): Promise<Plan | undefined> {
  const { plan, services } = running;
  const ended: Plan = {
    ...plan,
    stage: plan.stage + 1,
    lanesPerSplit: 1,
    finished: [...plan.finished, ...unitsOf(plan).flatMap(({ splits }, unit) => (splits.length > 0 ? unit : []))],
    scans: plan.scans.map((scan) => ({ ...scan, splits: [] })),
    exchanges: plan.exchanges.map((exchange) => ({ ...exchange, splits: [] })),
  };
  if (plan.scans.some(({ keyed }) => keyed)) {
    const scans: Scan[] = [];
    for (const scan of ended.scans) scans.push(await withKeys(scan, outputs, running, signal));
    return { ...ended, scans };
  }

  const merge = plan.exchanges.at(-1);
  if (merge) return merge.splits.length === 0 ? withMerges(ended, merge) : undefined;
  const bytesEach = bytesForOne(services);
  const bytesOf = ({ inputs }: Shuffle): number =>
    total(
      inputs.flatMap(({ scan }) => outputs[scan]!.parts),
      'bytes',
    );
  const [largest] = plan.shuffles.toSorted((a, b) => bytesOf(b) - bytesOf(a));
  if (!largest || bytesOf(largest) <= bytesEach) return undefined;
  const buckets = Math.min(Math.ceil(bytesOf(largest) / bytesEach), MOST_BUCKETS);
  return {
    ...withPartitions(ended, largest, outputs, buckets, bytesEach),
    concurrency: services.reducersAtOnce ?? REDUCERS_AT_ONCE,
  };
}

async function withKeys(
  scan: Scan,
  outputs: readonly Output[],
  { plan, services }: Running,
  signal: AbortSignal,
): Promise<Scan> {
  const { keyed } = scan;
  if (!keyed) return scan;
  const { store, compute } = services;
  const { parts } = outputs[keyed.from]!;
  const isSmall = total(parts, 'bytes') <= bytesForOne(services);
  const keys = isSmall
    ? await compute.inFolder(async (folder) =>
        compute.joinKeys({ plan, keyed, parts: await downloadParts(store, parts, folder), signal }),
      )
    : undefined;
  return keys ? withLookups(scan, keys, plan.concurrency) : { ...scan, keyed: undefined, splits: keyed.ranges };
}

function withPartitions(
  plan: Plan,
  shuffle: Shuffle,
  outputs: readonly Output[],
  buckets: number,
  bytesEach: number,
): Plan {
  const partitions = shuffle.inputs.map(({ scan, sql, output }): Exchange => ({
    kind: 'partition',
    inputs: [scan],
    buckets,
    splits: shares(outputs[scan]!.parts, bytesEach),
    sql,
    output,
  }));
  const inputs = partitions.map((_, index) => plan.scans.length + index);
  const merge: Exchange = { kind: 'merge', inputs, buckets, splits: [], sql: shuffle.sql, output: shuffle.output };
  return { ...plan, exchanges: [...partitions, merge], shuffles: [], reduce: shuffle.reduce };
}

function withMerges(plan: Plan, merge: Exchange): Plan {
  const splits = Array.from({ length: merge.buckets }, (_, bucket) => ({ from: bucket, to: bucket + 1 }));
  return { ...plan, exchanges: [...plan.exchanges.slice(0, -1), { ...merge, splits }] };
}

/** Runs of neighbouring parts, each of about `bytesEach`. */
function shares(parts: readonly Part[], bytesEach: number): Exchange['splits'] {
  const runs: Exchange['splits'] = [];
  let bytes = Infinity;
  parts.forEach((part, index) => {
    if (bytes + part.bytes > bytesEach) {
      runs.push({ from: index, to: index });
      bytes = 0;
    }
    bytes += part.bytes;
    runs.at(-1)!.to++;
  });
  return runs;
}
