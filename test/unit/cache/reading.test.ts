import { glob, readFile, rename, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { entriesIn } from '../../support/cache.ts';
import { backupOf, both, edited, snapshotOn, together, without } from '../backups/layouts.ts';
import { ALL, newFolder, open, rowsOf, written } from './fixture.ts';

const QUERIES = [
  ALL,
  'SELECT count(*) FROM things',
  'SELECT s, count(*), sum(n), max(m[1]) FROM things GROUP BY s ORDER BY s',
  "SELECT k, c FROM things WHERE c > 'row 4' AND c < 'row 5'",
  'SELECT * FROM things WHERE k = 7',
  'SELECT * FROM things WHERE k IN (3, 8, 1000)',
  'SELECT k FROM things WHERE token(k) > 0',
  'SELECT count(k) FROM (SELECT k FROM things LIMIT 70)',
  'SELECT DISTINCT k, s FROM things ORDER BY k',
  'SELECT k, c FROM things QUALIFY row_number() OVER (PARTITION BY k ORDER BY c) = 1 ORDER BY k',
  'SELECT k, c, v FROM things QUALIFY row_number() OVER (PARTITION BY k ORDER BY c) <= 3 ORDER BY k, c',
  'SELECT k, count(*) FROM things GROUP BY k HAVING count(*) > 1 ORDER BY k',
  'SELECT a.k, a.c, b.v FROM things a JOIN things b ON b.k = a.n WHERE a.k < 9 ORDER BY ALL',
  'SELECT writetime(tags), maxwritetime(m), ttl(m) FROM things',
];

it.each(QUERIES)('gives the same rows cold, warm and in a batch, and leaves all for the next: %s', async (sql) => {
  const [plain, cached] = [await open(), await open({})];
  const expected = await rowsOf(plain, sql);
  expect(await rowsOf(cached, sql)).toEqual(expected);
  expect(await rowsOf(cached, sql)).toEqual(expected);
  expect(await rowsOf(cached)).toEqual(await rowsOf(plain));
  expect(await rowsOf(cached, sql)).toEqual(expected);
  for (const splits of [1, 3, 50]) expect((await cached.askAll([sql, ALL], { splits }))[0].rows).toEqual(expected);
  expect(cached.warnings).toEqual([]);
});

describe('the figures', () => {
  const SQL = 'SELECT sum(n), max(v) FROM things';

  it('count SSTables for the first query, and the cache for a later one on another connection', async () => {
    const folder = await newFolder();
    const cold = await (await open({ folder })).ask(SQL);
    expect(cold).toMatchObject({ cachedBytes: 0, rowsRead: 199 });
    expect(cold.bytesRead).toBeGreaterThan(0);

    const later = await open({ folder });
    for (const warm of [await later.ask(SQL), ...(await later.askAll([SQL, 'SELECT min(v) FROM things']))]) {
      expect(warm).toMatchObject({ bytesRead: 0, rowsRead: 199 });
      expect(warm.cachedBytes).toBeGreaterThan(0);
    }
    expect(await later.analyze(SQL)).toMatch(/199 rows read \(0 B.*, and [\d.]+ k?B from the cache\)/i);
  });

  it('say in a plan how much the cache holds', async () => {
    const { rs, ask } = await open({});
    expect(await rs.sql(SQL).explain()).toMatch(/holds these columns for 0 of \d ranges/);
    await ask(SQL);
    expect(await rs.sql(SQL).explain()).toMatch(/Cached: shop\.things[^]*holds all 199 rows[^]*no scans/);
  });
});

describe("a range's entry", () => {
  it('gains the columns that a later query reads', async () => {
    const folder = await newFolder();
    const cached = await open({ folder });
    await cached.ask('SELECT count(*) FROM things');
    const { length: ranges } = await entriesIn(folder);
    expect(ranges).toBeGreaterThan(2);
    for (const column of ['v', 'tags', 'm']) await cached.ask(`SELECT ${column} FROM things`);
    expect(await entriesIn(folder)).toHaveLength(ranges);
    const sql = 'SELECT m, v, tags FROM things';
    expect(await cached.ask(sql)).toMatchObject({ rows: await rowsOf(await open(), sql), bytesRead: 0, splits: 0 });
  });

  it('is joined with one that another process wrote at the same time', async () => {
    const [folder, other] = [await newFolder(), await newFolder()];
    const cached = await open({ folder });
    await cached.ask('SELECT k, v FROM things');
    await (await open({ folder: other })).ask('SELECT k, n FROM things');
    const own = await entriesIn(folder);
    for (const path of await entriesIn(other)) await rename(path, join(dirname(own[0]), basename(path)));

    const sql = 'SELECT n, v, k FROM things';
    expect(await cached.ask(sql)).toMatchObject({ rows: await rowsOf(await open(), sql), bytesRead: 0 });
    expect(await entriesIn(folder)).toHaveLength(own.length);
  });

  it.each(["it's/k=1", '[a]*'])('is read from a folder called %s', async (name) => {
    const cached = await open({ folder: join(await newFolder(), name) });
    const rows = await rowsOf(cached);
    expect(await cached.ask(ALL)).toMatchObject({ rows, bytesRead: 0 });
  });

  it('is private, as are its folders', async () => {
    const folder = await newFolder();
    await (await open({ folder })).ask(ALL);
    const modes = new Set();
    for await (const path of glob(join(folder, '**/*'))) modes.add((await stat(path)).mode.toString(8));
    expect(modes).toEqual(new Set(['40700', '100600']));
  });

  it.each([
    "FROM read_parquet('PATH')",
    "FROM 'PATH'",
    "FROM read_blob('PATH')",
    "FROM parquet_metadata('PATH')",
    "FROM query_table('PATH')",
    "SELECT (SELECT count(*) FROM query('FROM read_parquet(''PATH'')')) FROM things",
    "SELECT k FROM things, glob('PATH')",
  ])('cannot be named in SQL: %s', async (sql) => {
    const folder = await newFolder();
    const cached = await open({ folder });
    await cached.ask(ALL);
    const [path] = await entriesIn(folder);
    await expect(cached.ask(sql.replace('PATH', path))).rejects.toMatchObject({
      code: expect.stringMatching(/UNSUPPORTED|NOT_ALLOWED|UNKNOWN_NAME|INVALID_QUERY/),
    });
  });
});

describe('another backup', () => {
  it('is read when it takes the name and the time of one that is cached', async () => {
    const [folder, place] = [await newFolder(), await newFolder()];
    const location = await written(snapshotOn('a'), place);
    const before = await rowsOf(await open({ folder }, location));

    // The files trade names, so that their number stays.
    const [older, newer] = [/nb-1-/, /nb-2-/].map((pattern) => [...snapshotOn('a')].filter(([p]) => pattern.test(p)));
    await written(new Map(newer.map(([path], at) => [path, older[at][1]])), place);
    const after = await rowsOf(await open(undefined, location));
    expect(after).not.toEqual(before);
    expect(await rowsOf(await open({ folder }, location))).toEqual(after);
  });
});

describe('replicas', () => {
  it('are merged as each consistency level asks', async () => {
    const isOfFirstFlush = ({ path }) => !path.includes('nb-2-');
    const behind = edited(without(backupOf('a'), /nb-2-/), /manifest_/, (text) =>
      JSON.stringify(JSON.parse(text).map((each) => ({ ...each, objects: each.objects.filter(isOfFirstFlush) }))),
    );
    const location = await written(together(behind, backupOf('b')), await newFolder());
    const [plain, cached] = [await open(undefined, location, true), await open({}, location, true)];
    const [one, all] = [await rowsOf(plain, ALL), await rowsOf(plain, ALL, { consistency: 'ALL' })];
    expect(one).not.toEqual(all);
    for (const round of ['cold', 'warm']) {
      expect(await rowsOf(cached, ALL), round).toEqual(one);
      expect(await rowsOf(cached, ALL, { consistency: 'ALL' }), round).toEqual(all);
    }
  });

  it('stand in for a damaged one, whose ranges are not kept', async () => {
    const [folder, location] = [await newFolder(), await written(both(), await newFolder())];
    const expected = await rowsOf(await open(undefined, location, true));
    for await (const path of glob(join(location, 'a/**/nb-1-big-Data.db'))) {
      const bytes = await readFile(path);
      bytes[bytes.length >> 1] ^= 0xff;
      await writeFile(path, bytes);
    }
    const cached = await open({ folder }, location, true);
    expect(await rowsOf(cached)).toEqual(expected);
    const again = await cached.ask(ALL);
    expect(again.rows).toEqual(expected);
    expect(again.bytesRead).toBeGreaterThan(0);
    expect(cached.warnings).toEqual([expect.stringContaining('Another replica was read')]);
  });
});
