// Reads one split of a backup: each of its ranges from as many replicas as the consistency level asks.
import { mapConcurrently } from '../../concurrently.ts';
import type { Page } from '../../cql/decode/cells.ts';
import { overlap, type Partitioner, partitionerNamed, type TokenRange } from '../../cql/partitioner.ts';
import { piecesAfter } from '../../cql/ring.ts';
import type { Storage } from '../../storage.ts';
import type { BackupRead, Span, StoredSSTable } from '../reads.ts';
import type { ReadWork } from '../source.ts';
import { rangeSplit, type Split } from '../split.ts';
import { tokenOfKey } from '../splitting.ts';
import { FileFault } from './files.ts';
import { listFiles } from './inner-reads.ts';
import { mergeRange, type Merging } from './merge/merge-range.ts';
import type { Selection } from './merge/row-merger.ts';
import { OpenFiles } from './open-files.ts';
import { isOfCassandra3 } from './sstable/descriptor.ts';

/** A merge of more files than this is done in halves, if they have fewer each, as they do under leveled compaction. */
const MOST_FILES_MERGED = 32;
const OPENED_AT_ONCE = 16;

export interface Scanning extends ReadWork {
  readonly storage: Storage;
  readonly warn: (message: string) => void;
}

type Stored = BackupRead['backup'];

/** A stretch of the ring that the same nodes replicate. */
interface Share extends TokenRange, Pick<Span, 'nodes' | 'needed'> {}

export async function* scanBackup(read: BackupRead, split: Split, scanning: Scanning): AsyncGenerator<Page, Split[]> {
  const scan = new BackupScan(read.backup, scanning);
  if (read.backup.inner === 'files') {
    yield await listFiles(read, split, scan.files, scanning);
    return [];
  }
  if (split.kind === 'keys') {
    const types = read.backup.columns.filter(({ role }) => role === 'partition').map(({ type }) => type);
    for (const [done, key] of split.keys.entries()) {
      if (done > 0 && scanning.shouldHandOn()) return [{ kind: 'keys', keys: split.keys.slice(done) }];
      const token = tokenOfKey(key as string[], types, scan.partitioner);
      yield* scan.read({ start: token - 1n, end: token }, () => false);
    }
    return [];
  }
  const range = { start: BigInt(split.start), end: BigInt(split.end) };
  const reached = yield* scan.read(range, scanning.shouldHandOn);
  return piecesAfter(reached, range).map(rangeSplit);
}

function firstSpanAfter(token: bigint, spans: readonly Span[]): number {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (BigInt(spans[middle]!.end) > token) high = middle;
    else low = middle + 1;
  }
  return low;
}

class BackupScan {
  readonly partitioner: Partitioner;
  readonly files: OpenFiles;
  readonly #backup: Stored;
  readonly #scanning: Scanning;
  readonly #selection: Selection;

  constructor(backup: Stored, scanning: Scanning) {
    const { storage, signal, onUsage } = scanning;
    this.partitioner = partitionerNamed(backup.partitioner);
    this.#backup = backup;
    this.#scanning = scanning;
    this.#selection = {
      partitioner: this.partitioner,
      columns: backup.columns,
      outputs: backup.outputs,
      dropped: new Map(backup.dropped.map(({ column, micros }) => [column, BigInt(micros)])),
      now: backup.now,
      pageSize: backup.pageSize,
      partitionRows: backup.partitionRows,
      slice: backup.slice,
      isCensus: backup.inner === 'partitions',
      isLegacy: backup.nodes.every(({ sstables }) => sstables.every(isOfCassandra3)),
    };
    this.files = new OpenFiles({
      ...storage,
      read(path, offset, into, _, pin) {
        onUsage({ bytesRead: into.length, backupReads: 1 });
        return storage.read(path, offset, into, signal, pin);
      },
    });
  }

  /** Returns the token that it reached. */
  async *read(range: TokenRange, shouldHandOn: () => boolean): AsyncGenerator<Page, bigint> {
    for (const share of this.#sharesOf(range)) {
      if (share.start > range.start && shouldHandOn()) return share.start;
      const reached = yield* this.#readShare(share, shouldHandOn);
      if (reached < share.end) return reached;
    }
    return range.end;
  }

  *#sharesOf(range: TokenRange): Generator<Share> {
    const { spans } = this.#backup;
    for (let { start } = range, at = firstSpanAfter(start, spans); start < range.end && at < spans.length; at++) {
      const share = { ...spans[at]!, ...overlap(range, { start, end: BigInt(spans[at]!.end) }) };
      yield* this.#inHalves(share);
      start = share.end;
    }
  }

  *#inHalves(share: Share): Generator<Share> {
    const count = (each: Share): number => this.#filesOf(each.nodes.slice(0, each.needed), each).length;
    const middle = (share.start + share.end) / 2n;
    const halves = [
      { ...share, end: middle },
      { ...share, start: middle },
    ];
    const whole = count(share);
    if (whole <= MOST_FILES_MERGED || halves.some((half) => count(half) > whole * 0.75)) yield share;
    else for (const half of halves) yield* this.#inHalves(half);
  }

  async *#readShare(share: Share, shouldHandOn: () => boolean): AsyncGenerator<Page, bigint> {
    const { arena, signal, onUsage, warn } = this.#scanning;
    const merging: Merging = { selection: this.#selection, progress: {}, arena, signal, shouldHandOn };
    for (let { nodes } = share; ;) {
      const { position } = merging.progress;
      const rest = position ? { ...share, start: this.partitioner.tokenOf(position.key) - 1n } : share;
      try {
        const files = this.#filesOf(nodes.slice(0, share.needed), rest);
        const sstables = await mapConcurrently(files, OPENED_AT_ONCE, (file) => this.files.open(file));
        if (sstables.every((sstable) => sstable.isKnownToLack(rest))) return rest.end;
        return yield* mergeRange(sstables, rest, merging);
      } catch (error) {
        if (!(error instanceof FileFault)) throw error;
        const holds = (node: number): boolean =>
          this.#backup.nodes[node]!.sstables.some(({ path }) => error.path.startsWith(`${path}-`));
        const sound = nodes.filter((node) => !holds(node));
        if (sound.length < share.needed || sound.length === nodes.length) throw error;
        warn(`${error.message} Another replica was read in its place.`);
        onUsage({ retries: 1 });
        nodes = sound;
      }
    }
  }

  #filesOf(nodes: readonly number[], range: TokenRange): StoredSSTable[] {
    return nodes
      .flatMap((node) => this.#backup.nodes[node]!.sstables)
      .filter(({ start, end }) => BigInt(start) < range.end && BigInt(end) > range.start);
  }
}
