// The order in which Cassandra gives a table's rows.
import { compareEncoded } from '../cql/encoded-order.ts';
import { joinKey, type Partitioner, partitionerNamed } from '../cql/partitioner.ts';
import type { Diff } from '../sources/reads.ts';
import { cellOf, isSameCell, type Row } from './rows.ts';

export class RingOrder {
  readonly #diff: Diff;
  readonly #partitioner: Partitioner;
  readonly #partitionKey: readonly number[];

  constructor(diff: Diff) {
    this.#diff = diff;
    this.#partitioner = partitionerNamed(diff.partitioner);
    this.#partitionKey = diff.target.key.slice(0, diff.target.partitionSize);
  }

  /** Whether it has a token: a row that is keyed otherwise may have a null in the target's key. */
  hasToken(row: Row): boolean {
    return this.#partitionKey.every((column) => cellOf(row, column) !== null);
  }

  readonly tokenOf = (row: Row): bigint => this.#partitioner.tokenOf(this.#keyOf(row));

  readonly compare = (a: Row, b: Row): number => {
    if (!this.#partitionKey.every((column) => isSameCell(a, b, column))) {
      const [x, y] = [this.#keyOf(a), this.#keyOf(b)];
      return Number(this.#partitioner.tokenOf(x) - this.#partitioner.tokenOf(y)) || x.compare(y);
    }
    const { compared, descending } = this.#diff;
    for (const [at, descends] of descending.entries()) {
      const column = this.#partitionKey.length + at;
      if (isSameCell(a, b, column)) continue;
      const [x, y] = [cellOf(a, column), cellOf(b, column)];
      // The row of a partition that has only static values comes first, in either direction.
      if (!x || !y) return x ? 1 : -1;
      const order = compareEncoded(compared[column]!.type, x, y);
      if (order !== 0) return descends ? -order : order;
    }
    return 0;
  };

  #keyOf(row: Row): Buffer {
    return joinKey(this.#partitionKey.map((column) => cellOf(row, column) ?? Buffer.alloc(0)));
  }
}
