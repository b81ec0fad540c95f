import { randomUUID } from 'node:crypto';
import { mapConcurrently } from '../../concurrently.ts';
import { type Plan, plannedSplits } from '../../plan/plan.ts';
import { JobFiles } from '../records/job-files.ts';
import { type FinalFile, joinOutputs, type Part, total } from '../records/records.ts';
import { REQUESTS_AT_ONCE } from '../records/results.ts';
import type { ReduceTask } from '../records/tasks.ts';
import { addUsage, taskUsage, type Usage } from '../records/usage.ts';
import { statesOfMembers } from '../scheduling/batch-members.ts';
import { laneCount, resultIn, splitCount, unitsOf } from '../scheduling/lanes.ts';
import { refuseIfTooLarge } from '../scheduling/result-cap.ts';
import { unfinishedTasks } from '../scheduling/unfinished.ts';
import type { Running, Working } from '../services.ts';
import { sealDataset } from '../stages/datasets.ts';
import { asOneShare, writeFiles } from '../stages/final-files.ts';
import { writeInputLists } from '../stages/inputs.ts';
import { readsOf, Relations } from '../stages/relations.ts';
import { nextStage } from '../stages/stages.ts';
import type { Limits } from './split.ts';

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
  const usage = addUsage(joinOutputs(outputs).usage, plan.sharedReading ?? {});
  const relations = await Relations.of(outputs, working);
  const next = (await files.planOfStage(plan.stage + 1).read()) ?? (await nextStage(relations, working));
  if (next) {
    const nextRunning = { ...working, plan: await files.planOfStage(next.stage).settle(next) };
    await writeInputLists((name) => relations.get(name)?.parts ?? [], nextRunning);
    await recordScanning(usage, nextRunning);
    return services.queue.send(await unfinishedTasks(run, nextRunning, false));
  }

  if (plan.members) await handOver(relations, usage, working);
  const { parts, written } = plan.members ? { parts: [], written: [] } : await resultOf(relations, attempt, working);
  const location = plan.dataset && (await sealDataset(parts, written, working));
  const { columns, meanings, format } = plan;
  await files.manifest(attempt).write({ columns, meanings, parts, format, files: plan.dataset ? [] : written });
  await files.outcome(run).create({
    state: 'succeeded',
    endedAt: new Date(services.now()).toISOString(),
    manifest: attempt,
    rows: total(parts, 'rows'),
    location,
    usage: addUsage(usage, {
      ...taskUsage(services.now() - started, gigabytes, 1),
      slowestSeconds: 0,
    }),
  });
}

async function recordScanning(usage: Usage, { plan, files }: Running): Promise<void> {
  if (plan.exchanges.length > 0 || splitCount(plan) === 0) return;
  const splits = (await files.summary.require()).splits - plannedSplits(plan);
  await files.scanning.write({ stage: plan.stage, lanes: laneCount(plan), splits, usage });
}

/** Starts each member of a batch at stage 1, with the relations that were written for it. */
async function handOver(relations: Relations, usage: Usage, running: Running): Promise<void> {
  const { plan, services } = running;
  const { rowsRead, bytesRead, cachedBytes, rowsKept, retries } = usage;
  const states = await statesOfMembers(running);
  const members = plan.members!.filter(({ job }) => states.get(job) !== 'ended');
  await mapConcurrently(members, REQUESTS_AT_ONCE, async ({ job, reduce, reads = [] }) => {
    const files = new JobFiles(services.store, job);
    const own = await files.plan.require();
    if (states.get(job) === 'alone')
      return services.queue.send(await unfinishedTasks(1, { plan: own, files, services }, false));
    const held = relations.listed(reads);
    const next: Plan = {
      ...own,
      stage: 1,
      scans: own.scans.map((scan) => ({ ...scan, splits: [], waiting: undefined, keyed: undefined })),
      snapshots: plan.snapshots.filter(({ name }) => reads.includes(name) && !held.some((each) => each.name === name)),
      locals: undefined,
      ...{ reduce, reads, held },
      sharedReading: { rowsRead, bytesRead, cachedBytes, rowsKept, retries },
    };
    await files.planOfStage(1).create(next);
    await services.queue.send([{ kind: 'reduce', job, run: 1, stage: 1 }]);
  });
}

async function resultOf(
  relations: Relations,
  attempt: string,
  working: Working,
): Promise<{ parts: Part[]; written: FinalFile[] }> {
  const { plan, files } = working;
  const names = plan.columns.map(({ name }) => name);
  const parts =
    plan.reduce === null
      ? relations.get(resultIn(plan)!)!.parts.map((part) => ({ ...part, relation: undefined }))
      : [await relations.evaluate(plan.reduce, names, readsOf(working), files.partKey('results', attempt, 0))];
  const last = plan.exchanges.at(-1);
  if (last?.kind === 'export')
    return {
      parts,
      written: relations.get(last.output.name)!.parts.map(({ key, rows, bytes }) => ({ key, rows, bytes })),
    };
  refuseIfTooLarge(total(parts, 'bytes'), working);
  return { parts, written: await writeFiles(asOneShare(parts, working), attempt, working) };
}
