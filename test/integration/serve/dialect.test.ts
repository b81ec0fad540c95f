// Each query must give over this protocol what PostgreSQL itself gives over the same rows.
import { once } from 'node:events';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { openDatabase } from '../../../serve/catalog/database.ts';
import { decodeBinary, encoderOf } from '../../../serve/types/binary.ts';
import { oidOf } from '../../../serve/types/postgres-types.ts';
import { useKeyspace, where } from '../../support/cassandra.ts';
import { AS_TEXT, useServe } from '../../support/serve.ts';

const ROWS = [
  [1, 7, 9_000_000_001, 1.23456, 2.675, 'a_b', '2024-03-09 07:08:09.120+00', '2024-02-29', 'cafe'],
  [2, -7, 2, -0.5, 1e-3, 'A%b\nc', '2023-12-31 23:59:59+00', '1999-01-01', '00'],
  [3, 4, 4, 100, 3, 'axb', '2024-03-10 12:00:00+00', '2024-03-10', ''],
];
const insert = (blob) =>
  [
    ...ROWS.map(
      ([id, i, big, n, f, s, ts, d, b]) =>
        `(id, i, big, n, f, s, ts, d, b) VALUES (${[id, i, big, n, f]}, '${s}', '${ts}', '${d}', ${blob(b)})`,
    ),
    '(id) VALUES (4)',
  ]
    .map((row) => `INSERT INTO t ${row};`)
    .join('\n');

const context = useKeyspace(
  'serve_dialect',
  `CREATE TABLE t (id int PRIMARY KEY, i int, big bigint, n decimal, f double, s text, ts timestamp, d date, b blob);
   CREATE TABLE events (source int, at timestamp, amount int, PRIMARY KEY (source, at))
     WITH CLUSTERING ORDER BY (at DESC);
   CREATE TYPE address (city text, zip int);
   CREATE TABLE nested (id int PRIMARY KEY, note text, m map<text, int>, home frozen<address>);
   INSERT INTO nested (id, note, m, home) VALUES (1, 'x', {'a': 1}, {city: 'Lima', zip: 15});
   ${insert((hex) => `0x${hex}`)}`,
);
const served = useServe(() => ({ ...where, keyspace: 'serve_dialect' }), { keyspaces: ['serve_dialect'] });

let postgres;
beforeAll(async () => {
  postgres = await openDatabase();
  await postgres.exec(`
    SET TIME ZONE 'UTC';
    CREATE TABLE t (id int, i int, big bigint, n numeric, f float8, s text, ts timestamptz, d date, b bytea);
    ${insert((hex) => `'\\x${hex}'`)}`);
});
afterAll(() => postgres?.close());

const EXPRESSIONS = [
  ['power(2, 80 + id % 2)::text'],
  [
    'i / 2',
    '-i / 2',
    '7 / i',
    'i / 2.0',
    'n / 2',
    'f / 2',
    'big / i',
    'i % 2',
    '9 % i',
    'i::numeric / 2',
    'round(i) / 2',
  ],
  [
    'n::numeric',
    '1.23456::numeric',
    "'1.23456789'::decimal",
    "numeric '0.00001'",
    'round(f::numeric, 2)',
    'n::numeric(9, 1)',
  ],
  ['1.23456789012::float', 'CAST(n AS FLOAT)', 's::varchar(2)', 'f::int'],
  ["s ~ 'b'", "s !~ '^a'", "s ~* '^A'", "s !~* 'X'", "s ~ 'b.c'", '~ i'],
  [
    String.raw`s LIKE 'a\_b'`,
    String.raw`s NOT LIKE '%\%%'`,
    String.raw`s ILIKE 'a\%%'`,
    "s LIKE 'a_b'",
    "s LIKE 'a!_b' ESCAPE '!'",
  ],
  [
    String.raw`b = '\xcafe'`,
    String.raw`b IN ('\x00', '\x')`,
    String.raw`'\xcafe'::bytea`,
    String.raw`s = '\x00'`,
    'b',
    'to_hex(big)',
  ],
  [
    "i = ANY('{4,7}')",
    "i <> ALL('{4,NULL}')",
    'i > ANY(ARRAY[5, 9])',
    `s = ANY('{axb,"a b"}'::text[])`,
    "'{1,2}'::int[]",
  ],
  [
    'extract(year FROM ts) / 10',
    'extract(second FROM ts)',
    "date_part('milliseconds', ts)",
    'extract(epoch FROM ts)',
    'extract(dow FROM d)',
  ],
  [
    "date_trunc('month', ts)",
    "ts AT TIME ZONE 'Asia/Tokyo'",
    "ts + interval '1 mon 2 days'",
    "ts - '2024-01-01'::timestamptz",
    'd + 1',
  ],
  [
    "date_bin('15 minutes', ts, '2001-01-01'::timestamptz)",
    'to_timestamp(i)',
    "'0044-03-15 BC'::date",
    "interval '-1 year 2 days -3.5 s'",
  ],
  ...[
    [
      'YYYY-MM-DD"T"HH24:MI:SS.MS',
      'Dy, DD Mon YY HH12 am',
      'FMMonth FMDD, YYYY',
      'Month|DAY|mon',
      'IYYY-IW-ID DDD Q D WW W',
      '100% US',
    ].map((format) => `to_char(ts, '${format}')`),
  ],
  [
    "to_date('09/03/2024', 'DD/MM/YYYY')",
    "to_timestamp('2024-03-09 07:08:09.5', 'YYYY-MM-DD HH24:MI:SS.US')",
    "to_timestamp('2024-03-09 07:08 +02:00', 'YYYY-MM-DD HH24:MI TZH:TZM')",
  ],
  [
    "d = '2024-02-29T00:00:00.000+02:00'",
    "d = '2024-02-29T00:00:00.000+02:00'::date",
    "d >= '2024-02-29 10:00'",
    "ts::date BETWEEN '2024-03-09T00:00:00-05:00' AND '2024-03-09 01:00'",
    "'2024-01-01 10:00+02'::timestamp AS plain",
  ],
  [
    "ts::timestamp AT TIME ZONE 'Asia/Tokyo'",
    "ts AT TIME ZONE 'UTC'",
    "ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo'",
    "d AT TIME ZONE 'Asia/Tokyo'",
    "'2024-07-01 12:00' AT TIME ZONE 'Europe/London'",
    "date_bin('15 min', ts, '2001-01-01')",
    'ts::timestamp',
  ],
  ['round(2147483640 + abs(i), -1)', 'round(n, -1)', 'i::smallint * 10000', '40000 - i::smallint', 'n * 3'],
  [
    '(i, id) > (0, 1)',
    '(id, i) <= (4, 0)',
    '(i, big) = (i, big)',
    '(i, id) <> (7, 1)',
    '(i, s) IS NULL',
    '(id, s) IS NOT NULL',
    '(id, i) NOT IN ((1, NULL), (2, -7))',
  ],
  ['substr(s, -2)', 'substring(s, -1, 4)', 'substr(s, i, 2)', "string_to_array('', ',')", "string_to_array(s, '')"],
  ["btrim(s, 'a')", 'lpad(s, 6)'],
  [
    'coalesce(i, 0)',
    'CASE WHEN i > 0 THEN 1 END',
    'upper(s)',
    'i AS Total',
    'i AS "Total"',
    'trim(s)',
    'pg_catalog.lower(s)',
    '(SELECT max(i) FROM t)',
  ],
];

const QUERIES = [
  "SELECT sum(v), avg(v), var_pop(v), stddev_pop(v::real), stddev_samp(v) FROM (SELECT id, CASE id WHEN 1 THEN 'NaN' WHEN 2 THEN '-Infinity' ELSE f END AS v FROM t) q GROUP BY id ORDER BY id",
  "SELECT percentile_cont(ARRAY[0, 0.9]) WITHIN GROUP (ORDER BY coalesce(f, 'NaN')), covar_pop(i, id), regr_slope(id * 2, id) FROM t",
  "SELECT coalesce(d, 'infinity') + id, coalesce(ts, '-infinity') - id * interval '1 day', extract(month FROM coalesce(d, 'infinity')), trunc(f::numeric, 2), trunc(n, 0), sign(f::numeric) FROM t ORDER BY id",
  "SELECT coalesce(i, 0) > 0, CASE WHEN id > 2 THEN 'a' ELSE 'b' END, count(*) FROM t GROUP BY CUBE (1, 2) ORDER BY 1 DESC, 2",
  "SELECT CASE 2 WHEN 1 THEN n WHEN 2 THEN 1.005 END, CASE id WHEN 1 THEN big::numeric * 2 WHEN 2 THEN -2.5 END, '-infinity'::timestamptz::timestamptz(1) FROM t",
  'SELECT id FROM t WHERE EXISTS (SELECT 1 FROM t o WHERE o.id <> t.id AND o.i > t.i) ORDER BY id',
  "SELECT i::numeric / 2, i::bigint * 2147483647, ts AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo' FROM t GROUP BY i, ts ORDER BY i",
  'SELECT (SELECT i * 2 AS i), EXISTS (SELECT 1 AS id FROM (VALUES (2)) q(z) WHERE z = id) FROM t ORDER BY id',
  'SELECT count(*) FROM generate_series(1, 200) WHERE floor(random() * 2)::int IN (0, 1)',
  "SELECT sum(10 / (i - 4)) FILTER (WHERE i <> 4), avg(n / (i - 7)) FILTER (WHERE i <> 7), sum(s::int) FILTER (WHERE s ~ '^1') FROM t",
  "SELECT lag(i, 1, 0.5) OVER (ORDER BY id), lead(i, 1, 9000000000) OVER (ORDER BY id), boolean 'true', (ARRAY[i])[1]::text FROM t ORDER BY id",
  "SELECT id, part FROM t, unnest(string_to_array(s, '_')) AS part WHERE part::text <> 'b' ORDER BY id",
  'SELECT g, g.g, o.* FROM generate_series(1, 2) g, unnest(ARRAY[5]) WITH ORDINALITY o ORDER BY 1',
  `SELECT 'a' <> ALL(parts), NOT ('a' = ANY(parts)), parts[-1], parts[0:1], ARRAY[i, NULL] @> ARRAY[i, NULL], cardinality(parts)
   FROM (SELECT id, i, string_to_array(s, '_') AS parts FROM t) x ORDER BY id`,
  "SELECT split_part(s, '', 1), to_hex(i), round(f * 0 + 2.5), f::real * 3, f::real = 2.675, (i + 0.5)::int, substring(s FROM '.b'), date(ts) FROM t ORDER BY id",
  'SELECT i / 2.0 > 2 AS more, count(*), (SELECT avg(i) FROM t) > 1 FROM t WHERE i > (SELECT avg(i) FROM t) - 9 GROUP BY 1 ORDER BY 1',
  ...EXPRESSIONS.map((list) => `SELECT ${list.join(', ')} FROM t ORDER BY id`),
  'SELECT count(*), count(i), sum(i) / count(*), sum(big) / 2, sum(n) / 2, sum(DISTINCT i) FILTER (WHERE i > 0) / 2 FROM t',
  'SELECT sum(i) / count(i), sum(i) FROM t WHERE id = 4',
  'SELECT id, sum(i) OVER (ORDER BY id) / 2, rank() OVER (ORDER BY i DESC), sum(sum(i)) OVER () / 3 FROM t GROUP BY id, i ORDER BY id',
  'SELECT i / 5, sum(i) FROM t GROUP BY i / 5 HAVING sum(i) / 2 <> 2 ORDER BY sum(i) DESC',
  'SELECT sum(n)::numeric, sum(f)::numeric, count(*)::numeric / 3, round(avg(i)::numeric, 2), max(big) / 2 FROM t',
  "SELECT id, NULL::numeric, d > '2030-01-01 BC', ts > '2030-01-01 00:00:00+00 BC' FROM t ORDER BY id",
  'SELECT id FROM t ORDER BY i DESC LIMIT 2',
  'SELECT array_agg(id ORDER BY i DESC) FROM t',
  'SELECT count FROM (SELECT count(*) FROM t) x',
  'SELECT id, (SELECT sum(o.i / t.id) FROM t o WHERE o.id <= t.id) FROM t ORDER BY id',
  'WITH s AS (SELECT sum(i) AS total FROM t) SELECT total / 3 AS third FROM s UNION ALL SELECT 9 ORDER BY 1',
  "SELECT floor(extract(epoch FROM ts) / 3600) * 3600 AS time, avg(f) FROM t WHERE ts BETWEEN '2024-01-01T00:00:00Z' AND '2025-01-01T00:00:00Z' GROUP BY 1 ORDER BY 1",
];

/** A computed numeric may lack trailing zeros here. */
const plain = (text) => (/^-?\d+\.\d+$/.test(text ?? '') ? text.replace(/\.?0+$/, '') : text);

async function expectSame(text, values = [], { exactly = false } = {}) {
  const parsers = Object.fromEntries(Object.keys(postgres.parsers).map((oid) => [oid, (value) => value]));
  const serializers = Object.fromEntries(Object.keys(postgres.serializers).map((oid) => [oid, (value) => value]));
  const expected = await postgres.query(text, values, { rowMode: 'array', parsers, serializers });
  const { rows, fields } = await served.client.query({ text, values, rowMode: 'array', types: AS_TEXT });
  const cells = (all) => (exactly ? all : all.map((row) => row.map(plain)));
  expect(cells(rows)).toEqual(cells(expected.rows));
  const described = ({ name, dataTypeID }) => [name, dataTypeID === oidOf('varchar') ? oidOf('text') : dataTypeID];
  expect(fields.map(described)).toEqual(expected.fields.map(described));
}

it.each(QUERIES)('%s', (text) => expectSame(text));

it.each([
  'SELECT avg(i), avg(big), avg(n), stddev(i), variance(n), var_pop(big), sum(n)::text, round(avg(n), 2) FROM t',
  'SELECT i / 3.0, n / 7, n / 7 / 3, round(n, 2), n::numeric(9, 1), f::numeric, sqrt(abs(n)), 1e3, 1.50 * i FROM t ORDER BY id',
  'SELECT (n / 3)::text, f::text, (f * 1e20)::text, f::real::text, b::text, ts::text, (ts - d)::text FROM t ORDER BY id',
  "SELECT ((id + 0.5)::real * 1e10::real)::text, (id + 1524154.75)::real::text, (id * 658499968::float8)::real::text, power(2, 86 + id)::real::text, (id * 1e-44::float8)::real::text, (f * 0 + 3.4028234e38)::real::text, coalesce(-f * 0, 'NaN')::real::text, coalesce(f, '-Infinity')::real::text FROM t ORDER BY id",
  'WITH means AS (SELECT avg(i) AS mean FROM t GROUP BY id % 2) SELECT avg(mean), max(mean) / 3 FROM means',
  "SELECT to_char(n * 1000, 'FM$999,990.00'), to_char(f, '9.99'), to_char(i, '000'), to_char(n, 'FM999.99'), to_char(i - 4, '999.9') FROM t ORDER BY id",
])('gives every digit of %s', (text) => expectSame(text, [], { exactly: true }));

it.each(['Asia/Tokyo', 'America/New_York', 'GMT-05:45'])('answers in the time zone %s', async (zone) => {
  await Promise.all([served.rows(`SET TIME ZONE '${zone}'`), postgres.exec(`SET TIME ZONE '${zone}'`)]);
  onTestFinished(() => Promise.all([served.rows('RESET TIME ZONE'), postgres.exec("SET TIME ZONE 'UTC'")]));
  await expectSame(`SELECT ts, ts::date, date_trunc('day', ts), ts + interval '1 day', extract(hour FROM ts), ts::text,
    ts > '2024-03-09 16:00', d::timestamptz, ARRAY[ts], to_char(ts, 'DD HH24'), ts::timestamp(0) FROM t ORDER BY id`);
});

it.each([
  'SELECT id FROM t WHERE i * 2 > $1 AND id = ANY($2::int[]) AND coalesce(i, $3) > 0 AND date_trunc($4, ts) = $5',
  'SELECT i FROM t WHERE s LIKE $1 AND d + $2::int > $3 AND n > $4 AND id = ANY($5) GROUP BY i HAVING count(*) > $6 LIMIT $7',
])('gives the parameters of %s their types', async (text) => {
  const { queryParams } = await postgres.describeQuery(text);
  const described = once(served.client.connection, 'parameterDescription');
  served.client.connection.parse({ text });
  served.client.connection.describe({ type: 'S' });
  await served.rows('SELECT 1');
  expect((await described)[0].dataTypeIDs).toEqual(queryParams.map(({ dataTypeID }) => dataTypeID));
});

it.each([
  [
    "SELECT m['a'], m ->> 'a', m -> 'b', home.city, home #>> array['city']::text[], (home #>> '{zip}')::bigint + 1 FROM nested",
    ['1', '1', null, 'Lima', 'Lima', '16'],
  ],
  [
    "SELECT median(i), list_transform(list(i ORDER BY id), x -> x / 2), strftime(max(ts), '%Y'), round(avg(f), 1) FROM t",
    ['4', '{3,-3,2,NULL}', '2024', '1.9'],
  ],
  [
    'SELECT * EXCLUDE (m, home), writetime(note) / 1000000 > 1, token(id) IS NULL FROM nested QUALIFY row_number() OVER () = 1',
    ['1', 'x', 't', 'f'],
  ],
  ['SELECT i / 2 AS half, half + 1, count(*) FROM t WHERE half = 3 GROUP BY ALL ORDER BY ALL', ['3', '4', '1']],
  ['SELECT * FROM (SELECT id % 2 AS odd, i FROM t) PIVOT (sum(i / 2) FOR odd IN (0, 1))', ['-3', '5']],
  ['SELECT array_distance([0, 3]::real[2], [4, 0]::real[2])', ['5']],
  ["SELECT max(COLUMNS('^i')) FROM t", ['4', '7']],
])("keeps ringscan's own SQL in %s", async (text, row) => {
  expect(await served.rows(text)).toEqual([row]);
});

it("gives ringscan's own functions the connection's clock, and takes no untyped time for UTC", async () => {
  await served.rows("SET TIME ZONE 'Asia/Tokyo'");
  onTestFinished(() => served.rows('RESET TIME ZONE'));
  expect(await served.rows("SELECT hour(ts), strftime(ts, '%Y') FROM t WHERE id = 2")).toEqual([['8', '2024']]);
  const untyped = '(FROM t UNION ALL BY NAME FROM t WHERE false)';
  for (const expression of ['ts::date', "ts >= '2024-01-01'", 'hour(ts)'])
    await expect(served.rows(`SELECT ${expression} FROM ${untyped}`)).rejects.toMatchObject({ code: '0A000' });
  expect(await served.rows(`SELECT ts::timestamptz::date FROM ${untyped} WHERE id = 2`)).toEqual([['2024-01-01']]);
});

it("follows a table's columns as they change", async () => {
  const change = (cql) => context.admin.execute(cql);
  await change('CREATE TABLE serve_dialect.changing (id int PRIMARY KEY, v int)');
  await change('INSERT INTO serve_dialect.changing (id, v) VALUES (1, 3)');
  expect(await served.rows('SELECT v / 2 FROM changing')).toEqual([['1']]);
  await change('DROP TABLE serve_dialect.changing');
  await change('CREATE TABLE serve_dialect.changing (id int PRIMARY KEY, v double)');
  await change('INSERT INTO serve_dialect.changing (id, v) VALUES (1, 3)');
  expect(await served.rows('SELECT v / 2 FROM changing')).toEqual([['1.5']]);
  await change('ALTER TABLE serve_dialect.changing ADD w int');
  expect(await served.rows('SELECT * FROM changing')).toEqual([['1', '3', null]]);
});

it.each([
  ["s SIMILAR TO 'a%'", '0A000'],
  ["to_char(ts, 'DDth')", '0A000'],
  ["to_date(s, 'J')", '0A000'],
  ["format('%L', s)", '0A000'],
  ['i::bit(4)', '0A000'],
  ['id::text::jsonb ->> 0', '0A000'],
  ['s::char(3)', '0A000'],
  ['ln(n)', '0A000'],
  ['(id * 1e23::float8)::text', '0A000'],
  [`(SELECT m = '{"b": 2, "a": 1}' FROM nested)`, '0A000'],
  ['to_json(s::jsonb)', '0A000'],
  ["ts - id * interval '7000 years'", '22008'],
  ['count(t.*)', '0A000'],
  ['CASE floor(random() * 2)::int WHEN 0 THEN 1 WHEN 1 THEN 1 END', '0A000'],
  [`(SELECT max("T".id + t.id) FROM t "T")`, '0A000'],
  ["(SELECT count(c) FROM (SELECT 'x' AS c FROM t GROUP BY ROLLUP (c)) q)", '0A000'],
  ['(WITH RECURSIVE a AS (SELECT count(*) FROM t), t AS (SELECT 1) SELECT * FROM a)', '0A000'],
  ["regexp_replace(s, 'a|ax', '')", '0A000'],
  ["s ~ '\\yb'", '0A000'],
  ["'1.5'::int", '22P02'],
  ["(id || '.5')::int", '22P02'],
  ['f * 1e308::float8', '22003'],
  ['n / (i - i)', '22012'],
  ["ts AT TIME ZONE 'BST'", '0A000'],
  ["date_trunc('century', ts)", '0A000'],
  ['i / 0', '22012'],
  ['f / (i - i)', '22012'],
  ['i % (i - i)', '22012'],
  [`${'(SELECT avg('.repeat(30)}1${'))'.repeat(30)}`, '54000'],
])('refuses %s', async (expression, code) => {
  await expect(served.rows(`SELECT ${expression} FROM t`)).rejects.toMatchObject({ code });
});

it.each([
  "age(date 'infinity', d)",
  "age(coalesce(ts, 'infinity'))",
  "coalesce(d, 'infinity') - date '2024-01-01'",
  "extract(epoch FROM coalesce(d, 'infinity'))",
  "date_part('epoch', coalesce(ts, '-infinity'))",
  "extract(year FROM coalesce(ts, 'infinity'))",
  "date_bin('1 hour', now(), coalesce(ts, 'infinity'))",
  "sign(coalesce(f, 'NaN')::numeric)",
  "percentile_cont(0.95) WITHIN GROUP (ORDER BY 'Infinity'::float8)",
  "percentile_cont(0.9) WITHIN GROUP (ORDER BY coalesce(f, 'Infinity') DESC)",
  'percentile_cont(0.5) WITHIN GROUP (ORDER BY sign(id - 2.5) * 1e308::float8)',
  "covar_pop(id, coalesce(f, 'Infinity'))",
  "regr_intercept(coalesce(f, 'NaN'), id)",
  'avg(f * 1e200::float8)',
  'var_pop(1e308::float8)',
  "count(*) OVER (ORDER BY f RANGE 'NaN' PRECEDING)",
])('refuses %s, which meets a value that is not finite', async (expression) => {
  await expect(served.rows(`SELECT ${expression} FROM t`)).rejects.toMatchObject({ code: '0A000' });
});

it.each([
  "power(f * 0, '-Infinity'::float8)",
  'sum(1e308::float8)',
  'd - 3000000',
  'd - id * 1000000',
  "d - interval '7000 years'",
  "interval '-7000 years' + ts::timestamp",
])('fails on %s, as PostgreSQL does', async (expression) => {
  for (const rows of [(text) => postgres.query(text), served.rows])
    await expect(rows(`SELECT ${expression} FROM t`)).rejects.toMatchObject({ code: expect.stringMatching(/^22/) });
});

it('takes no numeric that is not finite for zero', async () => {
  await expect(served.rows("SELECT trunc(coalesce(f, 'Infinity')::numeric, 2) FROM t")).rejects.toThrow();
});

it.each([
  "date_part('minute', interval '1 hour')",
  "text 'abc' || ' '",
  'current_date',
  '(SELECT max(i) FROM t)',
  'coalesce(1, i)',
  'false AND i > 0',
  'CASE WHEN 1 = 1 THEN id END',
  '(i + NULL) IS NULL',
])('refuses %s in a grouping set, since PostgreSQL reduces it', async (key) => {
  for (const sets of [`CUBE (id, ${key})`, 'ROLLUP (1, 2)', 'GROUPING SETS ((id), (x))'])
    await expect(served.rows(`SELECT id, ${key} AS x FROM t GROUP BY ${sets}`)).rejects.toMatchObject({
      code: '0A000',
    });
});

it.each([
  "at >= TO_TIMESTAMP('2024-03-09 00:00:00.000000', 'YYYY-MM-DD HH24:MI:SS.US')",
  "at >= TO_DATE('2024-03-09', 'YYYY-MM-DD')",
  "at >= '2024-03-09 00:00:00+02'::timestamptz",
  "at >= now() - interval '1 day'",
  "at::timestamp >= '2024-03-09 00:00'",
])('pushes %s, and aggregates in the scans', async (condition) => {
  const plan = await served.rows(
    `EXPLAIN SELECT date_trunc('day', at), sum(amount) / count(*) FROM events WHERE ${condition} GROUP BY 1`,
  );
  expect(plan.join('\n')).toMatch(/"at" >=? \?/);
  expect(plan.join('\n')).toMatch(/partial/);
});

it('looks up the keys of a list of rows', async () => {
  const plan = await served.rows(
    "EXPLAIN SELECT amount FROM events WHERE (source, at) IN ((1, '2024-01-01'), (2, '2024-01-02'))",
  );
  expect(plan.join('\n')).toMatch(/key lookups/);
});

it("finds each partition's latest row in the scans", async () => {
  const plan = await served.rows(
    'EXPLAIN SELECT DISTINCT ON (source) amount FROM events ORDER BY source, at DESC NULLS LAST',
  );
  expect(plan.join('\n')).toMatch(/PER PARTITION LIMIT/);
});

it.each([
  ['numeric', 'numeric_send', ['0', '-12345.678', '0.00001', '100000000', 'NaN']],
  ['date', 'date_send', ['1999-12-31', '0044-03-15 BC', '12345-01-01', 'infinity']],
  ['timestamptz', 'timestamptz_send', ['1969-12-31 23:59:59.999999+00', '0001-01-01 00:00:00+00 BC', '-infinity']],
  ['interval', 'interval_send', ['-1 years -2 mons +3 days -100:00:00.5', '00:00:00', '1 day']],
  ['time', 'time_send', ['24:00:00', '00:00:00.01']],
  ['inet', 'inet_send', ['10.0.0.1', '2001:db8::/32']],
  ['int4[]', 'array_send', ['{}', '{1,NULL}']],
])("has PostgreSQL's own binary form of %s", async (type, send, texts) => {
  const oid = oidOf(type.replace('[]', ''), type.endsWith('[]'));
  for (const text of texts) {
    const [{ bytes }] = (await postgres.query(`SELECT ${send}('${text}'::${type}) AS bytes`)).rows;
    expect(encoderOf(oid)(text).toString('hex'), text).toBe(Buffer.from(bytes).toString('hex'));
    expect(decodeBinary(oid, Buffer.from(bytes))).toBe(text);
  }
});
