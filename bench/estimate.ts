// Estimates the time and cost of an aggregate on AWS. docs/performance.md says where each assumption comes from.
import { Command } from 'commander';
import { LIST_PRICES } from '../core/job/cost.ts';
import { ASSUMED, priced, type Work } from '../core/job/estimate.ts';
import { CACHED_RANGES_PER_SPLIT, rangeCount } from '../core/sources/cache/ranges.ts';
import { splitCount } from '../core/sources/splitting.ts';

/** Of lineitem: as Cassandra estimates it, as q1's pages hold it, in a compressed SSTable, and cached for q1 and whole. */
const BYTES_PER_ROW = { table: 156, sent: 56, stored: 71, cached: 9, allCached: 36.5 };
const SPLITS_PER_NODE = 4;
const SPLITS_PER_FUNCTION = 4;
const FUNCTION_GB = 1769 / 1024;
/** Of three zones, two hold a replica that is not in the function's. Each end pays a cent a gigabyte. */
const DOLLARS_PER_GB_SENT = (2 / 3) * 0.02;

const BACKUP = { ...ASSUMED.backup, splitMb: 64, leastSplitBytes: 2 ** 23 };
const CACHE = { ...ASSUMED.cache, columns: 7, dollarsPerGbMonth: 0.023 };

const flags = new Command('npm run bench:estimate --')
  .option('--gb <size...>', "the table's size", ['1', '100', '10000'])
  .option('--nodes <count...>', 'the nodes of the cluster, for each size', ['3', '12', '100'])
  .option('--rows-per-second <rate>', 'what one node serves', Number, 320_000)
  .option('--cpu <microseconds>', "ringscan's own CPU for a row of the cluster", Number, 0.53)
  .option('--backup-cpu <microseconds>', 'the same for a row of a backup', Number, 0.9)
  .option('--cache-cpu <microseconds>', 'the same for a row of its cache', Number, 0.1)
  .option('--backup-scans <count>', 'concurrentBackupScans', Number, 200)
  .option('--files <count>', 'the SSTables of a backup that each split overlaps', Number, 8)
  .parse()
  .opts<
    Record<'gb' | 'nodes', string[]> &
      Record<'rowsPerSecond' | 'cpu' | 'backupCpu' | 'cacheCpu' | 'backupScans' | 'files', number>
  >();

function estimate(work: Work): { seconds: number; dollars: number } {
  return priced(work, { prices: LIST_PRICES, gigabytes: FUNCTION_GB });
}

/** The cap on functions assumes full batches, so smaller ones leave lanes waiting. */
function onCluster(rows: number, nodes: number, splitsInBatch: number): Work {
  const lanes = nodes * SPLITS_PER_NODE;
  const splits = splitCount(rows * BYTES_PER_ROW.table, { concurrency: lanes });
  // A lane goes at its share of a node's rate, or of its function's one core.
  const rowsPerSecond = Math.min(flags.rowsPerSecond / SPLITS_PER_NODE, 1e6 / flags.cpu / splitsInBatch);
  const functionSeconds = (rows / rowsPerSecond + splits * ASSUMED.secondsPerSplit) / splitsInBatch;
  return { splits, functionSeconds, functions: Math.min(lanes, splits) / SPLITS_PER_FUNCTION };
}

/** A scan fetches one block ahead, so it goes at the pace of its core or of S3, whichever is slower. */
function onBackup(rows: number): Work {
  const bytes = rows * BYTES_PER_ROW.stored;
  const concurrency = Math.min(flags.backupScans, Math.ceil(bytes / BACKUP.leastSplitBytes));
  const splits = splitCount(bytes, { concurrency, splitSizeMb: BACKUP.splitMb });
  const reading = Math.max((rows * flags.backupCpu) / 1e6, bytes / BACKUP.bytesPerSecond);
  return {
    splits,
    functions: Math.min(flags.backupScans, splits),
    functionSeconds: reading + splits * ASSUMED.secondsPerSplit,
    backupReads: bytes / BACKUP.blockBytes + splits * flags.files * BACKUP.seeksPerFile,
  };
}

/** Each range is listed, and then written. */
function fillingCache(rows: number): Work {
  const work = onBackup(rows);
  const cacheWrites = 2 * rangeCount(rows * BYTES_PER_ROW.stored);
  return { ...work, functionSeconds: work.functionSeconds * CACHE.timesToFill, cacheWrites };
}

/** A range is fetched and then evaluated, so the times add up. */
function onCache(rows: number): Work {
  const ranges = rangeCount(rows * BYTES_PER_ROW.stored);
  const splits = Math.ceil(ranges / CACHED_RANGES_PER_SPLIT);
  const fetching = ranges * CACHE.secondsOfRequests + (rows * BYTES_PER_ROW.cached) / BACKUP.bytesPerSecond;
  return {
    splits,
    functions: Math.min(flags.backupScans, splits),
    functionSeconds: fetching + (rows * flags.cacheCpu) / 1e6 + splits * ASSUMED.secondsPerSplit,
    backupReads: ranges * (1 + CACHE.columns),
    cacheWrites: ranges,
  };
}

const sizes = flags.gb.map(Number).map((gb, index) => ({
  gb,
  rows: (gb * 1e9) / BYTES_PER_ROW.table,
  nodes: Number(flags.nodes[index] ?? flags.nodes.at(-1)),
}));

console.log('From the cluster, with SQS delivering full batches, and one message at a time:');
console.table(
  sizes.map(({ gb, rows, nodes }) => {
    const [full, single] = [SPLITS_PER_FUNCTION, 1].map((batch) => estimate(onCluster(rows, nodes, batch)));
    return {
      GB: gb,
      nodes,
      splits: onCluster(rows, nodes, 1).splits,
      seconds: `${full!.seconds} to ${single!.seconds}`,
      dollars: `${full!.dollars} to ${single!.dollars}`,
      'dollars between zones': Number((((rows * BYTES_PER_ROW.sent) / 1e9) * DOLLARS_PER_GB_SENT).toPrecision(2)),
    };
  }),
);

console.log('From a backup:');
console.table(
  sizes.map(({ gb, rows }) => {
    const work = onBackup(rows);
    return { GB: gb, splits: work.splits, 'S3 reads': Math.round(work.backupReads!), ...estimate(work) };
  }),
);

console.log("From a stack's cache of that backup, with what it costs to store for a month:");
console.table(
  sizes.map(({ gb, rows }) => {
    const [work, first] = [onCache(rows), estimate(fillingCache(rows))];
    const month = (bytes: number): number =>
      Number((((rows * bytes) / 2 ** 30) * CACHE.dollarsPerGbMonth).toPrecision(3));
    return {
      GB: gb,
      'seconds to fill': first.seconds,
      'dollars to fill': first.dollars,
      splits: work.splits,
      'S3 requests': work.backupReads! + work.cacheWrites!,
      ...estimate(work),
      "q1's columns": month(BYTES_PER_ROW.cached),
      'all columns': month(BYTES_PER_ROW.allCached),
    };
  }),
);
