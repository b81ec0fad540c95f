import { existsSync } from 'node:fs';
import { appendFile, mkdir, readdir, readFile, rm, stat, symlink, truncate, utimes, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { entriesIn } from '../../support/cache.ts';
import { snapshotOn } from '../backups/layouts.ts';
import { ALL, newFolder, open, rowsOf, written } from './fixture.ts';

const flipAt = (share) => async (path) => {
  const bytes = await readFile(path);
  bytes[Math.floor(4 + share * (bytes.length - 5))] ^= 1;
  await writeFile(path, bytes);
};
const rootOf = (entry) => dirname(dirname(entry));

const DAMAGE = {
  'a bit flipped in its first page': flipAt(0.002),
  'a bit flipped in a later page': flipAt(0.1),
  'a bit flipped in its footer': flipAt(0.9),
  'its end cut off': async (path) => truncate(path, (await stat(path)).size - 9),
  'no bytes': (path) => truncate(path),
  'bytes added': (path) => appendFile(path, 'PAR1'),
  "another range's bytes": async (path, other) => writeFile(path, await readFile(other)),
  'a folder in its place': (path) => rm(path).then(() => mkdir(path)),
  'been removed': (path) => rm(path),
  "lost its table's folder": (path) => rm(dirname(path), { recursive: true }),
  "lost the cache's folder": (path) => rm(dirname(rootOf(path)), { recursive: true }),
};

describe.each(Object.entries(DAMAGE))('an entry that has %s', (_, damage) => {
  it('is made again, whether that was before a connection, a plan, a run or a batch', async () => {
    const folder = await newFolder();
    const cached = await open({ folder });
    const rows = await rowsOf(cached);
    const ways = {
      connection: async () => async () => (await open({ folder })).ask(ALL),
      plan: async () => () => cached.ask(ALL),
      run: () => cached.plan(ALL),
      batch: async () => async () => (await cached.askAll([ALL, 'SELECT count(*) FROM things']))[0],
    };
    for (const [name, prepare] of Object.entries(ways)) {
      expect(await cached.ask(ALL), name).toMatchObject({ rows });
      expect(await cached.ask(ALL), name).toMatchObject({ rows, bytesRead: 0, splits: 0 });
      const ask = await prepare();
      await damage(...(await entriesIn(folder)));
      expect(await ask(), name).toMatchObject({ rows });
    }
  });
});

describe('a cache that cannot be written', () => {
  it('costs a warning if its folder cannot be made', async () => {
    const file = join(await newFolder(), 'file');
    await writeFile(file, '');
    const cached = await open({ folder: join(file, 'cache') });
    expect(await rowsOf(cached)).toEqual(await rowsOf(await open()));
    expect(cached.warnings).toEqual([expect.stringMatching(/Cannot keep a cache in.*go on without it/)]);
  });

  it('costs one warning if that happens later', async () => {
    const folder = await newFolder();
    const cached = await open({ folder });
    const rows = await rowsOf(cached);
    const root = rootOf((await entriesIn(folder))[0]);
    await rm(root, { recursive: true });
    await writeFile(root, '');
    expect([await rowsOf(cached), await rowsOf(cached)]).toEqual([rows, rows]);
    expect(cached.warnings).toEqual([expect.stringContaining('queries take longer')]);
  });

  it('does not follow a link that lies where its own folder would', async () => {
    const [folder, elsewhere] = [await newFolder(), await newFolder()];
    await symlink(elsewhere, join(folder, 'ringscan-cache-1'));
    const cached = await open({ folder });
    await cached.ask(ALL);
    expect(await readdir(elsewhere)).toEqual([]);
    expect(cached.warnings).toEqual([expect.stringContaining('Cannot keep a cache')]);
  });
});

describe('the size of a cache', () => {
  const bytesIn = async (folder) =>
    (await Promise.all((await entriesIn(folder)).map((path) => stat(path)))).reduce((sum, { size }) => sum + size, 0);

  async function tableBytes() {
    const folder = await newFolder();
    await (await open({ folder })).ask(ALL);
    return bytesIn(folder);
  }

  it('is kept by removing the table that was used longest ago, and nothing that is no table', async () => {
    const [folder, most] = [await newFolder(), 2.5 * (await tableBytes())];
    const backups = [];
    for (let count = 0; count < 3; count++)
      backups.push(await open({ folder, sizeGb: most / 1e9 }, await written(snapshotOn('a'), await newFolder())));
    const [first, second, third] = backups;
    await first.ask(ALL);
    const notes = join(rootOf((await entriesIn(folder))[0]), 'notes.txt');
    await writeFile(notes, '');
    await utimes(notes, 0, 0);
    for (const each of [second, first, third]) await each.ask(ALL);

    expect(await bytesIn(folder)).toBeLessThanOrEqual(most);
    expect(existsSync(notes)).toBe(true);
    for (const each of [first, third]) expect((await each.ask(ALL)).bytesRead).toBe(0);
    expect((await second.ask(ALL)).bytesRead).toBeGreaterThan(0);
  });

  it('holds a part of a table that is larger, and keeps that part', async () => {
    const [folder, most] = [await newFolder(), 0.6 * (await tableBytes())];
    const cached = await open({ folder, sizeGb: most / 1e9 });
    const rows = await rowsOf(cached);
    const entries = await entriesIn(folder);
    const again = await cached.ask(ALL);
    expect(again.rows).toEqual(rows);
    expect(Math.min(again.bytesRead, again.cachedBytes)).toBeGreaterThan(0);
    expect(await entriesIn(folder)).toEqual(expect.arrayContaining(entries));
    expect(await bytesIn(folder)).toBeLessThanOrEqual(most);
  });

  it('can be too small for anything', async () => {
    const folder = await newFolder();
    const cached = await open({ folder, sizeGb: 1e-9 });
    const rows = await rowsOf(await open());
    expect([await rowsOf(cached), await rowsOf(cached)]).toEqual([rows, rows]);
    expect(await entriesIn(folder)).toEqual([]);
  });
});
