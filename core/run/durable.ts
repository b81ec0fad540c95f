// The durable way to run plans in this process: as jobs, whose records let them be resumed. It takes the same steps as
// a stack does, over a queue that starts each task as soon as it is sent. The jobs' lanes bound how many that is.
import { once } from 'node:events';
import { Scope } from '../abort.ts';
import { cancelled, RingscanError, toRingscanError } from '../errors.ts';
import { JobFiles } from '../job/records/job-files.ts';
import type { Task } from '../job/records/tasks.ts';
import type { Services } from '../job/services.ts';
import { runTask } from '../job/steps/run-task.ts';
import type { Plan } from '../plan/plan.ts';
import { claimJob } from './job-folder.ts';
import { Meter } from './meter.ts';
import type { RunOptions } from './runner.ts';

export class DurableRun {
  /** Every job that was started or resumed, with those that only scan for a batch. */
  readonly jobs = new Set<string>();
  /** Follows the first job that scans. */
  meter: Meter | undefined;
  /** Why the work ended before its tasks did, if it did. */
  stopped: RingscanError | undefined;
  readonly #services: Services;
  readonly #onProgress: RunOptions['onProgress'];
  readonly #aroundScan: NonNullable<RunOptions['aroundScan']>;
  readonly #all: Scope;
  readonly #scopes = new Map<string, Scope>();
  readonly #inFlight = new Map<Promise<void>, string>();
  readonly #reducedStages = new Set<string>();

  constructor(
    services: Omit<Services, 'queue'>,
    { signal, onProgress, mostResultBytes = services.mostResultBytes, aroundScan = (scan) => scan() }: RunOptions = {},
  ) {
    this.#all = new Scope(signal);
    this.#onProgress = onProgress;
    this.#aroundScan = aroundScan;
    this.#services = {
      ...services,
      pid: process.pid,
      mostResultBytes,
      queue: { send: async (tasks) => tasks.forEach((task) => this.#begin(task)) },
      onRun: (job, run, plan) => this.#claim(job, run, plan),
      onUsage: (usage) => this.meter?.onUsage(usage),
    };
  }

  /** Calls `start`, and works until the jobs that it started have ended. When this settles, no task is running. */
  async work<T>(start: (services: Services) => Promise<T>): Promise<T> {
    try {
      const started = await start(this.#services);
      await this.#drain();
      if (this.#all.signal.aborted) this.stopped = cancelled(this.#all.signal);
      return started;
    } finally {
      this.#all.abort();
      await this.#drain();
    }
  }

  /** As `work`, for one job. It throws that job's failure. */
  async complete(id: string, start: (services: Services) => Promise<unknown>): Promise<void> {
    await this.work(start);
    const failure = await this.failureOf(id);
    if (failure) throw failure;
  }

  /** Settles when one job has ended, or all work has stopped, and none of that job's tasks is running. */
  async untilEnded(id: string): Promise<void> {
    const { signal } = this.#scopeOf(id);
    if (!signal.aborted) await once(signal, 'abort');
    await Promise.all([...this.#inFlight].flatMap(([running, job]) => (job === id ? running : [])));
  }

  stop(id: string): void {
    this.#scopeOf(id).abort();
  }

  async failureOf(id: string): Promise<RingscanError | undefined> {
    const outcome = await new JobFiles(this.#services.store, id).latestOutcome();
    if (outcome?.state === 'succeeded') return undefined;
    if (outcome?.state === 'failed') return new RingscanError(outcome.error.code, outcome.error.message);
    if (outcome) return new RingscanError('CANCELLED', 'The job was cancelled.');
    return this.stopped ?? new RingscanError('INTERNAL', 'The job ran out of tasks before it ended.');
  }

  async #claim(job: string, run: number, plan: Plan): Promise<void> {
    const files = new JobFiles(this.#services.store, job);
    this.jobs.add(job);
    await claimJob(files);
    if (run === 1 && plan.batch) return;
    // Only the plan of the first stage has all the splits.
    const [whole, since] = run === 1 ? [plan, Date.parse(plan.startedAt)] : [await files.plan.require(), Date.now()];
    this.meter ??= new Meter(plan.members?.[0]?.job ?? job, whole, since, this.#onProgress);
  }

  #scopeOf(job: string): Scope {
    return this.#scopes.get(job) ?? this.#scopes.set(job, new Scope(this.#all.signal)).get(job)!;
  }

  #begin(task: Task): void {
    const scope = this.#scopeOf(task.job);
    // Lanes that finish together each send the reduce task. That is harmless, but here it is easy to spare.
    const stage = task.kind === 'reduce' ? `${task.job} ${task.stage ?? 0}` : undefined;
    if (scope.signal.aborted || this.#reducedStages.has(stage!)) return;
    if (stage) this.#reducedStages.add(stage);
    this.meter?.onTask(task);
    const running = this.#run(task, scope).finally(() => this.#inFlight.delete(running));
    this.#inFlight.set(running, task.job);
  }

  async #run(task: Task, scope: Scope): Promise<void> {
    try {
      const run = (): Promise<unknown> => runTask(task, this.#services, { signal: scope.signal });
      await (task.kind === 'scan' ? this.#aroundScan(run, scope.signal) : run());
      if (await new JobFiles(this.#services.store, task.job).outcome(task.run).read()) scope.abort();
    } catch (error) {
      if (!scope.signal.aborted) this.#all.abort(toRingscanError(error));
    }
  }

  async #drain(): Promise<void> {
    while (this.#inFlight.size > 0) await Promise.all(this.#inFlight.keys());
  }
}
