// What a backup cannot show is refused, and never guessed.
import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { checkEveryHash } from '../../../core/sources/backup/hashes.ts';
import { parseSchema } from '../../../core/sources/backup/layouts/schema.ts';
import { fittedTo } from '../../../core/sources/backup/layouts/schema-fit.ts';
import { parseJavaType } from '../../../core/sources/backup/sstable/java-type.ts';
import { verifyBackup } from '../../../core/sources/backup/verify.ts';
import { failureOf, FIXTURE_ROWS, fixtureIn, open, scan, storageOf } from './in-memory.ts';
import { backupOf, both, edited, renamed, snapshotOn, TABLE, together, without } from './layouts.ts';

const CHECKED = { opening: { coverageCheck: true } };
const DAY = 86_400_000;
const { signal } = new AbortController();
const TAKEN = Date.parse(JSON.parse(fixtureIn('').get('/manifest.json')).created_at);

const withSchema = (from, to, files = snapshotOn('one')) => edited(files, /schema/, (text) => text.replace(from, to));
const faultsOf = async (files) =>
  (await verifyBackup(await open(files), storageOf(files), signal)).faults.map(({ message }) => message);

describe('an unknown ring', () => {
  it('is refused, with the way forward', async () => {
    expect(await failureOf(scan(snapshotOn('one'), CHECKED))).toMatch(
      /^NOT_FOUND.*ring is unknown.*--no-coverage-check/,
    );
  });

  it.each(['ONE', 'QUORUM', 'ALL'])('is read whole at %s, once that is allowed', async (consistency) => {
    expect(await scan(snapshotOn('one'), { consistency })).toHaveLength(FIXTURE_ROWS);
  });

  it("is also that of a Medusa backup whose schema lacks the keyspace's replication", async () => {
    const files = withSchema(/CREATE KEYSPACE.*?;/, '', both());
    expect(await failureOf(scan(files, CHECKED))).toMatch(/^NOT_FOUND.*how shop is replicated/);
  });
});

it('refuses a datacenter that the backup does not have', async () => {
  expect(await failureOf(open(both(), ['/b'], undefined, { datacenter: 'e' }))).toMatch(/^NOT_FOUND.*datacenter e/);
});

it.each([
  'truncated-1700000000000-things',
  'dropped-1700000000000-things',
  'pre-scrub-1700000000000',
  '1700000000000-compact-things',
  'DuplicateRows-20231114',
  '2a104880-fd2a-11f1-a92c-ed90a12ba5db',
])('reads the automatic snapshot %s only if it is asked for', async (tag) => {
  const files = snapshotOn('one', tag);
  expect(await failureOf(scan(files))).toMatch(/^NOT_FOUND.*took by itself.*--backup-name/);
  expect(await scan(files, { backupName: tag })).toHaveLength(FIXTURE_ROWS);
  expect(await scan(files, { locations: [`/b/one/shop/${TABLE}/snapshots/${tag}`] })).toHaveLength(FIXTURE_ROWS);
});

describe('a schema', () => {
  it.each([
    ['n bigint', 'n double', /"n" is bigint in the file, and double/],
    ['n bigint', 'n timestamp', /"n" is bigint/],
    ['v text', 'value text', /a column "v"/],
    ['k int', 'k float', /"k" is int/],
    ['c text', 'c blob', /"c" is text/],
    ['s int static', 's int', /"s" is a static column/],
    ['v text', 'v text static', /"v" is a regular column/],
    ['set<text>', 'list<text>', /"tags" is set<text>/],
    ['set<text>', 'frozen<set<text>>', /"tags" is frozen in only one/],
    ['map<int, decimal>', 'map<int, varint>', /"m" is map<int, decimal>/],
    ['KEY (k, c)', 'KEY ((k, c))', /partition key has 1 column/],
    ['KEY (k, c)', 'KEY (k)', /1 clustering column/],
  ])('with %s written as %s is refused, by a query and by verify', async (from, to, message) => {
    const files = withSchema(from, to);
    expect(await failureOf(scan(files))).toMatch(message);
    expect(await faultsOf(files)).toEqual([expect.stringMatching(message)]);
  });

  it('with the wrong clustering order revives no deleted row', async () => {
    expect(await scan(withSchema('c ASC', 'c DESC'))).toEqual(await scan(snapshotOn('one')));
  });

  it.each([
    ['UserType(k,75,61:Int32Type)', 'frozen<u>', false, true],
    ['UserType(k,75,61:Int32Type,62:UTF8Type,63:Int32Type)', 'u', false, false],
    ['FrozenType(UserType(k,75,78:Int32Type,79:UTF8Type))', 'frozen<u>', false, true],
    ['FrozenType(UserType(k,75,61:FloatType))', 'frozen<u>', false, false],
    ['FrozenType(UserType(k,75,61:Int32Type))', 'u', false, false],
    ['VectorType(FloatType,3)', 'vector<float, 3>', false, true],
    ['VectorType(FloatType,3)', 'vector<float, 2>', false, false],
    ['CounterColumnType', 'bigint', true, false],
    ['Int32Type', 'varint', true, true],
    ['Int32Type', 'varint', false, false],
    ['Int32Type', 'blob', true, true],
    ['FloatType', 'int', true, false],
  ])('is held to the stored type %s as %s (Cassandra 3: %s): %s', (java, cql, isLegacy, fits) => {
    const schema = parseSchema(`CREATE TYPE k.u (a int, b text); CREATE TABLE k.t (id int PRIMARY KEY, v ${cql})`, '');
    const regulars = [{ name: 'v', type: parseJavaType(java), kind: java.startsWith('User') ? 'udt' : 'simple' }];
    const header = { key: { type: parseJavaType('Int32Type') }, clustering: [], statics: [], regulars };
    const fit = () =>
      fittedTo([{ path: 'f', format: { isLegacy }, header }], schema.table({ keyspace: 'k', name: 't' }));
    if (fits) expect(fit).not.toThrow();
    else expect(fit).toThrow(/does not fit/);
  });
});

it.each([
  ['v text', 'v text MASKED WITH system.mask_inner(1, null)', 'v'],
  ['s int static', 's int static MASKED WITH DEFAULT', 's'],
  ['k int', 'k int masked with mask_default()', 'k'],
  [/$/, '\nALTER TABLE shop.things ALTER n MASKED WITH mask_null();', 'n'],
])('withholds a column that the schema masks, unless it is unmasked: %s', async (from, to, column) => {
  const files = withSchema(from, to);
  expect(await failureOf(scan(files))).toMatch(
    new RegExp(`^NOT_ALLOWED: "${column}" of shop.things is masked.*--unmask`),
  );
  expect(await scan(files, { opening: { unmask: true } })).toEqual(await scan(snapshotOn('one')));
});

describe('the time of a snapshot that records none', () => {
  // One row has a TTL of a day.
  const copiedAt = (modified, tag?) =>
    Object.assign(
      edited(snapshotOn('one', tag), /manifest/, (text) => text.replace('created_at', 'nothing')),
      { modified },
    );

  it("is its manifest's, if the last write bears that out", async () => {
    expect(await scan(copiedAt(TAKEN))).toHaveLength(FIXTURE_ROWS);
  });

  it('is refused, if a TTL may have run out between the last write and the upload', async () => {
    expect(await failureOf(scan(copiedAt(TAKEN + 30 * DAY)))).toMatch(/^NOT_FOUND.*records no time.*created_at/);
  });

  it('is in its tag, if Cassandra chose that', async () => {
    expect(await scan(copiedAt(TAKEN + 30 * DAY, String(TAKEN)))).toHaveLength(FIXTURE_ROWS);
  });

  it('does not matter without TTLs', async () => {
    const files = edited(without(copiedAt(0), /nb-1/), /manifest/, (text) => text.replace(', "nb-1-big-Data.db"', ''));
    expect(await scan(Object.assign(files, { modified: TAKEN + 30 * DAY }))).toHaveLength(31);
  });
});

describe("Medusa's backups", () => {
  it('judge TTLs at the earliest start', async () => {
    const second = Math.floor(TAKEN / 1000);
    const files = together(backupOf('a', 2, second + 2 * 86_400), backupOf('b', 2, second));
    expect(await scan(files)).toHaveLength(FIXTURE_ROWS);
    expect(Date.parse((await open(files)).label.takenAt)).toBe(second * 1000);
  });

  it('do not pass off a file with another MD5 as the one that was backed up', async () => {
    const files = edited(both(), /manifest_a/, (text) => text.replace(/(1-big-Data.db".*?"MD5":")..../, '$1AAAA'));
    const warnings = [];
    expect(await scan(files, { warn: (message) => warnings.push(message) })).toHaveLength(FIXTURE_ROWS);
    expect(warnings).toEqual([expect.stringMatching(/MD5.*Another replica/)]);
    expect(await failureOf(scan(files, { consistency: 'ALL', ...CHECKED }))).toMatch(/^CORRUPT_DATA.*MD5/);
    expect(await faultsOf(files)).toEqual([expect.stringMatching(/\/a\/.*nb-1-big-Data.db does not have the MD5/)]);
    expect(await faultsOf(both())).toEqual([]);
  });

  const md5 = (bytes) => createHash('md5').update(bytes).digest();
  const data = Buffer.alloc(9 << 20, 'data');
  const inParts = md5(Buffer.concat([md5(data.subarray(0, 8 << 20)), md5(data.subarray(8 << 20))])).toString('hex');
  const [toc, other] = [md5('toc'), md5('other')].map((hash) => hash.toString('hex'));
  it.each([
    ['of an upload in parts', `${inParts}-2`, toc, 0],
    ['of another upload in parts', `${other}-2`, toc, 'CORRUPT_DATA'],
    ['of parts of an unusual size', `${other}-3`, toc, 1],
    ['that are no MD5s, as under a KMS key', other, other, 2],
  ])('are held to hashes %s', async (_, ofData, ofToc, outcome) => {
    const files = new Map([
      ['/f-Data.db', data],
      ['/f-TOC.txt', Buffer.from('toc')],
    ]);
    const hashes = new Map(
      [...files].map(([path, { length }], at) => [path, { bytes: length, md5: [ofData, ofToc][at] }]),
    );
    const checking = checkEveryHash(storageOf(files), { path: '/f', sizes: {}, hashes }, signal);
    expect(await checking.catch(({ code }) => code)).toBe(outcome);
  });

  it('name a table that their schema has and their manifests lack', async () => {
    const files = withSchema(/$/, 'CREATE TABLE shop.gone (k int PRIMARY KEY);', both());
    expect(await faultsOf(files)).toEqual([expect.stringMatching(/shop.gone is missing/)]);
  });

  it.each(['dropped_columns', 'column_masks'])(
    'are refused without the system_schema.%s that they had',
    async (name) => {
      const files = withSchema(/$/, `CREATE TABLE system_schema.${name} (k int PRIMARY KEY);`, both());
      expect(await failureOf(scan(files))).toMatch(new RegExp(`^NOT_FOUND.*system_schema.${name}`));
    },
  );
});

it("refuses Medusa's backup of ScyllaDB, whose token map may not place its rows", async () => {
  const tablets = '[{"keyspace": "system", "columnfamily": "tablets", "objects": []}, ';
  const files = edited(both(), /manifest_/, (text) => text.replace('[', tablets));
  expect(await failureOf(scan(files))).toMatch(/^UNSUPPORTED.*ScyllaDB/);
});

it.each([
  [/holds SSTables/, without(fixtureIn('/b'), /manifest|schema/)],
  [/must be unpacked/, new Map([['/b/night.tar.gz', Buffer.of()]])],
])('says what it found where there is no backup: %s', async (message, files) => {
  expect(await failureOf(open(files))).toMatch(message);
});

it("passes over the twins that macOS's tar leaves", async () => {
  const twins = renamed(
    edited(snapshotOn('one'), /./, () => 'attributes'),
    'night/',
    'night/._',
  );
  expect(await scan(together(snapshotOn('one'), twins))).toHaveLength(FIXTURE_ROWS);
});
