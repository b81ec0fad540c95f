import { pause } from '../../core/abort.ts';
import { RingscanError } from '../../core/errors.ts';
import { NO_ROOM } from '../../core/sql/macros/size-checks.ts';
import { Semaphore } from './semaphore.ts';
import { Turn } from './turn.ts';

const MOST_RETRIES = 2;
/** Neither wait may be endless, since another query may be. */
const MOST_WAIT_MS = 5000;
const ALONE = { lingerMs: 0, silenceMs: 30_000 };
const CHECK_EVERY_MS = 50;

/** All queries share one memory limit. Those that run out of it in a crowd run again, one at a time. */
export class Crowding {
  readonly #lane = new Semaphore(1);
  #running = 0;
  #begun = 0;

  async run<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
    const turn = new Turn(this.#lane, ALONE, signal);
    let wasCrowded = false;
    const counted = async (): Promise<T> => {
      const [others, number] = [this.#running++, ++this.#begun];
      try {
        return await work();
      } finally {
        this.#running--;
        wasCrowded = others > 0 || this.#begun > number;
      }
    };
    const onceQuiet = async (): Promise<T> => {
      for (let waited = 0; this.#running > 0 && waited < MOST_WAIT_MS; waited += CHECK_EVERY_MS)
        await pause(CHECK_EVERY_MS, signal);
      return counted();
    };
    try {
      for (let retries = 0; ; retries++) {
        try {
          return await (retries === 0 ? counted() : turn.during(onceQuiet));
        } catch (error) {
          if (!wasCrowded || retries === MOST_RETRIES || signal.aborted || !isOutOfMemory(error)) throw error;
        }
      }
    } finally {
      turn.close();
    }
  }
}

function isOutOfMemory(error: unknown): boolean {
  if (!(error instanceof RingscanError) || error.code !== 'OUT_OF_RESOURCES') return false;
  return /\bmemory\b/i.test(error.message) && !error.message.startsWith(NO_ROOM);
}
