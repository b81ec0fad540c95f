import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Answer, Runner, RunOptions } from '../../core/run/runner.ts';
import type { BackupLabel } from '../../core/sources/backup-label.ts';
import type { QueryOptions } from '../../core/sources/options.ts';
import type { Limits } from '../limits.ts';
import { Crowding } from './crowding.ts';
import { Gathering, type Job } from './gathering.ts';
import { Semaphore } from './semaphore.ts';
import { type Pacing, Turn } from './turn.ts';

/** Longer than a cluster takes to give a page, or to say that it cannot. */
const SILENCE_MS = 10_000;
const JOB: Pacing = { lingerMs: 0, silenceMs: SILENCE_MS };
/** A stream scans only as its rows are taken, so one that rests need not keep others waiting. */
const STREAM: Pacing = { lingerMs: 1000, silenceMs: SILENCE_MS };
/** These places only spread out a burst. */
const CACHED: Pacing = { lingerMs: 0, silenceMs: 1000 };

/** Throws if a query reads another backup than its options were made for. */
type Verify = (options: QueryOptions | undefined, read: BackupLabel | undefined) => void;

/** Decides when each query's job runs. Lookups and cached queries have places of their own, which no scan holds up. */
export class Scheduler {
  readonly #runner: Pick<Runner, 'runAll'>;
  readonly #verify: Verify;
  readonly #scans: Semaphore;
  readonly #lookups: Semaphore;
  readonly #cached: Semaphore;
  readonly #crowding = new Crowding();
  readonly #gatherings = new Set<Gathering>();

  constructor(
    runner: Pick<Runner, 'runAll'>,
    { jobs, lookups, cached }: Pick<Limits, 'jobs' | 'lookups' | 'cached'>,
    verify: Verify,
  ) {
    [this.#runner, this.#verify] = [runner, verify];
    this.#scans = new Semaphore(jobs);
    this.#lookups = new Semaphore(lookups);
    this.#cached = new Semaphore(cached);
  }

  async *chunks(job: Job): AsyncGenerator<DuckDBDataChunk> {
    const { planned, request, signal } = job;
    signal.throwIfAborted();
    this.#verify(request.options, planned.backup);
    const places = planned.pace === 'lookup' ? this.#lookups : this.#scans;
    const turn = new Turn(places, planned.canStream ? STREAM : JOB, signal);
    let told = 0;
    const onRead = ({ rowsRead }: { rowsRead: number }): void => {
      turn.onRead();
      if (rowsRead > told && !signal.aborted) job.onStats?.({ rowsRead: rowsRead - told });
      told = Math.max(told, rowsRead);
    };
    let answer: Answer | undefined;
    try {
      const options = { signal, onProgress: onRead, aroundScan: turn.during };
      answer = await this.#crowding.run(() => this.#run(job, options), signal);
      // A shared scan, and a stack, plan the query again.
      this.#verify(request.options, answer.stats().backup);
      onRead(answer.stats());
      yield* planned.canStream ? paced(answer.chunks(), turn) : answer.chunks();
    } finally {
      turn.close();
      await answer?.dispose();
    }
  }

  /** For a job whose rows are kept, and not read. */
  async keep<T>({ planned, request, signal, onStats }: Job, run: (options: RunOptions) => Promise<T>): Promise<T> {
    this.#verify(request.options, planned.backup);
    const turn = new Turn(planned.pace === 'lookup' ? this.#lookups : this.#scans, JOB, signal);
    let rowsRead = 0;
    try {
      return await run({
        signal,
        aroundScan: turn.during,
        onProgress: (progress) => (turn.onRead(), (rowsRead = progress.rowsRead)),
      });
    } finally {
      turn.close();
      onStats?.({ rowsRead });
    }
  }

  async #run(job: Job, options: RunOptions): Promise<Answer> {
    const { planned, signal } = job;
    if (planned.canStream) return planned.run({ ...options, stream: true });
    if (planned.pace === 'scan') return (await this.#gatheringFor(job).join(job, options)) ?? planned.run(options);
    if (planned.pace !== 'cached') return planned.run(options);
    const turn = new Turn(this.#cached, CACHED, signal);
    return turn.during(() => planned.run(options)).finally(() => turn.close());
  }

  #gatheringFor(job: Job): Gathering {
    const open = [...this.#gatherings].find((gathering) => gathering.takes(job));
    const turnFor = (signal: AbortSignal): Turn => new Turn(this.#scans, JOB, signal);
    const gathering: Gathering = open ?? new Gathering(this.#runner, turnFor, () => this.#gatherings.delete(gathering));
    this.#gatherings.add(gathering);
    return gathering;
  }
}

async function* paced<T>(items: AsyncGenerator<T>, turn: Turn): AsyncGenerator<T> {
  try {
    for (;;) {
      const { done, value } = await turn.during(() => items.next());
      if (done) return;
      yield value;
    }
  } finally {
    turn.close();
    await items.return(undefined);
  }
}
