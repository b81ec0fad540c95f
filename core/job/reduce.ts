import { randomUUID } from 'node:crypto';
import type { PartFile } from '../values/part.ts';
import { sealDataset } from './datasets.ts';
import { asOneShare, writeFiles } from './final-files.ts';
import { writeInputLists } from './inputs.ts';
import { unitsOf } from './lanes.ts';
import { type FinalFile, joinOutputs, type Output, type Part, total } from './records.ts';
import { refuseIfTooLarge } from './result-cap.ts';
import { downloadParts, readManifest } from './results.ts';
import type { Working } from './running.ts';
import type { Limits } from './split.ts';
import { nextStage } from './stages.ts';
import type { ReduceTask } from './tasks.ts';
import { unfinishedTasks } from './unfinished.ts';
import { addUsage, taskUsage } from './usage.ts';

/** Starts the next stage, or else makes the result. A second reducer is harmless: its outcome just does not stand. */
export async function runReduce({ run }: ReduceTask, working: Working, { gigabytes }: Limits): Promise<void> {
  const { plan, files, services } = working;
  const started = services.now();
  const attempt = randomUUID();
  const outputs = await Promise.all(
    unitsOf(plan).map(({ splits }, unit) =>
      splits.length > 0 || plan.finished.includes(unit) ? files.total([unit]).require() : joinOutputs([]),
    ),
  );
  const next = (await files.planOfStage(plan.stage + 1).read()) ?? (await nextStage(outputs, working));
  if (next) {
    const nextRunning = { ...working, plan: await files.planOfStage(next.stage).settle(next) };
    await writeInputLists(outputs, nextRunning);
    return services.queue.send(await unfinishedTasks(run, nextRunning, false));
  }

  const { parts, written } = await resultOf(outputs, attempt, working);
  const location = plan.dataset && (await sealDataset(written, working));
  const { columns, meanings, format } = plan;
  await files.manifest(attempt).write({ columns, meanings, parts, format, files: plan.dataset ? [] : written });
  await files.outcome(run).create({
    state: 'succeeded',
    endedAt: new Date(services.now()).toISOString(),
    manifest: attempt,
    rows: total(parts, 'rows'),
    location,
    usage: addUsage(joinOutputs(outputs).usage, {
      ...taskUsage(services.now() - started, gigabytes, 1),
      slowestSeconds: 0,
    }),
  });
}

async function resultOf(
  outputs: readonly Output[],
  attempt: string,
  working: Working,
): Promise<{ parts: Part[]; written: FinalFile[] }> {
  const { plan } = working;
  if (plan.exchanges.at(-1)?.kind === 'export') {
    const written = outputs.at(-1)!.parts.map(({ key, rows, bytes }) => ({ key, rows, bytes }));
    return { parts: outputs.at(-2)!.parts, written };
  }
  const shuffled = plan.exchanges.flatMap(({ inputs }) => inputs);
  const partials = outputs.map((output, unit) => (shuffled.includes(unit) ? joinOutputs([]) : output));
  const parts = plan.reduce === null ? partials.at(-1)!.parts : [await reduce(plan.reduce, partials, attempt, working)];
  refuseIfTooLarge(total(parts, 'bytes'), working);
  return { parts, written: await writeFiles(asOneShare(parts, working), attempt, working) };
}

function reduce(
  sql: string,
  outputs: readonly Output[],
  attempt: string,
  { plan, files, services, signal }: Working,
): Promise<Part> {
  const { store, compute } = services;
  return compute.inFolder(async (folder) => {
    const partials: PartFile[][] = [];
    for (const { parts } of outputs) partials.push(await downloadParts(store, parts, folder, signal));
    const snapshots: PartFile[][] = [];
    for (const { job } of plan.snapshots)
      snapshots.push(await downloadParts(store, (await readManifest(store, job)).parts, folder, signal));
    const names = plan.columns.map(({ name }) => name);
    const { path, types, rows, bytes } = await compute.reduce({
      plan,
      sql,
      names,
      partials,
      snapshots,
      folder,
      signal,
    });
    const key = files.partKey('results', attempt, 0);
    await store.upload(key, path);
    return { key, types: [...types], rows, bytes };
  });
}
