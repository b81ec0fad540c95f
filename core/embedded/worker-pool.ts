import { Scope } from '../abort.ts';
import { cancelled, RingscanError, toRingscanError } from '../errors.ts';
import { JobFiles } from '../job/job-files.ts';
import { runTask } from '../job/run-task.ts';
import type { Services } from '../job/services.ts';
import type { Task } from '../job/tasks.ts';

/** Runs a job to its end, and throws its failure. */
export async function runInPool(
  files: JobFiles,
  rest: Omit<Services, 'queue'>,
  start: (services: Services) => Promise<unknown>,
  signal: AbortSignal,
  onTask: (task: Task) => void,
): Promise<void> {
  const { stopped } = await workInPool(rest, start, signal, onTask);
  const failure = await failureOf(files, stopped);
  if (failure) throw failure;
}

/**
 * Gives `start` a queue that starts each task in this process as soon as it is sent. The jobs' lanes bound how many
 * that is. When this settles, no task is running. `stopped` says why, if that is not because all were done.
 */
export async function workInPool<T>(
  rest: Omit<Services, 'queue'>,
  start: (services: Services) => Promise<T>,
  signal: AbortSignal,
  onTask: (task: Task) => void,
): Promise<{ started: T; stopped?: RingscanError }> {
  const all = new Scope(signal);
  const scopes = new Map<string, Scope>();
  const inFlight = new Set<Promise<void>>();
  const reducedStages = new Set<string>();

  const work = async (task: Task, scope: Scope): Promise<void> => {
    try {
      await runTask(task, services, { signal: scope.signal });
      if (await new JobFiles(rest.store, task.job).outcome(task.run).read()) scope.abort();
    } catch (error) {
      if (!scope.signal.aborted) all.abort(toRingscanError(error));
    }
  };
  const send = (tasks: readonly Task[]): Promise<void> => {
    for (const task of tasks) {
      const scope = scopes.get(task.job) ?? new Scope(all.signal);
      scopes.set(task.job, scope);
      // Lanes that finish together each send the reduce task. That is harmless, but here it is easy to spare.
      const stage = task.kind === 'reduce' ? `${task.job} ${task.stage ?? 0}` : undefined;
      if (scope.signal.aborted || reducedStages.has(stage!)) continue;
      if (stage) reducedStages.add(stage);
      onTask(task);
      const started = work(task, scope).finally(() => inFlight.delete(started));
      inFlight.add(started);
    }
    return Promise.resolve();
  };
  const services: Services = { ...rest, queue: { send } };
  const drain = async (): Promise<void> => {
    while (inFlight.size > 0) await Promise.all(inFlight);
  };

  try {
    const started = await start(services);
    await drain();
    return { started, stopped: all.signal.aborted ? cancelled(all.signal) : undefined };
  } finally {
    all.abort();
    await drain();
  }
}

/** Of a job whose tasks have all ended. */
export async function failureOf(files: JobFiles, stopped?: RingscanError): Promise<RingscanError | undefined> {
  const outcome = await files.outcome(await files.latestRun()).read();
  if (outcome?.state === 'succeeded') return undefined;
  if (outcome?.state === 'failed') return new RingscanError(outcome.error.code, outcome.error.message);
  if (outcome) return new RingscanError('CANCELLED', 'The job was cancelled.');
  return stopped ?? new RingscanError('INTERNAL', 'The job ran out of tasks before it ended.');
}
