// Takes the merger's rows, and gives for each partition one row that counts what the merge met in it.
import type { PartitionFact } from '../../inner-tables.ts';
import { type Cell, DELETED, latest, type Liveness, type Memory, type Timestamp } from '../sstable/cell.ts';
import type { DataReader } from '../sstable/data-reader.ts';
import type { CellCounter, Versions } from './merged-column.ts';
import type { RowMerger, Selection } from './row-merger.ts';

/** These need no row to be read. */
const OF_HEADS: readonly string[] = ['bytes', 'sstables', 'partition_tombstones'] satisfies PartitionFact[];

export class PartitionCensus implements CellCounter {
  /** Whether the rows of each partition can be passed over. */
  readonly skipsRows: boolean;
  readonly #rows: RowMerger;
  readonly #now: number;
  readonly #outputs: readonly { readonly at: number; readonly fact: PartitionFact }[];
  readonly #countsDeadBytes: boolean;
  readonly #counts = noCounts();
  #hasStatics = false;
  /** Of the row that is being merged. */
  #liveBytes = 0;
  #lastWrite = -Infinity;
  #openRange = -Infinity;

  constructor(selection: Selection, rows: RowMerger) {
    this.#rows = rows;
    this.#now = selection.now;
    this.#outputs = selection.outputs.flatMap(({ fact }, at) => (fact ? { at, fact: fact as PartitionFact } : []));
    this.skipsRows = this.#outputs.every(({ fact }) => OF_HEADS.includes(fact));
    this.#countsDeadBytes = this.#outputs.some(({ fact }) => fact === 'dead_bytes');
  }

  /** `members` are the files that have the partition, each just past its key. */
  meetPartition({ readers, count }: Versions, deletion: Timestamp): void {
    const counts = this.#counts;
    counts.rows = counts.cells = counts.dead_bytes = counts.bytes = counts.collection_deletions = 0;
    counts.range_tombstones = counts.row_tombstones = counts.cell_tombstones = 0;
    counts.expired_rows = counts.expired_cells = 0;
    counts.sstables = count;
    counts.partition_tombstones = deletion.micros === -Infinity ? 0 : 1;
    for (let at = 0; at < count; at++) counts.bytes += bytesFromPartition(readers[at]!);
    this.#lastWrite = deletion.micros;
    this.#openRange = -Infinity;
  }

  openPartition(key: Memory, keyLength: number, statics: Versions, deletion: Timestamp): boolean {
    this.#rows.putKey(key, keyLength);
    this.#hasStatics = !this.skipsRows && statics.count > 0 && this.#count(statics, deletion, true);
    return false;
  }

  addRow(versions: Versions, deletion: Timestamp): boolean {
    if (this.skipsRows) return true;
    if (this.#count(versions, deletion, false)) this.#counts.rows++;
    return false;
  }

  /** `range` is the deletion that is open after these markers, if that is later than the partition's. */
  meetMarkers({ readers, count }: Versions, range: Timestamp | undefined): void {
    const open = range?.micros ?? -Infinity;
    if (open !== this.#openRange && range) this.#counts.range_tombstones++;
    this.#openRange = open;
    this.#lastWrite = Math.max(this.#lastWrite, open);
    for (let at = 0; at < count; at++) this.#counts.dead_bytes += readers[at]!.memory.at - readers[at]!.rowStart;
  }

  /** `members` have each moved on to their next partition, or their end. */
  closePartition({ readers, count }: Versions): void {
    const { page } = this.#rows;
    const counts = this.#counts;
    for (let at = 0; at < count; at++) counts.bytes -= bytesFromPartition(readers[at]!);
    // A partition that has only static values gives a row.
    if (counts.rows === 0 && this.#hasStatics) counts.rows = 1;
    if (counts.rows === 0) counts.dead_bytes = counts.bytes;
    counts.last_write = Math.floor(this.#lastWrite / 1000);
    counts.tombstones =
      counts.partition_tombstones +
      counts.range_tombstones +
      counts.row_tombstones +
      counts.cell_tombstones +
      counts.expired_cells;
    for (let index = 0; index < this.#outputs.length; index++) {
      const { at, fact } = this.#outputs[index]!;
      page.putWhole(at, counts[fact]);
    }
    this.#rows.endRow();
  }

  meetCell(cell: Cell): void {
    this.#counts.cells++;
    if (cell.micros > this.#lastWrite) this.#lastWrite = cell.micros;
    if (cell.expiry > this.#now) this.#liveBytes += cell.size;
    else if (cell.expiry === DELETED) this.#counts.cell_tombstones++;
    else this.#counts.expired_cells++;
  }

  meetCollectionDeletion({ micros }: Timestamp): void {
    this.#counts.collection_deletions++;
    this.#lastWrite = Math.max(this.#lastWrite, micros);
  }

  meetRow(liveness: Liveness, deletion: Timestamp, above: Timestamp): void {
    if (deletion !== above) this.#counts.row_tombstones++;
    if (liveness.isAfter(deletion) && liveness.expiry <= this.#now) this.#counts.expired_rows++;
    this.#lastWrite = Math.max(this.#lastWrite, latest(liveness, deletion).micros);
  }

  /** Gives whether the row lives. */
  #count(versions: Versions, deletion: Timestamp, isStatic: boolean): boolean {
    this.#liveBytes = 0;
    const isLive = this.#rows.countRow(versions, deletion, isStatic, this);
    if (this.#countsDeadBytes) this.#counts.dead_bytes += deadBytesIn(versions, isLive, this.#liveBytes);
    return isLive;
  }
}

function noCounts(): Record<PartitionFact, number> {
  return {
    ...{ bytes: 0, rows: 0, cells: 0, tombstones: 0, sstables: 0, last_write: 0, dead_bytes: 0 },
    ...{ partition_tombstones: 0, range_tombstones: 0, row_tombstones: 0, cell_tombstones: 0 },
    ...{ expired_rows: 0, expired_cells: 0, collection_deletions: 0 },
  };
}

/** What is left of a file's stretch from the start of the partition whose key it has just read. */
function bytesFromPartition({ item, memory, keyStart }: DataReader): number {
  return item === 'done' ? 0 : memory.left + memory.at - (keyStart - 2);
}

/** All but the live cells, and of a row that lives, what one version has beside its cells. */
function deadBytesIn({ readers, count }: Versions, isLive: boolean, liveBytes: number): number {
  let [total, least] = [0, Infinity];
  for (let at = 0; at < count; at++) {
    const { memory, rowStart, cells } = readers[at]!;
    const size = memory.at - rowStart;
    if (cells.hasUnread) cells.read('all');
    total += size;
    least = Math.min(least, size - cells.bytesOfCells());
  }
  // Each partition has a static row if any has, so one with no cells is not waste.
  return isLive || (total === least && readers[0]!.item === 'static') ? total - least - liveBytes : total;
}
