import { Scope, untilAborted } from '../../core/abort.ts';
import type { Semaphore } from './semaphore.ts';

export interface Pacing {
  /** How long it keeps its place after its work has paused. */
  readonly lingerMs: number;
  /** How long it keeps its place while it works and reads nothing. It is then computing, which loads no cluster. */
  readonly silenceMs: number;
}

/** After this, it lets those that wait go first. */
const SLICE_MS = 5000;

/** A job's use of a place. It holds one only while it reads, and takes turns with others if it reads for long. */
export class Turn {
  readonly #places: Semaphore;
  readonly #pacing: Pacing;
  readonly #scope: Scope;
  #held: { readonly release: () => void; readonly since: number } | undefined;
  #taking: Promise<void> | undefined;
  #working = 0;
  #timer: NodeJS.Timeout | undefined;
  #onLeft: (() => void) | undefined;

  constructor(places: Semaphore, pacing: Pacing, signal: AbortSignal) {
    [this.#places, this.#pacing, this.#scope] = [places, pacing, new Scope(signal)];
  }

  take(): Promise<void> {
    return (this.#taking ??= this.#queue().finally(() => (this.#taking = undefined)));
  }

  readonly during = async <T>(work: () => Promise<T>, signal = this.#scope.signal): Promise<T> => {
    const isOverdue = this.#places.isWanted && performance.now() - (this.#held?.since ?? 0) > SLICE_MS;
    if (!this.#held || this.#taking || isOverdue) await untilAborted(this.take(), signal);
    if (this.#working++ === 0 || !this.#timer) this.#leaveAfter(this.#pacing.silenceMs);
    try {
      return await work();
    } finally {
      if (--this.#working === 0) this.#leaveAfter(this.#taking ? 0 : this.#pacing.lingerMs);
    }
  };

  onRead(): void {
    if (this.#working > 0) this.#timer?.refresh();
  }

  close(): void {
    this.#scope.abort();
    this.#leave();
  }

  async #queue(): Promise<void> {
    if (this.#held && this.#working > 0) await new Promise<void>((resolve) => (this.#onLeft = resolve));
    this.#leave();
    this.#held = { release: await this.#places.acquire(this.#scope.signal), since: performance.now() };
    if (this.#scope.signal.aborted) this.#leave();
  }

  #leaveAfter(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (milliseconds === 0 || !this.#held) this.#leave();
    else this.#timer = setTimeout(() => this.#leave(), milliseconds);
  }

  #leave(): void {
    clearTimeout(this.#timer);
    this.#held?.release();
    this.#onLeft?.();
    [this.#held, this.#timer, this.#onLeft] = [undefined, undefined, undefined];
  }
}
