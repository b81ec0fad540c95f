const quoted = (texts) => texts.map((text) => `'${text}'`);
const UUIDS = [
  '00000000-0000-4000-8000-00000000000a',
  'ffffffff-0000-1000-8000-00000000000b',
  '80000000-0000-4000-8000-00000000000c',
];
// These sort alike by time and as bytes, which is all that plain DuckDB can do.
const TIMEUUIDS = ['1', '5', 'a'].map((digit) => `${digit}0000000-0000-11e5-8000-000000000001`);
const BETWEEN_INTEGERS = ['1.5', '-0.5', '300', '3000000000', '2.0', "'2'", '2.5e0'];

/**
 * For each CQL type: its SQL type, values to store, and further SQL constants that fall between or beyond them. Types
 * of one `kind` can be mixed in an expression. By default a type is a kind of its own.
 */
export const TYPES = {
  int: {
    kind: 'integer',
    sql: 'INTEGER',
    values: ['-2147483648', '-1', '0', '1', '2', '3', '2147483647'],
    others: BETWEEN_INTEGERS,
  },
  tinyint: { kind: 'integer', sql: 'TINYINT', values: ['-128', '0', '1', '2', '3', '127'], others: BETWEEN_INTEGERS },
  bigint: {
    kind: 'integer',
    sql: 'BIGINT',
    values: ['-9223372036854775807', '0', '1', '2', '9007199254740993'],
    others: ['9007199254740992', '1.5'],
  },
  varint: {
    kind: 'integer',
    sql: 'HUGEINT',
    values: ['-129', '0', '1', '128', '123456789012345678901234567890'],
    others: ['127', '-1'],
  },
  decimal: {
    sql: 'DECIMAL(30, 6)',
    values: ['-1.5', '0', '0.005', '1', '1.25', '1.251', '2', '100', '12345678901234567.5'],
    others: ['0.01', '1.250', '1.2505', "'0.005'"],
  },
  double: {
    sql: 'DOUBLE',
    values: ['-1.5', '-0.0', '0.0', '0.1', '2.5', '1000.0'],
    special: ['NaN', 'Infinity', '-Infinity'],
    others: ['0', '1', "'nan'::DOUBLE"],
  },
  float: {
    kind: 'double',
    sql: 'FLOAT',
    values: ['-2.5', '0.0', '0.1', '11.33'],
    special: ['NaN', 'Infinity'],
    others: ['11.33::DOUBLE', '0.1e0', '5'],
  },
  text: {
    sql: 'VARCHAR',
    values: quoted(['7', '12', 'a', 'A', 'ab', 'b', "it''s", 'é', 'ｚ', '😀 longer than twelve bytes']),
    special: ["''"],
    others: quoted(['', 'aa', 'z']),
  },
  ascii: { kind: 'text', sql: 'VARCHAR', values: quoted(['7', 'a', 'b', 'c']), others: quoted(['é', 'bb']) },
  boolean: { sql: 'BOOLEAN', values: ['true', 'false'], others: [] },
  date: {
    sql: 'DATE',
    values: quoted(['1969-12-31', '1970-01-01', '2024-02-29', '2024-03-01']),
    others: ["TIMESTAMP '2024-02-29 12:00:00'", "DATE '2000-01-01'"],
  },
  time: {
    sql: 'TIME_NS',
    values: quoted(['00:00:00', '12:00:00.000000001', '23:59:59.5']),
    others: quoted(['12:00:00']),
  },
  timestamp: {
    sql: 'TIMESTAMP',
    values: quoted(['1969-12-31T23:59:59.999Z', '2024-03-10T00:00:00.000Z', '2024-03-10T07:30:00.250Z']),
    others: ["'2024-03-10 07:30:00.250001'", "DATE '2024-03-10'", "TIMESTAMPTZ '2024-03-10 09:30:00.25+02'"],
  },
  uuid: {
    sql: 'UUID',
    values: UUIDS,
    toSql: (value) => `'${value}'`,
    others: quoted(['7fffffff-0000-4000-8000-000000000000']),
  },
  timeuuid: {
    sql: 'UUID',
    values: TIMEUUIDS,
    toSql: (value) => `'${value}'`,
    others: quoted(['60000000-0000-11e5-8000-000000000001']),
  },
  inet: {
    sql: 'VARCHAR',
    values: quoted(['10.0.0.1', '9.0.0.1', '2001:db8::1']),
    others: quoted(['10.0.0.2', 'nonsense']),
  },
  blob: {
    sql: 'BLOB',
    values: ['0x00', '0x00ff', '0x80', '0x5c78'],
    toSql: (value) => `unhex('${value.slice(2)}')`,
    others: ["''::BLOB"],
  },
};

const sqlOf = (type, value) => TYPES[type].toSql?.(value) ?? value;
export const storedSql = (type, value) =>
  value === undefined ? 'NULL' : /^[-\dNI]/.test(sqlOf(type, value)) ? `'${value}'` : sqlOf(type, value);

export function constantsOf(type) {
  return [...TYPES[type].values.map((value) => sqlOf(type, value)), ...TYPES[type].others];
}

export const kindOf = (type) => TYPES[type].kind ?? type;
