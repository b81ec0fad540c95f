import { crc32, zstdCompressSync } from 'node:zlib';
import lz4 from 'lz4-napi';
import { describe, expect, it } from 'vitest';
import { int32 } from '../../../core/cql/encoded-parts.ts';
import { StoredFile } from '../../../core/sources/backup/files.ts';
import { portableZstdWithDictionary } from '../../../core/sources/backup/sstable/codecs.ts';
import { blocksInTrie } from '../../../core/sources/backup/sstable/row-index.ts';
import { readScyllaMetadata } from '../../../core/sources/backup/sstable/scylla-metadata.ts';
import { dice, ROUNDS, SEED } from '../../support/random/dice.ts';
import { mangled, unlessRefused } from './damage.ts';
import { failureOf, scan, storageOf } from './in-memory.ts';
import { edited, without } from './layouts.ts';
import { join, long, scyllaDb, tableSnapshot, things, WRITTEN } from './scylla.ts';

const TRIES = 200 * ROUNDS;
const KEYS = [...Array(200).keys()];
const fileOf = (bytes) => new StoredFile(storageOf(new Map([['f', bytes]])), 'f', bytes.length);
const plain = tableSnapshot('/b', [things(KEYS)]);
const text = (string) => [int32(string.length), string];

it('reads the single cells of a row first, whatever order the header has', async () => {
  const rows = [
    { key: 1, cells: { tags: ['a'], v: 7 } },
    { key: 2, cells: { v: 8 } },
  ];
  expect(await scan(tableSnapshot('/b', [rows]))).toEqual([
    expect.stringMatching(/^00000001,000000010000000161,00000007/),
    expect.stringMatching(/^00000002,-,00000008/),
  ]);
});

it('lets the expiring cell win a tie, which the greater does in the same files of Cassandra 3', async () => {
  const expiring = [{ key: 1, cells: { v: 5 }, expiry: Number(WRITTEN / 1_000_000n) + 60 }];
  const files = tableSnapshot('/b', [things([1], 9), expiring]);
  expect(await scan(files)).toEqual([expect.stringMatching(/^00000001,-,00000005/)]);
  expect(await scan(without(files, /Scylla/))).toEqual([expect.stringMatching(/^00000001,-,00000009/)]);
});

it("takes the write time of a range's deletion from the start of a payload in Rows.db", async () => {
  const blocks = blocksInTrie(fileOf(join(Buffer.of(0x09, 40), long(WRITTEN), int32(7))), 0);
  expect((await blocks(async () => true)).before).toMatchObject({
    offset: 40,
    openDeletion: { micros: Number(WRITTEN) },
  });
});

it('says that an encrypted file is encrypted, and not damaged', async () => {
  const attributes = join(int32(1), text('scylla_encryption_options'), text('AES'));
  const files = edited(plain, /Statistics/, () => 'garbled').set('/b/me-1-big-Scylla.db', scyllaDb({ 3: attributes }));
  expect(await failureOf(scan(files))).toMatch(/^UNSUPPORTED.*encrypted at rest/);
});

it('gives what Scylla.db says, or an error, however it is damaged', async () => {
  const body = scyllaDb({
    3: join(int32(1), text('a'), text('b')),
    99: Buffer.alloc(9),
    12: join([1, 1, 5].map(int32)),
  });
  const [roll, sound] = [dice(SEED), join(body, int32(crc32(body) | 0))];
  expect(await readScyllaMetadata(fileOf(sound))).toEqual({ isEncrypted: false, compressionChecksum: 5 });
  const seen = new Set();
  for (let round = 0; round < 5 * TRIES; round++)
    seen.add((await unlessRefused(readScyllaMetadata(fileOf(mangled(sound, roll)))))?.compressionChecksum);
  expect(seen).toEqual(new Set([5, undefined]));
});

/** It takes two options, and ends with the data itself, so that no chunk can be unpacked without it. */
const dictionary = join(Buffer.alloc(100_000, 'filler'), plain.get('/b/me-1-big-Data.db'));
const zstd = (chunk, own) => zstdCompressSync(chunk, { dictionary: own });

describe.each([
  ['LZ4WithDictsCompressor', (chunk, own) => lz4.compressSync(chunk, own)],
  ['ZstdWithDictsCompressor', zstd],
])('%s', (name, pack) => {
  const files = tableSnapshot('/b', [things(KEYS)], { name, pack, dictionary });
  const INFO = '/b/me-1-big-CompressionInfo.db';

  it('is read with its dictionary, and before it has one', async () => {
    const rows = await scan(plain);
    expect(rows).toHaveLength(KEYS.length);
    for (const splits of [1, 7]) expect(await scan(files, { splits })).toEqual(rows);
    expect(await scan(tableSnapshot('/b', [things(KEYS)], { name, pack }))).toEqual(rows);
    const renumbered = edited(files, /Info/, (info) => info.replace('y.00000001', 'y.00000002'));
    expect(await failureOf(scan(renumbered))).toMatch(/^CORRUPT_DATA.*dictionary is missing/);
  });

  it('gives every row or an error if Scylla.db has the checksum of a damaged dictionary', async () => {
    const checksums = scyllaDb({ 12: join([1, 1, crc32(files.get(INFO)) | 0].map(int32)) });
    const [roll, rows, checked] = [
      dice(SEED),
      await scan(plain),
      new Map(files).set('/b/me-1-big-Scylla.db', checksums),
    ];
    expect(await scan(checked)).toEqual(rows);
    for (let round = 0; round < TRIES / 2; round++) {
      const [info, at] = [files.get(INFO), roll.pick([0, 65_500, 100_000])];
      const damaged = join(info.subarray(0, at), mangled(info.subarray(at), roll));
      expect((await unlessRefused(scan(new Map(checked).set(INFO, damaged)))) ?? rows).toEqual(rows);
      await unlessRefused(scan(new Map(files).set(INFO, damaged)));
    }
  });
});

it("lets no damage make Node 20's Zstd give more than a chunk, or spoil the next", async () => {
  const [codec, roll, chunk] = [await portableZstdWithDictionary(), dice(SEED), dictionary.subarray(-1000)];
  const frame = zstd(chunk, dictionary);
  let failures = 0;
  for (let round = 0; round < TRIES; round++) {
    const attempt = async () => codec(mangled(frame, roll), chunk.length, dictionary).length;
    expect(await attempt().catch(() => 0 * failures++)).toBeLessThanOrEqual(chunk.length);
    expect(chunk.equals(codec(frame, chunk.length, dictionary))).toBe(true);
  }
  expect(failures).toBeGreaterThan(TRIES / 4);
});
