import { clause, condition, conditionOn, whereConditions } from './conditions.ts';
import { expression } from './expressions.ts';
import { randomGrouping } from './grouping.ts';
import { randomHazard } from './hazards.ts';
import { direction, limit, totalOrder } from './ordering.ts';
import { SelectList } from './select-list.ts';
import { randomFrom } from './sources.ts';
import { steady } from './terms.ts';
import { windowTerm } from './windows.ts';

/**
 * One SELECT. If it has an expression that fails on some rows, its own WHERE or HAVING removes those, or it leaves a
 * `guard` on one of its columns for whatever reads it, or it trusts that the expression is never used.
 */
export function randomSelect(g, { isOutermost = false } = {}) {
  const from = randomFrom(g);
  const isGrouped = g.chance(0.55);
  const hazard = g.chance(0.2) && from.scope.terms.length > 0 ? randomHazard(g, from.scope) : undefined;
  const guardedBy =
    hazard && g.pick(['where', ...(isGrouped ? ['having'] : []), ...(isOutermost ? [] : ['reader', 'reader', 'none'])]);
  const source = { ...from.scope, hazard: hazard?.term };
  const needed = ['having', 'reader'].includes(guardedBy) ? [hazard.column] : [];
  const grouping = isGrouped ? randomGrouping(g, source, needed) : undefined;

  const distinct = g.choose([12, () => ''], [1.3, () => 'DISTINCT'], [0.7, () => 'DISTINCT ON']);
  const isOrdered = distinct === 'DISTINCT ON' || g.chance(isOutermost ? 0.45 : 0.15);
  const list = new SelectList(g, grouping?.scope ?? source);
  const shown = grouping?.keys.filter((key) => grouping.isByAll || needed.includes(key) || g.chance(0.8)) ?? needed;
  const mayBeInexact = isOutermost && !distinct && !isOrdered;
  const addOne = () => list.addRandom(source, { isGrouped, mayBeInexact });
  if (g.chance(0.25)) addOne();
  for (const term of shown) list.add(term);
  g.times(list.items.length > 0 && g.chance(0.2) ? 0 : 1, g.pick([1, 2, 3]), addOne);

  const where = [
    ...from.conditions,
    ...whereConditions(g, !isGrouped && !hazard && g.chance(0.1) ? list.scope : from.scope),
  ];
  if (guardedBy === 'where') where.splice(g.between(0, where.length), 0, hazard.guard.on(hazard.column.sql));
  const having = guardedBy === 'having' ? [hazard.guard.on(hazard.column.sql)] : [];
  // GROUP BY ALL takes in the columns that only HAVING names, so its keys then no longer tell rows apart.
  const takesUngrouped = grouping?.isByAll && g.chance(0.3) && !/ OVER /.test(list.items);
  const later = takesUngrouped ? { ...from.scope, key: undefined } : list.scope;
  if (isGrouped && g.chance(takesUngrouped ? 0.8 : 0.3)) having.push(condition(g, later));
  // DuckDB refuses QUALIFY beside GROUP BY ALL.
  const qualify =
    !grouping?.isByAll && g.chance(0.08) ? [conditionOn(g, list.scope, steady(windowTerm(g, list.scope)))] : [];

  const ordering = takesUngrouped ? { ...list.scope, key: undefined } : list.scope;
  const on = distinct === 'DISTINCT ON' ? g.times(1, 2, () => expression(g, ordering, 0.1).sql) : [];
  const order = isOrdered ? totalOrder(g, list.columns, distinct === 'DISTINCT' ? undefined : ordering) : [];
  if (!order[0]?.startsWith('ALL')) order.unshift(...on.map((key) => key + direction(g)));
  const clauses = [
    `SELECT${distinct && ` ${distinct}`}${on.length > 0 ? ` (${on.join(', ')})` : ''} ${list.items.join(', ')}`,
    `FROM ${from.sql}`,
    clause('WHERE', where),
    grouping?.spell((key) => list.referenceTo(key)),
    clause('HAVING', having),
    clause('QUALIFY', qualify),
    isOrdered && `ORDER BY ${order.join(', ')}`,
    isOrdered && g.chance(isOutermost ? 0.6 : 0.9) && limit(g),
  ];
  const guarded = (column) => (guardedBy === 'reader' && column.term === hazard.column ? hazard.guard : undefined);
  return {
    sql: clauses.filter(Boolean).join(' '),
    columns: list.columns.map((column) => ({ ...column, guard: guarded(column) })),
    rows: from.rows,
    isOrdered,
  };
}
