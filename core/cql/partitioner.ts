import { createHash } from 'node:crypto';
import { RingscanError } from '../errors.ts';
import { viewOf } from './decode/cells.ts';
import { murmur3 } from './murmur3.ts';

/** The tokens after `start`, up to and including `end`. A range never wraps, so `start < end`. */
export interface TokenRange {
  readonly start: bigint;
  readonly end: bigint;
}

export interface Partitioner {
  readonly name: string;
  /** Every token that a key can have. Cassandra gives no key the minimum token, so excluding it loses nothing. */
  readonly ring: TokenRange;
  readonly tokenType: 'bigint' | 'varint';
  /** The token of a partition key, given as the bytes that `joinKey` makes. */
  tokenOf(key: Uint8Array): bigint;
  /** `Number(tokenOf(key))` for the key between two offsets, but cheaper. It settles nearly every comparison. */
  roughTokenOf(view: DataView, start: number, end: number): number;
}

export const MURMUR3: Partitioner = {
  name: 'Murmur3Partitioner',
  ring: { start: -(2n ** 63n), end: 2n ** 63n - 1n },
  tokenType: 'bigint',
  tokenOf(key) {
    const hash = murmur3(viewOf(key), 0, key.length).getBigInt64(0, true);
    return hash === MURMUR3.ring.start ? MURMUR3.ring.end : hash;
  },
  roughTokenOf(view, start, end) {
    const hash = murmur3(view, start, end);
    const high = hash.getInt32(4, true);
    const low = hash.getInt32(0, true);
    return high === 1 << 31 && low === 0 ? 2 ** 63 : high * 2 ** 32 + (low >>> 0);
  },
};

export const RANDOM: Partitioner = {
  name: 'RandomPartitioner',
  ring: { start: -1n, end: 2n ** 127n },
  tokenType: 'varint',
  tokenOf(key) {
    const hash = BigInt.asIntN(128, BigInt(`0x${createHash('md5').update(key).digest('hex')}`));
    return hash < 0n ? -hash : hash;
  },
  roughTokenOf: (view, start, end) =>
    Number(RANDOM.tokenOf(new Uint8Array(view.buffer, view.byteOffset + start, end - start))),
};

/** A partition key as Cassandra hashes and stores it, from the values of its columns. */
export function joinKey(values: readonly Buffer[]): Buffer {
  if (values.length === 1) return values[0]!;
  return Buffer.concat(values.flatMap((value) => [Buffer.of(value.length >> 8, value.length), value, Buffer.of(0)]));
}

export function partitionerNamed(className: string): Partitioner {
  const name = className.slice(className.lastIndexOf('.') + 1);
  const known = [MURMUR3, RANDOM].find((each) => each.name === name);
  if (known) return known;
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
