// SSTables as people hold them: bare, in a live data folder, or under another name than Medusa's token map has.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync, zstdCompressSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { settledFiles } from '../../../core/sources/backup/layouts/current-files.ts';
import { givenSchema } from '../../../core/sources/backup/layouts/given-schema.ts';
import { failureOf, FIXTURE_ROWS, fixtureIn, open, scan, storageOf } from './in-memory.ts';
import { backupOf, both, edited, renamed, snapshotOn, TABLE, together, TOKENS, without } from './layouts.ts';

const CQL = String(fixtureIn('').get('/schema.cql'));
const TAKEN = Date.parse(JSON.parse(String(fixtureIn('').get('/manifest.json'))).created_at);
const OTHER = 'CREATE TABLE shop.others (id uuid PRIMARY KEY);';
const FOLDER = `/b/data/shop/${TABLE}`;
const ROWS = await scan(snapshotOn('one'));

const bareIn = (folder: string) => without(fixtureIn(folder), /manifest|schema/);
const timed = (files, modified = TAKEN) => Object.assign(files, { modified });
const described = (cql = CQL, more = {}) => ({ opening: { schema: givenSchema(cql, 'my.cql'), ...more } });
const text = (path: string, content = '') => new Map([[path, Buffer.from(content)]]);

describe('bare SSTables', () => {
  it.each(['/b', '/b/dump', '/b/shop/things'])(
    'in %s are read by a given schema, or one beside them',
    async (folder) => {
      expect(await scan(timed(bareIn(folder)), described(OTHER + CQL))).toEqual(ROWS);
      expect(await scan(timed(together(bareIn(folder), text(`${folder}/schema.cql`, OTHER + CQL))))).toEqual(ROWS);
    },
  );

  it('say what they may lack, and are refused unless that is allowed', async () => {
    const files = timed(without(fixtureIn('/b'), /manifest/));
    expect((await open(files)).label.notes[0]).toMatch(/not yet flushed are absent/);
    expect(await failureOf(scan(files, { opening: { coverageCheck: true } }))).toMatch(
      /^NOT_FOUND.*--no-coverage-check/,
    );
  });

  it('are not given the name of one of two tables that they fit', async () => {
    const twice = described(CQL + CQL.replace('shop.things', 'shop.copies'));
    expect(await failureOf(scan(timed(bareIn('/b')), twice))).toMatch(/^NOT_FOUND.*several tables.*shop.copies/);
    expect(await scan(timed(bareIn('/b/things')), twice)).toEqual(ROWS);
  });

  it('of a table that the schema leaves out are not taken for its table', async () => {
    const files = timed(together(bareIn('/b/shop/things'), without(bareIn('/b/shop/zebras'), /nb-1/)));
    expect(await scan(files, described())).toEqual(ROWS);
  });

  it.each(['more.tar', 'more.tar.gz', 'more.ZIP', 'more.tgz.gpg'])('are refused beside %s', async (name) => {
    const files = timed(together(bareIn('/b'), text(`/b/${name}`)));
    expect(await failureOf(scan(files, described()))).toMatch(/^NOT_FOUND.*more of the table's SSTables/);
  });

  it('are refused once they have changed', async () => {
    const files = timed(without(fixtureIn('/b'), /manifest/));
    const backup = await open(files);
    for (const path of files.keys()) if (path.includes('nb-1')) files.delete(path);
    expect(await failureOf(backup.filesOf(backup.tables[0]))).toMatch(/^NOT_FOUND.*have changed/);
  });

  it('ask for their time if a TTL may have run out before they were copied', async () => {
    const files = timed(bareIn('/b'), TAKEN + 30 * 86_400_000);
    expect(await failureOf(scan(files, described()))).toMatch(/^NOT_FOUND.*records no time.*created_at/);
    files.set('/b/manifest.json', Buffer.from(JSON.stringify({ created_at: new Date(TAKEN) })));
    expect(await scan(files, described())).toEqual(ROWS);
  });
});

describe('a given schema', () => {
  it.each([
    `cqlsh> DESCRIBE KEYSPACE shop\n\n${CQL}\ncqlsh>`,
    `-- it's last night's\n/* CREATE TABLE shop.things (k int PRIMARY KEY); */\n${CQL}`,
    `USE shop;\n${CQL.replace('shop.things', 'things')}`,
    `${CQL}\nCREATE INDEX by_v ON shop.things (v);\nCREATE MATERIALIZED VIEW shop.w AS SELECT * FROM shop.things;`,
  ])('is read as people save it (%#)', async (cql) => {
    expect(await scan(timed(bareIn('/b')), described(cql))).toEqual(ROWS);
  });

  it('must name a table and its keyspace', () => {
    expect(() => givenSchema('k,c\n1,2', 'my.csv')).toThrow(/no CREATE TABLE/);
    expect(() => givenSchema(CQL.replace('shop.', ''), 'my.cql')).toThrow(/--keyspace/);
    expect(givenSchema(CQL.replace('shop.', ''), 'my.cql', 'shop').names).toEqual([
      { keyspace: 'shop', name: 'things' },
    ]);
  });

  it("stands in for a snapshot's, and lifts none of its masks or drops", async () => {
    expect(await scan(without(snapshotOn('one'), /schema/), described())).toEqual(ROWS);
    const altered = (statements) => edited(snapshotOn('one'), /schema/, (cql) => cql + statements);
    expect(await failureOf(scan(altered('ALTER TABLE shop.things ALTER v MASKED WITH DEFAULT'), described()))).toMatch(
      /^NOT_ALLOWED/,
    );
    const readded = altered(
      `ALTER TABLE shop.things DROP v USING TIMESTAMP ${TAKEN}000; ALTER TABLE shop.things ADD v text`,
    );
    expect(await scan(readded, described())).toEqual(await scan(readded));
    expect(await scan(readded)).not.toEqual(ROWS);
  });

  it.each(['k', 'c'])('lifts no mask by giving the key column %s another name', async (name) => {
    const masked = edited(
      snapshotOn('one'),
      /schema/,
      (cql) => `${cql}ALTER TABLE shop.things ALTER ${name} MASKED WITH DEFAULT`,
    );
    const other = described(CQL.replaceAll(new RegExp(`\\b${name}\\b`, 'g'), 'other'));
    expect(await scan(snapshotOn('one'), other)).toEqual(ROWS);
    expect(await failureOf(scan(masked, other))).toMatch(/^NOT_ALLOWED.*other/);
  });

  it('is refused if it adds a column again, and does not say when it was dropped', async () => {
    const readded = described(`${CQL} ALTER TABLE shop.things DROP v; ALTER TABLE shop.things ADD v text;`);
    expect(await failureOf(scan(timed(bareIn('/b')), readded))).toMatch(/^CORRUPT_DATA.*drops v.*USING TIMESTAMP/);
  });

  it("is refused for Medusa's backups, whose shared folders are never read as a node's", async () => {
    expect(await failureOf(scan(both(), described()))).toMatch(/^USAGE.*own schema/);
    const unindexed = together(without(both(), /backup_index/), text('/b/a/night/meta/tokenmap.json'));
    expect(await failureOf(scan(unindexed, { ...described(), backupName: 'live' }))).toMatch(/^NOT_FOUND.*build-index/);
  });

  it.each(['/b/a/data', '/b/a/data/shop', `/b/a/data/shop/${TABLE}`])(
    "is refused for Medusa's folder %s",
    async (at) => {
      for (const backupName of [undefined, 'live'])
        expect(await failureOf(scan(both(), { ...described(), locations: [at], backupName }))).toMatch(
          /^NOT_FOUND.*Give \/b\./,
        );
    },
  );
});

describe('a data folder', () => {
  const LIVE = { ...described(), backupName: 'live' };
  // nb-1 has a TTL, which is judged at the present.
  const live = (files, options = {}) => scan(files, { ...LIVE, ...options });
  const log = (...lines: string[]) => text(`${FOLDER}/nb_txn_compaction_1.log`, lines.join('\n'));
  const [add, remove] = ['ADD', 'REMOVE'].map((type) => (id: number) => `${type}:[/var/${TABLE}/nb-${id}-big-,0,8][1]`);
  const COMMIT = 'COMMIT:[,0,0][2613697770]';
  const second = without(bareIn(FOLDER), /nb-1/);

  it('is read only by name, or for a given schema, and says what it lacks', async () => {
    expect(await failureOf(open(bareIn(FOLDER)))).toMatch(/^NOT_FOUND.*--backup-name live/);
    expect(await failureOf(scan(bareIn(FOLDER), { backupName: 'live' }))).toMatch(
      /^NOT_FOUND.*no system_schema.*--schema/,
    );
    const { label } = await open(bareIn(FOLDER), ['/b'], undefined, LIVE.opening);
    expect(label).toMatchObject({ name: 'live', notes: [expect.stringMatching(/flushed.*TTLs/), expect.any(String)] });
    expect(await failureOf(live(second, described(CQL, { coverageCheck: true })))).toMatch(/ring is unknown/);
  });

  it('gives way to a snapshot that is called live', async () => {
    expect(await open(together(second, snapshotOn('data', 'live')), ['/b'], 'live')).toMatchObject({
      kind: 'nodetool snapshot',
    });
  });

  it.each(['/b', '/b/data', '/b/data/shop', FOLDER])('leaves out its subfolders, from %s', async (location) => {
    const deeper = ['.by_v', 'backups', 'backups/.by_v', 'snapshots/old'].map((name) => bareIn(`${FOLDER}/${name}`));
    expect(await live(together(second, ...deeper), { locations: [location] })).toHaveLength(31);
  });

  it.each([
    ['an unfinished compaction', log(add(1), remove(2), '')],
    ['an aborted one', log(add(1), remove(2), 'ABORT:[,0,0][1]')],
    ['one whose commit is half written', log(add(1), remove(2), COMMIT.slice(0, -3))],
    ['a committed one', log(add(2), remove(1), COMMIT.toLowerCase(), '')],
  ])('leaves out the files of %s, whole or not', async (_, logged) => {
    expect(await live(together(bareIn(FOLDER), logged))).toHaveLength(31);
    expect(await live(together(without(bareIn(FOLDER), /nb-1-big-Stat/), logged))).toHaveLength(31);
  });

  it('is refused if a file is gone that nothing has replaced', async () => {
    expect(await failureOf(live(together(second, log(add(3), remove(1), ''))))).toMatch(/^NOT_FOUND.*lacks nb-1-big/);
    expect(await failureOf(live(without(bareIn(FOLDER), /nb-1-big-Data/)))).toMatch(/^NOT_FOUND.*nb-1-big-Data/);
  });

  it('gives every row or an error, whenever a compaction removes a file', async () => {
    const rows = await live(bareIn(FOLDER));
    const outcomes = new Set();
    for (let after = 1, reads = Infinity; after <= reads; after++) {
      const files = bareIn(FOLDER);
      reads = 0;
      files.onRead = () => {
        if (++reads !== after) return;
        for (const [path, bytes] of [...files].filter(([each]) => each.includes('nb-1')))
          files.set(path.replace('nb-1', 'nb-3'), bytes).delete(path);
      };
      const got = await live(files, { splits: 2 }).catch((error) => error);
      outcomes.add(Array.isArray(got));
      if (Array.isArray(got)) expect(got).toEqual(rows);
      else expect(got).toMatchObject({ code: 'NOT_FOUND', message: expect.stringMatching(/is missing.*compaction/) });
      if (!Array.isArray(got)) reads = Infinity;
    }
    expect(outcomes.size).toBe(2);
  });

  it('is listed again if a listing missed both sides of a compaction', async () => {
    const storage = storageOf(bareIn(FOLDER));
    let listings = 0;
    const list = async (folder) =>
      (await storage.list(folder)).filter(({ name }) => listings > 1 || !name.includes('nb-1'));
    expect(await settledFiles({ ...storage, list: (folder) => (listings++, list(folder)) }, [FOLDER])).toHaveLength(2);
  });

  it('does not choose between two tables of one name', async () => {
    const files = together(second, bareIn(FOLDER.replace(/0$/, '1')));
    expect(await failureOf(live(files))).toMatch(/^USAGE.*two tables by one name/);
  });
});

describe("Medusa's nodes", () => {
  const named = (a: string, b: string) =>
    edited(both(1), /tokenmap/, (map) => map.replace('"a"', `"${a}"`).replace('"b"', `"${b}"`));

  it('are matched with or without their domain', async () => {
    const files = named('a.example.com', 'B.example.com.');
    const { endpoints } = await (await open(files)).placementOf('shop');
    expect(endpoints.map(({ node, tokens }) => [node, String(tokens)])).toEqual([
      [0, TOKENS.a],
      [1, TOKENS.b],
    ]);
  });

  it.each([
    ['10.0.0.1', '10.0.0.2'],
    ['a.east', 'a.west'],
    ['ab', 'ba'],
  ])('are not guessed to be %s and %s', async (a, b) => {
    expect(await failureOf(open(named(a, b)))).toMatch(/^NOT_FOUND.*which is which.*fqdn/);
  });

  it('are matched by the tokens in their own system.local', async () => {
    const sample = join(import.meta.dirname, '../../../localstack/sample/snapshot');
    const onDisk = (folder: string, to: string) =>
      readdirSync(join(sample, folder), { recursive: true, encoding: 'utf8' }).flatMap((name) =>
        /\.\w+$/.test(name) ? [[`${to}/${name}`, readFileSync(join(sample, folder, name))] as const] : [],
      );
    const [{ tokens }] = (await (await open(new Map(onDisk('', '/b')))).placementOf('sensors')).endpoints;
    const local = onDisk('system/local/snapshots/demo', '/b/a/data/system/local');
    const objects = local.map(([path, { length }]) => ({ path: path.slice(3), size: length }));
    const listed = edited(named('10.0.0.1', 'b'), /manifest_a/, (json) =>
      JSON.stringify([...JSON.parse(json), { keyspace: 'system', columnfamily: 'local', objects }]),
    );
    const files = edited(together(listed, local), /tokenmap/, (map) => map.replace(TOKENS.a, String(tokens)));
    expect((await open(files)).nodes).toEqual(['a', 'b']);
    expect(await failureOf(open(together(listed, local)))).toMatch(/which is which/);
  });

  it('of two datacenters, backed up under a name each, are chosen between', async () => {
    const east = edited(both(), /schema/, (cql) => cql.replace(/'Simple.*?}/, "'NetworkTopologyStrategy', 'd': '2'}"));
    const later = renamed(renamed(east, '/night/', '/later/'), '_17', '_18');
    const files = together(
      east,
      edited(later, /tokenmap/, (map) => map.replaceAll('"d"', '"west"')),
    );
    expect(await failureOf(scan(files))).toMatch(/^USAGE.*--datacenter d/);
    expect(await scan(files, { opening: { datacenter: 'd' } })).toHaveLength(FIXTURE_ROWS);
  });
});

it('passes over all that macOS leaves', async () => {
  const litter = together(
    edited(fixtureIn(`/b/__MACOSX/one/shop/${TABLE}/snapshots/night`), /./, () => 'attributes'),
    edited(fixtureIn(`/b/one/shop/${TABLE}/snapshots/night/.AppleDouble`), /./, () => 'attributes'),
    ...['', '/one', `/one/shop/${TABLE}/snapshots/emptied`].map((folder) => text(`/b${folder}/.DS_Store`)),
  );
  expect(await scan(timed(together(snapshotOn('one'), litter), Date.now()))).toEqual(ROWS);
});

describe('what is no backup', () => {
  it.each([
    ['night.tar', Buffer.alloc(0), /archive.*unpacked/],
    ['night.zip', Buffer.alloc(0), /archive.*unpacked/],
    ['night.tar.zst', Buffer.alloc(0), /archive.*unpacked/],
    ['night.tar.gpg', Buffer.alloc(0), /ecrypt/],
    ['CommitLog-7-1.log', Buffer.alloc(0), /commit log.*nodetool flush/],
    ['nb-1-big-Index.db', Buffer.alloc(0), /its folder, \/b|no Data.db/],
  ])('is named, as the location or in it: %s', async (name, bytes, message) => {
    for (const location of ['/b', `/b/${name}`]) {
      const failure = await failureOf(open(new Map([[`/b/${name}`, bytes]]), [location]));
      expect(failure).toMatch(message);
      expect(failure).toMatch(/^NOT_FOUND/);
    }
  });

  it.each([gzipSync(''), zstdCompressSync('a'), Buffer.from('ustar'.padStart(262, '\0'))])(
    'is known as an archive by its bytes (%#)',
    async (bytes) => {
      expect(await failureOf(open(new Map([['/night', bytes]]), ['/night']))).toMatch(/is an archive/);
    },
  );

  it.each([
    [/Data.db.gz is compressed.*unpacked/, renamed(snapshotOn('one'), '1-big-Data.db', '1-big-Data.db.gz')],
    [/db.zst is compressed/, renamed(without(fixtureIn('/b'), /manifest/), /nb-1.*/, '$&.zst')],
    [/Give \/b\/prod\./, renamed(backupOf('a'), '/b/', '/b/prod/')],
    [/before Cassandra 3.0.*upgradesstables/, text('/b/shop-things-ka-1-Data.db')],
    [/version la.*upgradesstables/, text(`${FOLDER}/snapshots/night/la-1-big-Data.db`)],
    [/--schema FILE/, bareIn('/b')],
  ])('is told the way forward: %s', async (message, files) => {
    expect(await failureOf(scan(files))).toMatch(message);
  });
});
