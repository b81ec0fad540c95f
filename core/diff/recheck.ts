// A cluster changes while it is read, so a row that differs is only a suspect. It is read again from each side that is
// live, after a pause, and is a difference once two readings in a row have found it the same on both sides.
import { pause } from '../abort.ts';
import { mapConcurrently } from '../concurrently.ts';
import { Arena } from '../cql/decode/arena.ts';
import type { TokenRange } from '../cql/partitioner.ts';
import type { Diff, DiffSide } from '../sources/reads.ts';
import type { ReadWork } from '../sources/source.ts';
import { rangeSplit } from '../sources/split.ts';
import { EXPIRY_EPOCH } from '../values/time.ts';
import { mergeSides } from './merge.ts';
import type { RingOrder } from './ring-order.ts';
import { cellOf, isSameCell, KeptPairs, type Pair, type Row } from './rows.ts';
import type { SideReader } from './side-reader.ts';
import { differs, timesIn } from './verdict.ts';

/** Each pause is twice the one before. */
const ROUNDS = 3;
const MOST_SUSPECTS = 20_000;
const MOST_SUSPECT_BYTES = 8 * 1024 * 1024;
const LOOKUPS_AT_ONCE = 8;
/** A lookup costs the server about as much as scanning this many rows. */
const ROWS_PER_LOOKUP = 30;
const LEAST_SUSPECTS_TO_SCAN = 200;
/** A row that was written this recently may be in the middle of a write to both sides. */
const FRESH_MS = 60_000;

export interface Rechecking extends Pick<ReadWork, 'signal' | 'onUsage'> {
  readonly diff: Diff;
  readonly source: SideReader;
  readonly target: SideReader;
  readonly ring: RingOrder;
}

export class Suspects {
  readonly #rechecking: Rechecking;
  readonly #kept = new KeptPairs();
  /** The stretch of the ring that they were found in, and the rows that it has. Undefined if there is none such. */
  #stretch: (TokenRange & { rows: number }) | undefined;
  #readAt = 0;

  constructor(rechecking: Rechecking) {
    this.#rechecking = rechecking;
  }

  get isFull(): boolean {
    return this.#kept.count >= MOST_SUSPECTS || this.#kept.size >= MOST_SUSPECT_BYTES;
  }

  /** `inRange` says that no range has been left out since the last were added. */
  add(pairs: readonly Pair[], inRange: boolean): void {
    const tokenOf = (pair: Pair): bigint => this.#rechecking.ring.tokenOf(rowOf(pair));
    // The partitions at the two ends may be huge, and are left to lookups.
    if (inRange)
      this.#stretch = { start: tokenOf(pairs[0]!), rows: 0, ...this.#stretch, end: tokenOf(pairs.at(-1)!) - 1n };
    for (const pair of pairs) this.#kept.add(pair);
    this.#readAt = performance.now();
  }

  onCompared(rows: number): void {
    if (this.#stretch) this.#stretch.rows += rows;
  }

  /** Yields those that are differences, in their order, as they were last read. */
  async *settle(): AsyncGenerator<Pair[]> {
    const { diff, signal, onUsage } = this.#rechecking;
    const arena = new Arena();
    const all = this.#kept.take(arena).map((pair) => ({ pair, state: 'open' as 'open' | 'equal' | 'differs' }));
    let open = all;
    for (let round = 0; round < ROUNDS && open.length > 0; round++) {
      await pause(Math.max(0, this.#readAt + diff.recheckMs! * 2 ** round - performance.now()), signal);
      const again = await this.#readAgain(
        open.map(({ pair }) => pair),
        arena,
      );
      this.#readAt = performance.now();
      const hasMoved = open.map(({ pair }, at) => this.#hasMoved(pair, again[at]!));
      // The scan read no write times, so it cannot tell a row that stood still from one that changed back.
      const isQuiet = round > 0 || !hasMoved.includes(true);
      open.forEach((suspect, at) => {
        const pair = (suspect.pair = again[at]!);
        if (!differs(pair, diff)) suspect.state = 'equal';
        else if (isQuiet && !hasMoved[at] && !this.#mayMove(pair, round)) suspect.state = 'differs';
      });
      open = open.filter(({ state }) => state === 'open');
    }
    this.#stretch = undefined;
    if (open.length > 0) onUsage({ rowsChanging: open.length });
    yield all.filter(({ state }) => state === 'differs').map(({ pair }) => pair);
    arena.release();
  }

  async #readAgain(pairs: readonly Pair[], arena: Arena): Promise<Pair[]> {
    const { diff, source, target, ring } = this.#rechecking;
    const stretch = this.#stretch;
    const isDense = stretch && pairs.length >= Math.max(LEAST_SUSPECTS_TO_SCAN, stretch.rows / ROWS_PER_LOOKUP);
    const scanned = isDense && stretch.start < stretch.end ? await this.#scanAgain(stretch, pairs, arena) : undefined;
    const lookUp = async (reader: SideReader, known: Row | undefined, like: Row): Promise<Row | undefined> => {
      const found = await reader.rowAgain(known ?? like, arena, LOOKUPS_AT_ONCE);
      if (found === 'unknown') return known;
      // Under another primary key, it may be a row that differs in the rest of what identifies it.
      return found && (diff.isAligned || this.#idOf(found) === this.#idOf(like)) ? found : undefined;
    };
    return mapConcurrently(pairs, LOOKUPS_AT_ONCE, async (pair): Promise<Pair> => {
      const like = rowOf(pair);
      const token = scanned && ring.tokenOf(like);
      if (scanned && token! > stretch!.start && token! <= stretch!.end) return scanned.get(this.#idOf(like)) ?? {};
      const [from, to] = await Promise.all([lookUp(source, pair.source, like), lookUp(target, pair.target, like)]);
      return { source: from, target: to };
    });
  }

  /** Those of `pairs` that still differ in the range. */
  async #scanAgain(range: TokenRange, pairs: readonly Pair[], arena: Arena): Promise<Map<string, Pair>> {
    const { diff, source, target, ring } = this.#rechecking;
    const [wanted, kept] = [new Set(pairs.map((pair) => this.#idOf(rowOf(pair)))), new KeptPairs()];
    const [split, merging] = [rangeSplit(range), { diff, order: ring.compare, onCompared: () => {} }];
    for await (const found of mergeSides(source.pagesAgain(split), target.pagesAgain(split), merging))
      for (const pair of found) if (wanted.has(this.#idOf(rowOf(pair)))) kept.add(pair);
    return new Map(kept.take(arena).map((pair) => [this.#idOf(rowOf(pair)), pair]));
  }

  #idOf(row: Row): string {
    let id = '';
    for (let column = 0; column < this.#rechecking.diff.keySize; column++)
      id += `${cellOf(row, column)?.toString('hex')} `;
    return id;
  }

  #hasMoved(before: Pair, after: Pair): boolean {
    const { source, target } = this.#rechecking;
    return hasMoved(before.source, after.source, source.side) || hasMoved(before.target, after.target, target.side);
  }

  /** Whether a cell is about to expire, or at the first recheck, whether a write to the other side may be on its way. */
  #mayMove({ source: from, target: to }: Pair, round: number): boolean {
    const { diff, source, target } = this.#rechecking;
    const soon = Date.now() / 1000 - EXPIRY_EPOCH + diff.expiryToleranceSeconds;
    const lately = (Date.now() - FRESH_MS) * 1000;
    return (
      [
        [from, source.side],
        [to, target.side],
      ] as const
    ).some(([row, side]) => {
      if (!row) return false;
      if (timesOf(row, side, side.expiries).some((second) => second <= soon)) return true;
      if (round > 0 || !side.again) return false;
      const written = timesOf(row, side, side.writetimes);
      return written.length === 0 || written.some((micros) => micros >= lately);
    });
  }
}

function rowOf({ source, target }: Pair): Row {
  return (source ?? target)!;
}

/** A time of expiry is worked out from a TTL, and so wavers. */
function hasMoved(before: Row | undefined, after: Row | undefined, { again, read }: DiffSide): boolean {
  if (!before || !after) return before !== after;
  const columns = (again?.read ?? read).read.slice(0, before.page.columns.length);
  return columns.some(({ isExpiry }, at) => !isExpiry && !isSameCell(before, after, at));
}

function timesOf(row: Row, { again, read }: DiffSide, places: readonly number[]): bigint[] {
  const columns = (again?.read ?? read).read;
  return places
    .flatMap((at) => (at < row.page.columns.length ? timesIn(cellOf(row, at), columns[at]!.type.kind === 'list') : []))
    .filter((time) => time !== undefined);
}
