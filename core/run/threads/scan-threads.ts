// A cluster's scans mostly wait, and a backup's never do. So those are spread over this thread and one for each other core.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Engine } from '../../engine/engine.ts';
import type { Compute, SplitWork } from '../../job/services.ts';
import type { Platform } from '../../platform.ts';
import { readsCluster } from '../../sources/reads.ts';
import type { WrittenPart } from '../../values/part.ts';
import { ScanThread } from './scan-thread.ts';
import { inOrder, spellPart, type SpellWork } from './spelling.ts';

/** Scanning this much takes about as long as starting a thread. */
const BYTES_PER_THREAD = 24 * 1024 * 1024;
const SCANS_WORTH_A_START = 2;
/** Past this, writing the text is what takes the time. */
const MOST_SPELLING_CORES = 6;

export type Threading = Pick<Platform, 'cores' | 'startScanThread' | 'warn'>;

interface Core {
  /** Undefined for this one. */
  readonly thread?: ScanThread;
  scans: number;
}

export class ScanThreads {
  readonly #here: Compute['scan'];
  readonly #engine: Engine;
  readonly #platform: Threading;
  readonly #cores: Core[] = [{ scans: 0 }];

  constructor(here: Compute['scan'], engine: Engine, platform: Threading) {
    this.#here = here;
    this.#engine = engine;
    this.#platform = platform;
  }

  scan(work: SplitWork): ReturnType<Compute['scan']> {
    const { scan, split, isAwaited } = work;
    if (readsCluster(scan)) return this.#here(work);
    const isMuch = split.kind === 'range' && scan.enough === undefined;
    // DuckDB reads a cache on threads of its own.
    if ('backup' in scan && scan.backup.cache?.share === 1) return this.#here(work);
    // Where every row is taken as it comes, whoever takes them keeps this core busy.
    const isTaken = isAwaited === true && isMuch && scan.predicates.length === 0;
    const cores = this.#coresFor(isMuch ? scan.estimate.bytes : 0);
    return this.#onLeastBusy(cores, isTaken, (thread) => thread?.scan(work) ?? this.#here(work));
  }

  /** The lines of a result whose parts take `bytes`. */
  spell(
    parts: AsyncIterable<WrittenPart>,
    bytes: number,
    how: Omit<SpellWork, 'part'>,
    signal: AbortSignal,
  ): AsyncGenerator<Buffer> {
    const cores = Math.min(this.#coresFor(bytes), MOST_SPELLING_CORES);
    // Each core has two parts, so that it works on one while DuckDB reads the other.
    return inOrder(parts, cores > 1 ? 2 * cores : 1, (part) =>
      this.#onLeastBusy(
        cores,
        false,
        (thread) => thread?.spell({ ...how, part }, signal) ?? spellPart(this.#engine, { ...how, part }, signal),
      ),
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.#cores.map(({ thread }) => thread?.close()));
  }

  #coresFor(bytes: number): number {
    return Math.min(this.#platform.cores, Math.ceil(bytes / BYTES_PER_THREAD));
  }

  async *#onLeastBusy<T, Rest>(
    cores: number,
    isTaken: boolean,
    run: (thread: ScanThread | undefined) => AsyncGenerator<T, Rest>,
  ): AsyncGenerator<T, Rest> {
    const core = this.#leastBusy(cores, isTaken);
    core.scans++;
    try {
      return yield* run((await core.thread?.isUsable) ? core.thread : undefined);
    } finally {
      core.scans--;
    }
  }

  /** `isTaken` says that this core has other work. */
  #leastBusy(cores: number, isTaken: boolean): Core {
    while (this.#cores.length < cores) this.#cores.push({ thread: this.#start(), scans: 0 });
    // A scan waits for a thread that is still starting only if it would otherwise wait for a core.
    const load = ({ thread, scans }: Core): number =>
      !thread && isTaken ? Infinity : scans + (thread?.isStarting ? SCANS_WORTH_A_START : 0);
    return this.#cores.filter(({ thread }) => !thread?.isDead).reduce((a, b) => (load(b) < load(a) ? b : a));
  }

  #start(): ScanThread {
    const { folder, within = folder, memoryMb } = this.#engine.options;
    const own = join(folder, `thread-${this.#cores.length}`);
    mkdirSync(own);
    return new ScanThread(this.#platform.startScanThread({ folder: own, within, memoryMb }), this.#platform.warn);
  }
}
