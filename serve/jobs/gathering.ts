import { pause, Scope, untilAborted } from '../../core/abort.ts';
import { orThrow, RingscanError } from '../../core/errors.ts';
import { MOST_IN_BATCH } from '../../core/job/submit.ts';
import type { Outline } from '../../core/plan/outline.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import type { Answer, Planned, Runner, Stats } from '../../core/run/runner.ts';
import type { Semaphore } from './semaphore.ts';

export interface Job {
  readonly request: QueryRequest;
  readonly planned: Planned;
  readonly tables: readonly Outline[];
  readonly onStats?: (stats: Stats) => void;
  /** It must fire at last, even once the job has ended. */
  readonly signal: AbortSignal;
}

/** How long a query waits for others. A dashboard sends its charts' queries within about this of each other. */
const QUIET_MS = 50;
const LONGEST_WAIT_MS = 500;

/** Queries of the same tables that wait together for a place, and then run as one job. */
export class Gathering {
  readonly #members: Job[] = [];
  readonly #scope = new Scope();
  readonly #answers: Promise<Map<Job, Answer | RingscanError>>;
  #attempt: Scope | undefined;

  /** `onClosed` is called when no more can join. */
  constructor(runner: Pick<Runner, 'runAll'>, places: Semaphore, onClosed: () => void) {
    const { signal } = this.#scope;
    const run = (): Promise<Map<Job, Answer | RingscanError>> => {
      onClosed();
      return this.#run(runner);
    };
    this.#answers = this.#untilQuiet()
      .then(() => places.run(run, signal))
      .finally(onClosed);
  }

  takes({ tables, request }: Job): boolean {
    const isShared = ({ keyspace, name }: Outline): boolean =>
      tables.some((table) => table.keyspace === keyspace && table.name === name);
    const hasRoom = this.#members.length < MOST_IN_BATCH && !this.#scope.signal.aborted;
    const isOfSameBackup = this.#members[0]?.request.options?.backupName === request.options?.backupName;
    return hasRoom && isOfSameBackup && this.#members.some((member) => member.tables.some(isShared));
  }

  /** When a member leaves, the job stops and starts again without it, since the others may be waiting for it alone. */
  async join(job: Job): Promise<Answer> {
    this.#members.push(job);
    const own = this.#answers.then((answers) => answers.get(job));
    job.signal.addEventListener('abort', () => {
      if (this.#members.every(({ signal }) => signal.aborted)) this.#scope.abort();
      else this.#attempt?.abort();
    });
    const answer = await untilAborted(own, job.signal).catch((error: unknown) => {
      own.then((late) => (late instanceof RingscanError ? undefined : late?.dispose())).catch(() => {});
      throw error;
    });
    return orThrow(answer!);
  }

  async #run(runner: Pick<Runner, 'runAll'>): Promise<Map<Job, Answer | RingscanError>> {
    const { signal } = (this.#attempt = new Scope(this.#scope.signal));
    const jobs = this.#members.filter((job) => !job.signal.aborted);
    const requests = jobs.map(({ request }) => request);
    try {
      const answers =
        jobs.length === 1 ? [await jobs[0]!.planned.run({ signal })] : await runner.runAll(requests, { signal });
      this.#attempt = undefined;
      if (!signal.aborted) return new Map(jobs.map((job, at) => [job, answers[at]!]));
      for (const answer of answers) if (!(answer instanceof RingscanError)) await answer.dispose();
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    this.#scope.signal.throwIfAborted();
    return this.#run(runner);
  }

  async #untilQuiet(): Promise<void> {
    for (let waited = 0, before = -1; waited < LONGEST_WAIT_MS && before < this.#members.length; waited += QUIET_MS) {
      before = Math.max(this.#members.length, 1);
      await pause(QUIET_MS, this.#scope.signal);
    }
  }
}
