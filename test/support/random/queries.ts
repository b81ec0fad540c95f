import { constantsOf, TYPES } from './tables.ts';

function predicate(column, columns, roll) {
  const { chance, pick, times } = roll;
  const { name, type } = column;
  const constant = () => pick(constantsOf(type));
  const isKey = column.role === 'partition' || column.role === 'clustering';
  if (isKey && chance(0.45)) return `${name} = ${constant()}`;
  return pick([
    () => `${name} = ${constant()}`,
    () => `${name} ${pick(['<', '<=', '>', '>=', '<>'])} ${constant()}`,
    () => `${constant()} ${pick(['<', '<=', '>', '>='])} ${name}`,
    () => `${name} BETWEEN ${constant()} AND ${constant()}`,
    () => `${name} IN (${times(1, 4, constant)}${chance(0.1) ? ', NULL' : ''})`,
    () => (type === 'int' ? `${name} IN (0, 1, 2)` : `${name} NOT IN (${constant()})`),
    () => `${name} IS ${pick(['NULL', 'NOT NULL'])}`,
    () => `(${name} = ${constant()} OR ${predicate(chance(0.5) ? column : pick(columns), columns, roll)})`,
    () => (type === 'text' ? `${name} LIKE ${pick(["'a%'", "'%b'", "'é%'"])}` : `NOT (${name} > ${constant()})`),
    () => (type === 'decimal' ? `CAST(${name} AS DECIMAL(${pick([19, 30])}, 2)) = 1.25` : `${name} >= ${constant()}`),
  ])();
}

function randomWhere(columns, roll) {
  const { chance, pick, times } = roll;
  const keys = (role) => columns.filter((column) => column.role === role);
  const chosen = [
    ...(chance(0.4) ? keys('partition') : []),
    ...(chance(0.4) ? keys('clustering').filter(() => chance(0.8)) : []),
    ...times(0, 2, () => pick(columns)),
  ];
  return chosen.length === 0 ? '' : `WHERE ${chosen.map((column) => predicate(column, columns, roll)).join(' AND ')}`;
}

function aggregate(columns, roll) {
  const { chance, pick } = roll;
  const { name, type } = pick(columns);
  // Other numbers are so far apart that the order of adding them would show.
  const small = columns.filter((column) => ['int', 'tinyint', 'float'].includes(column.type));
  const calls = ['count(*)', `count(${name})`, `count(DISTINCT ${name})`, `min(${name})`, `max(${name})`];
  if (TYPES[type].numeric) calls.push(`sum(${name})`, `sum(DISTINCT ${name})`);
  if (small.length > 0) {
    const [x, y] = [pick(small).name, pick(small).name];
    calls.push(
      `avg(${x})`,
      `median(${x})`,
      `var_samp(${x} % 7)`,
      `stddev_pop(${x} % 7)`,
      `covar_pop(${x} % 7, ${y} % 5)`,
      `max_by(${x}, ${x})`,
    );
  }
  return pick(calls) + (chance(0.15) ? ` FILTER (${predicate(pick(columns), columns, roll)})` : '');
}

/** A query whose rows, taken in any order, are the same however it is run. */
export function randomQuery({ name, columns }, roll) {
  const { pick, times } = roll;
  const some = (least, most) => [...new Set(times(least, most, () => pick(columns).name))];
  const aggregates = () => times(1, 3, () => aggregate(columns, roll));
  const filter = () => randomWhere(columns, roll);
  const [a] = some(1, 1);
  const list = some(1, 3);
  const all = columns.map((column) => column.name);
  const inOrder = [...all.filter((each) => each[0] === 'c'), 'r0'].slice(0, pick([1, 2]));
  const alike = (other) =>
    pick(columns.filter(({ type }) => type === columns.find((each) => each.name === other).type)).name;
  return pick([
    () => `SELECT ${list} FROM ${name} ${filter()}`,
    () => `SELECT ${all} FROM ${name} ${filter()}`,
    () => `SELECT ${aggregates()} FROM ${name} ${filter()}`,
    () => `SELECT count(*) FROM ${name} ${filter()}`,
    () =>
      `SELECT ${list}, ${aggregates()} FROM ${name} ${filter()} GROUP BY ${pick([list, 'ALL', list.map((_, at) => at + 1), `ROLLUP (${list})`])}`,
    () =>
      `SELECT ${a} IS NULL AS missing, ${aggregates()} FROM ${name} ${filter()} GROUP BY missing HAVING count(*) > 1`,
    () =>
      `SELECT ${all.filter((each) => each[0] === 'p')}, ${aggregates()} FROM ${name} ${filter()} GROUP BY ALL HAVING count(*) > 1`,
    () => `SELECT DISTINCT ${pick([list, all.filter((each) => each[0] === 'p')])} FROM ${name} ${filter()}`,
    () =>
      `SELECT ${list} FROM ${name} ${filter()} ORDER BY ${list.map((each) => `${each} ${pick(['ASC', 'DESC', 'NULLS FIRST'])}`)} LIMIT 4 OFFSET ${pick([0, 3])}`,
    () =>
      `SELECT ${all.filter((each) => each[0] === 'c').concat('1')} FROM ${name} ${filter()} ORDER BY ALL ${pick(['ASC', 'DESC'])} LIMIT 3`,
    () =>
      `SELECT ${inOrder} FROM ${name} ${filter()} ORDER BY ${inOrder.map((each) => `${each} ${pick(['ASC', 'DESC'])}`)} LIMIT 2`,
    () =>
      `SELECT ${all.filter((each) => each[0] === 'p')}, count(*) AS n FROM ${name} ${filter()} GROUP BY ALL ORDER BY n + 1 DESC, ${all.filter((each) => each[0] === 'p')} LIMIT 3 OFFSET 1`,
    () =>
      `SELECT x.${a}, y.${list[0]} FROM (FROM ${name} ${filter()}) x ${pick(['', 'LEFT', 'RIGHT', 'FULL'])} JOIN ${name} y ON ${all
        .filter((each) => each[0] === 'p')
        .map((each) => `x.${alike(each)} = y.${each}`)
        .join(' AND ')}`,
    () => `SELECT count(*) FROM (SELECT ${a} FROM ${name} ${filter()} LIMIT ${pick([0, 1, 7, 1000])})`,
    () => `WITH some_rows AS (SELECT * FROM ${name} ${filter()}) SELECT ${aggregates()} FROM some_rows ${filter()}`,
    () =>
      `SELECT max(n), count(*) FROM (SELECT ${a}, count(*) AS n FROM ${name} ${filter()} GROUP BY ${a}) WHERE ${predicate(
        columns.find((each) => each.name === a),
        columns.filter((each) => each.name === a),
        roll,
      )}`,
    () =>
      `SELECT x.${a}, count(y.${list[0]}) FROM (FROM ${name} ${filter()}) x ${pick(['', 'LEFT', 'FULL'])} JOIN (FROM ${name} ${filter()}) y ON x.${a} = y.${a} GROUP BY 1`,
    () =>
      `SELECT count(*) FROM (FROM ${name} ${filter()}) x JOIN ${name} y USING (${all.filter((each) => each[0] === 'p')})`,
    () =>
      `SELECT ${list} FROM ${name} ${filter()} ${pick(['UNION', 'EXCEPT ALL', 'INTERSECT'])} SELECT ${list} FROM ${name} ${filter()}`,
    () => `SELECT ${a}, count(*) OVER (PARTITION BY ${list}) FROM ${name} ${filter()}`,
    () => `SELECT count(*) FROM ${name} WHERE ${a} ${pick(['IN', 'NOT IN'])} (SELECT ${a} FROM ${name} ${filter()})`,
  ])();
}

export function randomOptions({ chance, pick }) {
  return {
    splits: pick([undefined, undefined, 1, 2, 5, 19]),
    allowFiltering: chance(0.6),
    pushdown: chance(0.9),
    pageSize: pick([7, 5000, 5000]),
    room: { memoryBytes: pick([undefined, 3000]), batchBytes: pick([undefined, 1]), handsOn: chance(0.1) },
  };
}
