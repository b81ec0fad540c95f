import type { DuckDBDataChunk } from '@duckdb/node-api';
import type { Runner } from '../../core/run/runner.ts';
import type { Limits } from '../limits.ts';
import { Semaphore } from './semaphore.ts';
import { Gathering, type Job } from './gathering.ts';

/** A stream scans only as its rows are taken, so one that has rested this long need not keep others waiting. */
const REST_MS = 1000;

/** Decides when each query's job runs. Lookups have places of their own, so that scans do not hold them up. */
export class Scheduler {
  readonly #runner: Pick<Runner, 'runAll'>;
  readonly #scans: Semaphore;
  readonly #lookups: Semaphore;
  readonly #gatherings = new Set<Gathering>();

  constructor(runner: Pick<Runner, 'runAll'>, { jobs, lookups }: Pick<Limits, 'jobs' | 'lookups'>) {
    this.#runner = runner;
    this.#scans = new Semaphore(jobs);
    this.#lookups = new Semaphore(lookups);
  }

  async *chunks(job: Job): AsyncGenerator<DuckDBDataChunk> {
    const { planned, signal } = job;
    signal.throwIfAborted();
    const places = planned.pace === 'lookup' || planned.pace === 'cached' ? this.#lookups : this.#scans;
    const answer = await (planned.canStream
      ? planned.run({ signal, stream: true })
      : planned.pace === 'lookup' || planned.pace === 'cached'
        ? places.run(() => planned.run({ signal }), signal)
        : this.#gatheringFor(job).join(job));
    try {
      yield* planned.canStream ? paced(answer.chunks(), places, signal) : answer.chunks();
    } finally {
      job.onStats?.(answer.stats());
      await answer.dispose();
    }
  }

  #gatheringFor(job: Job): Gathering {
    const open = [...this.#gatherings].find((gathering) => gathering.takes(job));
    const gathering: Gathering =
      open ?? new Gathering(this.#runner, this.#scans, () => this.#gatherings.delete(gathering));
    this.#gatherings.add(gathering);
    return gathering;
  }
}

/** Takes items only while it holds a place. */
async function* paced<T>(items: AsyncIterable<T>, places: Semaphore, signal: AbortSignal): AsyncGenerator<T> {
  let release: (() => void) | undefined = await places.acquire(signal);
  const rest = (): void => {
    release?.();
    release = undefined;
  };
  try {
    for await (const item of items) {
      const timer = setTimeout(rest, REST_MS);
      try {
        yield item;
      } finally {
        clearTimeout(timer);
      }
      release ??= await places.acquire(signal);
    }
  } finally {
    rest();
  }
}
