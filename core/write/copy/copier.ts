// Turns a row of the source, as bytes and times, into the write that gives the target the same cells.
import { isDeepStrictEqual } from 'node:util';
import type { Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { EXPIRY_EPOCH } from '../../values/time.ts';
import type { Value } from '../../values/value.ts';
import type { Changer, CopySpec, Counts, Field } from '../change-spec.ts';
import { type CellTimes, type ColumnTimes, longestLived } from '../writer/cell-groups.ts';
import {
  isCounterTable,
  isEmptyCollection,
  mutationsOfCells,
  type RowMutation,
  type RowValues,
} from '../writer/mutations.ts';
import { type RowTimes, timedMutationsOfCells } from '../writer/timed-mutations.ts';

type Row = readonly Value[];

/** What has no known write time gets this one, so that it replaces nothing, and undoes no deletion. */
export const EARLIEST = 1n;
const EXPIRED = 'expired';

export class Copier implements Changer {
  readonly held = 0;
  /** Why the first row that had no key for the target had none. */
  keyProblem: string | undefined;
  readonly #order: CopySpec;
  readonly #target: Table;
  readonly #counts: Counts;
  readonly #toMutation: (cells: RowValues, times: RowTimes) => RowMutation;
  /** For a cell or a row that has no times to read. */
  readonly #unknown: CellTimes;
  /** By field. */
  readonly #isCellInTarget: readonly boolean[];
  #lastStatics: unknown;

  constructor(order: CopySpec, target: Table, counts: Counts) {
    this.#order = order;
    this.#target = target;
    this.#counts = counts;
    const options = { ignoreNulls: !order.writesNulls };
    this.#toMutation = (isCounterTable(target) ? mutationsOfCells : timedMutationsOfCells)(target, options);
    this.#unknown = { ...this.#timesOf(EARLIEST, null), ...(order.ttl === undefined && { ttl: undefined }) };
    this.#isCellInTarget = order.fields.map((_, field) =>
      target.columns.some(({ role }, at) => role === 'regular' && order.fills[at] === field),
    );
  }

  rest(): undefined {}

  take(row: Row): RowMutation | undefined {
    const { fields, fills, asNew, writesNulls, knowsRows, isStrict, ttl } = this.#order;
    const { columns } = this.#target;
    const now = Math.floor(Date.now() / 1000);
    const own = fields.map((field) => this.#read(field, row, now));
    const longest = {
      regular: longestIn(own, (at) => fields[at]!.role === 'regular'),
      static: longestIn(own, (at) => fields[at]!.role === 'static'),
    };
    const hasExpired = !longest.regular && own.some((times, at) => times === EXPIRED && fields[at]!.role === 'regular');

    const cells: RowValues = [];
    const times: (ColumnTimes | undefined)[] = [];
    let lostKey = false;
    for (const [at, column] of columns.entries()) {
      const { role, multiCell } = column;
      const field = fields[fills[at] ?? -1];
      const found = own[fills[at] ?? -1];
      const isGone = found === EXPIRED || (hasExpired && (role === 'regular' || role === 'clustering'));
      lostKey ||= isGone && role === 'partition';
      const cell = field && !isGone ? (row[field.value!] as Buffer | null) : null;
      cells[at] = cell && !(multiCell && isEmptyCollection(column, cell)) ? cell : undefined;
      if (field && cells[at]) {
        const known = Array.isArray(found) && !multiCell ? asOneCell(found) : (found as ColumnTimes | undefined);
        times[at] = known ?? longest[field.role === 'static' ? 'static' : 'regular'] ?? this.#unknown;
      } else if (field && writesNulls && (role === 'regular' || (role === 'static' && field.role === role))) {
        cells[at] = null;
        times[at] = { writetime: this.#unknown.writetime, ttl: 0 };
      }
    }

    const hasValue = columns.some(({ role }, at) => cells[at] && (role === 'regular' || role === 'static'));
    if (lostKey || (hasExpired && !hasValue)) return this.#count('expired');
    // A partition that has only static values comes as a row with no clustering values.
    const isRow = fields.every(({ role, value }) => role !== 'clustering' || row[value!] !== null);
    const hasKey = columns.every(({ role }, at) => role === 'regular' || role === 'static' || cells[at]);
    if (!isRow && !hasValue && !hasKey) return undefined;
    const isUntimed = isRow && hasKey && !longest.regular && !hasExpired && ttl === undefined;
    if (isUntimed && isStrict) return this.#count('untimed');
    // The row itself lives as long as it did, and as any of its cells that the target has no cell for.
    const ofRow = knowsRows
      ? (longestIn(own, (at) => fields[at]!.role === 'regular' && !this.#isCellInTarget[at]) ?? null)
      : longest.regular;
    try {
      if (hasKey) this.#spareRepeatedStatics(cells, times);
      const rest = (isRow ? longest.regular : longest.static) ?? this.#unknown;
      const exactness = { isExact: !asNew, mayMerge: asNew || !isStrict };
      return this.#toMutation(cells, { columns: times, row: ofRow, rest, ...exactness });
    } catch (error) {
      if (!(error instanceof RingscanError) || error.code !== 'INVALID_VALUE') throw error;
      if (own.includes(EXPIRED)) return this.#count('expired');
      this.keyProblem ??= error.message;
      return this.#count('keyless');
    }
  }

  #count(kind: 'keyless' | 'expired' | 'untimed'): undefined {
    this.#counts[kind] = (this.#counts[kind] ?? 0) + 1;
  }

  /** Each row of a partition comes with its static values. Added again, a static counter would multiply. */
  #spareRepeatedStatics(cells: RowValues, times: readonly (ColumnTimes | undefined)[]): void {
    const { columns } = this.#target;
    if (!columns.some(({ role }) => role === 'static')) return;
    const statics = columns.map(({ role }, at) =>
      role === 'partition' ? cells[at] : role === 'static' && [cells[at], times[at]],
    );
    if (isDeepStrictEqual(statics, this.#lastStatics))
      for (const [at, { role }] of columns.entries()) if (role === 'static') cells[at] = undefined;
    this.#lastStatics = statics;
  }

  /** Undefined if it has no cell, or none whose times can be read. */
  #read({ value, writetime, expiry }: Field, row: Row, now: number): ColumnTimes | typeof EXPIRED | undefined {
    if (expiry === undefined || row[writetime ?? value!] === null) return undefined;
    const [written, expires] = [writetime === undefined ? EARLIEST : row[writetime], row[expiry]];
    const live = (micros: Value | undefined, second: Value | undefined): CellTimes | undefined => {
      const times = micros === null ? undefined : this.#timesOf(micros as bigint, (second ?? null) as number | null);
      return times && (times.expiry ?? Infinity) > now ? times : undefined;
    };
    if (!Array.isArray(written)) return live(written, expires) ?? EXPIRED;
    const elements = written.map((micros, at) => live(micros, (expires as Value[] | null)?.[at]));
    return elements.some(Boolean) ? elements : EXPIRED;
  }

  #timesOf(micros: bigint, second: number | null): CellTimes {
    const { asNew, takesTimes, start, ttl } = this.#order;
    const writetime = !takesTimes ? undefined : asNew ? BigInt(start) : micros;
    if (ttl) return { writetime, expiry: Math.floor(start / 1e6) + ttl };
    return second === null || ttl === 0 ? { writetime, ttl: 0 } : { writetime, expiry: second + EXPIRY_EPOCH };
  }
}

function longestIn(
  own: readonly (ColumnTimes | typeof EXPIRED | undefined)[],
  isAmong: (field: number) => boolean,
): CellTimes | undefined {
  let longest: CellTimes | undefined;
  own.forEach((times, at) => {
    if (times === undefined || times === EXPIRED || !isAmong(at)) return;
    if (!Array.isArray(times)) longest = longestLived(longest, times as CellTimes);
    else for (const each of times as (CellTimes | undefined)[]) if (each) longest = longestLived(longest, each);
  });
  return longest;
}

/** A value that is frozen in the target was last changed with its newest element, and lasts as long as any. */
function asOneCell(elements: readonly (CellTimes | undefined)[]): CellTimes {
  const live = elements.filter((each) => each !== undefined);
  const newest = live.reduce((a, b) => (b.writetime! > a.writetime! ? b : a));
  return { ...live.reduce(longestLived), writetime: newest.writetime };
}
