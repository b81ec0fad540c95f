const quoted = (texts) => texts.map((text) => `'${text}'`);
const UUIDS = [
  '00000000-0000-4000-8000-00000000000a',
  'ffffffff-0000-1000-8000-00000000000b',
  '80000000-0000-4000-8000-00000000000c',
];
// These sort alike by time and as bytes, which is all that plain DuckDB can do.
const TIMEUUIDS = ['1', '5', 'a'].map((digit) => `${digit}0000000-0000-11e5-8000-000000000001`);
const BETWEEN_INTEGERS = ['1.5', '-0.5', '300', '3000000000', '2.0', "'2'", '2.5e0'];

/** For each CQL type: its SQL type, values to store, and further SQL constants that fall between or beyond them. */
export const TYPES = {
  int: {
    sql: 'INTEGER',
    values: ['-2147483648', '-1', '0', '1', '2', '3', '2147483647'],
    others: BETWEEN_INTEGERS,
    numeric: true,
  },
  tinyint: { sql: 'TINYINT', values: ['-128', '0', '1', '2', '3', '127'], others: BETWEEN_INTEGERS, numeric: true },
  bigint: {
    sql: 'BIGINT',
    values: ['-9223372036854775807', '0', '1', '2', '9007199254740993'],
    others: ['9007199254740992', '1.5'],
    numeric: true,
  },
  varint: {
    sql: 'HUGEINT',
    values: ['-129', '0', '1', '128', '123456789012345678901234567890'],
    others: ['127', '-1'],
    numeric: true,
  },
  decimal: {
    sql: 'DECIMAL(30, 6)',
    values: ['-1.5', '0', '0.005', '1.25', '1.251', '100', '12345678901234567.5'],
    others: ['0.01', '1.250', '1.2505', "'0.005'"],
    numeric: true,
  },
  double: {
    sql: 'DOUBLE',
    values: ['-1.5', '-0.0', '0.0', '0.1', '2.5', '1000.0'],
    special: ['NaN', 'Infinity'],
    others: ['0', '1', "'nan'::DOUBLE"],
    numeric: true,
  },
  float: {
    sql: 'FLOAT',
    values: ['-2.5', '0.0', '0.1', '11.33'],
    others: ['11.33::DOUBLE', '0.1e0', '5'],
    numeric: true,
  },
  text: {
    sql: 'VARCHAR',
    values: quoted(['a', 'A', 'ab', 'b', "it''s", 'é', 'ｚ', '😀 longer than twelve bytes']),
    special: ["''"],
    others: quoted(['', 'aa', 'z']),
  },
  ascii: { sql: 'VARCHAR', values: quoted(['a', 'b', 'c']), others: quoted(['é', 'bb']) },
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
    others: quoted(['2001:DB8::1', 'nonsense']),
  },
  blob: {
    sql: 'BLOB',
    values: ['0x00', '0x00ff', '0x80', '0x5c78'],
    toSql: (value) => `unhex('${value.slice(2)}')`,
    others: ["''::BLOB"],
  },
};

const sqlOf = (type, value) => TYPES[type].toSql?.(value) ?? value;
const storedSql = (type, value) =>
  value === undefined ? 'NULL' : /^[-\dNI]/.test(sqlOf(type, value)) ? `'${value}'` : sqlOf(type, value);

export function constantsOf(type) {
  return [...TYPES[type].values.map((value) => sqlOf(type, value)), ...TYPES[type].others];
}

/** A table with random keys, indexes and rows, as statements for Cassandra and for DuckDB. */
export function randomTable(name, { between, chance, pick, times }) {
  const column = (role) => (index) => ({
    name: `${role[0]}${index}`,
    role,
    type: chance(0.3) ? 'int' : pick(Object.keys(TYPES)),
  });
  const partition = times(1, 2, column('partition'));
  const clustering = times(0, 3, column('clustering'));
  const statics = clustering.length > 0 ? times(0, 1, column('static')) : [];
  const regular = times(3, 4, column('regular'));
  const columns = [...partition, ...clustering, ...statics, ...regular];
  const names = (some) => some.map((each) => each.name).join(', ');

  const order = clustering.map((each) => `${each.name} ${pick(['ASC', 'DESC'])}`).join(', ');
  const definitions = columns.map(({ name, type, role }) => `${name} ${type}${role === 'static' ? ' STATIC' : ''}`);
  const key = [`(${names(partition)})`, ...clustering.map((each) => each.name)].join(', ');
  const schema = [
    `CREATE TABLE ${name} (${definitions}, PRIMARY KEY (${key}))${order && ` WITH CLUSTERING ORDER BY (${order})`}`,
  ];
  for (const each of columns.slice(partition.length > 1 ? 0 : 1)) {
    if (!chance(each.role === 'regular' ? 0.3 : 0.15)) continue;
    const isAttached = chance(0.5) && each.type !== 'blob';
    const options =
      each.type === 'text' && each.role === 'regular' && chance(0.5)
        ? " WITH OPTIONS = {'case_sensitive': 'false'}"
        : '';
    schema.push(`CREATE INDEX ON ${name} (${each.name})${isAttached ? ` USING 'sai'${options}` : ''}`);
  }

  const value = ({ type, role }) => {
    const { values, special = [] } = TYPES[type];
    const isKey = role === 'partition' || role === 'clustering';
    return !isKey && chance(0.2) ? undefined : pick(!isKey && chance(0.1) ? [...values, ...special] : values);
  };
  const rows = new Map();
  const partitions = new Map(times(0, 30, () => partition.map(value)).map((values) => [values.join(), values]));
  for (const values of partitions.values()) {
    const shared = statics.map(value);
    const isStaticOnly = shared[0] !== undefined && chance(0.2);
    for (let count = isStaticOnly ? 1 : between(1, 8); count > 0; count--) {
      const primary = [...values, ...clustering.map((each) => (isStaticOnly ? undefined : value(each)))];
      rows.set(primary.join(), [
        ...primary,
        ...shared,
        ...regular.map((each) => (isStaticOnly ? undefined : value(each))),
      ]);
    }
  }

  const inserts = [...rows.values()].map((row) => {
    const given = columns.filter((_, at) => row[at] !== undefined);
    return `INSERT INTO ${name} (${names(given)}) VALUES (${row.filter((cell) => cell !== undefined)})`;
  });
  const reference = [
    `CREATE TABLE ${name} (${columns.map((each) => `${each.name} ${TYPES[each.type].sql}`)})`,
    ...[...rows.values()].map(
      (row) => `INSERT INTO ${name} VALUES (${row.map((cell, at) => storedSql(columns[at].type, cell))})`,
    ),
  ];
  return { name, columns, schema, inserts, reference };
}
