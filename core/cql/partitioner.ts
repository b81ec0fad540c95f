import { RingscanError } from '../errors.ts';

/** The tokens after `start`, up to and including `end`. A range never wraps, so `start < end`. */
export interface TokenRange {
  readonly start: bigint;
  readonly end: bigint;
}

export interface Partitioner {
  /** Every token that a key can have. Cassandra gives no key the minimum token, so excluding it loses nothing. */
  readonly ring: TokenRange;
  readonly tokenType: 'bigint' | 'varint';
}

export const MURMUR3: Partitioner = { ring: { start: -(2n ** 63n), end: 2n ** 63n - 1n }, tokenType: 'bigint' };
export const RANDOM: Partitioner = { ring: { start: -1n, end: 2n ** 127n }, tokenType: 'varint' };

export function partitionerNamed(className: string): Partitioner {
  const name = className.slice(className.lastIndexOf('.') + 1);
  if (name === 'Murmur3Partitioner') return MURMUR3;
  if (name === 'RandomPartitioner') return RANDOM;
  const advice = className.includes('amazonaws')
    ? " In Amazon Keyspaces, switch the account to Murmur3Partitioner: UPDATE system.local SET partitioner = 'org.apache.cassandra.dht.Murmur3Partitioner' WHERE key = 'local'. No data needs reloading."
    : '';
  throw new RingscanError(
    'UNSUPPORTED',
    `This cluster uses ${name}. ringscan can split only a Murmur3Partitioner or RandomPartitioner ring.${advice}`,
  );
}

/** The share of the ring after `start` up to `end`, going round its end where `start >= end`. */
export function shareOfRing({ ring }: Partitioner, start: bigint, end: bigint): number {
  const size = ring.end - ring.start;
  return Number(end > start ? end - start : size - (start - end)) / Number(size);
}

/** If the two share no token, the result's start is not before its end. */
export function overlap(a: TokenRange, b: TokenRange): TokenRange {
  return { start: a.start > b.start ? a.start : b.start, end: a.end < b.end ? a.end : b.end };
}
