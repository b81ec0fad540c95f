// The token ranges that a table is cached in. They follow from its size alone, so that every query finds the same.
import { partitionerNamed, type TokenRange } from '../../cql/partitioner.ts';

const MB = 1024 * 1024;
const RANGE_MB = 64;
/** A smaller table has smaller ranges, down to this, so that several cores can fill it. */
const LEAST_RANGE_MB = 8;
const RANGES_TO_SHARE = 16;
/** A cached range is read in about a sixteenth of the time. */
export const CACHED_RANGES_PER_SPLIT = 16;

export function rangeCount(tableBytes: number, rangeMb = RANGE_MB): number {
  const toShare = Math.min(RANGES_TO_SHARE, Math.ceil(tableBytes / (LEAST_RANGE_MB * MB)));
  return Math.max(Math.ceil(tableBytes / (rangeMb * MB)), toShare, 1);
}

export class Ranges {
  readonly count: number;
  readonly ring: TokenRange;

  constructor(partitioner: string, count: number) {
    this.ring = partitionerNamed(partitioner).ring;
    this.count = count;
  }

  /** From the start of one range to that of another, by default the next. */
  tokensOf(first: number, next = first + 1): TokenRange {
    const { start, end } = this.ring;
    const startOf = (index: number): bigint => start + ((end - start) * BigInt(index)) / BigInt(this.count);
    return { start: startOf(first), end: startOf(next) };
  }

  /** The range that holds the token after this one. */
  after(token: bigint): number {
    const index = Number(((token - this.ring.start) * BigInt(this.count)) / (this.ring.end - this.ring.start));
    return this.tokensOf(index).end <= token ? index + 1 : index;
  }

  /** The ranges from `first` up to `next`, in about `pieces` runs. */
  cut(pieces: number, first = 0, next = this.count): TokenRange[] {
    const length = Math.min(pieces, next - first);
    const at = (piece: number): number => first + Math.floor(((next - first) * piece) / length);
    return Array.from({ length }, (_, piece) => this.tokensOf(at(piece), at(piece + 1)));
  }
}
