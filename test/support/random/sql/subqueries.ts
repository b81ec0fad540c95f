import { aggregateCall } from './aggregates.ts';
import { clause, whereConditions } from './conditions.ts';
import { deeper } from './relations.ts';
import { randomFrom } from './sources.ts';
import { anyTerm, steady, termOf } from './terms.ts';

/** The FROM and WHERE of a subquery, which may refer to a column of `outer`. */
function body(g, outer) {
  const { sql, scope, conditions } = randomFrom(g, { mayKeepName: false });
  const where = [...conditions, ...whereConditions(g, scope)];
  const theirs = outer.terms.filter(({ qualified }) => qualified);
  const column = theirs.length > 0 && g.chance(0.5) ? g.pick(theirs) : undefined;
  const own = column && termOf(g, scope, column.kind);
  if (own) where.push(`${own.qualified} ${g.pick(['=', '=', '<'])} ${column.qualified}`);
  return { scope, sql: `FROM ${sql} ${clause('WHERE', where)}`.trim() };
}

export function scalarSubquery(outside, outer) {
  const g = deeper(outside);
  const { scope, sql } = body(g, outer);
  const call = steady(aggregateCall(g, scope));
  return { sql: `(SELECT ${call.sql} ${sql})`, kind: call.kind };
}

export function subqueryCondition(outside, outer) {
  const g = deeper(outside);
  const { scope, sql } = body(g, outer);
  const term = steady(anyTerm(g, outer));
  const own = termOf(g, scope, term.kind);
  if (!own || g.chance(0.3)) return `${g.pick(['', 'NOT '])}EXISTS (SELECT 1 ${sql})`;
  return `${term.sql} ${g.pick(['IN', 'IN', 'NOT IN', '> ANY', '<= ALL'])} (SELECT ${own.sql} ${sql})`;
}
