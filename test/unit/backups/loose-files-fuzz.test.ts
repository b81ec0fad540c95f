import { crc32 } from 'node:zlib';
import { expect, it } from 'vitest';
import { StoredFile } from '../../../core/sources/backup/files.ts';
import { parseTransaction } from '../../../core/sources/backup/layouts/transaction-log.ts';
import { rebuiltSummary } from '../../../core/sources/backup/sstable/rebuilt-summary.ts';
import { dice, ROUNDS, SEED } from '../../support/random/dice.ts';
import { fixtureIn, scan, storageOf } from './in-memory.ts';
import { without } from './layouts.ts';

const INDEX = '/b/nb-1-big-Index.db';
const KEYS = [...Array(160).keys()].map((k) => [String(k)]);
const files = without(fixtureIn('/b'), /Summary/);

it('gives the same rows without Summary.db, however they are sought', async () => {
  for (const options of [{ splits: 1 }, { splits: 37 }, { keys: KEYS }])
    expect(await scan(files, options)).toEqual(await scan(fixtureIn('/b'), options));
});

it('gives every row or an error, however the index that a summary is rebuilt from is damaged', async () => {
  const [roll, index] = [dice(SEED), files.get(INDEX)!];
  const ways = [{ splits: 1 }, { splits: 5 }, { keys: KEYS.filter((_, at) => at % 8 === 0) }];
  const sound = await Promise.all(ways.map((options) => scan(files, options)));
  let refused = 0;
  for (let round = 0; round < 120 * ROUNDS; round++) {
    const [at, way] = [roll.between(0, index.length - 1), round % ways.length];
    const damaged = round % 2 ? index.subarray(0, at) : Buffer.from(index).fill(roll.pick([0, 1, 0xff]), at, at + 1);
    const got = await scan(new Map(files).set(INDEX, damaged), ways[way]).catch((error) => error);
    if (Array.isArray(got)) expect(got, `round ${round}`).toEqual(sound[way]);
    else expect([got.code, ++refused][0], `round ${round}: ${got.message}`).toBe('CORRUPT_DATA');
  }
  expect(refused).toBeGreaterThanOrEqual(60 * ROUNDS);
});

it('samples an index of many blocks at its entries, and only once', async () => {
  const [roll, starts] = [dice(SEED), new Map<number, string>()];
  let length = 0;
  const entries = Array.from({ length: 3000 }, (_, at) => {
    const key = Buffer.alloc(at % 500 === 499 ? 65_535 : roll.between(1, 900), String(at));
    const rowIndex = roll.between(0, 127);
    const entry = Buffer.concat([
      Buffer.of(key.length >> 8, key.length),
      key,
      Buffer.of(0x80 | (at >> 8), at, rowIndex),
      Buffer.alloc(rowIndex),
    ]);
    starts.set(length, String(key));
    length += entry.length;
    return entry;
  });
  const storage = storageOf(new Map([['/i', Buffer.concat(entries)]]));
  const lasts: number[] = [];
  const rebuild = () => rebuiltSummary(new StoredFile(storage, '/i', length), async (_, at) => void lasts.push(at));
  const [{ sampleCount, sampleAt }] = await Promise.all([rebuild(), rebuild()]);
  await rebuild();
  expect(lasts).toEqual([2999]);
  expect(sampleCount).toBeGreaterThan(300);
  for (let sample = 0; sample < sampleCount; sample++) {
    const { key, position } = await sampleAt(sample);
    expect(String(key)).toBe(starts.get(position));
  }
});

it('never takes a damaged transaction log to name another SSTable, or a torn one to be committed', () => {
  const record = (type: string, id: number): string => {
    const path = `/data/a,b/nb-${id}-big-`;
    return `${type}:[${path},0,8][${crc32(`${path}${type}${'\0'.repeat(11)}\x08`)}]\n`;
  };
  const log = `${record('ADD', 3)}${record('REMOVE', 1)}${record('REMOVE', 2)}COMMIT:[,0,0][2613697770]\n`;
  const whole = { added: ['nb-3-big'], removed: ['nb-1-big', 'nb-2-big'], outcome: 'commit' };
  expect(parseTransaction(log, 'log')).toEqual(whole);
  for (let end = 0; end < log.length - 1; end++)
    expect(parseTransaction(log.slice(0, end), 'log').outcome).toBeUndefined();

  const roll = dice(SEED);
  for (let round = 0; round < 3000 * ROUNDS; round++) {
    const at = roll.between(0, log.length - 2);
    const damaged = log.slice(0, at) + roll.pick(['', '7', '\n', ']', ',', '\0', '9'.repeat(30)]) + log.slice(at + 1);
    let parsed;
    try {
      parsed = parseTransaction(damaged, 'log');
    } catch (error) {
      parsed = error.code;
    }
    expect([whole, 'CORRUPT_DATA'], JSON.stringify(damaged)).toContainEqual(parsed);
  }
});

it("holds a log of Cassandra 5's to its checksums", () => {
  const folder = '/tmp/ringscan-pv3FCK/storage/data/live_folder/big-1af3b03006b211f2a3a4b952879220d4';
  const log = `ADD:[${folder}/nb-3-big-,0,8][1165013132]\nREMOVE:[${folder}/nb-2-big-,1798897265698,8][1427427924]\n`;
  expect(parseTransaction(log, 'log')).toEqual({ added: ['nb-3-big'], removed: ['nb-2-big'] });
  for (const name of ['nb-3', 'nb-2'])
    expect(() => parseTransaction(log.replace(name, 'nb-1'), 'log')).toThrow(/checksum/);
});
