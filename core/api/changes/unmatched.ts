// Turns a condition that looks rows up in a list around, to find the list's own rows that pick nothing.
import { findName, sameName } from '../../names.ts';
import type { QueryRequest } from '../../plan/request.ts';
import { withBlobsSpelled } from '../../sql/sql-text.ts';
import { fillTemplate, parse, parseExpressions, print } from '../../sql/syntax/parser.ts';
import { objectsIn, rewrite } from '../../sql/syntax/serialized.ts';
import {
  allOf,
  type BaseTable,
  call,
  columnRef,
  constant,
  type Expression,
  expressionsIn,
  isA,
  isBaseTable,
  isSelect,
  type Modifier,
  named,
  type Select,
  select,
  STAR,
  subquery,
  termsOf,
} from '../../sql/syntax/syntax-tree.ts';
import { requestOf, type RowSelection, runnerOf } from './change.ts';

/** Queries about the rows of a local table that none of the picked rows matches. */
export interface Unmatched {
  readonly name: string;
  readonly rows: QueryRequest;
  /** It reads only the columns that the condition does, so a doubt about another does not stop it. */
  readonly count: QueryRequest;
}

/** A term such as `id IN (SELECT id FROM gone)` or `EXISTS (FROM gone WHERE …)`. */
interface Lookup {
  readonly list: BaseTable;
  /** What IN compares: the picked row's values, and the list's. */
  readonly values: readonly Expression[];
  readonly items: readonly Expression[];
  readonly where: Expression | null;
}

const [LIST, PICKED] = ['list', 'picked'];
const DISTINCT: Modifier = { type: 'DISTINCT_MODIFIER', distinct_on_targets: [] };

/** It leaves out a table that the condition also uses in any other way, as in NOT IN, where a match means no deletion. */
export function unmatchedIn(picked: RowSelection): Promise<Unmatched[]> {
  return runnerOf(picked.connection).inWorkplace(picked.signal, async ({ engine }, signal) => {
    const request = await requestOf(picked, picked.step, signal);
    return engine.run(async (session) => {
      const query = (await parse(session, withBlobsSpelled(request.sql))) as Select;
      const [equal, notExists] = await parseExpressions(session, ['$1 = $2', 'NOT EXISTS (SELECT 1)']);
      const found: Unmatched[] = [];
      for (const [name, source] of Object.entries(picked.sources ?? {})) {
        if (!('columns' in source)) continue;
        const columns = source.columns.map((column) => column.name);
        const isList = (node: object): boolean =>
          isBaseTable(node) && node.schema_name === '' && sameName(node.table_name, name);
        const lookups = termsOf(query.where_clause)
          .flatMap((term) => lookupIn(term, columns) ?? [])
          .filter(({ list }) => isList(list));
        if (lookups.length === 0 || lookups.length < objectsIn(query).filter(isList).length) continue;
        const misses = lookups.map((lookup) => {
          const node = matchesOf(lookup, columns, query, equal!);
          return rewrite(notExists!, (each) => (isSelect(each) ? node : undefined));
        });
        const selecting = async (item: Expression): Promise<QueryRequest> => {
          const unmatched = select([item], named(lookups[0]!.list, LIST), { where_clause: allOf(misses) });
          return { ...request, sql: await print(session, unmatched) };
        };
        found.push({ name, rows: await selecting(STAR), count: await selecting(call('count_star')) });
      }
      return found;
    }, signal);
  });
}

function lookupIn(term: Expression, columns: readonly string[]): Lookup | undefined {
  if (term.class !== 'SUBQUERY') return undefined;
  const { node } = term.subquery;
  if (!isSelect(node) || !isBaseTable(node.from_table) || !keepsEachRow(node, node.from_table)) return undefined;
  const common = { list: node.from_table, where: node.where_clause };
  if (term.subquery_type === 'EXISTS') return { ...common, values: [], items: [] };
  if (term.subquery_type !== 'ANY' || term.comparison_type !== 'COMPARE_EQUAL' || !term.child) return undefined;
  const { child } = term;
  const items = node.select_list.flatMap((item) =>
    item.class === 'STAR' ? columns.map((name) => columnRef(name)) : item,
  );
  const values =
    items.length > 1 && child.class === 'FUNCTION' && child.function_name === 'row' ? child.children : [child];
  return values.length === items.length ? { ...common, values, items } : undefined;
}

/** Whether each row of the list that passes the subquery's WHERE stands for itself. */
function keepsEachRow(node: Select, list: BaseTable): boolean {
  const isPlain = (modifier: Modifier): boolean =>
    modifier.type === 'ORDER_MODIFIER' ||
    (modifier.type === 'DISTINCT_MODIFIER' && modifier.distinct_on_targets.length === 0);
  const clauses = [node.having, node.qualify, node.sample, list.sample, list.column_name_alias[0], node.cte_map.map[0]];
  return (
    node.modifiers.every(isPlain) &&
    node.group_expressions.length === 0 &&
    !clauses.some(Boolean) &&
    !expressionsIn([node.select_list, node.where_clause]).some(isA('SUBQUERY'))
  );
}

/** The picked rows that match one row of the list. They are found once, by the same scan as the delete's. */
function matchesOf(
  { list, values, items, where }: Lookup,
  columns: readonly string[],
  query: Select,
  equal: Expression,
): Select {
  const carried: Expression[] = [];
  const carry = (value: Expression): Expression => {
    const alias = String(carried.length);
    carried.push(named(value, alias));
    return columnRef(PICKED, alias);
  };
  const qualified = (expression: Expression): Expression =>
    rewrite(named(expression, ''), (node) => {
      if (!isA('COLUMN_REF')(node)) return undefined;
      const [first, ...rest] = node.column_names as [string, ...string[]];
      if (rest.length > 0 && sameName(first, list.alias || list.table_name)) return columnRef(LIST, ...rest);
      const isOwn =
        findName(first, columns) !== undefined && (rest.length === 0 || !sameName(first, query.from_table.alias));
      return isOwn ? columnRef(LIST, first, ...rest) : carry(node);
    });
  const equalities = values.map((value, at) => fillTemplate(equal, [carry(value), qualified(items[at]!)]));
  const where_clause = allOf(where ? [...equalities, qualified(where)] : equalities);
  const rows: Select = { ...query, select_list: carried.length > 0 ? carried : [constant(1)], modifiers: [DISTINCT] };
  return select([constant(1)], subquery(rows, PICKED), { where_clause });
}
