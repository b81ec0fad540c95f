// The same rows for Cassandra and PostgreSQL. They depend on no seed, so one backup serves every run.
import { adminClient, createKeyspace } from '../../admin.ts';
import { dice } from '../dice.ts';

export const KEYSPACE = 'serve_postgres';

export const quote = (text) => `'${String(text).replaceAll("'", "''")}'`;
const words = (text) => text.trim().split(/\s+/);
const array = (items) => `ARRAY[${items.map(quote)}]`;
const uuid = (digit) => 'xxxxxxxx-0000-4000-8000-00000000000x'.replaceAll('x', digit);

/** Most lie beside midnight, a new year, or a change of the clocks in one of the zones that queries use. */
const INSTANTS = words(`
  2024-03-10T06:59:59Z 2024-03-10T07:00:00Z 2024-03-09T07:30:00Z 2024-11-03T05:30:00Z 2024-11-03T06:30:00Z
  2024-03-31T00:59:59.999Z 2024-03-30T01:30:00Z 2024-10-27T00:30:00Z 2024-10-27T01:30:00Z 2024-04-06T14:45:00Z
  2024-04-06T15:15:00Z 2024-10-05T15:30:00Z 2023-12-31T18:45:00Z 2024-01-01T00:00:00Z 2024-01-31T23:30:00.5Z
  2024-02-29T12:00:00.12Z 2021-01-03T09:08:07.006Z 2024-12-30T15:00:00Z 1999-12-31T23:59:59Z 1969-07-20T20:17:40.25Z`);

// prettier-ignore
const TEXTS = [
  '', ' ', 'a', 'a', 'A', 'abc', 'ABC', 'b c', 'a_b', 'a%b', 'a\\b', 'a,b,,c', '  pad  ', 'Hello World', "it's",
  'say "hi"', 'one\ntwo', 'tab\there', 'café', 'ÉCOLE', 'straße', '日本語', 'a😀b', 'NULL', 'x1y22', 'ann@example.com',
];

// prettier-ignore
const DOCUMENTS = [
  '{"a": 1, "b": "x"}', '{"b":"é","a":2.50,"c":[1,2,3]}', '{"a": null}', '{"a": -3, "c": {"d": true, "e": [10, "y"]}}',
  '{}', '[]', '[1, "two", null, {"a": 4}]', '{"a": 7, "a": 8, "b": ""}', '"a"', '12', 'null', '{"b": "q\\"r\\n", "0": 5}',
];

/** Each column's types in CQL and PostgreSQL, its usual values, its extremes, and how the two spell a value. */
// prettier-ignore
const COLUMNS = {
  k: { cql: 'int', sql: 'int', usual: [1, 1, 2, 2, 3, 4, 7] },
  ti: { cql: 'tinyint', sql: 'smallint', usual: [0, 1, 2, 3, -1, -5, 12, 100], extremes: [127, -128] },
  si: { cql: 'smallint', sql: 'smallint', usual: [0, 1, 2, -3, 7, 10, 45, -150], extremes: [32767, -32768] },
  i: { cql: 'int', sql: 'int', usual: [0, 1, 2, 3, 5, 7, -1, -4, -7, 15, 25, 100, 1250], extremes: [2147483647, -2147483648] },
  big: {
    cql: 'bigint', sql: 'bigint', usual: [0, 1, 2, -3, 10, -25, 86400, 1000001, 1710054000],
    extremes: words('9223372036854775807 -9223372036854775808 9007199254740993 9000000001'),
  },
  vi: {
    cql: 'varint', sql: 'numeric', usual: [0, 1, 3, -7, 10, 255, 123456],
    extremes: words('123456789012345678901234567 -9223372036854775809'),
  },
  n: {
    cql: 'decimal', sql: 'numeric', usual: words('0 1 3 0.5 1.5 2.5 -0.5 -2.5 0.1 1.005 2.675 19.99 -7.125 100 1234.5678'),
    extremes: words('12345678901234567.891 0.000000001 -99999999.995'),
  },
  r: {
    cql: 'float', sql: 'real', usual: words('0 1 0.1 0.5 1.5 2.5 -2.5 3.14 -0.3 19.99 100 1234.567'),
    extremes: words('16777216 3.4e38 1e-30 1000000 NaN -Infinity'),
  },
  f: {
    cql: 'double', sql: 'float8', usual: words('0 1 3 0.1 0.5 1.5 2.5 -0.5 -3.5 2.675 0.001 19.99 100 12345.678901234'),
    extremes: words('1e300 1e-300 1e15 0.00001 -0.0 NaN Infinity'),
  },
  ok: { cql: 'boolean', sql: 'boolean', usual: [true, false] },
  s: { cql: 'text', sql: 'text', usual: TEXTS, extremes: ['İıǅ', 'ΟΔΟΣ', 'e\u0301', '\u00a0a\u2003', 'ﬁn', '٣'], toCql: quote },
  tag: { cql: 'text', sql: 'text', usual: ['a', 'b', 'b c', 'B', 'é', ''], toCql: quote },
  digits: {
    cql: 'text', sql: 'text', usual: ['0', '1', '42', '-7', '007', ' 12 ', '+5'],
    extremes: ['1.5', '1e3', '', '3000000000'], toCql: quote,
  },
  doc: { cql: 'text', sql: 'text', usual: DOCUMENTS, extremes: ['{"a": 12345678901234567890}', '{"a": 1e2}'], toCql: quote },
  b: {
    cql: 'blob', sql: 'bytea', usual: ['', '00', '61', '616263', 'cafe', '5c27', 'c3a9', 'ff00ff'],
    toCql: (hex) => `0x${hex}`, toSql: (hex) => `'\\x${hex}'`,
  },
  d: {
    cql: 'date', sql: 'date', toCql: quote, extremes: words('0001-01-01 9999-12-31 1582-10-10 1900-02-28'),
    usual: words('2024-01-01 2024-01-31 2024-02-29 2024-03-10 2024-03-31 2024-11-03 2024-12-30 2023-12-31 2021-01-03 2000-01-01 1969-12-31'),
  },
  ts: {
    cql: 'timestamp', sql: 'timestamptz', usual: INSTANTS, toCql: Date.parse,
    extremes: words('1800-01-01T00:00:00Z 1969-12-31T23:59:59.999Z 2100-07-01T12:00:00Z 9999-12-30T00:00:00Z'),
  },
  uid: { cql: 'uuid', sql: 'uuid', usual: [...'0178af'].map(uuid) },
  nums: {
    cql: 'list<int>', sql: 'int[]', usual: [[1], [1, 2], [3, 1, 2], [2, 2, 7], [0, -4], [5, 4, 3, 2, 1]],
    toCql: (items) => `[${items}]`, toSql: array,
  },
  // Only a frozen collection can be empty.
  codes: {
    cql: 'frozen<list<int>>', sql: 'int[]', usual: [[], [], [1], [2, 1], [7, 7]],
    toCql: (items) => `[${items}]`, toSql: array,
  },
  tags: {
    cql: 'list<text>', sql: 'text[]', usual: [['a'], ['a', 'b c'], ['z', 'a', 'a'], [''], ['NULL', 'é'], ['x,y', '"q"', '{\\}']],
    toCql: (items) => `[${items.map(quote)}]`, toSql: array,
  },
  labels: {
    cql: 'set<text>', sql: 'text[]', usual: [['a'], ['B', 'a', 'b'], ['b', 'é'], ['', 'z']],
    toCql: (items) => `{${items.map(quote)}}`, toSql: array,
  },
  m: {
    cql: 'map<text, int>', sql: 'jsonb', usual: [{ a: 1 }, { a: 2, b: -3 }, { aa: 0, b: 7 }, { 0: 4, 'b c': 5 }],
    toCql: (map) => `{${Object.entries(map).map(([key, value]) => `${quote(key)}: ${value}`)}}`,
    toSql: (map) => quote(JSON.stringify(map)),
  },
};

/** Extremes have a table of their own, since one overflow fails a whole query. In each, `id` is unique. */
const TABLES = [
  { name: 't', size: 36, key: ['id'] },
  { name: 'u', size: 24, key: ['k', 'ts', 'id'] },
  { name: 'extremes', size: 10, key: ['id'] },
];

function rowsOf({ name, size, key }) {
  const roll = dice(size);
  const decks = Object.entries(COLUMNS).map(([column, { usual, extremes = [] }]) => {
    const shuffled = roll.some(usual.length, usual.length, usual);
    return [column, name === 'extremes' ? [...extremes, ...shuffled] : shuffled];
  });
  return Array.from({ length: size }, (_, at) => {
    const isNull = (column) => !key.includes(column) && (at === size - 1 || (at >= 7 && roll.chance(0.15)));
    const valueOf = (deck) => deck[at] ?? roll.pick(deck);
    return decks.filter(([column]) => !isNull(column)).map(([column, deck]) => [column, valueOf(deck)]);
  });
}

function statements(define, spell, keyOf) {
  const columns = Object.entries(COLUMNS).map(([name, column]) => `${name} ${define(column)}`);
  return TABLES.flatMap((table) => [
    `CREATE TABLE ${table.name} (${['id int', ...columns, ...keyOf(table)]})`,
    ...rowsOf(table).map((row, at) => {
      const values = row.map(([name, value]) => spell(COLUMNS[name], value));
      return `INSERT INTO ${table.name} (${['id', ...row.map(([name]) => name)]}) VALUES (${[at + 1, ...values]})`;
    }),
  ]);
}

export const POSTGRES_SCRIPT = statements(
  ({ sql }) => sql,
  ({ sql, toSql = quote }, value) => `${toSql(value)}::${sql}`,
  () => [],
).join(';\n');

export const CQL_STATEMENTS = statements(
  ({ cql }) => cql,
  ({ toCql = String }, value) => toCql(value),
  ({ key }) => [`PRIMARY KEY (${key})`],
);

export async function loadCassandra(node) {
  const admin = await adminClient(node);
  try {
    await createKeyspace(admin, KEYSPACE);
    for (const statement of [`USE ${KEYSPACE}`, ...CQL_STATEMENTS]) await admin.execute(statement);
  } finally {
    await admin.shutdown();
  }
}
