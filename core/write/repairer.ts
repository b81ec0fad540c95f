// Turns a row that differs into the write that makes the target's like the source's, unless the target's is newer.
import { joinEncoded, splitEncoded } from '../cql/encoded-parts.ts';
import { type Column, columnsWithRole, isKey, type Table } from '../cql/table.ts';
import type { Value } from '../values/value.ts';
import type { Changer, CopySpec, Counts } from './change-spec.ts';
import { Copier } from './copy/copier.ts';
import { Deleter } from './delete/deleter.ts';
import { type CqlWrite, identity, type RowMutation, type RowValues } from './writer/mutations.ts';
import { type TimedStatements, timedStatements } from './writer/timed-statements.ts';

/** What a copy picks, then whether only the target has the row, and last a tuple of the target's values. */
type Row = readonly Value[];

const TUPLE = { kind: 'tuple', fields: [{ name: '', type: { kind: 'blob' } }] } as const;

export class Repairer implements Changer {
  readonly held = 0;
  readonly #order: CopySpec;
  readonly #target: Table;
  readonly #copier: Copier;
  readonly #deleter: Deleter;
  readonly #statements: TimedStatements;

  constructor(order: CopySpec, target: Table, counts: Counts) {
    this.#order = order;
    this.#target = target;
    this.#copier = new Copier(order, target, counts);
    const cover = { fixed: columnsWithRole(target, 'clustering').length, isRange: false };
    this.#deleter = new Deleter({ ...order, kind: 'delete', cover }, target, counts);
    this.#statements = timedStatements(target);
  }

  rest(): undefined {}

  take(row: Row): RowMutation | undefined {
    const { fields, fills } = this.#order;
    const cells = fills.map((field) => (field === null ? undefined : (row[fields[field]!.value!] as Buffer | null)));
    const key = cells.filter((_, at) => isKey(this.#target.columns[at]!));
    if (row.at(-2)) {
      this.#deleter.take([...(key as Value[]), null]);
      return this.#deleter.rest();
    }
    const [copy, removals] = [this.#copier.take(row), this.#removals(row, cells)];
    if (removals.length === 0) return copy;
    const size = columnsWithRole(this.#target, 'partition').length;
    const bare = { ...removals[0]!, partition: identity(key, 0, size), row: identity(key, size, key.length), bytes: 0 };
    return { ...(copy ?? bare), statements: [...(copy?.statements ?? []), ...removals] };
  }

  /**
   * CQL does not tell when the source deleted a cell or an element. They are deleted as of the last write that the
   * source's row shows, so that whatever the target was given after that stays.
   */
  #removals(row: Row, cells: RowValues): CqlWrite[] {
    const { repair, start } = this.#order;
    const held = row.at(-1) ? splitEncoded(TUPLE, row.at(-1) as Buffer) : [];
    return held.flatMap(({ bytes }, field) => {
      const at = repair!.held[field]!;
      const [column, own] = [this.#target.columns[at]!, cells[at]];
      if (!bytes || own === undefined) return [];
      const surplus = own && surplusOf(column, bytes, own);
      const writetime = this.#lastWrite(row, column) ?? (repair!.deletesAdded ? BigInt(start) : undefined);
      if (surplus === undefined || writetime === undefined) return [];
      if (surplus) return this.#statements.remove[at]!(cells, surplus, { writetime });
      const nulled = cells.map((_, index) => (index === at ? null : undefined));
      // Setting a value that is not frozen deletes only what is older.
      const times = { writetime: column.multiCell ? writetime + 1n : writetime };
      return this.#statements.update[column.role as 'regular' | 'static'](cells, nulled, times);
    });
  }

  #lastWrite(row: Row, { role }: Column): bigint | undefined {
    const times = this.#order.fields
      .filter((field) => field.writetime !== undefined && (role === 'static' || field.role === role))
      .flatMap(({ writetime }) => row[writetime!] as bigint | null | (bigint | null)[])
      .filter((time) => time !== null);
    return times.length > 0 ? times.reduce((a, b) => (b > a ? b : a)) : undefined;
  }
}

/** The elements, fields or a map's keys that only the first has. Undefined if there are none. */
function surplusOf({ type, multiCell }: Column, held: Buffer, wanted: Buffer): Buffer | undefined {
  if (!multiCell) return undefined;
  if (type.kind === 'udt') {
    const kept = splitEncoded(type, wanted);
    const fields = splitEncoded(type, held).map(({ bytes }, at) => (kept[at]?.bytes ? null : bytes));
    return fields.some(Boolean) ? joinEncoded(type, fields) : undefined;
  }
  const keysOf = (bytes: Buffer): Buffer[] =>
    splitEncoded(type, bytes).flatMap((part, at) => (type.kind === 'map' && at % 2 === 1 ? [] : part.bytes!));
  const kept = new Set(keysOf(wanted).map((bytes) => bytes.toString('latin1')));
  const surplus = keysOf(held).filter((bytes) => !kept.has(bytes.toString('latin1')));
  return surplus.length > 0 ? joinEncoded({ kind: 'list', element: { kind: 'blob' } }, surplus) : undefined;
}
