import { RingscanError } from '../errors.ts';
import { submitBatch } from '../job/batch.ts';
import { removeJob } from '../job/control.ts';
import { JobFiles } from '../job/job-files.ts';
import type { Services } from '../job/services.ts';
import { type JobStatus, readStatus } from '../job/status.ts';
import type { Task } from '../job/tasks.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { RunOptions } from '../runner/runner.ts';
import { claimJob } from './job-folder.ts';
import { Meter } from './meter.ts';
import { failureOf, workInPool } from './worker-pool.ts';

/** Runs the requests as a batch. Gives the status of each job that succeeded, and leaves no other job behind. */
export async function runBatch(
  requests: readonly QueryRequest[],
  rest: Omit<Services, 'queue'>,
  { onProgress, signal }: RunOptions & { readonly signal: AbortSignal },
): Promise<(JobStatus | RingscanError)[]> {
  const { store, compute } = rest;
  const jobs = new Set<string>();
  let meter: Meter | undefined;
  const services: typeof rest = {
    ...rest,
    onUsage: (usage) => meter?.onUsage(usage),
    compute: {
      ...compute,
      async planBatch(work) {
        const planned = await compute.planBatch(work);
        for (const { job } of work.requests) await claimJob(new JobFiles(store, job)).then(() => jobs.add(job));
        meter ??= new Meter(work.requests[0]!.job, planned.shared, Date.parse(work.startedAt), onProgress);
        return planned;
      },
    },
  };
  const claims: Promise<void>[] = [];
  const onTask = (task: Task): void => {
    if (!jobs.has(task.job)) claims.push(claimJob(new JobFiles(store, task.job)).catch(() => {}));
    jobs.add(task.job);
    meter?.onTask(task);
  };

  const outcomes: (JobStatus | RingscanError)[] = [];
  try {
    const members = requests.map((request) => ({ request }));
    const { started, stopped } = await workInPool(
      services,
      (all) => submitBatch(members, all, { signal }),
      signal,
      onTask,
    );
    if (stopped) throw stopped;
    for (const id of started)
      outcomes.push(
        typeof id === 'string' ? ((await failureOf(new JobFiles(store, id))) ?? (await readStatus(id, rest))) : id,
      );
    for (const outcome of outcomes) if (!(outcome instanceof RingscanError)) jobs.delete(outcome.id);
    return outcomes;
  } finally {
    await Promise.all(claims);
    for (const id of jobs) await removeJob(id, store);
  }
}
