import { clause, whereConditions } from './conditions.ts';
import { limit, totalOrder } from './ordering.ts';
import { randomSelect } from './select.ts';
import { randomFrom } from './sources.ts';
import { constantLike, termOf } from './terms.ts';

const OPERATIONS = ['UNION', 'UNION ALL', 'UNION ALL', 'EXCEPT', 'EXCEPT ALL', 'INTERSECT', 'INTERSECT ALL'];

export const deeper = (g) => ({ ...g, depth: g.depth - 1, joins: false });

/** `rows` is a guess at the most that it has, which keeps joins small. */
export function relation(g, place) {
  return g.depth > 0 && g.chance(0.1) ? setOperation(deeper(g), place) : randomSelect(g, place);
}

function setOperation(g, { isOutermost = false } = {}) {
  const left = randomSelect(g);
  const from = randomFrom(g);
  const items = left.columns.map(
    (column) => (g.chance(0.8) && termOf(g, from.scope, column.kind)?.sql) || (constantLike(g, column) ?? 'NULL'),
  );
  const where = clause('WHERE', [...from.conditions, ...whereConditions(g, from.scope)]);
  const isOrdered = g.chance(isOutermost ? 0.4 : 0.1);
  const parts = [
    `(${left.sql}) ${g.pick(OPERATIONS)} (SELECT ${items.join(', ')} FROM ${from.sql}${where && ` ${where}`})`,
    isOrdered && `ORDER BY ${totalOrder(g, left.columns).join(', ')}`,
    isOrdered && g.chance(0.6) && limit(g),
  ];
  const columns = left.columns.map(({ name, kind, guard }) => ({ name, kind, guard }));
  return { sql: parts.filter(Boolean).join(' '), columns, rows: left.rows + from.rows, isOrdered };
}
