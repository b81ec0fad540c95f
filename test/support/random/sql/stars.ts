// Each gives an item of the select list: its `sql`, and the `columns` that it stands for.
import { quoted, sameName } from '../names.ts';
import { aliasFor } from './aliases.ts';
import { expression } from './expressions.ts';

const namesOf = (columns) => columns.map(({ name }) => quoted(name)).join(', ');

/** `*` or `source.*`, perhaps with EXCLUDE, REPLACE and RENAME. */
export function star(g, scope) {
  const { sources } = scope;
  if (sources.length > 1 && !scope.mergesColumns && g.chance(0.3))
    return { sql: '*', columns: sources.flatMap(({ columns }) => columns) };
  const { alias, columns } = g.pick(sources);
  const sql = sources.length > 1 || g.chance(0.2) ? `${alias}.*` : '*';

  const named = columns.filter(({ name }) => name !== undefined);
  const chosen = g.some(0, Math.min(4, columns.length - 1), named);
  const [replaced, renamed] = [g.chance(0.4) && chosen.pop(), g.chance(0.4) && chosen.pop()];
  const [value, name] = [replaced && expression(g, scope, 0.7), renamed && aliasFor(g, scope, [])];
  const parts = [
    chosen.length > 0 && `EXCLUDE (${namesOf(chosen)})`,
    replaced && `REPLACE (${value.sql} AS ${quoted(replaced.name)})`,
    renamed && `RENAME (${quoted(renamed.name)} AS ${quoted(name)})`,
  ];
  const changed = (column) =>
    column === replaced ? { ...value, name: column.name } : column === renamed ? { ...column, name } : column;
  return {
    sql: [sql, ...parts].filter(Boolean).join(' '),
    columns: columns.filter((column) => !chosen.includes(column)).map(changed),
  };
}

/** COLUMNS for some of these terms, which must be columns of the scope's one source. */
export function columnsOf(g, scope, candidates = scope.sources[0].columns) {
  const all = scope.sources[0].columns;
  const picked = g.some(1, 3, candidates);
  const columns = all.filter((column) => picked.some(({ name }) => sameName(name, column.name)));
  const texts = columns.map(({ name }) => `'${name}'`).join(', ');
  const others = all.filter((column) => !columns.includes(column));
  const selector = g.choose(
    [3, () => `'^(${columns.map(({ name }) => name).join('|')})$'`],
    [1, () => `[${texts}]`],
    [1, () => `lambda c: c IN (${texts})`],
    [others.length < 5, () => (others.length > 0 ? `* EXCLUDE (${namesOf(others)})` : '*')],
  );
  return { sql: `COLUMNS(${selector})`, columns };
}

export const takesColumns = ({ sources }) =>
  sources?.length === 1 && sources[0].columns.every(({ name }) => name !== undefined);

const AROUND = [[(x) => x], [(x) => x], [(x) => `${x} IS NULL`, 'boolean'], [(x) => `coalesce(${x}, NULL)`]];
const AGGREGATED = [[(x) => `min(${x})`], [(x) => `max(${x})`], [(x) => `count(${x})`, 'integer']];

/** An expression or an aggregate over COLUMNS. */
export function overColumns(g, scope, isAggregate) {
  const { sql, columns } = columnsOf(g, scope);
  const [spell, own] = g.pick(isAggregate ? AGGREGATED : AROUND);
  return { sql: spell(sql), columns: columns.map(({ name, kind }) => ({ name, kind: own ?? kind })) };
}
