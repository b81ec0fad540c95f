// Where DuckDB alone, or one plan of several, would give a wrong answer.
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { SYSTEM_KEYSPACES, takeSnapshot } from '../support/backups.ts';
import { node, useKeyspace } from '../support/cassandra.ts';
import { SEED } from '../support/random/dice.ts';
import { connectTo } from './faults/fixtures/proxied.ts';

const keyspace = 'exact_answers';
const ID = '50554d6e-29bb-11e5-b345-feff819cdc9f';
const context = useKeyspace(
  keyspace,
  `CREATE TABLE pairs (k int PRIMARY KEY, a int, b int);
   CREATE TABLE prices (k int PRIMARY KEY, p decimal, all_of list<decimal>);
   CREATE TABLE users (id int PRIMARY KEY, email text, code blob);
   CREATE MATERIALIZED VIEW by_email AS SELECT * FROM users WHERE email IS NOT NULL AND id IS NOT NULL PRIMARY KEY (email, id);
   CREATE MATERIALIZED VIEW by_code AS SELECT * FROM users WHERE code IS NOT NULL AND id IS NOT NULL PRIMARY KEY (code, id);
   INSERT INTO users (id, email, code) VALUES (1, '', 0x);
   INSERT INTO users (id, email, code) VALUES (2, '', 0x);
   INSERT INTO users (id, email, code) VALUES (3, 'a', 0x00);
   CREATE TABLE events (id int, part text, t timestamp, v int, PRIMARY KEY (id, part));
   INSERT INTO events (id, part, t, v) VALUES (1, 'a', '2024-01-01+0000', 1);
   INSERT INTO events (id, part, t, v) VALUES (2, 'b', 1704067200000000000, 2);
   INSERT INTO events (id, part, t, v) VALUES (3, 'c', -1704067200000000000, 3);
   CREATE TABLE mixed (k int PRIMARY KEY, said text, u uuid, id timeuuid, clock time);
   INSERT INTO mixed (k, said, u, id, clock) VALUES (1, '2024-01-01T00:00:00Z', ${ID}, ${ID}, '01:00:00');
   INSERT INTO mixed (k, said) VALUES (2, '2024-01-01 02:00:00+02:00');
   INSERT INTO mixed (k, said) VALUES (3, '2024-01-01 00:00:00');`,
);
const ask = async (sql, options = {}, rs = context.rs) =>
  (await rs.sql(sql).withOptions(options).collect()).map(Object.values);
const VALUES = [null, 1, 2];
const PAIRS = VALUES.flatMap((a) => VALUES.map((b) => [a, b]));

beforeAll(async () => {
  await context.rs.fromRows(PAIRS.map(([a, b], k) => ({ k, a, b }))).saveTo('pairs');
  const price = (k) => (k === 7 ? '1.005' : `${k}.25`);
  await context.rs
    .fromRows(Array.from({ length: 2000 }, (_, k) => ({ k, p: price(k), all_of: [price(k)] })))
    .saveTo('prices');
});

describe('two rows', () => {
  const and = (tests) => (tests.includes(false) ? false : tests.includes(null) ? null : true);
  const not = (test) => (test === null ? null : !test);
  const equal = (x, y) => and(x.map((field, at) => (field === null || y[at] === null ? null : field === y[at])));
  const less = (x, y) => {
    const at = x.findIndex((field, index) => field === null || field !== y[index]);
    return at < 0 ? false : x[at] === null || y[at] === null ? null : x[at] < y[at];
  };
  const among = (x, rows) => not(and(rows.map((row) => not(equal(x, row)))));
  const spell = (...rows) => rows.map((row) => `(${row.map((field) => field ?? 'NULL::INT')})`).join(', ');
  const row = fc.constantFrom(...PAIRS);
  const rows = fc.oneof(
    fc.array(row, { minLength: 1, maxLength: 3 }),
    fc.array(fc.tuple(fc.constantFrom(1, 3, 4), fc.constantFrom(2, 5)), { minLength: 5, maxLength: 7 }),
  );
  const comparisons = fc.oneof(
    row.map((y) => [`= ${spell(y)}`, (x) => equal(x, y)]),
    row.map((y) => [`<> ${spell(y)}`, (x) => not(equal(x, y))]),
    row.map((y) => [`> ${spell(y)}`, (x) => less(y, x)]),
    row.map((y) => [`<= ${spell(y)}`, (x) => not(less(y, x))]),
    fc
      .tuple(row, row)
      .map(([y, z]) => [`BETWEEN ${spell(y)} AND ${spell(z)}`, (x) => and([not(less(x, y)), not(less(z, x))])]),
    ...['%', 'VALUES %'].flatMap((form) => [
      rows.map((all) => [`IN (${form.replace('%', spell(...all))})`, (x) => among(x, all)]),
      rows.map((all) => [`NOT IN (${form.replace('%', spell(...all))})`, (x) => not(among(x, all))]),
    ]),
    fc.nat(8).map((k) => [`NOT IN (SELECT a, b FROM pairs WHERE k > ${k})`, (x) => not(among(x, PAIRS.slice(k + 1)))]),
  );

  it('are compared field by field, so that a null makes the answer unknown', () =>
    fc.assert(
      fc.asyncProperty(comparisons, async ([test, expected]) => {
        expect((await ask(`SELECT (a, b) ${test} FROM pairs ORDER BY k`)).flat(), test).toEqual(PAIRS.map(expected));
        const kept = PAIRS.flatMap((pair, k) => (expected(pair) ? k : []));
        expect((await ask(`SELECT k FROM pairs WHERE (a, b) ${test} ORDER BY k`)).flat(), test).toEqual(kept);
      }),
      { seed: SEED, numRuns: 50, endOnFailure: true },
    ));

  it('keep the name of their comparison, and are not put in order with a subquery', async () => {
    expect(Object.keys((await context.rs.sql('SELECT (a, b) > (1, 1) FROM pairs').collect())[0])[0]).toMatch(
      /row"?\(a, b\) >/,
    );
    await expect(ask('FROM pairs WHERE (a, b) > ANY (SELECT a, b FROM pairs)')).rejects.toThrow('only by IN');
  });
});

it.each([
  "SELECT count(*) FROM by_email WHERE email = ''",
  "SELECT count(*) FROM by_email WHERE email IN ('', 'zz')",
  "SELECT count(*) FROM by_code WHERE code = ''::BLOB",
  'SELECT count(*) FROM users u JOIN by_email v USING (email) WHERE u.id = 1',
  'SELECT count(*) FROM by_code WHERE code IN (SELECT code FROM users WHERE id = 1)',
])("finds a view's empty key: %s", async (sql) => expect(await ask(sql)).toEqual([[2n]]));

it('spells every power of two as a text that is that double', async () => {
  const rows = await ask("SELECT e, pow(2, e)::VARCHAR, '' || -pow(2, e) FROM range(-1074, 1024) t(e)");
  expect(rows.filter(([e, text, negative]) => Number(text) !== 2 ** Number(e) || `-${text}` !== negative)).toEqual([]);
});

describe("a decimal column's scale", () => {
  it.each([
    'CASE k WHEN 0 THEN k::HUGEINT WHEN 1 THEN -2.55 ELSE 1.5 END',
    'CASE k WHEN 0 THEN k::HUGEINT WHEN 1 THEN -2.5 ELSE NULL::DECIMAL(1, 0) END',
  ])('is checked where only the query makes decimals: %s', (sql) =>
    expect(ask(`SELECT ${sql} FROM pairs`)).rejects.toMatchObject({ code: 'VALUE_OUT_OF_RANGE' }),
  );

  it.each([
    'bit_xor(hash(p))',
    'bit_xor(hash(t))',
    'bit_xor(hash(k, [p * 2]))',
    'count(DISTINCT typeof(p))',
    "max(format('{} {}', p, all_of))",
    'max(to_json(t)::VARCHAR)',
    "max(json_object('p', p)::VARCHAR)",
    'max(p::JSON::VARCHAR)',
    "max(list_aggregate(all_of, 'string_agg'))",
    'max(list_string_agg(all_of))',
    "sum(length(json_array(p, 'x.10')))",
  ])('does not show in %s', async (item) => {
    const [one, many] = await Promise.all([1, 9].map((splits) => ask(`SELECT ${item} FROM prices t`, { splits })));
    expect(many).toEqual(one);
  });

  it('is left out of JSON and type names, unless a cast chooses it', async () => {
    const items = `to_json({p: p, s: '1.50', e: true})::VARCHAR, typeof(all_of), to_json(p::DECIMAL(20, 4))::VARCHAR, json_group_array(p)::VARCHAR`;
    expect(await ask(`SELECT ${items} FROM prices WHERE k = 3 GROUP BY p, all_of`, { pushdown: false })).toEqual([
      ['{"p":3.25,"s":"1.50","e":true}', 'DECIMAL[]', '3.2500', '[3.25]'],
    ]);
    for (const item of ['to_json(MAP {p: 1})', 'p::VARIANT::VARCHAR'])
      await expect(ask(`SELECT ${item} FROM prices`)).rejects.toThrow('has no one scale');
  });
});

describe('a timestamp in nanoseconds', () => {
  let backup;
  beforeAll(async () => {
    backup = await takeSnapshot(node, `exact-${Date.now()}`, [keyspace, ...SYSTEM_KEYSPACES]);
  });

  it.for(['pushed', 'not pushed', 'backup'])(
    'can be listed and skipped, and otherwise names its row: %s',
    async (plan) => {
      const rs = await connectTo(node, {
        keyspace,
        pushdown: plan !== 'not pushed',
        ...(plan === 'backup' && { backup, hosts: undefined, port: undefined }),
      });
      const rows = (sql) => ask(sql, {}, rs);
      expect(await rows("SELECT id FROM events WHERE t > '2100-01-01'")).toEqual([[2]]);
      expect(await rows("SELECT count(*) FROM events WHERE t < '1000-01-01' OR v = 1")).toEqual([[2n]]);
      expect(await rows("SELECT year(t) FROM events WHERE t BETWEEN '1000-01-01' AND '9999-12-31'")).toEqual([[2024n]]);
      expect(await rows('SELECT t FROM events WHERE v = 1')).toEqual([[new Date('2024-01-01')]]);
      for (const sql of ['SELECT t', 'SELECT max(epoch_ms(t))', 'SELECT v'].map(
        (list, at) => `${list} FROM events WHERE v = 2${at === 2 ? ' AND year(t) > 2100' : ''}`,
      ))
        await expect(rows(sql), sql).rejects.toMatchObject({
          code: 'VALUE_OUT_OF_RANGE',
          message: expect.stringContaining('"t" of the row where "id" is 2 and "part" is "b"'),
        });
    },
  );
});

it('samples a percentage row by row, and takes no seed', async () => {
  for (const sample of ['TABLESAMPLE 10%', 'USING SAMPLE 10 PERCENT (system)']) {
    const [[count]] = await ask(`SELECT count(*) FROM prices ${sample}`);
    expect(Math.abs(Number(count) - 200)).toBeLessThan(100);
  }
  await expect(ask('FROM prices TABLESAMPLE reservoir(10%) REPEATABLE (1)')).rejects.toThrow('hash(key)');
});

describe('text that is cast as the query runs', () => {
  const inTokyo = "AT TIME ZONE 'Asia/Tokyo'";

  it('is an instant if it states its offset', async () => {
    const times = ['2024-01-01T09:00Z', '2024-01-01T09:00Z', '2023-12-31T15:00Z'].map((text) => [new Date(text)]);
    expect(await ask(`SELECT said::TIMESTAMP ${inTokyo} FROM mixed ORDER BY k`)).toEqual(times);
    expect(await ask(`SELECT said::TIMESTAMP ${inTokyo} FROM mixed WHERE k = 1 GROUP BY 1`)).toEqual([times[0]]);
  });

  it('is refused where it would reach AT TIME ZONE as a local time', async () => {
    const sql = (k) => `SELECT t ${inTokyo} FROM (SELECT said::TIMESTAMP AS t FROM mixed WHERE k = ${k})`;
    await expect(ask(sql(1))).rejects.toThrow('Cast it to TIMESTAMPTZ');
    expect(await ask(sql(3))).toEqual([[new Date('2023-12-31T15:00Z')]]);
  });

  it.each(['DATE', 'TIMESTAMP', 'TIMESTAMPTZ'])('needs a whole year to be a %s', (type) =>
    expect(ask(`SELECT (k || '/03/24')::${type} FROM mixed WHERE k = 1`)).rejects.toThrow('a year needs four digits'),
  );
});

it.each(['u IN (SELECT id FROM mixed)', 'id IN (SELECT u FROM mixed)', 'NOT (u <> ALL (SELECT id FROM mixed))'])(
  'compares a uuid with a timeuuid: %s',
  async (condition) => expect(await ask(`SELECT k FROM mixed WHERE ${condition}`)).toEqual([[1]]),
);

it.each([
  ['avg(clock)', 'avg(column::TIME)'],
  ["id > '2015-01-01'", 'minTimeuuid'],
  ["id BETWEEN '2015-01-01' AND '2016-01-01 00:00'", 'minTimeuuid'],
  ["id > DATE '2015-01-01'", 'minTimeuuid'],
  ['id < now()', 'minTimeuuid'],
  ["writetime(said) > '2015-01-01'", 'epoch_us'],
  ['writetime(said) > now() - INTERVAL 1 DAY', 'epoch_us'],
])('names the function to use for %s', (item, hint) => expect(ask(`SELECT ${item} FROM mixed`)).rejects.toThrow(hint));
