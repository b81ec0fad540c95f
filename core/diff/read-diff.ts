// Reads one split of a table of differences.
import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Scope } from '../abort.ts';
import { mapConcurrently } from '../concurrently.ts';
import type { Page } from '../cql/decode/cells.ts';
import type { TokenRange } from '../cql/partitioner.ts';
import { piecesAfter } from '../cql/ring.ts';
import type { Diff, DiffRead, DiffSide, SideRead } from '../sources/reads.ts';
import type { ReadWork, SplitReader } from '../sources/source.ts';
import { rangeSplit, type Split } from '../sources/split.ts';
import { DifferencePages } from './difference-pages.ts';
import { type Merging, mergeSides, type Pages } from './merge.ts';
import { Suspects } from './recheck.ts';
import { RingOrder } from './ring-order.ts';
import type { Pair } from './rows.ts';
import { HashOrder, Shuffle } from './shuffle.ts';
import { SideReader } from './side-reader.ts';

export type ReaderOf = (side: DiffSide) => Promise<SplitReader<SideRead>>;

export async function* readDiff(
  { diff }: DiffRead,
  split: Split,
  given: ReadWork & { readonly folder: string },
  readerOf: ReaderOf,
): AsyncGenerator<Page, Split[]> {
  // If one side fails, the other must stop too.
  const scope = new Scope(given.signal);
  const work = { ...given, signal: scope.signal };
  const open = async (side: DiffSide): Promise<SideReader> =>
    new SideReader(side, await readerOf(side), work, diff.recheckMs !== undefined);
  try {
    const scan = new DiffScan(diff, diff.source ? await open(diff.source) : undefined, await open(diff.target), work);
    const rest = yield* !diff.isAligned
      ? scan.shuffled(given.folder)
      : split.kind === 'range'
        ? scan.range({ start: BigInt(split.start), end: BigInt(split.end) })
        : scan.partitions(split.keys);
    yield* scan.finish();
    return rest;
  } finally {
    scope.abort();
  }
}

class DiffScan {
  readonly #diff: Diff;
  readonly #source: SideReader | undefined;
  readonly #target: SideReader;
  readonly #work: ReadWork;
  readonly #ring: RingOrder;
  readonly #suspects: Suspects | undefined;
  readonly #output: DifferencePages;

  constructor(diff: Diff, source: SideReader | undefined, target: SideReader, work: ReadWork) {
    [this.#diff, this.#source, this.#target, this.#work] = [diff, source, target, work];
    const ring = (this.#ring = new RingOrder(diff));
    if (source && diff.recheckMs !== undefined) this.#suspects = new Suspects({ ...work, diff, source, target, ring });
    this.#output = new DifferencePages(diff, ring, work.arena);
  }

  async *range(range: TokenRange): AsyncGenerator<Page, Split[]> {
    const handOn = { isDue: this.#work.shouldHandOn, tokenOf: this.#ring.tokenOf };
    const reached = yield* this.#compare(...this.#pagesIn(range), { order: this.#ring.compare, handOn });
    return reached === undefined ? [] : piecesAfter(reached, range).map(rangeSplit);
  }

  /** Each key is a token. */
  async *partitions(keys: Extract<Split, { kind: 'keys' }>['keys']): AsyncGenerator<Page, Split[]> {
    for (const [done, [text]] of keys.entries()) {
      if (done > 0 && this.#work.shouldHandOn()) return [{ kind: 'keys', keys: keys.slice(done) }];
      const token = BigInt(text as string);
      yield* this.#compare(...this.#pagesIn({ start: token - 1n, end: token }), { order: this.#ring.compare });
    }
    return [];
  }

  async *shuffled(within: string): AsyncGenerator<Page, Split[]> {
    const [folder, order] = [await mkdtemp(join(within, 'shuffle-')), new HashOrder(this.#diff.keySize)];
    const sorted = async function* (
      reader: SideReader | undefined,
      name: string,
      signal: AbortSignal,
      lanes: number,
    ): Pages {
      if (!reader) return;
      const { splits, read } = reader.side.read;
      const shuffle = new Shuffle(join(folder, name), { order, columnCount: read.length, signal });
      await mapConcurrently(splits, lanes, async (split) => {
        for await (const page of reader.pages(split, Math.min(lanes, splits.length))) shuffle.add(page);
      });
      yield* shuffle.sorted();
    };
    const [{ signal }, { lanes }] = [this.#work, this.#diff];
    try {
      yield* this.#compare(
        sorted(this.#source, 'source', signal, lanes),
        sorted(this.#target, 'target', signal, lanes),
        { order: order.compare },
      );
      return [];
    } finally {
      await rm(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  async *finish(): AsyncGenerator<Page> {
    yield* this.#settle();
    yield* this.#output.rest();
  }

  #pagesIn(range: TokenRange): [Pages, Pages] {
    const split = rangeSplit(range);
    return [this.#source?.pages(split) ?? (async function* (): Pages {})(), this.#target.pages(split)];
  }

  async *#compare(
    source: Pages,
    target: Pages,
    how: Pick<Merging, 'order' | 'handOn'>,
  ): AsyncGenerator<Page, bigint | undefined> {
    const suspects = this.#suspects;
    const onCompared = (rowsCompared: number): void => {
      suspects?.onCompared(rowsCompared);
      this.#work.onUsage({ rowsCompared });
    };
    const merge: AsyncGenerator<Pair[], bigint | undefined> = mergeSides(source, target, {
      ...how,
      diff: this.#diff,
      onCompared,
    });
    try {
      for (;;) {
        const { done, value } = await merge.next();
        if (done) return value;
        if (!suspects) yield* this.#output.add(value);
        suspects?.add(value, how.handOn !== undefined);
        if (suspects?.isFull) yield* this.#settle();
      }
    } finally {
      await merge.return(undefined);
    }
  }

  async *#settle(): AsyncGenerator<Page> {
    for await (const pairs of this.#suspects?.settle() ?? []) yield* this.#output.add(pairs);
  }
}
