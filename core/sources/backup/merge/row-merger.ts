// Merges the versions of one row, and writes the row as a SELECT gives it.
import { corrupt } from '../../../cql/corrupt.ts';
import type { Partitioner } from '../../../cql/partitioner.ts';
import type { Column } from '../../../cql/table.ts';
import { varintBytes } from '../../../cql/varint.ts';
import type { BackupRead, PageOutput } from '../../reads.ts';
import { type CellFact, isRowFact } from '../../selectable.ts';
import { latest, type Liveness, type Memory, NEVER, Timestamp } from '../sstable/cell.ts';
import type { Clustering, DataReader } from '../sstable/data-reader.ts';
import { HIDDEN_COLUMN, type WantedColumn } from '../sstable/row-cells.ts';
import {
  type Aspect,
  type CellCounter,
  type MergedColumn,
  mergedColumn,
  putFact,
  type Versions,
} from './merged-column.ts';
import { PAGE_ROWS, PageBuilder } from './page-builder.ts';
import { newerLiveness, type Rules } from './reconcile.ts';
import { MOST_COLUMNS, type PlacedCell, type RowShape } from './row-loop.ts';
import { directionOf, type SoleRows } from './single-file-rows.ts';

/** What the merge needs to know of a table and a query. */
export interface Selection extends Rules {
  readonly partitioner: Partitioner;
  readonly columns: readonly Column[];
  /** When each column that was ever dropped last was, in microseconds. */
  readonly dropped: ReadonlyMap<string, bigint>;
  /** What each column of a page holds. */
  readonly outputs: readonly PageOutput[];
  readonly pageSize?: number;
  /** Set if the rest of each partition's rows are not needed. */
  readonly partitionRows?: number;
  readonly slice?: BackupRead['backup']['slice'];
  /** Whether a page has a row for each partition, with facts about it. */
  readonly isCensus?: boolean;
  /** Whether the files keep the table's columns as static ones, as they do for a compact table with no clustering. */
  readonly isStoredAsStatic?: boolean;
}

interface Put {
  readonly column: MergedColumn;
  readonly aspect: Aspect;
  readonly at: number;
  /** The column's, among the wanted. */
  readonly place: number;
}

/** The static columns of the table, or its regular ones. */
interface Group {
  readonly selected: readonly MergedColumn[];
  readonly others: readonly MergedColumn[];
  readonly puts: readonly Put[];
}

const HIDDEN: Column = { name: HIDDEN_COLUMN, type: { kind: 'blob' }, role: 'regular' };

export class RowMerger {
  /** What to give each reader. */
  readonly wanted: readonly WantedColumn[];
  readonly page: PageBuilder;
  readonly #selection: Selection;
  /** In the order of `wanted`. */
  readonly #stored: readonly Column[];
  readonly #statics: Group;
  readonly #regulars: Group;
  /** The outputs that all rows of a partition share are made once, here. */
  readonly #shared: PageBuilder;
  readonly #sharedOutputs: readonly number[];
  readonly #keyOutputs: readonly { readonly at: number; readonly part: number | 'token' | 'nothing' }[];
  readonly #clusteringOutputs: readonly { readonly at: number; readonly place: number }[];
  readonly #rowOutputs: readonly { readonly at: number; readonly fact: CellFact }[];
  readonly #keyParts: number;
  /** What INSERT gave the row that was merged last, if that still lives. */
  #liveness: Liveness | undefined;
  #isSharedInPage = false;

  constructor(selection: Selection) {
    const { columns, outputs, dropped, isStoredAsStatic, isCensus = false } = selection;
    const [key, clustering] = ['partition', 'clustering'].map((wanted) =>
      columns.filter(({ role }) => role === wanted).map(({ name }) => name),
    ) as [string[], string[]];
    const stored = [...columns.filter(({ role }) => role === 'static' || role === 'regular'), HIDDEN];
    const placed = outputs.flatMap((output, at) => (isRowFact(output.kind) ? [] : { ...output, at }));

    const groupOf = (isStatic: boolean): Group => {
      const group = { selected: [] as MergedColumn[], others: [] as MergedColumn[], puts: [] as Put[] };
      for (const [place, each] of stored.entries()) {
        if ((each.role === 'static' || isStoredAsStatic === true) !== isStatic) continue;
        const time = dropped.get(each.name);
        const column = mergedColumn(
          each,
          place,
          time === undefined ? NEVER : new Timestamp().setExact(time),
          selection,
        );
        const own = placed.filter((output) => output.column === each.name);
        group[own.length > 0 || isCensus ? 'selected' : 'others'].push(column);
        group.puts.push(...own.map(({ kind, at }) => ({ column, aspect: kind as Aspect, at, place })));
      }
      return group;
    };

    this.#selection = selection;
    this.#stored = stored;
    this.#statics = groupOf(true);
    this.#regulars = groupOf(false);
    this.#keyParts = key.length;
    this.#keyOutputs = placed.flatMap(({ kind, column = '', at }) => {
      if (kind === 'token' || kind === 'nothing') return { at, part: kind };
      return key.includes(column) ? { at, part: key.indexOf(column) as number | 'token' | 'nothing' } : [];
    });
    this.#clusteringOutputs = placed.flatMap(({ column = '', at }) =>
      clustering.includes(column) ? { at, place: clustering.indexOf(column) } : [],
    );
    this.#rowOutputs = outputs.flatMap(({ kind }, at) =>
      isRowFact(kind) ? { at, fact: kind === 'rowExpiry' ? 'expiry' : 'writetime' } : [],
    );
    this.#sharedOutputs = [...this.#keyOutputs, ...this.#statics.puts].map(({ at }) => at);
    this.#shared = new PageBuilder(outputs.length, 1);
    this.page = new PageBuilder(outputs.length, selection.pageSize ?? PAGE_ROWS);
    this.wanted = stored.map(({ name, multiCell }) => ({
      name,
      multiCell,
      isSelected: isCensus || outputs.some(({ column }) => column === name),
      wasDropped: dropped.has(name),
    }));
  }

  /** Starts a partition, with the static rows of those files that have them. Gives whether any static cell lives. */
  openPartition(key: Memory, keyLength: number, statics: Versions, deletion: Timestamp): boolean {
    this.putKey(key, keyLength);
    const isLive = statics.count > 0 && this.#merge(this.#statics, statics, deletion);
    for (let index = 0; index < this.#statics.puts.length; index++) {
      const { column, aspect, at } = this.#statics.puts[index]!;
      if (isLive) column.put(aspect, this.#shared, at);
      else this.#shared.putNull(at);
    }
    return isLive;
  }

  /** For the rows that follow. */
  putKey(key: Memory, keyLength: number): void {
    const shared = this.#shared;
    shared.clear();
    this.#isSharedInPage = false;
    for (let index = 0; index < this.#keyOutputs.length; index++) {
      const { at, part } = this.#keyOutputs[index]!;
      if (part === 'nothing') shared.putNull(at);
      else if (part === 'token') this.#putToken(key.bytes.subarray(0, keyLength), at);
      else this.#putKeyPart(key, keyLength, part, at);
    }
  }

  /** Undefined if no loop can be made for this query and this file. */
  shapeOf({ cells, sizes, format, hasStatics }: DataReader): RowShape | undefined {
    const { puts } = this.#regulars;
    const { columns, isStoredAsStatic } = this.#selection;
    const { columns: inFile, wanted } = cells.regulars;
    const isPlain = ({ aspect, place }: Put): boolean =>
      aspect === 'value' &&
      !this.wanted[place]!.wasDropped &&
      !(this.wanted[place]!.multiCell && 'fields' in this.#stored[place]!.type);
    const hasCounters = columns.some(({ type }) => type.kind === 'counter');
    const isTooWide = inFile.length > MOST_COLUMNS || sizes.length > 32;
    if (!puts.every(isPlain) || isStoredAsStatic || hasCounters || isTooWide || this.#rowOutputs.length > 0)
      return undefined;

    const outputsOf = (placed: readonly { at: number; place: number }[], place: number): number[] =>
      placed.filter((each) => each.place === place).map(({ at }) => at);
    const cellOf = (column: (typeof inFile)[number]): PlacedCell => {
      const place = wanted.indexOf(column);
      const kind = this.#stored[place]?.type.kind;
      return {
        size: column.size,
        outputs: outputsOf(puts, place),
        elements: column.hasManyCells ? { hasPath: kind !== 'list', hasValue: kind !== 'set' } : undefined,
        wasDropped: this.wanted[place]?.wasDropped ?? true,
      };
    };
    const keyOutputs = this.#keyOutputs.map(({ at, part }) => ({ at, place: part as number }));
    const canCross = !hasStatics && !this.#keyOutputs.some(({ part }) => part === 'token');
    return {
      capacity: this.page.capacity,
      isModern: format.isModern,
      clustering: sizes.map((size, place) => ({ size, outputs: outputsOf(this.#clusteringOutputs, place) })),
      direction: directionOf(columns.find(({ role }) => role === 'clustering')),
      cells: inFile.map(cellOf),
      absent: puts.filter(({ place }) => !inFile.includes(wanted[place]!)).map(({ at }) => at),
      shared: this.#sharedOutputs,
      key: canCross ? Array.from({ length: this.#keyParts }, (_, part) => outputsOf(keyOutputs, part)) : undefined,
    };
  }

  /** Adds up to `most` of the rows that come next in a file, and before `rival`. Gives their number. */
  addSoleRows(rows: SoleRows, most: number, rival: Clustering | undefined, crosses: boolean): number {
    const { page } = this;
    const { rowCount, used } = page;
    const { size } = this.#shared;
    // A page ends with a row that its reader is at, since that is the merge's position.
    const room = Math.min(most, page.roomFor(size));
    rows.keyLength = -1;
    if (room <= 0) return 0;
    this.#putShared();
    rows.copy(page, room, rival, crosses);
    const count = page.rowCount - rowCount;
    page.repeated += count * size;
    if (count === 0) page.used = used;
    else this.#isSharedInPage = true;
    return count;
  }

  /** Gives whether the row lives, and so was added. */
  addRow(versions: Versions, deletion: Timestamp): boolean {
    if (this.#selection.isStoredAsStatic || !this.#merge(this.#regulars, versions, deletion)) return false;
    const { puts } = this.#regulars;
    for (let index = 0; index < puts.length; index++) {
      const { column, aspect, at } = puts[index]!;
      column.put(aspect, this.page, at);
    }
    for (let index = 0; index < this.#rowOutputs.length; index++) {
      const { at, fact } = this.#rowOutputs[index]!;
      putFact(fact, this.#liveness, this.page, at, this.#selection.now);
    }
    this.#putClustering(versions.readers[0]!);
    this.endRow();
    return true;
  }

  /** A partition with live static cells and no live row gives one row, which is null in all else. */
  addStaticsAlone(): void {
    for (const { at } of [...this.#clusteringOutputs, ...this.#regulars.puts, ...this.#rowOutputs])
      this.page.putNull(at);
    this.endRow();
  }

  /** Merges every column, and puts none. Gives whether the row lives. */
  countRow(versions: Versions, deletion: Timestamp, isStatic: boolean, counter: CellCounter): boolean {
    if (this.#selection.isStoredAsStatic && !isStatic) return false;
    return this.#merge(isStatic ? this.#statics : this.#regulars, versions, deletion, counter);
  }

  #merge({ selected, others }: Group, versions: Versions, above: Timestamp, counter?: CellCounter): boolean {
    const { readers, count } = versions;
    let deletion = above;
    let { liveness } = readers[0]!;
    for (let at = 0; at < count; at++) {
      const reader = readers[at]!;
      reader.cells.read('selected');
      deletion = latest(deletion, reader.deletion);
      if (at > 0) liveness = newerLiveness(liveness, reader.liveness);
    }
    let isLive = liveness.isAfter(deletion) && liveness.expiry > this.#selection.now;
    this.#liveness = isLive ? liveness : undefined;
    counter?.meetRow(liveness, deletion, above);
    for (let at = 0; at < selected.length; at++) isLive = selected[at]!.merge(versions, deletion, counter) || isLive;
    return isLive || livesByOthers(others, versions, deletion);
  }

  #putClustering({ memory, starts, lengths }: Clustering): void {
    for (let index = 0; index < this.#clusteringOutputs.length; index++) {
      const { at, place } = this.#clusteringOutputs[index]!;
      this.page.put(at, memory, starts[place]!, lengths[place]!);
    }
  }

  endRow(): void {
    this.#putShared();
    this.#isSharedInPage = true;
    this.page.rowCount++;
    this.page.repeated += this.#shared.size;
  }

  #putShared(): void {
    const { page } = this;
    for (let index = 0; index < this.#sharedOutputs.length; index++) {
      const at = this.#sharedOutputs[index]!;
      if (this.#isSharedInPage && page.rowCount > 0) page.putAgain(at);
      else page.putFrom(at, this.#shared);
    }
  }

  #putToken(key: Buffer, at: number): void {
    const { partitioner } = this.#selection;
    const token = partitioner.tokenOf(key);
    this.#shared.beginValue();
    if (partitioner.tokenType === 'bigint') this.#shared.appendLong(token);
    else this.#shared.appendBytes(varintBytes(token));
    this.#shared.endValue(at);
  }

  /** See `joinKey`. */
  #putKeyPart(key: Memory, keyLength: number, part: number, at: number): void {
    if (this.#keyParts === 1) return this.#shared.put(at, key, 0, keyLength);
    let start = 0;
    for (let before = 0; before < part && start < keyLength; before++) start += 3 + key.view.getUint16(start);
    if (start >= keyLength || start + 3 + key.view.getUint16(start) > keyLength)
      throw corrupt('a partition key lacks one of its columns');
    this.#shared.put(at, key, start + 2, key.view.getUint16(start));
  }
}

/** A row that only UPDATE wrote lives as long as any of its cells does, selected or not. */
function livesByOthers(others: readonly MergedColumn[], versions: Versions, deletion: Timestamp): boolean {
  for (let at = 0; at < versions.count; at++) versions.readers[at]!.cells.read('all');
  return others.some((column) => column.merge(versions, deletion));
}
