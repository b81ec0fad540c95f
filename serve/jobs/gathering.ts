import { pause, Scope } from '../../core/abort.ts';
import { cancelled, orThrow, RingscanError, toRingscanError } from '../../core/errors.ts';
import { MOST_IN_BATCH } from '../../core/job/submit.ts';
import type { Outline } from '../../core/plan/outline.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import type { Answer, Planned, Runner, RunOptions, Stats } from '../../core/run/runner.ts';
import type { Turn } from './turn.ts';

export interface Job {
  readonly request: QueryRequest;
  readonly planned: Planned;
  readonly tables: readonly Outline[];
  /** Told of the rows that it has read since the last call. */
  readonly onStats?: (stats: Pick<Stats, 'rowsRead'>) => void;
  /** It must fire at last, even once the job has ended. */
  readonly signal: AbortSignal;
}

interface Member extends Job, Pick<RunOptions, 'onProgress'> {
  readonly onEnded: (end: Answer | RingscanError | undefined) => void;
}

/** How long a query waits for others. A dashboard sends its charts' queries within about this of each other. */
const QUIET_MS = 50;
const LONGEST_WAIT_MS = 500;
/** A shared scan that multiplies rows, and has read none for this long, is computing for one member. */
const PART_AFTER_MS = 5000;

/** Queries of the same tables that wait together for a place, and then share a scan. Each is answered when it ends. */
export class Gathering {
  readonly #waiting = new Set<Member>();
  readonly #scope = new Scope();
  readonly #turn: Turn;
  #attempt: Scope | undefined;
  #scans = 0;

  /** `onClosed` is called when no more can join. */
  constructor(runner: Pick<Runner, 'runAll'>, turnFor: (signal: AbortSignal) => Turn, onClosed: () => void) {
    this.#turn = turnFor(this.#scope.signal);
    void this.#untilQuiet()
      .then(() => this.#turn.take())
      .finally(onClosed)
      .then(() => this.#run(runner))
      .catch((error: unknown) => this.#waiting.forEach(({ onEnded }) => onEnded(toRingscanError(error))))
      .finally(() => this.#turn.close());
  }

  takes({ tables, request, planned }: Job): boolean {
    const isShared = ({ keyspace, name }: Outline): boolean =>
      tables.some((table) => table.keyspace === keyspace && table.name === name);
    const members = [...this.#waiting];
    const hasRoom = members.length < MOST_IN_BATCH && !this.#scope.signal.aborted;
    const isOfSameBackup = members[0]?.request.options?.backupName === request.options?.backupName;
    const isAsHeavy = members[0]?.planned.multipliesRows === planned.multipliesRows;
    return hasRoom && isOfSameBackup && isAsHeavy && members.some((member) => member.tables.some(isShared));
  }

  /**
   * Undefined if the job must run alone after all. A scan computes for all its members, and may be waiting for one. So
   * if one leaves, it starts again without that one.
   */
  async join(job: Job, { onProgress }: RunOptions): Promise<Answer | undefined> {
    const end = await new Promise<Answer | RingscanError | undefined>((resolve) => {
      const onEnded: Member['onEnded'] = (end) => {
        if (this.#waiting.delete(member)) resolve(end);
        else if (!(end instanceof RingscanError)) end?.dispose().catch(() => {});
      };
      const member = { ...job, onProgress, onEnded };
      this.#waiting.add(member);
      job.signal.addEventListener('abort', () => {
        if (!this.#waiting.delete(member)) return;
        resolve(cancelled(job.signal));
        if (this.#waiting.size === 0) this.#scope.abort();
        else if (this.#scans > 0) this.#attempt?.abort();
      });
    });
    return end && orThrow(end);
  }

  async #run(runner: Pick<Runner, 'runAll'>): Promise<void> {
    while (this.#waiting.size > 0) {
      const { signal } = (this.#attempt = new Scope(this.#scope.signal));
      const members = [...this.#waiting];
      let [running, heardAt] = [0, 0];
      const partIfStuck = (): void => {
        if (running === 0 || this.#waiting.size < 2 || performance.now() - heardAt < PART_AFTER_MS) return;
        for (const { onEnded } of members) onEnded(undefined);
        this.#scope.abort();
      };
      const watch = members[0]!.planned.multipliesRows ? setInterval(partIfStuck, PART_AFTER_MS / 5) : undefined;
      const watched = <T>(scan: () => Promise<T>): Promise<T> => {
        [running, heardAt] = [running + 1, performance.now()];
        return scan().finally(() => running--);
      };
      const options: RunOptions = {
        signal,
        onProgress: (progress) => {
          heardAt = performance.now();
          this.#turn.onRead();
          for (const { onProgress } of members) onProgress?.(progress);
        },
        aroundScan: (scan, own) => (
          this.#scans++,
          this.#turn.during(() => watched(scan), own).finally(() => this.#scans--)
        ),
      };
      const each = members.map(({ signal: own, onEnded }) => ({
        signal: own,
        onEnded: (end: Answer | RingscanError) => (signal.aborted && end instanceof RingscanError) || onEnded(end),
      }));
      try {
        if (members.length === 1) members[0]!.onEnded(await members[0]!.planned.run(options));
        else {
          const requests = members.map(({ request }) => request);
          await runner.runAll(requests, { ...options, members: each });
        }
      } catch (error) {
        if (!signal.aborted) throw error;
      } finally {
        clearInterval(watch);
      }
    }
  }

  async #untilQuiet(): Promise<void> {
    for (let waited = 0, before = -1; waited < LONGEST_WAIT_MS && before < this.#waiting.size; waited += QUIET_MS) {
      before = Math.max(this.#waiting.size, 1);
      await pause(QUIET_MS, this.#scope.signal);
    }
  }
}
