import { kindOf } from '../column-types.ts';
import { quoted, sameName } from '../names.ts';
import { aliasFor, relationName } from './aliases.ts';
import { commonTable, throughVolatileTable, withCommonTables } from './common-tables.ts';
import { condition } from './conditions.ts';
import { deeper, relation } from './relations.ts';

const MOST_JOINED_ROWS = 20_000;
const JOINS = ['', '', '', 'LEFT ', 'LEFT ', 'RIGHT ', 'FULL ', 'SEMI ', 'ANTI '];

export function tableSource(g, table = g.tables[g.chance(0.75) ? 0 : 1]) {
  const columns = table.columns.map((column) => ({ ...column, kind: kindOf(column.type) }));
  const sql = g.chance(0.15) ? `${g.keyspace}.${table.name}` : table.name;
  return { sql, ownName: table.name, columns, rows: table.rows.length };
}

function subquerySource(g) {
  const inner = g.chance(0.1) ? withCommonTables(deeper(g), relation) : relation(deeper(g));
  return { ...inner, sql: `(${inner.sql})` };
}

/** Gives it an alias, and perhaps new names for its first columns. A name that repeats can no longer be used. */
function named(g, source, mayKeepName) {
  const keepsName = mayKeepName && source.ownName !== undefined && g.chance(0.7);
  const alias = keepsName ? source.ownName : relationName(g);
  const renamed = [];
  if (!keepsName && g.chance(0.08))
    for (const column of source.columns.slice(0, g.between(1, 3)))
      renamed.push({ ...column, name: aliasFor(g, { sources: [] }, renamed) });
  const columns = [...renamed, ...source.columns.slice(renamed.length)].map((column, at, all) =>
    all.findIndex(({ name }) => sameName(name, column.name)) < at ? { ...column, name: undefined } : column,
  );
  const list = renamed.length > 0 ? `(${renamed.map(({ name }) => quoted(name)).join(', ')})` : '';
  return { sql: keepsName ? source.sql : `${source.sql} ${alias}${list}`, alias, columns, rows: source.rows };
}

function randomSource(g, mayKeepName) {
  const source = g.choose(
    [3, () => tableSource(g)],
    [g.depth > 0 && 5, () => subquerySource(g)],
    [(g.depth > 0 || g.commonTables.length > 0) && 2, () => commonTable(g)],
    [g.depth > 0 && 0.25, () => throughVolatileTable(g)],
  );
  return named(g, source, mayKeepName);
}

export function scopeOf(g, sources) {
  const all = sources.flatMap(({ columns }) => columns);
  const termsOf = ({ alias, columns }) =>
    columns
      .filter(({ name }) => name !== undefined)
      .map(({ name, kind, type, role, guard }) => {
        const qualified = `${alias}.${quoted(name)}`;
        const isShared = all.filter((other) => sameName(other.name, name)).length > 1;
        return {
          sql: isShared || g.chance(0.1) ? qualified : quoted(name),
          qualified,
          name,
          kind,
          type,
          role,
          guard,
          alias,
        };
      });
  const terms = sources.flatMap(termsOf);
  // Rows that are equal in every column can take each other's place.
  const key = terms.filter(({ role }) => role !== 'regular' && role !== 'static').map(({ qualified }) => qualified);
  return { sources, terms, key: terms.length === all.length ? key : undefined };
}

/** A FROM, its scope, and the `conditions` that its WHERE owes to the guards of its sources. */
export function randomFrom(g, { mayKeepName = true } = {}) {
  const first = randomSource(g, mayKeepName);
  const second = g.depth > 0 && g.chance(0.25) ? randomSource(deeper(g), false) : undefined;
  const from =
    second && first.rows * second.rows <= MOST_JOINED_ROWS
      ? join(g, first, second)
      : { sql: first.sql, scope: scopeOf(g, [first]), rows: first.rows };
  const conditions = [];
  for (const { guard, qualified } of from.scope.terms.filter((term) => term.guard)) {
    if (guard.passing && g.chance(0.4)) {
      const alias = relationName(g);
      from.sql += ` SEMI JOIN (VALUES (${guard.passing})) ${alias}(kept) ON ${qualified} = ${alias}.kept`;
    } else conditions.push(guard.on(qualified));
  }
  return { ...from, conditions };
}

function join(g, left, right) {
  const both = scopeOf(g, [left, right]);
  const [ours, theirs] = [left, right].map((source) => both.terms.filter(({ alias }) => alias === source.alias));
  const partition = theirs.filter(({ role }) => role === 'partition');
  const pairs = (partition.length > 0 && g.chance(0.5) ? partition : g.some(1, g.pick([1, 2]), theirs)).flatMap(
    (term) => {
      const alike = ours.filter(({ kind }) => kind === term.kind);
      const namesake = alike.find(({ name }) => name === term.name);
      return alike.length > 0 ? [[namesake && g.chance(0.7) ? namesake : g.pick(alike), term]] : [];
    },
  );
  const type = g.pick(JOINS);
  const usesNames = pairs.length > 0 && pairs.every(([a, b]) => a.name === b.name) && g.chance(0.4);
  const equalities = pairs.map(
    ([a, b]) => `${a.qualified} ${g.chance(0.1) ? 'IS NOT DISTINCT FROM' : '='} ${b.qualified}`,
  );
  const others = pairs.length === 0 || g.chance(0.2) ? [condition({ ...g, depth: 0 }, both)] : [];
  const on = usesNames
    ? `USING (${pairs.map(([{ name }]) => quoted(name)).join(', ')})`
    : `ON ${[...equalities, ...others].map((each) => `(${each})`).join(' AND ')}`;
  const isFilter = /SEMI|ANTI/.test(type);
  return {
    sql: `${left.sql} ${type}JOIN ${right.sql} ${on}`,
    scope: isFilter ? scopeOf(g, [left]) : { ...both, mergesColumns: usesNames },
    rows: isFilter ? left.rows : left.rows * right.rows + left.rows + right.rows,
  };
}
