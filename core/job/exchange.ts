// The two steps of a shuffle. A partition step sorts a share of the partials into buckets, all in one object, and a
// merge step runs the query over one bucket.
import type { Exchange } from '../plan/plan.ts';
import type { WrittenPart } from '../values/part.ts';
import type { Running } from './completion.ts';
import { storePart } from './final-files.ts';
import { unitsOf } from './lanes.ts';
import type { Part } from './records.ts';
import { downloadParts } from './results.ts';

export function runExchange(
  exchange: Exchange,
  splitIndex: number,
  attempt: string,
  running: Running,
  signal: AbortSignal,
): Promise<Part[]> {
  const { plan, files, services } = running;
  const { store, compute } = services;
  const { kind, inputs, buckets, sql, output } = exchange;
  const { from, to } = exchange.splits[splitIndex]!;

  return compute.inFolder(async (folder) => {
    const partials = unitsOf(plan).map((): WrittenPart[] => []);
    for (const unit of inputs.filter((input) => plan.finished.includes(input))) {
      const { parts } = await files.total([unit]).require();
      const own = kind === 'partition' ? parts.slice(from, to) : parts.filter(({ bucket }) => bucket === from);
      partials[unit] = await downloadParts(store, own, folder);
    }
    const isResult = kind === 'merge' && plan.reduce === null;
    const names = isResult ? plan.columns.map(({ name }) => name) : output.written;
    const work = { plan, sql, names, partials, snapshots: [], folder, signal };
    const key = files.partKey('partials', attempt, 0);

    if (kind === 'partition') {
      const { path, slices } = await compute.partition(work, buckets);
      await store.upload(key, path);
      return slices.map((slice) => ({ ...slice, key, types: [...slice.types] }));
    }
    return [await storePart(await compute.reduce(work), key, running, signal)];
  });
}
