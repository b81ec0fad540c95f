// Narrows a query over a list to what one row of that list adds to its result:
//
//   SELECT id FROM users JOIN gone USING (email) UNION SELECT 7   ->   SELECT id FROM users JOIN (row) gone USING (email)
//
// That is sound only where the result is the sum of what each row adds, so an aggregate, a limit, a negation or a
// second use of the list in one SELECT is not taken.
import type { Functions } from '../../sql/functions.ts';
import { objectsIn, rewrite } from '../../sql/syntax/serialized.ts';
import {
  type BaseTable,
  conjuncts,
  type Expression,
  expressionsIn,
  isSelect,
  type Modifier,
  type Query,
  type Select,
  subquery,
  type TableRef,
} from '../../sql/syntax/syntax-tree.ts';

export interface List {
  readonly is: (node: object) => node is BaseTable;
  readonly functions: Functions;
}

/** Whether no row of its FROM changes what becomes of another, apart from duplicates. */
export function takesRowsApart(query: Query, { aggregates }: Functions): boolean {
  const isPlain = (modifier: Modifier): boolean =>
    modifier.type === 'ORDER_MODIFIER' ||
    (modifier.type === 'DISTINCT_MODIFIER' && modifier.distinct_on_targets.length === 0);
  if (!query.modifiers.every(isPlain) || query.cte_map.map.length > 0) return false;
  if (!isSelect(query)) return query.type === 'SET_OPERATION_NODE' && query.setop_type === 'UNION';
  const { having, qualify, sample, group_sets, select_list } = query;
  const spansRows = (each: Expression): boolean =>
    each.class === 'WINDOW' || (each.class === 'FUNCTION' && aggregates.has(each.function_name));
  return !(having ?? qualify ?? sample) && group_sets.length <= 1 && !expressionsIn(select_list).some(spansRows);
}

/** A query for each branch of its UNIONs that uses the list, with `row` in the list's place. Undefined if that is unsound. */
export function branchesForRow(query: Query, list: List, row: Select): Select[] | undefined {
  const uses = (tree: unknown): BaseTable[] => objectsIn(tree).filter(list.is);

  function inQuery(node: Query): boolean {
    if (!isSelect(node) || !takesRowsApart(node, list.functions)) return false;
    return inTable(node.from_table) || conjuncts(node.where_clause).some(inTerm);
  }

  function inTable(table: TableRef): boolean {
    if (table.sample) return false;
    if (table.type === 'SUBQUERY') return inQuery(table.subquery.node);
    if (table.type !== 'JOIN') return list.is(table);
    const isPlain = /^(REGULAR|CROSS|NATURAL)$/.test(table.ref_type) && /^(INNER|SEMI)$/.test(table.join_type);
    return isPlain && (inTable(table.left) || inTable(table.right));
  }

  function inTerm(term: Expression): boolean {
    return term.class === 'SUBQUERY' && term.subquery_type !== 'SCALAR' && inQuery(term.subquery.node);
  }

  function branchesOf(node: Query): Select[] | undefined {
    const [use, ...others] = uses(node);
    if (!use) return [];
    if (!isSelect(node)) {
      const sides = takesRowsApart(node, list.functions) && [node.left, node.right].map(branchesOf);
      return sides && sides.every((side) => side !== undefined) ? sides.flat() : undefined;
    }
    if (others.length > 0 || !inQuery(node)) return undefined;
    const single = { ...subquery(row, use.alias || use.table_name), column_name_alias: use.column_name_alias };
    return [rewrite(node, (each) => (each === use ? single : undefined))];
  }

  return branchesOf(query);
}
