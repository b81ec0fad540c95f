// Some choices wait for what the first scans find: which keys a join looks up, and whether one reducer is enough.
import type { Exchange, Plan, Scan, Shuffle } from '../plan/plan.ts';
import { withLookups } from '../sources/reads.ts';
import { sharesOf } from '../values/part.ts';
import { asOneShare, isTooMuchForOne } from './final-files.ts';
import { unitsOf } from './lanes.ts';
import { type Output, total } from './records.ts';
import { downloadParts } from './results.ts';
import type { Running, Working } from './running.ts';
import { bytesForOne, PARTS_FOR_ONE } from './shares.ts';

const MOST_BUCKETS = 256;
const REDUCERS_AT_ONCE = 16;

/** The plan of the next stage, given what each unit has written. Undefined if only the last reducer is left. */
export async function nextStage(outputs: readonly Output[], working: Working): Promise<Plan | undefined> {
  const { plan, services } = working;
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
    for (const scan of ended.scans) scans.push(await withKeys(scan, outputs, working));
    return { ...ended, scans };
  }

  const last = plan.exchanges.at(-1);
  if (last?.kind === 'export') return undefined;
  if (last?.splits.length === 0) return withMerges(ended, last);
  const spread = { ...working, plan: { ...ended, concurrency: services.reducersAtOnce ?? REDUCERS_AT_ONCE } };
  return withShuffle(outputs, spread) ?? withExport(outputs, spread);
}

function withShuffle(outputs: readonly Output[], { plan, services }: Running): Plan | undefined {
  const bytesEach = bytesForOne(services);
  const bytesOf = ({ inputs }: Shuffle): number =>
    total(
      inputs.flatMap(({ scan }) => outputs[scan]!.parts),
      'bytes',
    );
  const [largest] = plan.shuffles.toSorted((a, b) => bytesOf(b) - bytesOf(a));
  if (!largest || bytesOf(largest) <= bytesEach) return undefined;
  const buckets = Math.min(Math.ceil(bytesOf(largest) / bytesEach), MOST_BUCKETS);
  return withPartitions(plan, largest, outputs, buckets, bytesEach);
}

function withExport(outputs: readonly Output[], running: Running): Plan | undefined {
  const { plan, services } = running;
  if (plan.reduce !== null) return undefined;
  const whole = asOneShare(outputs.at(-1)!.parts, running);
  if (!isTooMuchForOne(whole, running)) return undefined;
  const exchange: Exchange = {
    kind: 'export',
    inputs: [outputs.length - 1],
    buckets: 0,
    splits: sharesOf(whole.parts, bytesForOne(services), PARTS_FOR_ONE),
    sql: '',
    output: { name: 'files', columns: [], written: [] },
    fileTypes: [...whole.types!],
  };
  return { ...plan, exchanges: [...plan.exchanges, exchange] };
}

async function withKeys(scan: Scan, outputs: readonly Output[], { plan, services, signal }: Working): Promise<Scan> {
  const { keyed } = scan;
  if (!keyed) return scan;
  const { store, compute } = services;
  const { parts } = outputs[keyed.from]!;
  const isSmall = total(parts, 'bytes') <= bytesForOne(services);
  const keys = isSmall
    ? await compute.inFolder(async (folder) =>
        compute.joinKeys({ plan, keyed, parts: await downloadParts(store, parts, folder, signal), folder, signal }),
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
    splits: sharesOf(outputs[scan]!.parts, bytesEach, PARTS_FOR_ONE),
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
