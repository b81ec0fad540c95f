// A cluster's scans mostly wait, and a backup's never do. So those are spread over this thread and one for each other core.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { EngineOptions } from '../../engine/engine.ts';
import type { Compute, SplitWork } from '../../job/services.ts';
import type { Platform } from '../../platform.ts';
import { ScanThread } from './scan-thread.ts';

/** Scanning this much takes about as long as starting a thread. */
const BYTES_PER_THREAD = 24 * 1024 * 1024;

export type Threading = Pick<Platform, 'cores' | 'startScanThread' | 'warn'>;

interface Core {
  /** Undefined for this one. */
  readonly thread?: ScanThread;
  scans: number;
}

export class ScanThreads {
  readonly #here: Compute['scan'];
  readonly #engine: EngineOptions;
  readonly #platform: Threading;
  readonly #cores: Core[] = [{ scans: 0 }];

  constructor(here: Compute['scan'], engine: EngineOptions, platform: Threading) {
    this.#here = here;
    this.#engine = engine;
    this.#platform = platform;
  }

  scan(work: SplitWork): ReturnType<Compute['scan']> {
    return 'backup' in work.scan ? this.#spread(work) : this.#here(work);
  }

  async close(): Promise<void> {
    await Promise.all(this.#cores.map(({ thread }) => thread?.close()));
  }

  async *#spread(work: SplitWork): ReturnType<Compute['scan']> {
    const core = this.#leastBusy(work);
    core.scans++;
    try {
      return yield* core.thread && (await core.thread.isUsable) ? core.thread.scan(work) : this.#here(work);
    } finally {
      core.scans--;
    }
  }

  #leastBusy({ scan, split }: SplitWork): Core {
    const idlest = this.#cores.filter(({ thread }) => !thread?.isDead).reduce((a, b) => (b.scans < a.scans ? b : a));
    const isMuch = split.kind === 'range' && scan.enough === undefined;
    const worthwhile = Math.min(this.#platform.cores, isMuch ? Math.ceil(scan.estimate.bytes / BYTES_PER_THREAD) : 1);
    if (idlest.scans === 0 || this.#cores.length >= worthwhile) return idlest;

    const { folder, within = folder, memoryMb } = this.#engine;
    const own = join(folder, `thread-${this.#cores.length}`);
    mkdirSync(own);
    const worker = this.#platform.startScanThread({ folder: own, within, memoryMb });
    this.#cores.push({ thread: new ScanThread(worker, this.#platform.warn), scans: 0 });
    return this.#cores.at(-1)!;
  }
}
