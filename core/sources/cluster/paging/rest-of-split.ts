import { piecesAfter } from '../../../cql/ring.ts';
import { readVint } from '../../../cql/varint.ts';
import { rangeSplit, type Split } from '../../split.ts';
import type { Cluster } from '../connection/cluster.ts';

/** What is left of a split after a page. */
export function afterPage(split: Split, pagingState: string | undefined): Split | undefined {
  // A filtered page can be empty mid-range, so only a missing paging state ends a query.
  if (pagingState !== undefined) return { ...split, pagingState };
  return split.kind === 'keys' && split.keys.length > 1
    ? { ...split, keys: split.keys.slice(1), pagingState }
    : undefined;
}

/** Cassandra's paging state starts with the key of the partition that the page ended in. */
function tokenReached(pagingState: string, cluster: Cluster): bigint {
  const bytes = Buffer.from(pagingState, 'hex');
  const cursor = { bytes, at: 0, end: bytes.length };
  const length = Number(readVint(cursor));
  return cluster.partitioner.tokenOf(bytes.subarray(cursor.at, cursor.at + length));
}

/**
 * Cuts the unread rest of a split into about `count` pieces, in reading order. By default each is about as wide as
 * what was read. A partition that was begun is a piece of its own, which keeps the paging state.
 */
export function cutRest(rest: Split, cluster: Cluster, count?: number): Split[] {
  if (rest.kind === 'keys' || (rest.pagingState !== undefined && !cluster.backend.pagesByPosition)) return [rest];
  const { pagingState, ...unstarted } = rest;
  const [start, end] = [BigInt(rest.start), BigInt(rest.end)];
  const reached = pagingState === undefined ? start : tokenReached(pagingState, cluster);
  if (pagingState !== undefined && (reached <= start || reached > end)) return [rest];

  const pieces = piecesAfter(reached, { start, end }, count);
  const begun = pagingState === undefined ? [] : [{ ...rest, ...rangeSplit({ start: reached - 1n, end: reached }) }];
  return [...begun, ...pieces.map((piece) => ({ ...unstarted, ...rangeSplit(piece) }))];
}
