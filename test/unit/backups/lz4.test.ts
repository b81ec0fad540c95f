import { expect, it } from 'vitest';
import { assembled } from '../../../scripts/assemble-lz4.mjs';
import { codecNamed } from '../../../core/sources/backup/sstable/codecs.ts';
import { LZ4_WASM } from '../../../core/sources/backup/sstable/lz4-wasm.ts';
import { dice, SEED } from '../../support/random/dice.ts';

it('runs what lz4.wat says', async () => {
  expect(LZ4_WASM).toBe(await assembled());
});

/** What follows a token for a length that does not fit its four bits. */
const extension = (length) =>
  length < 15 ? [] : [...Array(Math.floor((length - 15) / 255)).fill(255), (length - 15) % 255];

it('unpacks literals and matches of every length and distance', async () => {
  const [unpack, roll] = [await codecNamed('LZ4Compressor'), dice(SEED)];
  const someLength = () => roll.between(0, roll.pick([3, 20, 600]));
  for (let round = 0; round < 300; round++) {
    const [block, plain] = [[0, 0, 0, 0], []];
    for (let left = roll.between(0, 12); left >= 0; left--) {
      const literals = Array.from({ length: someLength() + Number(plain.length === 0) }, () => roll.between(0, 255));
      const matched = left > 0 ? someLength() : 0;
      block.push(
        (Math.min(literals.length, 15) << 4) | Math.min(matched, 15),
        ...extension(literals.length),
        ...literals,
      );
      plain.push(...literals);
      if (left === 0) break;
      const distance = roll.between(1, Math.min(plain.length, roll.pick([18, 5000])));
      block.push(distance & 255, distance >> 8, ...extension(matched));
      for (let count = 0; count < matched + 4; count++) plain.push(plain.at(-distance));
    }
    const stored = Buffer.from(block);
    stored.writeInt32LE(plain.length);
    expect(Buffer.from(plain).equals(unpack(stored, plain.length))).toBe(true);
  }
});
