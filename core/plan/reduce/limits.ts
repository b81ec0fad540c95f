import { columnRef, constant, type LimitModifier, named, select, subquery } from '../../engine/syntax-tree.ts';
import { type Candidate, columnsNamedIn, type Partial } from './partial.ts';
import { isRowByRow, laterClauses, rowsKept } from './shapes.ts';

/** Each scan keeps the first `offset + limit` rows, in the query's order if it has one. */
export function splitLimit(candidate: Candidate): Partial | undefined {
  const { node, functions, sourceColumns } = candidate;
  const order = node.modifiers.filter((modifier) => modifier.type === 'ORDER_MODIFIER');
  const limit = node.modifiers.length === order.length + 1 ? rowsKept(node.modifiers.at(-1)!) : undefined;
  if (limit === undefined || !isRowByRow(node, functions)) return undefined;

  // The select list stays as it is, since ORDER BY can refer to it by name or position; the carried columns follow.
  const used = columnsNamedIn(laterClauses(node), candidate);
  const carried = used.length > 0 ? used : sourceColumns.slice(0, 1);
  const alias = (index: number): string => `carried_${index + 1}`;
  const kept: LimitModifier = { type: 'LIMIT_MODIFIER', limit: constant(limit), offset: null };
  const first = select(
    [...node.select_list, ...carried.map((name, index) => named(columnRef(name), alias(index)))],
    node.from_table,
    { where_clause: node.where_clause, modifiers: [...order, kept] },
  );
  const scan = select(
    carried.map((name, index) => named(columnRef(alias(index)), name)),
    subquery(first),
  );
  return { computes: order.length > 0 ? 'top' : 'limit', scan, rest: node, limit };
}
