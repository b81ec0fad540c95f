// V8 runs a full collection for every ten megabytes or so of new buffers, which would cost a scan more than all of its
// decoding. So the path from socket to engine takes its memory from here, and gives it back.

const SLAB_BYTES = 2 * 1024 * 1024;
/** Enough for the batches of four lanes. What is given back beyond this is left to the collector. */
const MOST_SPARE_SLABS = 96;

const spareSlabs: ArrayBuffer[] = [];
const IDLE_MS = 5000;
const forgetSpares = setTimeout(() => (spareSlabs.length = 0), IDLE_MS).unref();

/** Memory that is given back all at once. */
export class Arena {
  readonly #slabs: ArrayBuffer[] = [];
  #used = SLAB_BYTES;

  /** Not cleared. */
  bytes(count: number): Buffer {
    return Buffer.from(...this.#take(count), count);
  }

  /** Cleared. */
  words(count: number): Int32Array {
    return this.dirtyWords(count).fill(0);
  }

  /** Not cleared. */
  dirtyWords(count: number): Int32Array {
    return new Int32Array(...this.#take(count * 4), count);
  }

  /** Moves all that it has given so far to an arena that can be released later. */
  handOver(): Arena {
    const other = new Arena();
    other.#slabs.push(...this.#slabs.splice(0));
    this.#used = SLAB_BYTES;
    return other;
  }

  /** Nothing that came from this arena may be used afterwards. */
  release(): void {
    spareSlabs.push(...this.#slabs.splice(0).slice(0, MOST_SPARE_SLABS - spareSlabs.length));
    this.#used = SLAB_BYTES;
    forgetSpares.refresh();
  }

  #take(size: number): [buffer: ArrayBuffer, offset: number] {
    if (size === 0 || size > SLAB_BYTES) return [new ArrayBuffer(size), 0];
    if (this.#used + size > SLAB_BYTES) {
      this.#slabs.push(spareSlabs.pop() ?? new ArrayBuffer(SLAB_BYTES));
      this.#used = 0;
    }
    const offset = this.#used;
    this.#used += Math.ceil(size / 8) * 8;
    return [this.#slabs.at(-1)!, offset];
  }
}

/** Where vectors are decoded. Whoever asks for one loads it into the engine and releases this, with no `await` between. */
export const scratch = new Arena();
