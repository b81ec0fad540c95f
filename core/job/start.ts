import { constants } from 'node:fs';
import { copyFile, link } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, RingscanError } from '../errors.ts';
import { type Plan, plannedSplits, comparisonOf } from '../plan/plan.ts';
import { DATASET_LAYOUT } from '../values/dataset.ts';
import { JobFiles } from './records/job-files.ts';
import { SQL_IN_SUMMARY, type Summary, total } from './records/records.ts';
import { readManifest } from './records/results.ts';
import { cannotResume } from './records/runs.ts';
import type { Task } from './records/tasks.ts';
import { addUsage, NO_USAGE, taskUsage } from './records/usage.ts';
import { laneCount, splitCount } from './scheduling/lanes.ts';
import { sendIfUnsent, unfinishedTasks } from './scheduling/unfinished.ts';
import type { Running, Services } from './services.ts';
import { runTask } from './steps/run-task.ts';
import { watchLater } from './steps/watchdog.ts';

export interface Starting {
  /** Whom the job belongs to. */
  readonly caller?: string;
  /** A job of at most one split runs in this call for up to this long, and then goes to the queue. */
  readonly inlineMs?: number;
  /** The memory of the caller's function, for the job's cost. */
  readonly gigabytes?: number;
  readonly signal?: AbortSignal;
}

const MOST_INLINE_BYTES = 32_000_000;

/** Each write here stands only once, so a call that crashed halfway can be made again. */
export async function startJob(id: string, plan: Plan, services: Services, starting: Starting = {}): Promise<void> {
  const files = new JobFiles(services.store, id);
  await startStored({ plan: await storePlan(plan, files, services), files, services }, starting);
}

/** Gives the plan that stands, which is an earlier one if the job had any. */
export async function storePlan(plan: Plan, files: JobFiles, services: Services): Promise<Plan> {
  return files.plan.settle(await withOwnLocalParts(plan, files, services));
}

/** Starts the first run of a job whose plan is stored. */
export function startStored(running: Running, starting: Starting): Promise<void> {
  const { plan, services } = running;
  const { startedAt } = plan;
  return startRun(1, running, starting, {
    sql: plan.sql.slice(0, SQL_IN_SUMMARY),
    startedAt,
    backup: plan.backup,
    comparison: comparisonOf(plan),
    splits: plannedSplits(plan),
    lanes: laneCount(plan),
    usage: addUsage(NO_USAGE, taskUsage(services.now() - Date.parse(startedAt), starting.gigabytes ?? 0, 0)),
    hasWaits: plan.scans.some(({ waiting }) => waiting) || undefined,
    batch: plan.batch,
    members: plan.members?.map(({ job }) => job),
    caller: starting.caller,
    report: plan.report,
    datasetLayout: plan.dataset && DATASET_LAYOUT,
  });
}

/** Starts each lane at its first unfinished split. */
export async function startRun(
  run: number,
  running: Running,
  starting: Starting = {},
  summary?: Summary,
): Promise<void> {
  const { files, services } = running;
  const job = files.id;
  const now = services.now();
  // The watch goes first, so that no crash leaves a job that can be seen, and that nothing will end.
  await watchLater({ kind: 'watch', job, run, markers: 0, since: now }, now, running);
  await services.onRun?.(job, run, running.plan);
  if (summary) await files.announce(summary);
  const record = { startedAt: new Date(now).toISOString(), pid: services.pid };
  // A member's first run has no tasks until its batch has scanned.
  if (run === 1 && running.plan.batch) return void (await files.run(run).create(record));
  if (!(await files.run(run).create({ ...record, isUnsent: true }))) {
    if (services.pid !== undefined) throw cannotResume(job, 'running');
    return void (await sendIfUnsent(run, running));
  }

  const tasks = await unfinishedTasks(run, running, run === 1);
  if (starting.inlineMs === undefined || !(await isSmall(running))) await services.queue.send(tasks);
  else await runInline(tasks[0]!, services, starting.inlineMs, starting.gigabytes);
  await files.run(run).write(record);
}

/** An export is never small, since only the reducer may write to its location. */
async function isSmall({ plan, services }: Running): Promise<boolean> {
  if (splitCount(plan) > 1 || plan.dataset) return false;
  const manifests = await Promise.all(plan.snapshots.map(({ job }) => readManifest(services.store, job)));
  const parts = manifests.flatMap((manifest) => manifest.parts);
  return total(parts, 'bytes') <= MOST_INLINE_BYTES;
}

async function runInline(first: Task, services: Services, inlineMs: number, gigabytes?: number): Promise<void> {
  const allowance = { gigabytes, handOnAt: services.now() + inlineMs, signal: AbortSignal.timeout(2 * inlineMs) };
  const attempt = async (task: Task): Promise<void> =>
    void (await runTask(task, inline, allowance).catch(() => services.queue.send([task])));
  const inline: Services = {
    ...services,
    queue: { send: (tasks) => (tasks[0]?.kind === 'reduce' ? attempt(tasks[0]) : services.queue.send(tasks)) },
  };
  await attempt(first);
}

/** Local rows on disk go with the process that read them. A job keeps its own copy, so that it can be resumed. */
async function withOwnLocalParts(plan: Plan, files: JobFiles, { store, compute }: Services): Promise<Plan> {
  if (!plan.locals?.some(({ stored }) => 'part' in stored)) return plan;
  const locals: NonNullable<Plan['locals']> = [];
  for (const { name, stored } of plan.locals) {
    if (!('part' in stored)) {
      locals.push({ name, stored });
      continue;
    }
    const key = files.partKey('partials', name, 0);
    const path = await compute.inFolder(async (folder) => {
      const copy = join(folder, 'local.parquet');
      await link(stored.part.path, copy)
        .catch(() => copyFile(stored.part.path, copy, constants.COPYFILE_FICLONE))
        .catch((cause: unknown) => {
          const message = `Cannot keep the local rows of this job: ${messageOf(cause)}. Start it again.`;
          throw new RingscanError('NOT_FOUND', message, { cause });
        });
      await store.upload(key, copy);
      return store.download(key, folder);
    });
    locals.push({ name, stored: { ...stored, part: { ...stored.part, path } } });
  }
  return { ...plan, locals };
}
