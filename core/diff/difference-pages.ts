// Spells pairs of rows as the pages of a table of differences.
import type { Arena } from '../cql/decode/arena.ts';
import type { Page } from '../cql/decode/cells.ts';
import { encodeValue } from '../cql/encode.ts';
import { partitionerNamed } from '../cql/partitioner.ts';
import type { Diff, DiffOutput } from '../sources/reads.ts';
import type { RingOrder } from './ring-order.ts';
import { type Pair, RowWriter } from './rows.ts';
import { changedColumns } from './verdict.ts';

const PAGE_ROWS = 2048;
const PAGE_BYTES = 1024 * 1024;
const NAMES = { kind: 'list', element: { kind: 'text' } } as const;
const [ADDED, REMOVED, CHANGED] = ['added', 'removed', 'changed'].map((word) => Buffer.from(word));

export class DifferencePages {
  readonly #diff: Diff;
  readonly #ring: RingOrder;
  readonly #arena: Arena;
  readonly #writer = new RowWriter();
  #last = { names: [] as readonly string[], list: encodeValue(NAMES, []) };

  constructor(diff: Diff, ring: RingOrder, arena: Arena) {
    [this.#diff, this.#ring, this.#arena] = [diff, ring, arena];
  }

  /** Yields the pages that they fill. */
  *add(pairs: readonly Pair[]): Generator<Page> {
    const writer = this.#writer;
    for (const pair of pairs) {
      for (const output of this.#diff.outputs) this.#put(output, pair);
      if (++writer.rowCount >= PAGE_ROWS || writer.size >= PAGE_BYTES) yield* this.rest();
    }
  }

  *rest(): Generator<Page> {
    if (this.#writer.rowCount > 0) yield this.#writer.take(this.#diff.outputs.length, this.#arena);
  }

  /** Where many rows differ, they mostly do so in the same columns. */
  #listOf(names: readonly string[]): Buffer {
    const { names: before } = this.#last;
    if (names.length !== before.length || names.some((name, at) => name !== before[at]))
      this.#last = { names, list: encodeValue(NAMES, names) };
    return this.#last.list;
  }

  #put(output: DiffOutput, { source, target }: Pair): void {
    const [writer, diff] = [this.#writer, this.#diff];
    switch (output.kind) {
      case 'cell': {
        const row = target ?? (output.at < diff.keySize ? source : undefined);
        return row ? writer.cell(row, output.at) : writer.value(null);
      }
      case 'change':
        return writer.value(!source ? ADDED! : !target ? REMOVED! : CHANGED!);
      case 'columns':
        return writer.value(this.#listOf(source && target ? changedColumns(source, target, diff) : []));
      case 'before':
        return source ? writer.tuple(source, output.fields) : writer.value(null);
      case 'token': {
        const [row, kind] = [(target ?? source)!, partitionerNamed(diff.partitioner).tokenType];
        return writer.value(this.#ring.hasToken(row) ? encodeValue({ kind }, this.#ring.tokenOf(row)) : null);
      }
      case 'nothing':
        return writer.value(null);
    }
  }
}
