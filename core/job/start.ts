import { randomBytes } from 'node:crypto';
import type { Plan } from '../plan/plan.ts';
import type { Running } from './completion.ts';
import { JobFiles } from './job-files.ts';
import { firstTasks, splitCount } from './lanes.ts';
import { runTask } from './run-task.ts';
import type { Services } from './services.ts';
import type { Task } from './tasks.ts';
import { watchLater } from './watchdog.ts';

export interface Starting {
  /** A job of at most one split runs in this call for up to this long, and then goes to the queue. */
  readonly inlineMs?: number;
}

export function newJobId(): string {
  return randomBytes(12).toString('hex');
}

export async function startJob(id: string, plan: Plan, services: Services, starting: Starting = {}): Promise<void> {
  const files = new JobFiles(services.store, id);
  await startRun(1, { plan: await files.plan.settle(plan), files, services }, starting);
}

/** Starts every lane from its beginning. Splits that have a marker from an earlier run are passed over. */
export async function startRun(run: number, running: Running, { inlineMs }: Starting = {}): Promise<void> {
  const { plan, files, services } = running;
  const job = files.id;
  const now = services.now();
  await watchLater({ kind: 'watch', job, run, markers: 0, since: now }, now, running);
  if (!(await files.run(run).create({ startedAt: new Date(now).toISOString() }))) return;

  const scans = firstTasks(plan, job, run, now);
  const tasks: Task[] = scans.length > 0 ? scans : [{ kind: 'reduce', job, run }];
  if (inlineMs === undefined || splitCount(plan) > 1) await services.queue.send(tasks);
  else await runInline(tasks[0]!, services, inlineMs);
}

async function runInline(first: Task, services: Services, inlineMs: number): Promise<void> {
  const allowance = { handOnAt: services.now() + inlineMs, signal: AbortSignal.timeout(2 * inlineMs) };
  const attempt = (task: Task): Promise<void> =>
    runTask(task, inline, allowance).catch(() => services.queue.send([task]));
  const inline: Services = {
    ...services,
    queue: { send: (tasks) => (tasks[0]?.kind === 'reduce' ? attempt(tasks[0]) : services.queue.send(tasks)) },
  };
  await attempt(first);
}
