import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { failureOf, FIXTURE_ROWS, fixtureIn, open, scan } from './in-memory.ts';
import { backupOf, both, edited, renamed, snapshotOn, TABLE, takenIn, together, TOKENS, without } from './layouts.ts';

describe('nodetool snapshots', () => {
  it.each(['/b', '/b/one', '/b/one/shop', `/b/one/shop/${TABLE}`, `/b/one/shop/${TABLE}/snapshots/night`])(
    'are found from %s',
    async (location) => expect(await scan(snapshotOn('one'), { locations: [location] })).toHaveLength(FIXTURE_ROWS),
  );

  it.each(['/b', '/b/things', `/b/shop/${TABLE}`, '/b/backups/prod/snapshots/monday'])(
    'are found in a copy at %s',
    async (folder) => {
      expect(await scan(fixtureIn(folder))).toHaveLength(FIXTURE_ROWS);
    },
  );

  it('merge all nodes where the ring is unknown and that is allowed, and say so', async () => {
    const files = together(snapshotOn('one'), snapshotOn('two'));
    expect(await scan(files)).toEqual(await scan(snapshotOn('one')));
    expect((await open(files)).label.notes).toEqual([expect.stringMatching(/Coverage is unchecked/)]);
  });

  it("join a node's several data folders", async () => {
    const files = together(without(snapshotOn('disk1'), /nb-2/), without(snapshotOn('disk2'), /nb-1|manifest|schema/));
    expect((await open(files)).nodes).toHaveLength(1);
    expect(await scan(files)).toHaveLength(FIXTURE_ROWS);
  });

  it('join three data folders, of which only the last has the manifest', async () => {
    const [first, second] = [/nb-2|manifest/, /nb-1|manifest/].map((gone, at) =>
      without(snapshotOn(`disk${at}`), gone),
    );
    expect(await scan(together(first, second, without(snapshotOn('disk3'), /nb-/)))).toHaveLength(FIXTURE_ROWS);
  });

  it('default to the latest that every node has and that a person took', async () => {
    const files = together(
      ...['one', 'two'].flatMap((node) => [
        takenIn(2020, snapshotOn(node, 'old')),
        takenIn(2021, snapshotOn(node, 'whole')),
        takenIn(2023, snapshotOn(node, 'truncated-1700000000000-things')),
      ]),
      takenIn(2022, snapshotOn('one', 'half')),
    );
    expect((await open(files)).label).toMatchObject({
      name: 'whole',
      notes: [expect.any(String), expect.stringMatching(/later half/)],
    });
    expect(await failureOf(open(files, ['/b'], 'half'))).toMatch(/^NOT_FOUND.*missing in \/b\/two/);
    expect(await failureOf(open(files, ['/b'], 'hole'))).toMatch(/^NOT_FOUND.*Did you mean "whole"/);
  });

  it('are not mixed with copies of another day', async () => {
    const files = together(takenIn(2020, fixtureIn('/b/monday')), takenIn(2021, fixtureIn('/b/tuesday')));
    expect(await open(files)).toMatchObject({ label: { name: 'tuesday' }, nodes: ['/b/tuesday'] });
  });

  it("are refused where copies side by side may be two nodes', and merged if each is given", async () => {
    const files = together(fixtureIn('/b/node1/shop/things'), fixtureIn('/b/node2/shop/things'));
    expect(await failureOf(open(files))).toMatch(/^NOT_FOUND.*node1 is of the same time/);
    expect((await open(files, ['/b'], 'node1')).nodes).toHaveLength(1);
    expect((await open(files, ['/b/node1', '/b/node2'])).nodes).toHaveLength(2);
  });

  it('have a time for each table, whatever the times of the files', async () => {
    const other = takenIn(2020, renamed(snapshotOn('one'), 'things-', 'others-'));
    const backup = await open(together(other, takenIn(2021, snapshotOn('one'))));
    const yearOf = async (name) => new Date((await backup.timeOf({ keyspace: 'shop', name })).at).getUTCFullYear();
    expect([await yearOf('others'), await yearOf('things')]).toEqual([2020, 2021]);
  });

  it('are refused if two are of one node', async () => {
    const sample = join(import.meta.dirname, '../../../localstack/sample/snapshot');
    const names = readdirSync(sample, { recursive: true }).filter((name) => name.includes('.'));
    const on = (day) => names.map((name) => [`/b/${day}/${name}`, readFileSync(join(sample, name))]);
    expect(await failureOf(open(together(on('monday'), on('tuesday'))))).toMatch(/^USAGE.*of the same node/);
  });

  it('name the schema of a table whose keyspace folder was renamed', async () => {
    const backup = await open(renamed(snapshotOn('one'), '/shop/', '/shop_old/'));
    expect(await failureOf(backup.describe({ keyspace: 'shop_old', name: 'things' }))).toMatch(
      /^CORRUPT_DATA.*renamed/,
    );
  });

  it.each(['nb-2-big-Data.db', 'nb-1-big-Index.db', 'nb-1-big-CompressionInfo.db', 'manifest.json', 'schema.cql'])(
    'are refused without %s',
    async (name) => {
      expect(await failureOf(scan(without(snapshotOn('one'), new RegExp(name))))).toMatch(
        new RegExp(`^NOT_FOUND.*${name}`),
      );
    },
  );

  it('are refused if a location that was given has none', async () => {
    const failure = failureOf(open(snapshotOn('one'), ['/b/one', '/b/typo']));
    expect(await failure).toMatch(/^NOT_FOUND.*missing in \/b\/typo/);
  });

  it.each(['../../nb-1-big-Data.db', '/etc/nb-1-big-Data.db'])('never follow a manifest to %s', async (path) => {
    const files = edited(snapshotOn('one'), /manifest/, (text) => text.replace('nb-1-big-Data.db', path));
    expect(await failureOf(scan(files))).toMatch(/^CORRUPT_DATA.*no file of this backup/);
  });

  it.each([
    ['zz-1-big', /version zz/],
    ['mu-1-big', /version mu/],
    ['shop-things-ka-1', /before Cassandra 3.0/],
  ])('refuse the SSTable %s by name', async (name, message) => {
    const files = edited(renamed(snapshotOn('one'), 'nb-1-big', name), /manifest/, (text) =>
      text.replace('nb-1-big', name),
    );
    expect(await failureOf(scan(files))).toMatch(message);
  });

  it('refuse an unknown codec by name', async () => {
    const files = edited(snapshotOn('one'), /CompressionInfo/, (text) => text.replace('LZ4Comp', 'XYZComp'));
    expect(await failureOf(scan(files))).toMatch(/^UNSUPPORTED.*XYZCompressor/);
  });

  it('read a schema and manifest that Windows has saved', async () => {
    const files = edited(
      snapshotOn('one'),
      /manifest|schema/,
      (text) => `\xef\xbb\xbf${text.replaceAll('\n', '\r\n')}`,
    );
    expect(await scan(files)).toEqual(await scan(snapshotOn('one')));
  });
});

describe("Medusa's backups", () => {
  it.each([1, 2])('give each row once at a replication factor of %i', async (factor) => {
    expect(await scan(both(factor), { splits: 3 })).toHaveLength(FIXTURE_ROWS);
  });

  it('read each file a few times, however many tokens its node has', async () => {
    const nodes = Array.from({ length: 70 }, (_, at) => `n${at}`);
    const tokensOf = (node) =>
      Array.from({ length: 32 }, (_, at) => BigInt.asIntN(64, BigInt(node * 32 + at) * 0x9e3779b97f4a7c15n));
    const ring = `{${nodes.map((node, at) => `"${node}": {"tokens": [\n ${tokensOf(at).join(',\n ')}\n], "dc": "d"}`)}}`;
    const files = edited(together(...nodes.map((node) => backupOf(node))), /tokenmap/, () => ring);
    const reads = new Map();
    files.onRead = (path) => reads.set(path, (reads.get(path) ?? 0) + 1);
    expect(await scan(files)).toEqual(await scan(both()));
    expect(Math.max(...reads.values())).toBeLessThan(16);
  });

  it('keep every digit of a token', async () => {
    const { endpoints } = await (await open(both())).placementOf('shop');
    expect(endpoints.map(({ tokens }) => String(tokens))).toEqual(Object.values(TOKENS));
  });

  it('ignore the files of other backups in the shared folder', async () => {
    const files = both().set(`/b/a/data/shop/${TABLE}/nb-9-big-Data.db`, Buffer.of(1));
    expect(await scan(files)).toHaveLength(FIXTURE_ROWS);
  });

  it('are refused without a node, or while one is unfinished', async () => {
    for (const files of [backupOf('a'), without(both(), /manifest_b/)])
      expect(await failureOf(scan(files))).toMatch(/^NOT_FOUND.*unfinished or missing on b/);
  });

  it('are refused if the nodes saw different rings', async () => {
    const files = edited(both(), /tokenmap_b/, (text) => text.replace(TOKENS.a, '5'));
    expect(await failureOf(scan(files))).toMatch(/^CORRUPT_DATA.*different rings/);
  });

  it.each(['moved/../../a/data/', 'moved/elsewhere/data/'])('never follow a manifest to %s', async (start) => {
    const files = edited(both(), /manifest_a/, (text) => text.replace('moved/a/data/', start));
    expect(await failureOf(scan(files))).toMatch(/^CORRUPT_DATA.*no file of this backup/);
  });

  it.each([1, 7])('go on in another replica from the very row where one fails, with pages of %i', async (pageSize) => {
    const [files, rows] = [both(), await scan(both())];
    for (const path of [...files.keys()].filter((each) => /\/a\/.*Data/.test(each))) {
      for (let at = 0; at < files.get(path).length; at += 150) {
        const damaged = new Map(files).set(path, Buffer.from(files.get(path)).fill(0xaa, at, at + 1));
        expect(await scan(damaged, { pageSize })).toEqual(rows);
      }
    }
  });

  it.each([
    ['a bad checksum', (text) => `${text.slice(0, -99)}!?${text.slice(-97)}`],
    ['a file cut short', (text) => text.slice(0, -99)],
  ])('turn to another replica on %s, and without one name the file and offset', async (_, damage) => {
    const files = edited(both(), /\/a\/.*nb-1-big-Data/, damage);
    const warnings = [];
    expect(await scan(files, { warn: (message) => warnings.push(message) })).toEqual(await scan(both()));
    expect(warnings).toEqual([expect.stringMatching(/nb-1-big-Data.db is damaged at offset \d+.*Another replica/)]);
    expect(await failureOf(scan(files, { consistency: 'ALL' }))).toMatch(
      /^CORRUPT_DATA.*nb-1-big-Data.db is damaged at offset \d+/,
    );
  });
});
