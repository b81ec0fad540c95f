// One column of a row, merged from each file's version of that row, and written as CQL would send it.
import { type CqlType, innerTypes } from '../../../cql/cql-type.ts';
import type { Column } from '../../../cql/table.ts';
import { EXPIRY_EPOCH } from '../../../values/time.ts';
import { type CellFact } from '../../selectable.ts';
import { type Cell, DELETED, latest, type Liveness, NEVER, type Timestamp } from '../sstable/cell.ts';
import type { DataReader } from '../sstable/data-reader.ts';
import { counterTotal } from './counters.ts';
import { orderOf } from './order.ts';
import type { PageBuilder } from './page-builder.ts';
import { newerCell, type Rules } from './reconcile.ts';

/** What a query can select of a column. */
export type Aspect = 'value' | CellFact;

/** The readers that are at the same row: the first `count` of `readers`. */
export interface Versions {
  readonly readers: readonly DataReader[];
  readonly count: number;
}

/** Is told of all that is left of a row after merging, whether or not it lives. */
export interface CellCounter {
  /** `deletion` is the row's own, or else `above`. */
  meetRow(liveness: Liveness, deletion: Timestamp, above: Timestamp): void;
  meetCell(cell: Cell): void;
  meetCollectionDeletion(deletion: Timestamp): void;
}

export interface MergedColumn {
  /** Whether any of it lives. `deletion` removes what was written at or before its time. */
  merge(versions: Versions, deletion: Timestamp, counter?: CellCounter): boolean;
  put(aspect: Aspect, page: PageBuilder, at: number): void;
}

/** `place` is the column's among those that the readers were given. Dropping it deleted all of its cells until then. */
export function mergedColumn(column: Column, place: number, dropped: Timestamp, rules: Rules): MergedColumn {
  if (column.multiCell) return new ManyCells(column.type, place, dropped, rules);
  return column.type.kind === 'counter' ? new Counter(place, dropped) : new OneCell(place, dropped, rules);
}

/** Appends a write time or a TTL, with its length before it if it is in a list. */
function appendFact(fact: CellFact, cell: Liveness, page: PageBuilder, now: number, isElement: boolean): void {
  if (isElement) page.appendInt(isOfExpiry(fact) ? 4 : 8);
  if (isOfExpiry(fact)) page.appendInt(cell.expiry - (fact === 'ttl' ? now : EXPIRY_EPOCH));
  else page.appendLong(cell.exact);
}

/** Puts a fact of one cell, or of a row itself. */
export function putFact(fact: CellFact, cell: Liveness | undefined, page: PageBuilder, at: number, now: number): void {
  if (!hasFact(fact, cell)) return page.putNull(at);
  page.beginValue();
  appendFact(fact, cell, page, now, false);
  page.endValue(at);
}

function hasFact(fact: CellFact, cell: Liveness | undefined): cell is Liveness {
  return cell !== undefined && (!isOfExpiry(fact) || cell.expiry !== Infinity);
}

function isOfExpiry(fact: CellFact): boolean {
  return fact === 'ttl' || fact === 'expiry';
}

class OneCell implements MergedColumn {
  readonly #place: number;
  readonly #dropped: Timestamp;
  readonly #rules: Rules;
  #live: Cell | undefined;

  constructor(place: number, dropped: Timestamp, rules: Rules) {
    this.#place = place;
    this.#dropped = dropped;
    this.#rules = rules;
  }

  merge({ readers, count }: Versions, deletion: Timestamp, counter?: CellCounter): boolean {
    let { cell } = readers[0]!.cells.columns[this.#place]!;
    for (let at = 1; at < count; at++) {
      const other = readers[at]!.cells.columns[this.#place]!.cell;
      if (other.isAfter(NEVER)) cell = newerCell(cell, other, this.#rules);
    }
    const isLeft = cell.isAfter(deletion) && cell.isAfter(this.#dropped);
    if (isLeft) counter?.meetCell(cell);
    const isLive = isLeft && cell.expiry > this.#rules.now;
    this.#live = isLive ? cell : undefined;
    return isLive;
  }

  put(aspect: Aspect, page: PageBuilder, at: number): void {
    const cell = this.#live;
    if (aspect !== 'value') putFact(aspect, cell, page, at, this.#rules.now);
    else if (cell) page.put(at, cell.memory, cell.start, cell.length);
    else page.putNull(at);
  }
}

class Counter implements MergedColumn {
  readonly #place: number;
  readonly #dropped: Timestamp;
  #live: Cell[] = [];

  constructor(place: number, dropped: Timestamp) {
    this.#place = place;
    this.#dropped = dropped;
  }

  merge({ readers, count }: Versions, deletion: Timestamp, counter?: CellCounter): boolean {
    const cells = readers
      .slice(0, count)
      .map((reader) => reader.cells.columns[this.#place]!.cell)
      .filter((cell) => cell.isAfter(deletion) && cell.isAfter(this.#dropped));
    // A counter that was deleted stays so, whatever is added later.
    const tombstone = cells.find(({ expiry }) => expiry === DELETED);
    this.#live = tombstone ? [] : cells;
    if (cells.length > 0) counter?.meetCell(tombstone ?? (cells.reduce<Timestamp>(latest, NEVER) as Cell));
    return this.#live.length > 0;
  }

  put(_: Aspect, page: PageBuilder, at: number): void {
    if (this.#live.length === 0) return page.putNull(at);
    page.beginValue();
    page.appendLong(counterTotal(this.#live.map(({ value }) => value)));
    page.endValue(at);
  }
}

/** A collection or user type that is not frozen. Each element or field is a cell of its own. */
class ManyCells implements MergedColumn {
  readonly #type: CqlType;
  readonly #place: number;
  readonly #dropped: Timestamp;
  readonly #rules: Rules;
  readonly #byPath: (a: Cell, b: Cell) => number;
  /** The first `liveCount` are the row's. Both arrays serve every row, so that a merge allocates nothing. */
  readonly #cells: Cell[] = [];
  readonly #spare: Cell[] = [];
  #liveCount = 0;

  constructor(type: CqlType, place: number, dropped: Timestamp, rules: Rules) {
    this.#type = type;
    this.#place = place;
    this.#dropped = dropped;
    this.#rules = rules;
    const order = orderOf(
      type.kind === 'list' ? { kind: 'timeuuid' } : type.kind === 'udt' ? { kind: 'blob' } : innerTypes(type)[0]!,
    );
    this.#byPath = (a, b) =>
      order(a.memory.bytes, a.pathStart, a.pathLength, b.memory.bytes, b.pathStart, b.pathLength);
  }

  merge({ readers, count }: Versions, rowDeletion: Timestamp, counter?: CellCounter): boolean {
    const above = latest(rowDeletion, this.#dropped);
    let deletion = above;
    for (let at = 0; at < count; at++) deletion = latest(deletion, readers[at]!.cells.columns[this.#place]!.deletion);
    if (deletion !== above) counter?.meetCollectionDeletion(deletion);
    const cells = this.#cells;
    let length = 0;
    for (let at = 0; at < count; at++) {
      const column = readers[at]!.cells.columns[this.#place]!;
      if (length > 0 && column.count > 0) length = this.#unite(length, column.elements, column.count);
      else for (let index = 0; index < column.count; index++) cells[length++] = column.elements[index]!;
    }
    this.#liveCount = 0;
    for (let index = 0; index < length; index++) {
      const cell = cells[index]!;
      if (!cell.isAfter(deletion)) continue;
      counter?.meetCell(cell);
      if (cell.expiry > this.#rules.now) cells[this.#liveCount++] = cell;
    }
    return this.#liveCount > 0;
  }

  put(aspect: Aspect, page: PageBuilder, at: number): void {
    if (this.#liveCount === 0) return page.putNull(at);
    const { kind } = this.#type;
    if (aspect === 'value' && kind !== 'udt')
      return page.putElements(at, this.#cells, this.#liveCount, kind !== 'list', kind !== 'set');
    const cells = 'fields' in this.#type ? this.#byField(this.#type.fields.length) : this.#cells;
    const count = cells === this.#cells ? this.#liveCount : cells.length;
    page.beginValue();
    if (aspect === 'maxwritetime') {
      page.appendLong(this.#cells.slice(0, this.#liveCount).reduce(latest, NEVER).exact);
    } else {
      if (aspect !== 'value') page.appendInt(count);
      for (let index = 0; index < count; index++) {
        const cell = cells[index];
        if (aspect === 'value' && cell) appendField(cell, page);
        else if (aspect !== 'value' && hasFact(aspect, cell)) appendFact(aspect, cell, page, this.#rules.now, true);
        else page.appendInt(-1);
      }
    }
    page.endValue(at);
  }

  /** Merges another file's elements into the first `length` cells, and gives how many there are then. */
  #unite(length: number, others: readonly Cell[], count: number): number {
    const cells = this.#cells;
    const some = this.#spare;
    for (let index = 0; index < length; index++) some[index] = cells[index]!;
    let all = 0;
    for (let left = 0, right = 0; left < length || right < count; all++) {
      const order = left === length ? 1 : right === count ? -1 : this.#byPath(some[left]!, others[right]!);
      if (order === 0) cells[all] = newerCell(some[left++]!, others[right++]!, this.#rules);
      else cells[all] = order < 0 ? some[left++]! : others[right++]!;
    }
    return all;
  }

  #byField(fieldCount: number): (Cell | undefined)[] {
    const live = this.#cells.slice(0, this.#liveCount);
    return Array.from({ length: fieldCount }, (_, field) =>
      live.find(({ memory, pathStart }) => memory.view.getUint16(pathStart) === field),
    );
  }
}

function appendField(cell: Cell, page: PageBuilder): void {
  page.appendInt(cell.length);
  page.append(cell.memory, cell.start, cell.length);
}
