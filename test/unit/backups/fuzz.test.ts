import { crc32, deflateSync, zstdCompressSync } from 'node:zlib';
import lz4 from 'lz4-napi';
import { describe, expect, it } from 'vitest';
import { codecNamed } from '../../../core/sources/backup/sstable/codecs.ts';
import { dice, ROUNDS, SEED } from '../../support/random/dice.ts';
import { mangled, unlessRefused } from './damage.ts';
import { FIXTURE_ROWS, fixtureIn, scan } from './in-memory.ts';

const TRIES = 400 * ROUNDS;

const rowsUnlessRefused = (files, splits, keys?) => unlessRefused(scan(files, { splits, keys }));

describe.each(['nb', 'da'])('format %s', (format) => {
  const files = fixtureIn('/b', format);
  const pathsLike = (pattern) => [...files.keys()].filter((path) => pattern.test(path) && files.get(path).length > 0);

  it('gives the same rows however it is split or handed on', async () => {
    const rows = await scan(files, { splits: 1 });
    expect(rows).toHaveLength(FIXTURE_ROWS);
    for (const splits of [2, 37, 300]) expect(await scan(files, { splits })).toEqual(rows);
    expect(await scan(files, { splits: 1, handsOn: true })).toEqual(rows);
  });

  it('gives every row or an error, whichever component is damaged', async () => {
    const [roll, rows] = [dice(SEED), await scan(files)];
    let refused = 0;
    for (let round = 0; round < TRIES; round++) {
      const path = roll.pick(pathsLike(/\.db$/));
      const got = await rowsUnlessRefused(new Map(files).set(path, mangled(files.get(path), roll)), roll.pick([1, 5]));
      if (got) expect(got, `round ${round}, ${path}`).toEqual(rows);
      else refused++;
    }
    expect(refused).toBeGreaterThan(TRIES / 5);
  });

  it('finds a key or gives an error, wherever the index is damaged', async () => {
    const [roll, rows] = [dice(SEED), await scan(files)];
    const keys = [...Array(160).keys()].map((k) => [String(k)]);
    const sound = await scan(files, { keys });
    expect(sound.toSorted()).toEqual(rows.filter((row) => Number.parseInt(row, 16) < 160).sort());
    let found = 0;
    for (let round = 0; round < TRIES / 10; round++) {
      const path = roll.pick(pathsLike(/(Index|Summary|Partitions)\.db$/));
      const got = await rowsUnlessRefused(new Map(files).set(path, mangled(files.get(path), roll)), 1, keys);
      if (!got) continue;
      expect(got, `round ${round}, ${path}`).toEqual(sound);
      found++;
    }
    expect(found).toBeGreaterThan(0);
  });

  it('gives rows or an error for any schema and manifest', async () => {
    const roll = dice(SEED);
    const outcomes = [];
    for (let round = 0; round < TRIES / 2; round++) {
      const path = roll.pick(pathsLike(/\.(cql|json)$/));
      outcomes.push(await rowsUnlessRefused(new Map(files).set(path, mangled(files.get(path), roll)), 1));
    }
    expect(outcomes).toContain(undefined);
  });
});

it('gives rows or an error for any Data.db whose checksums are right', async () => {
  const [files, roll] = [fixtureIn('/b', 'da'), dice(SEED)];
  let refused = 0;
  for (let round = 0; round < 2 * TRIES; round++) {
    const path = roll.pick([...files.keys()].filter((each) => each.endsWith('Data.db')));
    const data = mangled(files.get(path), roll);
    const checksums = Buffer.from([0, 1, 0, 0, 0, 0, 0, 0]);
    checksums.writeUInt32BE(crc32(data), 4);
    const forged = new Map(files).set(path, data).set(path.replace('Data', 'CRC'), checksums);
    if (!(await rowsUnlessRefused(forged, roll.pick([1, 3])))) refused++;
  }
  expect(refused).toBeGreaterThan(TRIES / 2);
  expect(refused).toBeLessThan(2 * TRIES);
});

const CHUNK = Buffer.from(Array.from({ length: 1024 }, (_, at) => (at % 97) * (at >> 8)));
const PACKED = {
  LZ4: lz4.compressSync(CHUNK),
  // Its length, and one literal of that length.
  Snappy: Buffer.concat([Buffer.of(0x80, 8, 61 << 2, 0xff, 3), CHUNK]),
  Zstd: zstdCompressSync(CHUNK),
  Deflate: deflateSync(CHUNK),
};

it.each(Object.keys(PACKED))('lets no damage make %s give more than a chunk, or spoil the next', async (name) => {
  const [codec, roll] = [await codecNamed(`${name}Compressor`), dice(SEED)];
  const lengthOf = (stored) => {
    try {
      return codec(stored, CHUNK.length).length;
    } catch {
      // A reader reports this as a damaged chunk.
      return 0;
    }
  };
  const lengths = new Set();
  for (let round = 0; round < TRIES; round++) {
    const noise = Array.from({ length: roll.between(1, 200) }, () => roll.pick([0, 1, 0xff, roll.between(0, 255)]));
    lengths.add(lengthOf(mangled(PACKED[name], roll)));
    lengths.add(lengthOf(Buffer.from([...PACKED[name].subarray(0, name === 'Snappy' ? 2 : 4), ...noise])));
    expect(CHUNK.equals(codec(PACKED[name], CHUNK.length)), `round ${round}`).toBe(true);
  }
  expect(Math.max(...lengths)).toBeLessThanOrEqual(CHUNK.length);
  expect(Math.min(...lengths)).toBeLessThan(CHUNK.length);
});
