// Merges the partitions of several files as a stream. It holds one row of each, so no partition is too large for it.
import { viewOf } from '../../../cql/decode/cells.ts';
import type { Partitioner, TokenRange } from '../../../cql/partitioner.ts';
import { MOST_KEY_BYTES } from '../../../cql/table.ts';
import type { FileFault } from '../files.ts';
import { latest, type Memory, NEVER, Timestamp } from '../sstable/cell.ts';
import { type Clustering, DataReader } from '../sstable/data-reader.ts';
import type { DataWindow } from '../sstable/data-window.ts';
import type { SSTable } from '../sstable/sstable.ts';
import { MergeQueue } from './merge-queue.ts';
import { clusteringComparator } from './order.ts';
import type { PageBuilder } from './page-builder.ts';
import { PartitionCensus } from './partition-census.ts';
import { RowMerger, type Selection } from './row-merger.ts';
import { SoleRows } from './single-file-rows.ts';

/** The last row that a merge gave. With no clustering, its partition is finished. */
export interface Position {
  readonly key: Buffer;
  readonly clustering?: Clustering;
}

/** Why a merge paused: its page is full, its files have ended or it was told to stop, or this window must fetch. */
export type Pause = 'full' | 'ended' | 'stopped' | DataWindow;

/** More than a page holds, and still a small integer. */
const ALL_ROWS = 2 ** 30 - 1;

/** One file in the merge. */
class Input extends DataReader {
  /** Of the partition that it is at or in. See `Partitioner.roughTokenOf`. */
  token = -Infinity;
  /** What its last marker left open. */
  readonly rangeDeletion = new Timestamp();
  soleRows: SoleRows | undefined;
}

export class Merger {
  /** Set this to end the merge before the next token. */
  shouldStop = false;
  /** As of the last time that the page was full. */
  position: Position | undefined;
  readonly #rows: RowMerger;
  /** If it is set, it takes the rows, and makes a row of each partition. */
  readonly #census: PartitionCensus | undefined;
  #isCounting = false;
  readonly #partitioner: Partitioner;
  readonly #range: TokenRange;
  readonly #roughRange: { readonly start: number; readonly end: number };
  readonly #inClusteringOrder: (a: Clustering, b: Clustering) => number;
  /** The files that are at a later partition, and those that are at a row or marker of this one. */
  readonly #waiting = new MergeQueue<Input>((a, b) => this.#compareKeys(a, b));
  readonly #inPartition: MergeQueue<Input>;
  /** The files that were just used, and must move on. */
  readonly #taken = { readers: [] as Input[], count: 0 };
  readonly #members = { readers: [] as Input[], count: 0 };
  readonly #statics = { readers: [] as Input[], count: 0 };
  readonly #key: Memory;
  #keyLength = -1;
  #inputCount = 0;
  #hasStatics = false;
  readonly #partitionDeletion = new Timestamp();
  /** The latest of that and the open range deletions. */
  #deletion: Timestamp = NEVER;
  readonly #now: number;
  readonly #partitionRows: number;
  /** How many more rows of this partition are wanted. */
  #rowsLeft = 0;
  #isOpening = false;
  #owesStaticRow = false;
  /** While it is set, rows are dropped: an earlier merge gave them. */
  #resumeAfter: Position | undefined;
  #skips: 'nothing' | 'some' | 'all' = 'nothing';

  constructor(selection: Selection, range: TokenRange, resumeAfter?: Position) {
    const key = Buffer.allocUnsafeSlow(MOST_KEY_BYTES + 8);
    this.#key = { bytes: key, view: viewOf(key) };
    this.#rows = new RowMerger(selection);
    this.#partitioner = selection.partitioner;
    this.#now = selection.now;
    this.#census = selection.isCensus ? new PartitionCensus(selection, this.#rows) : undefined;
    this.#partitionRows = this.#census?.skipsRows ? 1 : (selection.partitionRows ?? ALL_ROWS);
    this.#range = range;
    this.#roughRange = { start: Number(range.start), end: Number(range.end) };
    this.#inClusteringOrder = clusteringComparator(selection.columns.filter(({ role }) => role === 'clustering'));
    this.#inPartition = new MergeQueue<Input>(this.#inClusteringOrder);
    this.position = this.#resumeAfter = resumeAfter;
  }

  get page(): PageBuilder {
    return this.#rows.page;
  }

  /** The token of the last partition that was begun. */
  get tokenReached(): bigint {
    return this.#partitioner.tokenOf(this.#currentKey());
  }

  /** The window must hold just the partitions of the range. */
  add(sstable: SSTable, window: DataWindow): void {
    const input = new Input(window, sstable, this.#rows.wanted);
    const shape = this.#census ? undefined : this.#rows.shapeOf(input);
    input.soleRows = shape && new SoleRows(input, shape, this.#now, this.#inClusteringOrder);
    this.#taken.readers[this.#inputCount++] = input;
    this.#taken.count++;
    this.#hasStatics ||= input.hasStatics;
  }

  run(): Pause {
    const taken = this.#taken;
    for (;;) {
      for (; taken.count > 0; taken.count--) {
        const input = taken.readers[taken.count - 1]!;
        if (!input.advance()) return input.memory;
        this.#queue(input);
      }
      if (this.#isOpening) {
        this.#mergeStatics();
      } else if (this.#inPartition.length > 0) {
        if (this.#mergeRow() && this.page.isFull) return this.#full(taken.readers[0]);
      } else if (this.#owesStaticRow) {
        this.#owesStaticRow = false;
        this.#rows.addStaticsAlone();
        if (this.page.isFull) return this.#full(undefined);
      } else if (this.#isCounting) {
        this.#isCounting = false;
        this.#census!.closePartition(this.#members);
        if (this.page.isFull) return this.#full(undefined);
      } else {
        if (this.#waiting.length === 0) return this.#end('ended');
        taken.count = this.#waiting.takeFirst(taken.readers);
        if (this.shouldStop && this.#canStopBefore(taken.readers[0]!)) return this.#end('stopped');
        this.#openPartition();
        if (taken.count === 1 && taken.readers[0]!.isAmongRows) this.#addSoleRows(taken.readers[0]!);
      }
    }
  }

  /** Goes back to the start of the row that a file is at. Gives whether that row is done with. */
  #startsSoleRows(input: Input): boolean {
    const { memory: window, rowStart } = input;
    const rowEnd = window.at;
    window.at = rowStart;
    this.#addSoleRows(input);
    if (window.at !== rowStart) return true;
    window.at = rowEnd;
    return false;
  }

  #addSoleRows(input: Input): void {
    const { soleRows } = input;
    const isClear = !this.#isOpening && this.#skips === 'nothing' && this.#deletion.micros === -Infinity;
    if (!soleRows || !isClear || this.#rowsLeft <= 0) return;
    const rival = this.#inPartition.first;
    const isAlone = !rival && this.#waiting.length === 0 && !this.#hasStatics;
    const crosses = isAlone && !this.shouldStop && this.#partitionRows === ALL_ROWS;
    const count = this.#rows.addSoleRows(soleRows, this.#rowsLeft, rival, crosses);
    if (count > 0) this.#count(count);
    if (soleRows.keyLength < 0) return;
    this.#keepKey(soleRows);
    this.#mergeStatics();
  }

  #queue(input: Input): void {
    if (input.item === 'row' || input.item === 'marker') this.#inPartition.add(input, 0);
    else if (input.item === 'static') this.#statics.readers[this.#statics.count++] = input;
    else if (input.item === 'partition') this.#waiting.add(input, this.#tokenOf(input));
  }

  #tokenOf(input: Input): number {
    // A file that is alone needs no tokens to be merged, and it is enough that its first and last are in range.
    if (this.#inputCount === 1 && this.#keyLength >= 0) return input.token;
    const { memory, keyStart, keyLength } = input;
    const token = this.#partitioner.roughTokenOf(memory.view, keyStart, keyStart + keyLength);
    const { start, end } = this.#roughRange;
    if (token < input.token || ((token <= start || token >= end) && !this.#isInRange(keyOf(input))))
      throw misplaced(input);
    return (input.token = token);
  }

  #isInRange(key: Buffer): boolean {
    const token = this.#partitioner.tokenOf(key);
    return token > this.#range.start && token <= this.#range.end;
  }

  #compareKeys(a: Input, b: Input): number {
    return haveOneKey(a, b) ? 0 : this.#inRingOrder(keyOf(a), keyOf(b));
  }

  #inRingOrder(a: Buffer, b: Buffer): number {
    return Number(this.#partitioner.tokenOf(a) - this.#partitioner.tokenOf(b)) || a.compare(b);
  }

  #canStopBefore(next: Input): boolean {
    return this.#keyLength >= 0 && !this.#resumeAfter && this.#partitioner.tokenOf(keyOf(next)) > this.tokenReached;
  }

  #openPartition(): void {
    const { readers, count } = this.#taken;
    this.#keepKey(readers[0]!);
    this.#rowsLeft = this.#partitionRows;
    let deletion = NEVER;
    let open = NEVER;
    for (let at = 0; at < count; at++) {
      const input = (this.#members.readers[at] = readers[at]!);
      deletion = latest(deletion, input.partitionDeletion);
      input.rangeDeletion.setTime(input.memory.excerpt?.openDeletion ?? NEVER);
      open = latest(open, input.rangeDeletion);
    }
    this.#members.count = count;
    this.#partitionDeletion.setTime(deletion);
    this.#deletion = latest(this.#partitionDeletion, open);
    this.#skips = this.#resumeAfter ? this.#skipsOf(this.#resumeAfter) : 'nothing';
    this.#isCounting = this.#census !== undefined && this.#skips === 'nothing';
    this.#census?.meetPartition(this.#members, this.#partitionDeletion);
    if (this.#hasStatics) this.#isOpening = true;
    else this.#mergeStatics();
  }

  #keepKey({ memory, keyStart, keyLength }: Input | SoleRows): void {
    for (let at = 0; at < keyLength; at += 4) this.#key.view.setInt32(at, memory.view.getInt32(keyStart + at));
    this.#keyLength = keyLength;
  }

  #skipsOf({ key, clustering }: Position): 'nothing' | 'some' | 'all' {
    const order = this.#inRingOrder(this.#currentKey(), key);
    if (order <= 0) return order === 0 && clustering ? 'some' : 'all';
    this.#resumeAfter = undefined;
    return 'nothing';
  }

  #mergeStatics(): void {
    const statics = this.#statics;
    const taken = this.#taken;
    const isLive = (this.#census ?? this.#rows).openPartition(
      this.#key,
      this.#keyLength,
      statics,
      this.#partitionDeletion,
    );
    this.#owesStaticRow = isLive && this.#skips === 'nothing';
    this.#isOpening = false;
    while (statics.count > 0) taken.readers[taken.count++] = statics.readers[--statics.count]!;
  }

  /** Takes the next row, or the next markers. Gives whether that added a row. */
  #mergeRow(): boolean {
    const taken = this.#taken;
    taken.count = this.#inPartition.takeFirst(taken.readers);
    const first = taken.readers[0]!;
    if (first.item === 'marker') return this.#applyMarkers();
    if (this.#skips !== 'nothing' && this.#wasGiven(first)) return false;
    if (taken.count === 1 && this.#startsSoleRows(first)) return false;
    const isLive = (this.#census ?? this.#rows).addRow(taken, this.#deletion);
    if (isLive) this.#count(1);
    return isLive;
  }

  /** Once a partition has given all that is wanted, every file passes over the rest of it. */
  #count(rows: number): void {
    const taken = this.#taken;
    this.#owesStaticRow = false;
    if (this.#partitionRows === ALL_ROWS || (this.#rowsLeft -= rows) > 0) return;
    while (this.#inPartition.length > 0) taken.readers[taken.count++] = this.#inPartition.takeOne();
    for (let at = 0; at < taken.count; at++) taken.readers[at]!.skipRows();
  }

  #wasGiven(row: Clustering): boolean {
    return this.#skips === 'all' || this.#inClusteringOrder(row, this.#resumeAfter!.clustering!) <= 0;
  }

  #applyMarkers(): false {
    const taken = this.#taken;
    const members = this.#members;
    for (let at = 0; at < taken.count; at++) taken.readers[at]!.rangeDeletion.setTime(taken.readers[at]!.deletion);
    this.#deletion = this.#partitionDeletion;
    for (let at = 0; at < members.count; at++)
      this.#deletion = latest(this.#deletion, members.readers[at]!.rangeDeletion);
    this.#census?.meetMarkers(taken, this.#deletion === this.#partitionDeletion ? undefined : this.#deletion);
    return false;
  }

  #end(pause: 'ended' | 'stopped'): Pause {
    if (this.#keyLength >= 0 && !this.#isInRange(this.#currentKey())) throw misplaced(this.#members.readers[0]!);
    return pause;
  }

  #full(row: Clustering | undefined): 'full' {
    this.position = { key: Buffer.from(this.#currentKey()), clustering: row && copyOf(row) };
    return 'full';
  }

  #currentKey(): Buffer {
    return this.#key.bytes.subarray(0, this.#keyLength);
  }
}

function misplaced({ memory }: DataReader): FileFault {
  return memory.damaged('a partition is out of order, or not where the index says');
}

function haveOneKey(a: DataReader, b: DataReader): boolean {
  const { keyLength } = a;
  if (keyLength !== b.keyLength) return false;
  let at = 0;
  while (at + 4 <= keyLength && a.memory.view.getInt32(a.keyStart + at) === b.memory.view.getInt32(b.keyStart + at))
    at += 4;
  while (at < keyLength && a.memory.bytes[a.keyStart + at] === b.memory.bytes[b.keyStart + at]) at++;
  return at === keyLength;
}

function keyOf({ memory, keyStart, keyLength }: DataReader): Buffer {
  return memory.bytes.subarray(keyStart, keyStart + keyLength);
}

function copyOf({ memory, starts, lengths, valueCount }: Clustering): Clustering {
  const first = starts[0] ?? 0;
  const bytes = Buffer.from(memory.bytes.subarray(first, (starts.at(-1) ?? 0) + Math.max(lengths.at(-1) ?? 0, 0)));
  const moved = starts.map((start) => start - first);
  return { memory: { bytes, view: viewOf(bytes) }, starts: moved, lengths: lengths.slice(), valueCount, side: 0 };
}
