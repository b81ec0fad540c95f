// Reads one side of a comparison: whole splits, and from a cluster, single rows again.
import { Arena } from '../cql/decode/arena.ts';
import { MOST_KEY_BYTES } from '../cql/table.ts';
import type { DiffSide, SideRead } from '../sources/reads.ts';
import type { ReadWork, SplitReader } from '../sources/source.ts';
import type { Split } from '../sources/split.ts';
import type { Pages } from './merge.ts';
import { cellOf, type Row } from './rows.ts';

const BLOB = { kind: 'blob' } as const;

export class SideReader {
  readonly side: DiffSide;
  readonly #reader: SplitReader<SideRead>;
  readonly #work: ReadWork;
  readonly #isBesideCluster: boolean;

  constructor(side: DiffSide, reader: SplitReader<SideRead>, work: ReadWork, isBesideCluster: boolean) {
    this.side = side;
    this.#reader = reader;
    this.#work = { ...work, mayStopEarly: false, shouldHandOn: () => false };
    this.#isBesideCluster = isBesideCluster;
  }

  /** `sharers` is how many splits are read at once. */
  pages(split: Split, sharers = 1): Pages {
    const { read } = this.side;
    // What has expired in the cluster since the backup was taken is no difference.
    const now = this.#isBesideCluster ? Math.floor(Date.now() / 1000) : 0;
    const current =
      'backup' in read ? { ...read, backup: { ...read.backup, now: Math.max(read.backup.now, now) } } : read;
    return this.#recycling(current, split, { ...this.#work, rowsPerSecond: this.#work.rowsPerSecond / sharers });
  }

  /** With each cell's times, and at quorum. */
  pagesAgain(split: Split): Pages {
    return this.side.again ? this.#recycling(this.side.again.read, split, this.#atQuorum()) : this.pages(split);
  }

  /**
   * The row that this side now has under the primary key that `like` would have here, which may be a row of either
   * side. Undefined if there is none, and `unknown` if that cannot be asked.
   */
  async rowAgain(like: Row, arena: Arena, sharers: number): Promise<Row | undefined | 'unknown'> {
    const { again, key, partitionSize } = this.side;
    const cells = key.map((column) => cellOf(like, column));
    const isStaticRow = cells.length > partitionSize && cells.slice(partitionSize).every((cell) => cell === null);
    const values = isStaticRow ? cells.slice(0, partitionSize) : cells;
    const isEmpty = partitionSize === 1 && values[0]?.length === 0;
    if (!again || isEmpty || values.some((cell) => !cell || cell.length > MOST_KEY_BYTES)) return 'unknown';

    const statement = { cql: isStaticRow ? again.partition : again.row, values: [] };
    const splitTypes = values.map(() => BLOB);
    const read = { ...again.read, statement, splitTypes, relaxed: undefined, plain: undefined, tableId: undefined };
    const split: Split = { kind: 'keys', keys: [values.map((cell) => `0x${cell!.toString('hex')}`)] };
    const work = { ...this.#atQuorum(), arena, rowsPerSecond: this.#work.rowsPerSecond / sharers };
    let found: Row | undefined;
    for await (const page of this.#whole(read, split, work)) if (page.rowCount > 0) found ??= { page, at: 0 };
    return found && isStaticRow && cellOf(found, key[partitionSize]!) ? undefined : found;
  }

  #atQuorum(): ReadWork {
    const { consistency } = this.#work;
    return { ...this.#work, consistency: /QUORUM|ALL/.test(consistency) ? consistency : 'LOCAL_QUORUM' };
  }

  async *#recycling(read: SideRead, split: Split, work: ReadWork): Pages {
    const arena = new Arena();
    for await (const page of this.#whole(read, split, { ...work, arena })) {
      yield page;
      arena.release();
    }
  }

  /** A source may cut a split that it cannot read in one go. */
  async *#whole(read: SideRead, split: Split, work: ReadWork): Pages {
    for (const splits = [split]; splits.length > 0;)
      splits.unshift(...(yield* this.#reader.read(read, splits.shift()!, work)));
  }
}
