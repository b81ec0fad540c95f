import type { CqlType } from '../cql/cql-type.ts';
import { encodeValue } from '../cql/encode.ts';
import { joinKey, type Partitioner, shareOfRing, type TokenRange } from '../cql/partitioner.ts';
import { splitRange, type Vnode } from '../cql/ring.ts';
import type { Estimate } from '../cql/table.ts';
import type { QueryOptions } from './options.ts';
import { rangeSplit, type Split } from './split.ts';

const MB = 1024 * 1024;
const DEFAULT_SPLIT_MB = 32;
/** Below this size, a table is read sooner whole than in parallel. */
const SMALL_TABLE_BYTES = MB;
const MOST_DEFAULT_SPLITS = 10_000;
const MOST_SPLITS_UNSEEN = 16;
const KEYS_PER_SPLIT = 200;
/** A split that turns out this many times its expected size is cut again. */
const MISJUDGED = 8;

interface Ring {
  readonly partitioner: Partitioner;
  readonly vnodes: readonly Vnode[];
}

type Sizing = Pick<QueryOptions, 'splits' | 'splitSizeMb'> & { readonly concurrency: number };

export function rangeSplits(range: TokenRange, ring: Ring, estimate: Estimate, sizing: Sizing): Split[] {
  const bytes = estimate.bytes * shareOfRing(ring.partitioner, range.start, range.end);
  return splitRange(range, ring.vnodes, sizing.splits ?? splitCount(bytes, sizing)).map(rangeSplit);
}

export function splitCount(bytes: number, { concurrency, splitSizeMb = DEFAULT_SPLIT_MB }: Sizing): number {
  // An estimate of zero says nothing. If such a table is large, its splits hand on what they cannot finish.
  if (bytes === 0) return Math.min(concurrency, MOST_SPLITS_UNSEEN);
  const needed = Math.ceil(bytes / (splitSizeMb * MB));
  if (needed < concurrency) return Math.max(needed, Math.min(concurrency, Math.ceil(bytes / SMALL_TABLE_BYTES)));
  return Math.min(Math.ceil(needed / concurrency) * concurrency, MOST_DEFAULT_SPLITS);
}

/** Undefined if the user fixed the number of splits. */
export function mostSplitBytes(
  estimate: Estimate,
  { splits, splitSizeMb = DEFAULT_SPLIT_MB }: Sizing,
): number | undefined {
  if (splits !== undefined) return undefined;
  const isSmall = estimate.bytes > 0 && estimate.bytes < SMALL_TABLE_BYTES;
  return MISJUDGED * (isSmall ? SMALL_TABLE_BYTES : Math.max(splitSizeMb * MB, estimate.bytes / MOST_DEFAULT_SPLITS));
}

/** With more than one key to a query, each key has one column. */
export function keySplits(keys: string[][], keysPerQuery: number, { splits, concurrency }: Sizing): Split[] {
  const count = Math.min(
    keys.length,
    splits ?? Math.max(concurrency, Math.ceil(keys.length / KEYS_PER_SPLIT / keysPerQuery)),
  );
  return evenly(keys, count).map((some) => ({
    kind: 'keys',
    keys:
      keysPerQuery === 1 ? some : evenly(some, Math.ceil(some.length / keysPerQuery)).map((batch) => [batch.flat()]),
  }));
}

export function tokenOfKey(texts: readonly string[], types: readonly CqlType[], partitioner: Partitioner): bigint {
  return partitioner.tokenOf(joinKey(texts.map((text, at) => encodeValue(types[at]!, text))));
}

/** A backup's lookup reads every partition of its token, so a second key with that token would give their rows twice. */
export function oneForEachToken(
  keys: readonly string[][],
  types: readonly CqlType[],
  partitioner: Partitioner,
): string[][] {
  return [...new Map(keys.map((key) => [tokenOfKey(key, types, partitioner), key])).values()];
}

function evenly<T>(items: readonly T[], count: number): T[][] {
  const cut = (index: number): number => Math.floor((items.length * index) / count);
  return Array.from({ length: count }, (_, index) => items.slice(cut(index), cut(index + 1)));
}
