import { randomUUID } from 'node:crypto';
import type { PartFile } from '../engine/parts.ts';
import { mapConcurrently } from '../concurrently.ts';
import type { Running } from './completion.ts';
import { joinOutputs, type Output, type Part } from './records.ts';
import type { Store } from './services.ts';
import type { ReduceTask } from './tasks.ts';

const DOWNLOADS_AT_ONCE = 16;

/** Makes the result from the partials. A second reducer is harmless: its outcome just does not stand. */
export async function runReduce({ run }: ReduceTask, running: Running, signal: AbortSignal): Promise<void> {
  const { plan, files, services } = running;
  const partials = await Promise.all(
    plan.scans.map((scan, index) => (scan.splits.length > 0 ? files.total([index]).require() : joinOutputs([]))),
  );
  const { parts, usage } = joinOutputs(partials);
  const result = plan.reduce === null ? parts : [await reduce(plan.reduce, partials, running, signal)];
  await files
    .outcome(run)
    .create({ state: 'succeeded', endedAt: new Date(services.now()).toISOString(), parts: result, usage });
}

function reduce(
  sql: string,
  outputs: readonly Output[],
  { plan, files, services }: Running,
  signal: AbortSignal,
): Promise<Part> {
  const { store, compute } = services;
  return compute.inFolder(async (folder) => {
    const partials: PartFile[][] = [];
    for (const { parts } of outputs) partials.push(await downloadParts(store, parts, folder));
    const { path, types, rows } = await compute.reduce({ plan, sql, partials, folder, signal });
    const key = files.partKey('results', randomUUID(), 0);
    await store.upload(key, path);
    return { key, types: [...types], rows };
  });
}

export function downloadParts(store: Store, parts: readonly Part[], folder: string): Promise<PartFile[]> {
  return mapConcurrently(parts, DOWNLOADS_AT_ONCE, async ({ key, types }) => ({
    path: await store.download(key, folder),
    types,
  }));
}
