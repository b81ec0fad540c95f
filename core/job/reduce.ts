import { randomUUID } from 'node:crypto';
import { RingscanError } from '../errors.ts';
import type { PartFile } from '../values/part.ts';
import { formatBytes } from '../values/quantities.ts';
import type { Running } from './completion.ts';
import { filesToHandOut } from './final-files.ts';
import { unitsOf } from './lanes.ts';
import { joinOutputs, type Output, type Part, total } from './records.ts';
import { downloadParts, readManifest } from './results.ts';
import type { Limits } from './split.ts';
import { nextStage } from './stages.ts';
import type { ReduceTask } from './tasks.ts';
import { unfinishedTasks } from './unfinished.ts';
import { addUsage, taskUsage } from './usage.ts';

/** Starts the next stage, or else makes the result. A second reducer is harmless: its outcome just does not stand. */
export async function runReduce({ run }: ReduceTask, running: Running, { signal, gigabytes }: Limits): Promise<void> {
  const { plan, files, services } = running;
  const started = services.now();
  const attempt = randomUUID();
  const outputs = await Promise.all(
    unitsOf(plan).map(({ splits }, unit) =>
      splits.length > 0 || plan.finished.includes(unit) ? files.total([unit]).require() : joinOutputs([]),
    ),
  );
  const next = (await files.planOfStage(plan.stage + 1).read()) ?? (await nextStage(outputs, running, signal));
  if (next) {
    const settled = await files.planOfStage(next.stage).settle(next);
    return services.queue.send(await unfinishedTasks(run, { ...running, plan: settled }, false));
  }

  const shuffled = plan.exchanges.flatMap(({ inputs }) => inputs);
  const partials = outputs.map((output, unit) => (shuffled.includes(unit) ? joinOutputs([]) : output));
  const parts =
    plan.reduce === null ? partials.at(-1)!.parts : [await reduce(plan.reduce, partials, attempt, running, signal)];
  refuseIfTooLarge(parts, services.mostResultBytes);

  const { columns, meanings, format } = plan;
  await files
    .manifest(attempt)
    .write({ columns, meanings, parts, format, files: await filesToHandOut(parts, attempt, running, signal) });
  await files.outcome(run).create({
    state: 'succeeded',
    endedAt: new Date(services.now()).toISOString(),
    manifest: attempt,
    rows: total(parts, 'rows'),
    usage: addUsage(joinOutputs(outputs).usage, {
      ...taskUsage(services.now() - started, gigabytes, 1),
      slowestSeconds: 0,
    }),
  });
}

function refuseIfTooLarge(parts: readonly Part[], mostBytes = Infinity): void {
  if (total(parts, 'bytes') <= mostBytes) return;
  const message = `The result is ${formatBytes(total(parts, 'bytes'))}, and the limit is ${formatBytes(mostBytes)}. Ask for fewer rows or columns.`;
  throw new RingscanError('LIMIT_EXCEEDED', message);
}

function reduce(
  sql: string,
  outputs: readonly Output[],
  attempt: string,
  { plan, files, services }: Running,
  signal: AbortSignal,
): Promise<Part> {
  const { store, compute } = services;
  return compute.inFolder(async (folder) => {
    const partials: PartFile[][] = [];
    for (const { parts } of outputs) partials.push(await downloadParts(store, parts, folder));
    const snapshots: PartFile[][] = [];
    for (const { job } of plan.snapshots)
      snapshots.push(await downloadParts(store, (await readManifest(store, job)).parts, folder));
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
