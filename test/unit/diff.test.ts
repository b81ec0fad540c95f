import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { Arena } from '../../core/cql/decode/arena.ts';
import { int32 } from '../../core/cql/encoded-parts.ts';
import { MURMUR3 } from '../../core/cql/partitioner.ts';
import { mergeSides } from '../../core/diff/merge.ts';
import { RingOrder } from '../../core/diff/ring-order.ts';
import { cellOf, RowWriter } from '../../core/diff/rows.ts';
import { HashOrder, Shuffle } from '../../core/diff/shuffle.ts';
import { SEED } from '../support/random/dice.ts';

const folder = mkdtempSync(join(tmpdir(), 'diff-test-'));
afterAll(() => rmSync(folder, { recursive: true }));

const INT = { kind: 'int' };
const diff = {
  ...{ width: 3, keySize: 2, gained: [], partitioner: MURMUR3.name, descending: [true] },
  compared: ['k', 'c', 'v'].map((name, value) => ({ name, value, type: value < 2 ? INT : { kind: 'text' } })),
  target: { key: [0, 1], partitionSize: 1 },
};
const ring = new RingOrder(diff);
const tokenOf = ([k]) => MURMUR3.tokenOf(int32(k));

const rows = fc.uniqueArray(
  fc.tuple(
    fc.nat(12),
    fc.integer({ min: -3, max: 3 }),
    fc.constantFrom(
      null,
      '',
      'a',
      'abcde',
      'abXde',
      'abcdX',
      `${'x'.repeat(300)}1`,
      `${'x'.repeat(300)}2`,
      `${'x'.repeat(70)}1`,
      `${'x'.repeat(70)}2`,
    ),
  ),
  { selector: ([k, c]) => `${k} ${c}`, maxLength: 70, size: 'max' },
);

function pagesOf(all, size) {
  const sorted = all.toSorted((a, b) => Number(tokenOf(a) - tokenOf(b)) || b[1] - a[1]);
  return Array.from({ length: Math.ceil(all.length / size) }, (_, page) => {
    const writer = new RowWriter();
    for (const [k, c, v] of sorted.slice(page * size, (page + 1) * size)) {
      for (const cell of [int32(k), int32(c), v === null ? null : Buffer.from(v)]) writer.value(cell);
      writer.rowCount++;
    }
    return writer.take(3, arena);
  });
}
const arena = new Arena();

async function* each(pages) {
  yield* pages;
}

async function merged(source, target, how) {
  const found = { keys: [], compared: 0 };
  const merge = mergeSides(source, target, { ...how, diff, onCompared: (count) => (found.compared += count) });
  for (;;) {
    const { done, value } = await merge.next();
    if (done) return { ...found, keys: found.keys.sort(), last: value };
    for (const pair of value)
      found.keys.push([0, 1].map((at) => cellOf(pair.source ?? pair.target, at).readInt32BE()).join());
  }
}

function expected(source, target, last) {
  const [from, to] = [source, target].map(
    (all) =>
      new Map(all.filter((row) => last === undefined || tokenOf(row) <= last).map(([k, c, v]) => [`${k},${c}`, v])),
  );
  const keys = [...new Set([...from.keys(), ...to.keys()])];
  return { keys: keys.filter((key) => from.get(key) !== to.get(key)).sort(), compared: keys.length, last };
}

it('finds the same differences whatever the pages, and hands on only after a whole partition', () =>
  fc.assert(
    fc.asyncProperty(rows, rows, fc.integer({ min: 1, max: 30 }), fc.nat(12), async (source, target, size, due) => {
      const handOn = { isDue: () => due-- <= 0, tokenOf: ring.tokenOf };
      const found = await merged(each(pagesOf(source, size)), each(pagesOf(target, 7)), {
        order: ring.compare,
        handOn,
      });
      expect(found).toEqual(expected(source, target, found.last));
    }),
    { seed: SEED, numRuns: 300 },
  ));

it('finds them too through a shuffle that spills, and leaves no file', () =>
  fc.assert(
    fc.asyncProperty(rows, rows, fc.constantFrom(60, 500, 1e6), async (source, target, heldBytes) => {
      const order = new HashOrder(2);
      const [from, to] = [source, target].map((all, side) => {
        const shuffling = { order, columnCount: 3, signal: new AbortController().signal, heldBytes };
        const shuffle = new Shuffle(join(folder, `side${side}`), shuffling);
        for (const page of pagesOf(all, 5)) shuffle.add(page);
        return shuffle.sorted();
      });
      expect(await merged(from, to, { order: order.compare })).toEqual(expected(source, target));
      expect(readdirSync(folder)).toEqual([]);
    }),
    { seed: SEED, numRuns: 12 },
  ));
