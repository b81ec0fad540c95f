import { readFile, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { Engine } from '../../core/engine/engine.ts';
import { writePart } from '../../core/engine/parts.ts';
import { joinParquetFiles } from '../../core/files/output/join-parquet.ts';
import { readThrift, writeThrift } from '../../core/engine/thrift.ts';
import { scratchFolder } from '../../core/scratch-folder.ts';

const folder = scratchFolder();
const engine = new Engine({ folder: folder.path, memoryMb: 256, threads: 1 });
afterAll(() => engine.close().then(folder.remove));

const target = join(folder.path, 'joined.parquet');
const rows = (sql) => engine.run((session) => session.rows(sql));
const names = ['n', 'text', 'list', 'struct', 'price', 'tiny'];
const between = (
  from,
  to,
) => `SELECT range AS n, CASE WHEN n % 7 > 0 THEN repeat('é', n % 20) END, [n, NULL], {moment: make_timestamptz(n)},
  CAST(n / 8 AS DECIMAL(12, 3)), CAST(n % 100 AS TINYINT) FROM range(${from}, ${to})`;

let written = 0;
async function part(sql) {
  const path = join(folder.path, `${written++}.parquet`);
  await engine.run((session) => writePart(session, sql, { path, names }));
  return path;
}

it('gives the rows of all the files, in order', async () => {
  // An empty file, one of several row groups, and more files than a short Thrift list holds.
  const cuts = [0, 0, 70_000, ...Array.from({ length: 20 }, (_, index) => 70_001 + index * 10)];
  const paths = [];
  for (let at = 1; at < cuts.length; at++) paths.push(await part(between(cuts[at - 1], cuts[at])));
  expect(await joinParquetFiles(paths, target)).toBe(true);

  const digest = (from) => rows(`SELECT count(*), md5(string_agg(CAST(t AS VARCHAR))) FROM (${from}) t(${names})`);
  expect(await digest(`FROM '${target}'`)).toEqual(await digest(between(0, cuts.at(-1))));
  expect(await rows(`SELECT num_rows FROM parquet_file_metadata('${target}')`)).toEqual([[BigInt(cuts.at(-1))]]);
  expect(await rows(`SELECT text FROM '${target}' WHERE n = 70102`)).toEqual([['éé']]);
});

it('writes a footer back as it read it', async () => {
  const file = await readFile(await part(between(-5, 5)));
  const footer = file.subarray(-8 - file.readUInt32LE(file.length - 8), -8);
  expect(writeThrift(readThrift(footer))).toEqual(footer);
});

it('declines files whose schemas differ', async () => {
  const paths = [await part('SELECT 1.5'), await part('SELECT 1.55')];
  expect(await joinParquetFiles(paths, target)).toBe(false);
});

it('refuses a file that is cut short', async () => {
  const path = await part(between(0, 100));
  await truncate(path, 500);
  await expect(joinParquetFiles([path], target)).rejects.toMatchObject({ code: 'CORRUPT_DATA' });
});
