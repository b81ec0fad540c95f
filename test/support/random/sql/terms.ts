import { constantsOf, TYPES } from '../column-types.ts';

const NUMBERS = {
  integer: ['0', '1', '2', '3', '-1', '7'],
  // Finer and coarser than the data, and none finer than the column of the reference.
  decimal: ['0.5', '0.5', '0.0005', '1.23456', '-2.25', '1.0', '100.00'],
  double: ['0.5e0', '2e0', '-1.5e0', "'nan'::DOUBLE", "'inf'::DOUBLE"],
};

export const isNumber = ({ kind }) => kind in NUMBERS;

/** A column or, in a grouped scope, perhaps a new aggregate. */
export function anyTerm(g, scope) {
  if (scope.hazard && g.chance(0.4)) return scope.hazard;
  if (scope.aggregate && (scope.terms.length === 0 || g.chance(0.6))) return scope.aggregate();
  return scope.terms.length > 0 ? g.pick(scope.terms) : { sql: '1', kind: 'integer' };
}

export function termOf(g, scope, ...kinds) {
  const found = scope.terms.filter(({ kind }) => kinds.includes(kind));
  return found.length > 0 ? g.pick(found) : undefined;
}

/** A constant of the term's kind. A timeuuid or an inet has none, outside a comparison. */
export function constantLike(g, { kind }) {
  if (kind in NUMBERS) return g.pick(NUMBERS[kind]);
  if (!(kind in TYPES) || kind === 'timeuuid' || kind === 'inet') return undefined;
  const { values, toSql = String, sql } = TYPES[kind];
  return ['text', 'boolean'].includes(kind) ? g.pick(values) : `${toSql(g.pick(values))}::${sql}`;
}

/** SQL that can stand beside the term in a CASE, a list or a UNION. */
export function alike(g, scope, term) {
  const other = termOf(g, scope, term.kind, ...(term.kind === 'decimal' && g.chance(0.2) ? ['integer'] : []))?.sql;
  return (g.chance(0.5) ? (other ?? constantLike(g, term)) : (constantLike(g, term) ?? other)) ?? term.sql;
}

/** What to compare the term with. Only a table's own column is given text that must be read as its type. */
export function comparand(g, term) {
  if (term.type) return g.pick(constantsOf(term.type));
  return constantLike(g, term.kind === 'integer' && g.chance(0.2) ? { kind: 'decimal' } : term) ?? term.sql;
}

/**
 * The last digits of a sum of doubles depend on the order of adding, so it is cut to a float before anything can
 * compare it. The offset keeps it clear of zero, and of the ties that round numbers would meet.
 */
export function steady(term) {
  return term.isInexact ? { sql: `(${term.sql} + 0.0137::DOUBLE)::FLOAT`, kind: 'double' } : term;
}

/** A text literal that means more to ringscan than to plain DuckDB, with how to say that meaning there. */
export const meaning = (text, plain) => `/*=${plain}*/'${text}'`;

export const forPlainDuckDb = (sql) => sql.replace(/\/\*=(.*?)\*\/'[^']*'/g, '$1');
