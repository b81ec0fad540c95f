// How much of its table a planned read covers, as far as that can be told before a row is read.
import { type Partitioner, partitionerNamed, shareOfRing } from '../cql/partitioner.ts';
import type { BackupRead, ClusterRead, TableRead } from './reads.ts';
import type { Catalog } from './source.ts';
import { keysOf, type Split } from './split.ts';

/** A lookup in a backup unpacks a chunk or two of each file. */
const BYTES_PER_SEEK = 64 * 1024;

export interface Extent {
  readonly of: 'cluster' | 'backup';
  /** Of the table as Cassandra holds it, or of SSTables. Infinity if nothing tells. */
  readonly bytes: number;
  /** The SSTables' bytes that a cache stands in for, and whether the rest is to be added to it. */
  readonly cachedBytes: number;
  readonly fillsCache: boolean;
  /** The SSTables that each split opens. */
  readonly files: number;
  readonly mayReadLess: boolean;
}

/** One for each table that is read. `cluster` is opened only if one of them is there. */
export async function extentsOf(
  read: TableRead,
  splits: readonly Split[],
  cluster: () => Promise<Catalog>,
): Promise<Extent[]> {
  if (splits.length === 0) return [];
  if (!('diff' in read))
    return ['backup' in read ? ofBackup(read, splits) : await ofCluster(read, splits, await cluster())];
  const { source, target, isAligned } = read.diff;
  const sides = [source ?? [], target].flat();
  return (
    await Promise.all(sides.map((side) => extentsOf(side.read, isAligned ? splits : side.read.splits, cluster)))
  ).flat();
}

async function ofCluster(read: ClusterRead, splits: readonly Split[], catalog: Catalog): Promise<Extent> {
  const { estimate, keyspace, table, keyed, bounded, readsLess } = read;
  const plain = { of: 'cluster', cachedBytes: 0, fillsCache: false, files: 0 } as const;
  const keys = keyCount(splits);
  if (keys > 0) {
    const bytes = estimate.bytes * Math.min(1, keys / Math.max(estimate.partitions, 1));
    return { ...plain, bytes, mayReadLess: true };
  }
  // A node has no estimates for a table that is new, or that it has not flushed.
  const options = { concurrency: catalog.concurrency, consistency: 'LOCAL_ONE' } as const;
  const size = estimate.bytes || (await catalog.sizeOf(await catalog.table(keyspace, table), options));
  const bytes = size < Number.MAX_SAFE_INTEGER ? size * shareOf(splits, catalog.partitioner) : Infinity;
  return { ...plain, bytes, mayReadLess: (keyed ?? bounded ?? readsLess) !== undefined };
}

function ofBackup({ backup, estimate, keyed }: BackupRead, splits: readonly Split[]): Extent {
  const { nodes, spans, cache, inner, slice, partitionRows } = backup;
  const partitioner = partitionerNamed(backup.partitioner);
  const merged = spans.reduce((most, { needed }) => Math.max(most, needed), 1);
  const widths = nodes.flatMap(({ sstables }) =>
    sstables.map(({ start, end }) => shareOfRing(partitioner, BigInt(start), BigInt(end))),
  );
  const files = Math.ceil((widths.reduce((sum, width) => sum + width, 0) / Math.max(nodes.length, 1)) * merged);
  const keys = keyCount(splits);
  const sought = Math.min(estimate.bytes, keys * files * BYTES_PER_SEEK);
  const whole = inner === 'files' ? 0 : keys > 0 ? sought : estimate.bytes * shareOf(splits, partitioner);
  const cachedBytes = whole * (cache?.share ?? 0);
  const mayReadLess = !cache?.fills && (keyed ?? inner ?? slice ?? partitionRows) !== undefined;
  return {
    of: 'backup',
    bytes: whole - cachedBytes,
    cachedBytes,
    fillsCache: cache?.fills ?? false,
    files,
    mayReadLess,
  };
}

function keyCount(splits: readonly Split[]): number {
  return keysOf(splits).filter((key) => key.length > 0).length;
}

/** A split that is no range is one query for the whole table. */
function shareOf(splits: readonly Split[], partitioner: Partitioner): number {
  const shares = splits.map((split) =>
    split.kind === 'range' ? shareOfRing(partitioner, BigInt(split.start), BigInt(split.end)) : 1,
  );
  return Math.min(
    1,
    shares.reduce((sum, share) => sum + share, 0),
  );
}
