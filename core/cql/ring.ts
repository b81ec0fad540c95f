import type { TokenRange } from './partitioner.ts';

/** A token that a node holds: the end of one of its vnodes. */
export interface Vnode {
  readonly token: bigint;
  readonly node: string;
}

const MOST_PIECES = 16;

interface Segment extends TokenRange {
  readonly node: string;
}

/**
 * Cuts `range` into `count` splits that cover it exactly once, or into one per token if it holds fewer.
 *
 * With too few splits to give each vnode its own, they are of equal width and span vnodes. Otherwise each lies
 * within one vnode, so that one replica can serve it, and neighbours in the list belong to different nodes, so that
 * splits that run together load the cluster evenly.
 */
export function splitRange(range: TokenRange, vnodes: readonly Vnode[], count: number): TokenRange[] {
  if (range.start >= range.end) return [];
  const segments = cutAtVnodes(range, vnodes);
  if (count <= segments.length) return divide(range, count);

  const byNode = new Map<string, TokenRange[]>();
  const counts = apportion(count, segments);
  segments.forEach((segment, index) => {
    byNode.set(segment.node, (byNode.get(segment.node) ?? []).concat(divide(segment, counts[index]!)));
  });
  return interleave([...byNode.values()]);
}

function cutAtVnodes(range: TokenRange, vnodes: readonly Vnode[]): Segment[] {
  const sorted = vnodes.toSorted((a, b) => Number(a.token - b.token));
  const segments: Segment[] = [];
  let start = range.start;
  for (const { token, node } of sorted) {
    if (token <= start || start === range.end) continue;
    const end = token < range.end ? token : range.end;
    segments.push({ start, end, node });
    start = end;
  }
  // What lies past the last token wraps round to the first one's node.
  if (start < range.end) segments.push({ start, end: range.end, node: sorted[0]?.node ?? '' });
  return segments;
}

/** Gives each segment one split, then each further split to the segment whose splits are widest. */
function apportion(count: number, segments: readonly TokenRange[]): number[] {
  const widths = segments.map(({ start, end }) => Number(end - start));
  const counts = widths.map(() => 1);
  for (let given = segments.length; given < count; given++) {
    let widest = 0;
    for (let index = 1; index < widths.length; index++) {
      if (widths[index]! / counts[index]! > widths[widest]! / counts[widest]!) widest = index;
    }
    counts[widest]!++;
  }
  return counts;
}

function divide({ start, end }: TokenRange, count: number): TokenRange[] {
  const cut = (index: number): bigint => start + ((end - start) * BigInt(index)) / BigInt(count);
  return Array.from({ length: count }, (_, index) => ({ start: cut(index), end: cut(index + 1) })).filter(
    (split) => split.start < split.end,
  );
}

/** Spreads each list evenly over the whole, keeping its order. */
function interleave<T>(lists: readonly (readonly T[])[]): T[] {
  return lists
    .flatMap((list) => list.map((item, index) => ({ item, place: index / list.length })))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

/** What is left of a range that was read as far as `reached`, by default in pieces about as wide as what was read. */
export function piecesAfter(reached: bigint, { start, end }: TokenRange, count?: number): TokenRange[] {
  const likeRead = Math.ceil(Number(end - reached) / Math.max(Number(reached - start), 1));
  return splitRange({ start: reached, end }, [], count ?? Math.min(likeRead, MOST_PIECES));
}
