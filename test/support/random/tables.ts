import { storedSql, TYPES } from './column-types.ts';
import { INTERNAL_COLUMNS, INTERNAL_TABLES, quoted } from './names.ts';

/** The first table has these, since most of what a query can get wrong needs one of them. */
const USUAL = ['int', 'decimal', 'double', 'text'];

const namesOf = (columns) => columns.map(({ name }) => quoted(name)).join(', ');
const withRole = (columns, ...roles) => columns.filter(({ role }) => roles.includes(role));

/** Two tables with random keys, indexes and rows. */
export function randomTables(roll) {
  const names = roll.some(2, 2, INTERNAL_TABLES).map((name, at) => (roll.chance(0.25) ? name : 'tu'[at]));
  return names.map((name, at) => {
    const columns = randomColumns(roll, at === 0 ? USUAL : roll.some(1, 2, USUAL));
    return { name, columns, schema: randomSchema(name, columns, roll), rows: randomRows(columns, roll, at === 0) };
  });
}

/** In the order of `SELECT *`. */
function randomColumns({ chance, pick, some, times }, usual) {
  const odd = some(0, 2, [...new Set(INTERNAL_COLUMNS)]);
  const anyType = () => (chance(0.3) ? 'int' : chance(0.2) ? pick(['text', 'timestamp']) : pick(Object.keys(TYPES)));
  const columnsOf = (role, prefix, types) =>
    types
      .map((type, index) => ({ name: (chance(0.15) && odd.pop()) || `${prefix}${index}`, role, type }))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  const clustering = columnsOf('clustering', 'k', times(0, 3, anyType));
  return [
    ...columnsOf('partition', 'p', times(1, pick([1, 2]), anyType)),
    ...clustering,
    ...columnsOf('static', 's', times(0, Math.min(clustering.length, 1), anyType)),
    ...columnsOf('regular', 'r', [...usual, ...times(0, 2, anyType)]),
  ];
}

function randomSchema(table, columns, { chance, pick }) {
  const [partition, clustering] = [withRole(columns, 'partition'), withRole(columns, 'clustering')];
  const order = clustering.map(({ name }) => `${quoted(name)} ${pick(['ASC', 'DESC'])}`).join(', ');
  const definitions = columns.map(
    ({ name, type, role }) => `${quoted(name)} ${type}${role === 'static' ? ' STATIC' : ''}`,
  );
  const key = [`(${namesOf(partition)})`, ...clustering.map(({ name }) => quoted(name))].join(', ');
  const schema = [
    `CREATE TABLE ${table} (${definitions.join(', ')}, PRIMARY KEY (${key}))${order && ` WITH CLUSTERING ORDER BY (${order})`}`,
  ];
  for (const { name, type, role } of columns.slice(partition.length > 1 ? 0 : 1)) {
    // Cassandra 5.0 indexes no column whose name needs quotes.
    if (name !== quoted(name) || !chance(role === 'regular' ? 0.2 : 0.1)) continue;
    const isAttached = chance(0.5) && type !== 'blob';
    const ignoresCase = type === 'text' && role === 'regular' && chance(0.5);
    const options = ignoresCase ? " WITH OPTIONS = {'case_sensitive': 'false'}" : '';
    schema.push(`CREATE INDEX ON ${table} (${name})${isAttached ? ` USING 'sai'${options}` : ''}`);
  }
  return schema;
}

/** Each cell is CQL, or undefined for null. */
function randomRows(columns, { between, chance, pick, some, times }, isFull) {
  const sourceOf = ({ type, role }) => {
    const { values, special = [] } = TYPES[type];
    if (role === 'partition' || role === 'clustering') return () => pick(values);
    // With few values, a column of decimals is coarse in some tables and fine in others.
    const own = chance(0.5) ? values : some(2, 4, values);
    const [nulls, specials] = [pick([0, 0.2, 0.2]), special.length > 0 ? pick([0, 0.05, 0.2]) : 0];
    return () => (chance(nulls) ? undefined : pick(chance(specials) ? special : own));
  };
  const [partition, clustering, statics, regular] = ['partition', 'clustering', 'static', 'regular'].map((role) => {
    const sources = withRole(columns, role).map(sourceOf);
    return (isMissing) => sources.map((source) => (isMissing ? undefined : source()));
  });

  const rows = new Map();
  const keys = times(isFull ? 8 : 0, 20, () => partition());
  for (const key of new Map(keys.map((values) => [values.join(), values])).values()) {
    const shared = statics();
    const isStaticOnly = shared[0] !== undefined && chance(0.2);
    for (let count = isStaticOnly ? 1 : between(1, 8); count > 0; count--) {
      const primary = [...key, ...clustering(isStaticOnly)];
      rows.set(primary.join(), [...primary, ...shared, ...regular(isStaticOnly)]);
    }
  }
  return [...rows.values()];
}

export function cqlInserts({ name, columns, rows }) {
  return rows.map((row) => {
    const given = columns.filter((_, at) => row[at] !== undefined);
    return `INSERT INTO ${name} (${namesOf(given)}) VALUES (${row.filter((cell) => cell !== undefined)})`;
  });
}

/** The same table for plain DuckDB. */
export function sqlScript({ name, columns, rows }) {
  const tuples = rows.map((row) => `(${row.map((cell, at) => storedSql(columns[at].type, cell))})`);
  const definitions = columns.map((column) => `${quoted(column.name)} ${TYPES[column.type].sql}`);
  return `CREATE TABLE ${name} (${definitions}); ${rows.length > 0 ? `INSERT INTO ${name} VALUES ${tuples};` : ''}`;
}
