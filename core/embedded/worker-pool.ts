import { Scope } from '../abort.ts';
import { cancelled, RingscanError, toRingscanError } from '../errors.ts';
import type { JobFiles } from '../job/job-files.ts';
import { runTask } from '../job/run-task.ts';
import type { Services } from '../job/services.ts';
import type { Task } from '../job/tasks.ts';

/**
 * Runs a job to its end on a queue that starts each task in this process as soon as it is sent. The job's lanes bound
 * how many that is. When this settles, no task is running.
 */
export async function runInPool(
  files: JobFiles,
  rest: Omit<Services, 'queue'>,
  start: (services: Services) => Promise<unknown>,
  signal: AbortSignal,
  onTask: (task: Task) => void,
): Promise<void> {
  const scope = new Scope(signal);
  const inFlight = new Set<Promise<void>>();
  const reducedStages = new Set<number | undefined>();

  const work = async (task: Task): Promise<void> => {
    try {
      await runTask(task, services, { signal: scope.signal });
      if (await files.outcome(task.run).read()) scope.abort();
    } catch (error) {
      scope.abort(toRingscanError(error));
    }
  };
  const send = (tasks: readonly Task[]): Promise<void> => {
    for (const task of tasks) {
      // Lanes that finish together each send the reduce task. That is harmless, but here it is easy to spare.
      if (scope.signal.aborted || (task.kind === 'reduce' && reducedStages.has(task.stage))) continue;
      if (task.kind === 'reduce') reducedStages.add(task.stage);
      onTask(task);
      const started = work(task).finally(() => inFlight.delete(started));
      inFlight.add(started);
    }
    return Promise.resolve();
  };
  const services: Services = { ...rest, queue: { send } };

  try {
    await start(services);
    while (inFlight.size > 0) await Promise.all(inFlight);
    const outcome = await files.outcome(await files.latestRun()).read();
    if (outcome?.state === 'succeeded') return;
    if (outcome?.state === 'failed') throw new RingscanError(outcome.error.code, outcome.error.message);
    if (outcome) throw new RingscanError('CANCELLED', 'The job was cancelled.');
    throw scope.signal.aborted
      ? cancelled(scope.signal)
      : new RingscanError('INTERNAL', 'The job ran out of tasks before it ended.');
  } finally {
    scope.abort();
  }
}
