// What only a real node can write for a cache: every type, large ranges, masks, and backups that look alike.
import { copyFile, glob, readdir, readFile, rename } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { copySnapshot, takeSnapshot } from '../support/backups.ts';
import { entriesIn, openCached } from '../support/cache.ts';
import { node, useKeyspace, where } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { dice, SEED } from '../support/random/dice.ts';
import { orNull, randomType, SCALARS } from '../support/random/values.ts';

const keyspace = 'cached';
const THINGS = '(k int, c int, s text STATIC, v decimal, tags set<text>, PRIMARY KEY (k, c))';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE edges (k int PRIMARY KEY, d double, f float, ds list<double>, v vector<float, 2>, big varint,
     bigs list<varint>, amount decimal, amounts map<int, decimal>, at timestamp, ats list<timestamp>, t text, i int);
   CREATE TABLE wide (k int, c int, body text, amount decimal, big varint, d double, PRIMARY KEY (k, c));
   CREATE TABLE people (id int PRIMARY KEY, name text, ssn text MASKED WITH DEFAULT);
   CREATE TABLE cards (number text MASKED WITH DEFAULT PRIMARY KEY, kind text);
   CREATE TABLE latest (k int, c int, v int, PRIMARY KEY (k, c)) WITH CLUSTERING ORDER BY (c DESC);
   INSERT INTO latest (k, c, v) VALUES (1, blobAsInt(0x), 0);
   ${[1, 2, 3].map((c) => `INSERT INTO latest (k, c, v) VALUES (1, ${c}, ${c});`).join('\n')}
   CREATE TABLE counts (k int PRIMARY KEY, n counter);
   CREATE TABLE nothing (k int PRIMARY KEY, v decimal);
   CREATE TABLE deleted (k int PRIMARY KEY, v decimal);
   CREATE TABLE timed (k int PRIMARY KEY, v int);
   CREATE TABLE things ${THINGS};
   CREATE TABLE restored ${THINGS};
   INSERT INTO people (id, name, ssn) VALUES (1, 'Ada', 'secret-1');
   INSERT INTO cards (number, kind) VALUES ('secret-2', 'debit');
   UPDATE counts SET n = n + 5 WHERE k = 1;
   DELETE FROM deleted WHERE k = 1;
   INSERT INTO timed (k, v) VALUES (1, 1) USING TIMESTAMP 1800000000000000;
   INSERT INTO things (k, c, s, v, tags) VALUES (1, 1, 'a', 1.50, {'x'}) USING TIMESTAMP 5 AND TTL 100000;
   INSERT INTO things (k, c, v) VALUES (1, 2, 1e60) USING TIMESTAMP 6;
   UPDATE things USING TIMESTAMP 7 SET s = 'alone' WHERE k = 2;`,
);
const NAME = `cached-${Date.now()}`;
const HUGE = 2n ** 127n - 1n;
const range = (count) => [...Array(count).keys()];
let backup;
let folders = 0;
const newFolder = () => join(home, `cache-${folders++}`);

async function writeTypes() {
  const [roll, userTypes] = [dice(SEED), []];
  const types = [
    ...Object.entries(SCALARS).map(([cql, values]) => ({ cql, values })),
    ...roll.times(12, 12, () => randomType(roll, 3, userTypes)),
  ];
  for (const statement of userTypes) await context.admin.execute(statement);
  await context.admin.execute(`CREATE TABLE types (k int PRIMARY KEY, ${types.map(({ cql }, at) => `c${at} ${cql}`)})`);
  const row = fc.record(Object.fromEntries(types.map(({ values }, at) => [`c${at}`, orNull(values)])));
  const rows = fc.sample(row, { seed: SEED, numRuns: 200 }).map((values, k) => ({ k, ...values }));
  await context.rs.fromRows(rows).saveTo('types');
}

/** Values repeat, so that a dictionary would pay. Each odd one is in only some of the ranges. */
async function writeEdges() {
  const odd = [
    "d = NaN, f = NaN, ds = [NaN, -0.0], t = ''",
    'd = Infinity, f = -Infinity',
    `big = ${HUGE}, bigs = [${-HUGE}]`,
    'amount = 0.000000000123, amounts = {1: 1e20}',
    'amount = 12345678901234567890, amounts = {1: 0.00001}',
    'at = 9223372036854775000',
    'ats = [-1], i = blobAsInt(0x)',
  ];
  for (const k of range(120)) {
    const zero = k % 2 ? '-0.0' : '0.0';
    await context.admin
      .execute(`UPDATE edges SET d = ${zero}, f = ${zero}, ds = [${zero}], v = [${zero}, 1], big = ${k},
      bigs = [1], amount = ${k}.5, amounts = {1: 2}, at = ${k}, t = 'text', i = 1 WHERE k = ${k}`);
    if (odd[k]) await context.admin.execute(`UPDATE edges SET ${odd[k]} WHERE k = ${k}`);
  }
}

/** One range of several row groups, of which only the last has the widest numbers. */
function writeWide() {
  const rows = range(9000).map((c) => ({
    ...{ k: 1, c, body: `${c} `.padEnd(9000, 'x'), d: c % 2 ? -0 : 0 },
    ...(c === 8999 ? { amount: '0.00001', big: HUGE } : { amount: `${c}.5`, big: BigInt(c) }),
  }));
  return context.rs.fromRows(rows).saveTo('wide');
}

beforeAll(async () => {
  await Promise.all([writeTypes(), writeEdges(), writeWide()]);
  backup = {
    ...(await copySnapshot(await takeSnapshot(node, NAME, [keyspace]), join(home, 'b'))),
    coverageCheck: false,
  };
});

async function open(more = {}, options = {}) {
  const subject = await openCached({ backup: { ...backup, ...more }, keyspace, ...options });
  onTestFinished(() => subject.close());
  return subject;
}

const outcomeOf = (asked) =>
  asked.then(
    ({ rows }) => rows,
    ({ code, message }) => ({ code, message }),
  );

/** Each query must give what it gives with no cache: as it fills one, whole, and through scans of it. */
async function expectSame(queries, splitSizeMb?) {
  const [plain, cached] = [await open(), await open({ cache: {} }, { splitSizeMb })];
  for (const sql of queries) {
    const expected = await outcomeOf(plain.ask(sql));
    expect(await outcomeOf(cached.ask(sql)), `cold: ${sql}`).toEqual(expected);
    expect(await outcomeOf(cached.ask(sql)), `warm: ${sql}`).toEqual(expected);
    const inBatch = (subject) => outcomeOf(subject.askAll([sql, sql]).then(([first]) => first));
    expect(await inBatch(cached), `in a batch: ${sql}`).toEqual(expected.code ? await inBatch(plain) : expected);
  }
  expect(cached.warnings).toEqual([]);
  return cached;
}

describe('a cache is exact', () => {
  it('for random values of every type', async () => {
    const cached = await expectSame(['SELECT c3, c20 FROM types', 'FROM types'], 0.03);
    expect(await cached.ask('FROM types')).toMatchObject({ bytesRead: 0, splits: 0, rowsKept: 200 });
  });

  it("where DuckDB could go by the files' statistics", async () => {
    const [plain, cached] = [await open(), await open({ cache: {} }, { splitSizeMb: 0.01 })];
    await cached.ask('FROM types');
    for (const [at, type] of Object.keys(SCALARS).entries()) {
      const first = (order) => `(SELECT list(k) FROM (FROM types ORDER BY c${at} ${order}, k LIMIT 2))`;
      const sql = `SELECT min(c${at}), max(c${at}), ${first('ASC')}, ${first('DESC')},
        (SELECT sum(k) FROM types WHERE c${at} IN (SELECT c${at} FROM types WHERE k % 99 = 3)) FROM types`;
      expect(await cached.ask(sql), type).toMatchObject({ rows: (await plain.ask(sql)).rows, splits: 0 });
    }
  });

  it.each([undefined, 0.0005])('for values at the edges, in ranges of %s MB', async (splitSizeMb) => {
    const cached = await expectSame(
      [
        'SELECT k, d::VARCHAR, f::VARCHAR, ds::VARCHAR, v::VARCHAR, t, i FROM edges',
        ...['d > 1e308', "d = 'nan'", 'd <> 0', 'd >= 1', 'd < 1', 'f > 1', 'NOT f <= 0', "t = ''", 'i IS NULL'].map(
          (condition) => `SELECT k FROM edges WHERE ${condition}`,
        ),
        'SELECT max(d), min(f), max(f), count(d) FROM edges',
        'SELECT k, d FROM edges ORDER BY d DESC, k LIMIT 2',
        "SELECT e.k FROM edges e JOIN (VALUES ('nan'::DOUBLE), (5)) v(d) USING (d)",
        'SELECT big, bigs, amount, amounts, ats FROM edges',
        'SELECT max(big), min(big), sum(amount), max(amounts[1]) FROM edges',
        'SELECT k FROM edges WHERE big > 99 AND big <> 101',
        'SELECT k FROM edges ORDER BY big DESC LIMIT 3',
        'SELECT k FROM edges WHERE amount < 0.1',
        'SELECT CAST(amount AS VARCHAR), CAST(big AS VARCHAR) FROM edges',
        'SELECT k, "at" FROM edges',
        'SELECT k, "at" FROM edges WHERE k <> 5',
        'SELECT count(*) FROM edges WHERE "at" > \'2000-01-01\'',
        'SELECT max("at") FROM edges',
      ],
      splitSizeMb,
    );
    expect(await cached.ask('SELECT * EXCLUDE ("at") FROM edges')).toMatchObject({ bytesRead: 0, splits: 0 });
  });

  it('for statics, counters, times of writes, numbers that are too wide, and no rows', async () => {
    await expectSame(
      [
        'FROM things',
        'SELECT k, c, s, tags, writetime(s), ttl(s), writetime(v), ttl(tags), token(k) FROM things',
        'SELECT CAST(v AS VARCHAR) FROM things',
        'SELECT DISTINCT k, s FROM things ORDER BY k',
        'SELECT v FROM things WHERE k = 2',
        'FROM counts',
        ...['nothing', 'deleted'].flatMap((table) => [`FROM ${table}`, `SELECT count(*), sum(v) FROM ${table}`]),
        'SELECT t.k, n.v FROM things t LEFT JOIN nothing n USING (k) ORDER BY 1',
      ],
      0.00005,
    );
  });
});

describe('row groups', () => {
  const [NARROW, BODY] = ['c, amount, big, d::VARCHAR', 'md5(body)'];
  const select = (...lists) => `SELECT ${lists.join(', ')} FROM wide`;

  it.each([
    ['of a wide column cut those that an entry has', NARROW, BODY],
    ['of an entry are followed by columns that join it', BODY, NARROW],
  ])('%s', async (_, first, second) => {
    const cached = await expectSame([select(first), select(second)]);
    const { rows } = await (await open()).ask(select(first, second));
    expect(await cached.ask(select(first, second))).toMatchObject({ rows, bytesRead: 0 });
  });

  it("do not disturb a query for a partition's first rows", async () => {
    const first = 'SELECT c FROM wide QUALIFY row_number() OVER (PARTITION BY k ORDER BY c) <= 2 ORDER BY c';
    const cached = await expectSame([select('k, c', BODY), first]);
    expect(await cached.ask(first)).toMatchObject({ rows: [['0'], ['1']], splits: 0 });
  });

  it('keep a null that comes first in the query and last in its partition', async () => {
    const latest = 'SELECT v FROM latest QUALIFY row_number() OVER (PARTITION BY k ORDER BY c DESC NULLS FIRST) = 1';
    const cached = await expectSame(['SELECT k, c, v FROM latest', latest]);
    expect(await cached.ask(latest)).toMatchObject({ rows: [['0']], splits: 0 });
  });

  it('of two entries of one range are fitted to each other', async () => {
    const [folder, other] = [newFolder(), newFolder()];
    const cached = await open({ cache: { folder } });
    await cached.ask(select(NARROW));
    await (await open({ cache: { folder: other } })).ask(select(BODY));
    const [[own], [sibling]] = [await entriesIn(folder), await entriesIn(other)];
    await rename(sibling, join(dirname(own), basename(sibling)));
    const { rows } = await (await open()).ask(select(NARROW, BODY));
    expect(await cached.ask(select(NARROW, BODY))).toMatchObject({ rows, bytesRead: 0 });
  });
});

describe('a masked column that another connection has cached', () => {
  const folder = newFolder();

  beforeAll(async () => {
    const unmasked = await openCached({ backup: { ...backup, unmask: true, cache: { folder } }, keyspace });
    await unmasked.askAll(['SELECT *, writetime(ssn) FROM people', 'SELECT *, token(number) FROM cards']);
    await unmasked.close();
  });

  it.each([
    'FROM people',
    'SELECT p FROM people p',
    "SELECT count(*) FROM people WHERE ssn LIKE 's%'",
    'SELECT id FROM people ORDER BY ssn',
    'SELECT writetime(ssn) FROM people',
    "SELECT kind FROM cards WHERE number = 'secret-2'",
    'SELECT count(*) FROM cards WHERE token(number) > 0',
    'SELECT count(*) FROM cards GROUP BY number',
    'SELECT DISTINCT ON (number) kind FROM cards',
  ])('is refused to %s', async (sql) => {
    await expect((await open({ cache: { folder } })).ask(sql)).rejects.toMatchObject({ code: 'NOT_ALLOWED' });
  });

  it('leaves the others readable, and is left out of a fill', async () => {
    const cached = await open({ cache: { folder } });
    expect(await cached.ask('SELECT name FROM people')).toMatchObject({ rows: [['"Ada"']], bytesRead: 0 });

    const flags = ['--backup', backup.location, '--no-coverage-check', '--cache', newFolder()];
    const { status, stderr } = await runCli(['cache', 'fill', 'cached.people', 'cached.things', ...flags]);
    expect({ status, stderr }).toEqual({
      status: 0,
      stderr: expect.stringMatching(/masked[^]*Column "v" is left out/),
    });
    for (const path of await entriesIn(flags.at(-1))) expect(await readFile(path, 'latin1')).not.toContain('secret');
  });
});

it('tells two backups apart whose data files are the same, also on an open connection', async () => {
  const copy = await copySnapshot(backup, join(home, 'replaced'));
  const cache = { folder: newFolder() };
  const cached = await open({ ...copy, cache });
  const sql = 'SELECT writetime(v) - 1800000000000000 FROM timed';
  expect((await cached.ask(sql)).rows).toEqual([['0']]);

  await context.admin.execute('TRUNCATE timed');
  await context.admin.execute('INSERT INTO timed (k, v) VALUES (1, 1) USING TIMESTAMP 1800000000000007');
  const later = await takeSnapshot(node, `${NAME}-later`, [keyspace]);
  const filesOf = async ({ location, name }) => {
    const folders = await Array.fromAsync(glob(join(location, keyspace, 'timed-*/snapshots', name)));
    const names = (await readdir(folders[0])).filter((each) => /-(Data|Statistics)\.db$/.test(each));
    return names.sort().map((each) => join(folders[0], each));
  };
  const [[data, statistics], [oldData, oldStatistics]] = [await filesOf(later), await filesOf(copy)];
  expect(await readFile(data)).toEqual(await readFile(oldData));
  await copyFile(statistics, oldStatistics);

  for (const each of [cached, await open({ ...copy, cache })]) expect((await each.ask(sql)).rows).toEqual([['7']]);
});

it('restores a table through a cold and a warm cache, with its times', async () => {
  const cached = await open({ cache: {} }, where);
  const rowsOf = (table) =>
    context.rs
      .sql(`SELECT k, c, s, v::VARCHAR, tags, writetime(s), writetime(tags), ttl(s) > 0 AS ends FROM ${table}`)
      .collect();
  for (const state of ['cold', 'warm']) {
    await context.admin.execute('TRUNCATE restored');
    await cached.rs.table('things').copyTo('restored');
    expect(await rowsOf('restored'), state).toEqual(await rowsOf('things'));
  }
  expect(await cached.ask('SELECT count(*) FROM things')).toMatchObject({ rows: [['3']], bytesRead: 0 });
});
