// Fills the holes of the grammar's forms. A scope has the dice, the aliases of the tables in reach, the query's
// parameters if it takes any, and the depth that is left.
import { GRAMMAR } from './grammar.ts';
import { quote } from './tables.ts';
import { TYPES, WORDS } from './vocabulary.ts';

const NUMBERS = ['int', 'int', 'big', 'num', 'num', 'float', 'float', 'real'];
const SCALARS = [...NUMBERS, 'text', 'text', 'text', 'bool', 'date', 'instant', 'instant', 'local', 'interval'];
const UNIONS = {
  number: NUMBERS,
  scalar: SCALARS,
  array: ['ints', 'texts'],
  any: [...SCALARS, ...SCALARS, 'ints', 'ints', 'texts', 'texts', 'json', 'json', 'bytes', 'uuid', 'time'],
};

export const typeIn = ({ roll }, name) => (UNIONS[name] ? roll.pick(UNIONS[name]) : name);

export const formOf = ({ roll }, groups) =>
  roll.choose(...groups.map(([weight, forms]) => [weight, () => roll.pick(forms)]));

const qualify = ({ roll, aliases }, column) => (aliases.length > 0 ? `${roll.pick(aliases)}.${column}` : column);

function untyped({ roll, parameters }, type) {
  const { usual, rare } = TYPES[type];
  const isRare = roll.chance(0.1);
  const value = roll.pick(isRare ? rare : usual);
  if (parameters && roll.chance(0.7)) return `$${parameters.push(roll.chance(0.04) ? null : value)}`;
  return NUMBERS.includes(type) && /^-?[\d.]+(e-?\d+)?$/.test(value) && roll.chance(0.85) ? value : quote(value);
}

function constant(scope, type) {
  const { sql } = TYPES[type];
  if (scope.roll.chance(0.04)) return `NULL::${sql}`;
  const value = untyped(scope, type);
  if (!/^['$]/.test(value) && (type === 'num' || (type === 'int' && /^-?\d+$/.test(value)))) return value;
  return scope.roll.choose(
    [3, () => `${value.startsWith('-') ? `(${value})` : value}::${sql}`],
    [1, () => `CAST(${value} AS ${sql})`],
    [value.startsWith("'") && !sql.endsWith(']') && 3, () => `${sql} ${value}`],
  );
}

function leaf(scope, type) {
  const { columns } = TYPES[type];
  const isColumn = columns.length > 0 && scope.roll.chance(scope.columnChance ?? 0.82);
  return isColumn ? qualify(scope, scope.roll.pick(columns)) : constant(scope, type);
}

export function expression(scope, name) {
  const type = typeIn(scope, name);
  if (scope.depth <= 0 && TYPES[type]) return leaf(scope, type);
  const depth = scope.roll.chance(0.6) ? scope.depth - 1 : 0;
  return fill({ ...scope, depth }, formOf(scope, GRAMMAR[type]));
}

/** Parentheses are left out where a person would, so that column names and precedence are tried as well. */
function isBare(sql, before, after) {
  if (/(\(|, )$/.test(before) && /^[,)]/.test(after)) return true;
  if (after.startsWith('[')) return /^[a-z.]+$/.test(sql);
  let outline = sql.replace(/'[^']*'/g, '');
  while (/\([^()]*\)/.test(outline)) outline = outline.replace(/\([^()]*\)/g, '');
  return /^([\w.$:]*|[a-z]+ )$/.test(outline);
}

export function fill(scope, form) {
  const { roll, aliases } = scope;
  const chosen = form.replace(/\{\{(.*?)\}\}/g, (_, choices) => roll.pick(choices.split('|')));
  // The columns that one form names are of one table, as an aggregate's DISTINCT and ORDER BY need.
  const prefix = qualify(scope, '');
  return chosen.replace(/(@|#|%%)([a-z]+)/g, (hole, sign, name, at) => {
    if (sign === '%%') return prefix + name;
    if (sign === '#') return untyped(scope, name);
    if (name === 'rowkey') return aliases.map((alias) => `${alias}.id`).join(', ') || 'id';
    if (WORDS[name]) return roll.pick(WORDS[name]);
    const before = chosen.slice(0, at);
    // A constant there would be read as a position, or refused.
    const isKey = /(ORDER|PARTITION) BY $/.test(before);
    const sql = isKey ? varying(scope, name) : expression(scope, name);
    return isBare(sql, before, chosen.slice(at + hole.length)) ? sql : `(${sql})`;
  });
}

/** An expression that is no bare number. */
export function varying(scope, name) {
  const sql = expression(scope, name);
  return /^[-\d.e]+$/.test(sql) ? varying(scope, name) : sql;
}
