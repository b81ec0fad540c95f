import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MURMUR3, partitionerNamed, RANDOM, shareOfRing } from '../../core/cql/partitioner.ts';
import { splitRange } from '../../core/cql/ring.ts';
import { SEED } from '../support/random/dice.ts';

const inOrder = (splits) => splits.toSorted((a, b) => Number(a.start - b.start));

describe.each([
  ['Murmur3Partitioner', MURMUR3],
  ['RandomPartitioner', RANDOM],
])('%s', (name, partitioner) => {
  const { ring } = partitioner;
  const token = fc.oneof(fc.bigInt(ring.start, ring.end), fc.constantFrom(ring.start, ring.start + 1n, 0n, ring.end));
  const vnodes = fc.array(fc.record({ token, node: fc.constantFrom('a', 'b', 'c') }), { maxLength: 60 });

  it('is known by its class name', () => {
    expect(partitionerNamed(`org.apache.cassandra.dht.${name}`)).toBe(partitioner);
  });

  it('has any range covered exactly once, for any vnodes and any count', () => {
    const range = fc.oneof(
      fc.constant(ring),
      fc.record({ start: token, end: token }).filter(({ start, end }) => start < end),
    );
    fc.assert(
      fc.property(range, vnodes, fc.integer({ min: 1, max: 200 }), (whole, layout, count) => {
        const splits = inOrder(splitRange(whole, layout, count));
        expect(splits.every(({ start, end }) => start < end)).toBe(true);
        expect([whole.start, ...splits.map(({ end }) => end)]).toEqual([
          ...splits.map(({ start }) => start),
          whole.end,
        ]);
        if (whole === ring) expect(splits).toHaveLength(count);
      }),
      { seed: SEED, numRuns: 300 },
    );
  });

  it('keeps each split within one vnode when there are enough of them', () => {
    fc.assert(
      fc.property(vnodes, (layout) => {
        const splits = splitRange(ring, layout, 100);
        expect(splits.filter(({ start, end }) => layout.some(({ token }) => start < token && token < end))).toEqual([]);
      }),
      { seed: SEED },
    );
  });

  it('measures a range that wraps, and the one range of a ring with one token', () => {
    const quarter = (ring.end - ring.start) / 4n;
    expect(shareOfRing(partitioner, ring.end - quarter, ring.start + quarter)).toBeCloseTo(0.5);
    expect(shareOfRing(partitioner, 5n, 5n)).toBe(1);
  });
});

it('gives neighbouring splits to different nodes', () => {
  const vnodes = [
    { token: 0n, node: 'a' },
    { token: MURMUR3.ring.end, node: 'b' },
  ];
  expect(
    splitRange(MURMUR3.ring, vnodes, 6)
      .map(({ end }) => (end <= 0n ? 'a' : 'b'))
      .join(''),
  ).toBe('ababab');
});

it('refuses any other partitioner by name', () => {
  expect(() => partitionerNamed('org.apache.cassandra.dht.ByteOrderedPartitioner')).toThrow(/ByteOrderedPartitioner/);
});
