import { describe, expect, it } from 'vitest';
import { useKeyspace } from '../support/cassandra.ts';
import { asking } from '../support/plans.ts';

const [EARLY, MIDDLE, LATE] = [
  'f0000000-0000-11e0-8000-000000000001',
  '80000000-0000-11e5-8000-000000000002',
  '10000000-0000-11ea-8000-000000000003',
];

const context = useKeyspace(
  'dialect',
  `CREATE TABLE money (k int PRIMARY KEY, a decimal, b decimal, n varint);
   INSERT INTO money (k, a, b, n) VALUES (1, 1.5, 0.0001, 170141183460469231731687303715884105727);
   INSERT INTO money (k, a, b, n) VALUES (2, 2, 0.000000000001, -5);
   INSERT INTO money (k, a, b) VALUES (3, 9999999999.251, 7);
   CREATE TABLE wide (k int PRIMARY KEY, n varint, m decimal);
   INSERT INTO wide (k, n, m) VALUES (1, 1234567890123456789012345678901234567890123456789, 1E+30);
   INSERT INTO wide (k, n, m) VALUES (2, 5, 0.000000000000000000010);
   CREATE TABLE events (feed int, id timeuuid, n int, other uuid, took duration, at time, PRIMARY KEY (feed, id));
   INSERT INTO events (feed, id, n, other, took, at) VALUES (1, ${EARLY}, 1, ${LATE}, 25h, '09:00:00');
   INSERT INTO events (feed, id, n, took, at) VALUES (1, ${MIDDLE}, 2, 1d, '12:00:00.000000001');
   INSERT INTO events (feed, id, n, took) VALUES (1, ${LATE}, 3, 1s1ns);
   INSERT INTO events (feed, id, n) VALUES (2, 10000000-0000-11ea-7f00-000000000000, 5);
   INSERT INTO events (feed, id, n) VALUES (2, 10000000-0000-11ea-8000-000000000000, 4);
   CREATE MATERIALIZED VIEW events_by_n AS SELECT n, feed, id FROM events WHERE n IS NOT NULL AND feed IS NOT NULL AND id IS NOT NULL PRIMARY KEY (n, feed, id);
   CREATE TABLE stamped (k int PRIMARY KEY, v int, tags set<text>, current_time text, "Twin" int, twin int);
   INSERT INTO stamped (k, v, current_time, "Twin", twin) VALUES (1, 1, 'mine', 1, 2) USING TIMESTAMP 1000;
   INSERT INTO stamped (k, v) VALUES (2, blobAsInt(0x)) USING TIMESTAMP 2000 AND TTL 1000000;
   CREATE TABLE nests (k int PRIMARY KEY, items list<decimal>, pair frozen<tuple<int, decimal>>, prices map<text, decimal>, day date, f float);
   INSERT INTO nests (k, items, pair, prices, day, f) VALUES (1, [1.50, 2.125], (1, 0.125), {'a': 0.125}, '2024-03-10', 11.33);
   INSERT INTO nests (k, items, pair, prices) VALUES (2, [100], (2, 1.5), {'b': 3});
   CREATE TABLE words (k text PRIMARY KEY, v text);
   INSERT INTO words (k, v) VALUES ('nul', blobAsText(0x610062));
   INSERT INTO words (k, v) VALUES ('a', 'a');
   INSERT INTO words (k, v) VALUES ('quote', 'x'' OR 1=1; --');`,
);

const { ask, failure } = asking(context);

describe('decimals and varints', () => {
  it.each([
    [
      'SELECT sum(a), sum(b), sum(a * b) FROM money',
      [['10000000002.751', '7.000100000001', '69999999994.757150000002']],
    ],
    ['SELECT sum(a * a) FROM money', [['99999999985020000006.811001']]],
    [
      'SELECT sum(a) FROM money UNION ALL SELECT sum(b) FROM money ORDER BY 1',
      [['7.000100000001'], ['10000000002.751']],
    ],
    ['SELECT coalesce(sum(a), 0.00005) FROM money WHERE k = 9', [['0.00005']]],
    ['SELECT median(a) FROM money WHERE k < 3', [['1.75']]],
    [
      'SELECT quantile_cont(a, 0.03125), percentile_cont(0.5) WITHIN GROUP (ORDER BY a) FROM money WHERE k < 3',
      [[1.515625, 1.75]],
    ],
    [
      'SELECT quantile_cont(f, 0.5), quantile_cont(day, 0.5)::VARCHAR, count(items) FROM nests',
      [[11.33, '2024-03-10 00:00:00', 2n]],
    ],
    [
      "SELECT array_to_string(items, ','), items::VARCHAR, pair::VARCHAR, prices::VARCHAR, [items[1]]::VARCHAR[] FROM nests WHERE k = 2",
      [['100', '[100]', "{'_1': 2, '_2': 1.5}", '{b=3}', ['100']]],
    ],
    [
      'SELECT count(a)::VARCHAR AS n, count(a) AS m FROM money WHERE k = 2 QUALIFY quantile_cont(m, 1) OVER () = 1',
      [['1', 1n]],
    ],
    ["SELECT a || '', CAST(a + 1 AS VARCHAR) FROM money WHERE k = 2", [['2', '3']]],
    ["SELECT (b::DECIMAL(4, 4) * 0.1::DECIMAL(1, 1)) || '' FROM money WHERE k = 1", [['0.00001']]],
    ['SELECT CAST(CAST(a AS DECIMAL(20, 2)) AS VARCHAR) FROM money WHERE k = 2', [['2.00']]],
    ["SELECT k FROM money WHERE b = '0.0001'", [[1]]],
    ['SELECT k FROM money WHERE CAST(a AS DECIMAL(18, 2)) = 9999999999.25', [[3]]],
    ['SELECT n FROM money WHERE n IS NOT NULL ORDER BY n', [[-5n], [2n ** 127n - 1n]]],
    [
      'SELECT CAST(n AS VARCHAR), m::VARCHAR FROM wide ORDER BY k',
      [
        ['1234567890123456789012345678901234567890123456789', `1${'0'.repeat(30)}`],
        ['5', '0.00000000000000000001'],
      ],
    ],
  ])('are exact in %s', async (sql, rows) => {
    expect(await ask(sql)).toEqual(rows);
  });

  it.each([
    ['n', 1],
    ['m', 1],
    ['m', 64],
  ])('name column %s and a way to read it when too wide, in %d splits', async (column, splits) => {
    await expect(
      context.rs.sql(`SELECT ${column} FROM wide ORDER BY k`).withOptions({ splits }).collect(),
    ).rejects.toMatchObject({
      code: 'VALUE_OUT_OF_RANGE',
      message: expect.stringContaining(`CAST("${column}" AS VARCHAR)`),
    });
  });
});

describe('timeuuids, durations and times', () => {
  it.each([
    ['SELECT n FROM events ORDER BY id', [[1], [2], [4], [3], [5]]],
    [`SELECT n FROM events WHERE id > '${EARLY}' AND id < '${LATE}' ORDER BY n`, [[2], [4]]],
    [`SELECT count(*) FROM events a JOIN events b USING (feed) WHERE a.id BETWEEN '${EARLY}' AND '${MIDDLE}'`, [[6n]]],
    [`SELECT n FROM events WHERE id IN ('${LATE.toUpperCase()}', '${EARLY}') ORDER BY n`, [[1], [3]]],
    [`SELECT n FROM events WHERE id = UUID '${MIDDLE}'`, [[2]]],
    ['SELECT b.n FROM events a JOIN events b ON a.other = b.id', [[3]]],
    ["SELECT CAST(id AS VARCHAR), id::UUID, 'id ' || id FROM events WHERE n = 1", [[EARLY, EARLY, `id ${EARLY}`]]],
    ['SELECT id::VARCHAR FROM events WHERE n = 1 GROUP BY 1', [[EARLY]]],
    ['SELECT took FROM events WHERE took IS NOT NULL ORDER BY took', [['1s1ns'], ['1d'], ['25h']]],
    ["SELECT n FROM events WHERE took > INTERVAL 1 SECOND AND took <= '1d' ORDER BY n", [[2], [3]]],
    ["SELECT TIMESTAMP '2024-01-01' + to_interval(took) FROM events WHERE n = 1", [[new Date('2024-01-02T01:00:00Z')]]],
    ['SELECT n FROM events WHERE "at" > TIME \'12:00:00\'', [[2]]],
    ['SELECT feed FROM events_by_n WHERE n = 4', [[2]]],
  ])('answer %s', async (sql, rows) => {
    expect(await ask(sql)).toEqual(rows);
  });

  it('gives the time inside a timeuuid as Cassandra does', async () => {
    const { rows } = await context.admin.execute('SELECT toTimestamp(id) AS t FROM events WHERE feed = 1');
    expect(await ask('SELECT toTimestamp(id) FROM events WHERE feed = 1 ORDER BY id')).toEqual(
      rows.map(({ t }) => [t]),
    );
  });
});

it.each([
  [
    'SELECT took::VARCHAR, [took]::VARCHAR FROM events WHERE feed = 1 ORDER BY n',
    [
      ['25h', '[25h]'],
      ['1d', '[1d]'],
      ['1s1ns', '[1s1ns]'],
    ],
  ],
  ['SELECT [id]::VARCHAR FROM events WHERE n = 1', [[`[${EARLY}]`]]],
  ['SELECT n FROM events WHERE took = INTERVAL 25 HOUR OR took IN (INTERVAL 1 DAY) ORDER BY n', [[1], [2]]],
  [
    "SELECT day < '2024-03-10 01:00', day = '2024-03-10T00:00:00Z', day = '2024-03-10 02:00+02' FROM nests WHERE k = 1",
    [[true, true, true]],
  ],
  ["SELECT 1::VARINT::VARCHAR, '101'::BIT, 1::VARINT", [['1', '101', 1n]]],
])('keeps the meaning of each value in %s', async (sql, rows) => {
  expect(await ask(sql)).toEqual(rows);
});

it("does not take a cast inside a macro for one in the query, wherever the query's text falls", async () => {
  for (let length = 1; length < 40; length++) {
    const sql = `SELECT '${'x'.repeat(length)}' AS a, '2.50' AS b, array_to_string([1], ',') AS c`;
    expect((await context.rs.sql(sql).first()).b).toBe('2.50');
  }
});

describe('cells and names', () => {
  it.each([
    [
      'SELECT k, writetime(v), ttl(v) > 0 FROM stamped ORDER BY k',
      [
        [1, 1000n, null],
        [2, 2000n, true],
      ],
    ],
    ['SELECT max(writetime(s.v)) FROM stamped s JOIN money USING (k) WHERE writetime(s.v) < 1500', [[1000n]]],
    ['SELECT *, writetime(v) FROM stamped WHERE k = 1', [[1, 1, 'mine', null, 2, 1, 1000n]]],
    ['SELECT k FROM stamped WHERE v < 5', [[1]]],
    ['SELECT "current_time", twin_1, twin_2 FROM stamped WHERE k = 1', [['mine', 1, 2]]],
    ['SELECT dialect.money.k FROM dialect.money ORDER BY DIALECT.MONEY.K LIMIT 1', [[1]]],
    ['WITH money AS (SELECT k + 10 AS k FROM money) SELECT min(k) FROM money', [[11]]],
    [
      'WITH RECURSIVE up(n) AS (SELECT max(k) FROM money UNION ALL SELECT n + 1 FROM up WHERE n < 5) SELECT sum(n) FROM up',
      [[12n]],
    ],
    [
      'WITH m AS (FROM money) SELECT (SELECT count(*) FROM m WHERE k = 1), (SELECT count(*) FROM m WHERE k > 1)',
      [[1n, 2n]],
    ],
    ['SELECT * FROM (SELECT feed, n FROM events) PIVOT (sum(n) FOR feed IN (1, 2))', [[6n, 9n]]],
    ['SELECT 1e0 / 3 * k, (k, INTERVAL 36 HOUR) FROM money WHERE k = 3', [[1, [3, '36h']]]],
  ])('answer %s', async (sql, rows) => {
    expect(await ask(sql)).toEqual(rows);
  });

  it('names columns as they were written, and numbers the repeats', async () => {
    const [row] = await context.rs.sql('SELECT count(*), avg(k), 1 AS n, 2 AS n, 3 AS __proto__ FROM money').collect();
    expect(Object.keys(row)).toEqual(['count_star()', 'avg(k)', 'n', 'n_1', '__proto__']);
  });

  it('has one clock for a whole job', async () => {
    const sql =
      'SELECT DISTINCT now(), current_timestamp, localtimestamp, ago(INTERVAL 0 DAY) FROM (SELECT now() AS t, k FROM money WHERE k > 0) WHERE t = now()';
    const rows = await context.rs.sql(sql).withOptions({ splits: 9, concurrency: 1 }).collect();
    expect(rows).toHaveLength(1);
    expect(new Set(Object.values(rows[0]).map(Number)).size).toBe(1);
  });
});

describe('parameters', () => {
  it.each([
    ['SELECT k FROM words WHERE v = ?', ["x' OR 1=1; --"], [['quote']]],
    ['SELECT k FROM words WHERE v = ?', ['a\0b'], [['nul']]],
    ['SELECT a.k FROM words a JOIN words b USING (k) WHERE a.v >= ? ORDER BY 1', ['a\0b'], [['nul'], ['quote']]],
    ['SELECT k FROM money WHERE k IN ? AND a > ? ORDER BY k LIMIT ?', [[1, 2], 1.5, 5], [[2]]],
    ['SELECT k FROM money WHERE k > $1 AND k < $2 + 1', ['1.5', 2n], [[2]]],
    ['SELECT $a + $B, $when', [{ a: 1, b: -2, when: new Date(-1) }], [[-1, new Date(-1)]]],
    ['SELECT n FROM events WHERE feed = ? AND id = ?', [1, MIDDLE], [[2]]],
  ])('bind in %s', async (sql, values, rows) => {
    expect(await ask(sql, ...values)).toEqual(rows);
  });
});

describe('bad input', () => {
  it.each([
    ["SELECT 'é',\n  FROM FROM money", /^SYNTAX: .*line 2, column 8.*\n {4}FROM FROM money\n {9}\^$/],
    ['', /^SYNTAX: .*empty/],
    ['SELECT 1\0; DROP TABLE money', /^SYNTAX: .*NUL/],
    ['SELECT * FROM dialekt.money', /^UNKNOWN_NAME: .*"dialekt".*"dialect"/],
    ['SELECT * FROM mony', /^UNKNOWN_NAME: .*"mony".*"money"/],
    ['SELECT fed FROM events', /^UNKNOWN_NAME: .*"fed".*"feed"/],
    ['SELECT e.fed FROM events e', /^UNKNOWN_NAME: .*"fed".*"feed"/],
    ['SELECT id + 1 FROM events', /^INVALID_QUERY: .*timeuuid/],
    ['SELECT writetime(k) FROM stamped', /^INVALID_QUERY: "k" has no writetime/],
    ['SELECT ? FROM money', /^USAGE: .*1 parameter/],
    ['SELECT CAST(v AS INTEGER) FROM words', /^EVALUATION_FAILED: Could not convert/],
    [`SELECT ${'('.repeat(2000)}1${' + 1)'.repeat(2000)}`, /^LIMIT_EXCEEDED: .*1,000 levels/],
    [`SELECT '${'x'.repeat(2 ** 20)}'`, /1 MiB/],
  ])('is named: case %#', async (sql, message) => {
    expect(await failure(sql)).toMatch(message);
  });

  it.each([
    'DROP TABLE money',
    'SELECT 1; SELECT 2',
    "COPY (SELECT 1) TO 'out.csv'",
    "ATTACH 'x.db'",
    'INSTALL httpfs',
    'SET threads = 1',
    'PRAGMA version',
    'SHOW TABLES',
    "SELECT * FROM read_text('package.json')",
    "SELECT * FROM 'package.json'",
    "SELECT * FROM 'http://127.0.0.1:1/x.csv'",
    "FROM glob('*')",
    'SELECT * FROM duckdb_settings()',
    "SELECT current_setting('temp_directory')",
    "SELECT ('threads').current_setting()",
    "FROM query('SELECT 1')",
    'FROM pages(0)',
    "SELECT json_serialize_plan('FROM ''package.json''')",
    'SELECT pg_get_viewdef(1)',
    'WITH "a/b.csv" AS (FROM "a/b.csv") FROM "a/b.csv"',
    'FROM temp.main.scan_1',
  ])('is refused: %s', async (sql) => {
    expect(await failure(sql)).toMatch(/^NOT_ALLOWED/);
  });
});
