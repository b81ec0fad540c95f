import { quoted } from '../names.ts';
import { relationName } from './aliases.ts';
import { deeper, relation } from './relations.ts';
import { tableSource } from './sources.ts';

/** Puts before the relation that `make` gives the CTEs that were defined while it was made. */
export function withCommonTables(g, make) {
  const inner = { ...g, commonTables: [], definitions: [] };
  const made = make(inner);
  return inner.definitions.length > 0 ? { ...made, sql: `WITH ${inner.definitions.join(', ')} ${made.sql}` } : made;
}

function define(g, sql, hints = ['', '', '', 'MATERIALIZED ', 'NOT MATERIALIZED ']) {
  const name = relationName(g);
  g.definitions.push(`${name} AS ${g.pick(hints)}(${sql})`);
  return name;
}

/** A source that reads a CTE, which is most often one that is in use already. */
export function commonTable(g) {
  if (g.commonTables.length > 0 && (g.depth <= 0 || g.chance(0.8))) return g.pick(g.commonTables);
  const { sql, columns, rows } = relation(deeper(g));
  const name = define(g, sql);
  g.commonTables.push({ sql: name, ownName: name, columns, rows });
  return g.commonTables.at(-1);
}

/** All of a table's rows, provided that both readers of a CTE see the same random numbers. */
export function throughVolatileTable(g) {
  const { sql, columns, rows } = tableSource(g);
  const name = define(g, `SELECT *, random() AS dice FROM ${sql}`, ['', 'MATERIALIZED ']);
  const list = columns.map((column) => `a.${quoted(column.name)}`).join(', ');
  const whole = g.pick([
    `SELECT ${list} FROM ${name} a JOIN ${name} b USING (dice)`,
    `SELECT ${list} FROM ${name} a WHERE dice < 0.5 UNION ALL SELECT ${list} FROM ${name} a WHERE dice >= 0.5`,
    `SELECT ${list} FROM ${name} a WHERE dice = dice AND dice < 1`,
  ]);
  return { sql: `(${whole})`, columns, rows };
}

/** An aggregate that counts at most one value, provided that a CTE runs once however often it is read. */
export function overVolatileValue(g, { qualified }) {
  const name = define(g, 'SELECT random() AS dice', ['']);
  const value = g.pick([`dice + 0 * (${qualified} IS NULL)::INTEGER`, 'dice']);
  return { sql: `count(DISTINCT (SELECT ${value} FROM ${name}))`, kind: 'integer' };
}
