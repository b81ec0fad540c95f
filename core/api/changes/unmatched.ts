// Turns a condition that looks rows up in a list around, to find the list's own rows that pick nothing.
import { findName, sameName } from '../../names.ts';
import type { QueryRequest } from '../../plan/request.ts';
import { readFunctions } from '../../sql/functions.ts';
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
  type ExpressionOf,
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
  type TableRef,
  termsOf,
} from '../../sql/syntax/syntax-tree.ts';
import { requestOf, type RowSelection, runnerOf, withSettledFiles } from './change.ts';
import { branchesForRow, type List, takesRowsApart } from './single-row.ts';

/** Queries about the rows of a local table that none of the picked rows matches, or why there are none. */
export type Unmatched =
  | { readonly kind: 'known'; readonly name: string; readonly rows: QueryRequest; readonly count: QueryRequest }
  | { readonly kind: 'unknown'; readonly name: string; readonly reason: string };

interface Turning extends List {
  /** The list's. */
  readonly columns: readonly string[];
  /** Gives the picked rows. */
  readonly query: Select;
  readonly equal: Expression;
  readonly exists: (query: Select) => Expression;
}

/** A term such as `id IN (SELECT id FROM gone)` or `EXISTS (FROM gone WHERE …)`. */
interface Lookup {
  readonly list: BaseTable;
  /** What IN compares: the picked row's values, and the list's. */
  readonly values: readonly Expression[];
  readonly items: readonly Expression[];
  readonly where: Expression | null;
}

const [LIST, PICKED, FOUND] = ['#list', '#picked', '#found'];
const DISTINCT: Modifier = { type: 'DISTINCT_MODIFIER', distinct_on_targets: [] };
const UNUSED = 'the condition does not use it';
const NO_LOOKUP =
  'that needs a plain lookup in it, such as id IN (SELECT id FROM gone), with no NOT, aggregate or LIMIT';

/** One for each local table. The queries may run only once the delete has passed its own checks. */
export function unmatchedIn(picked: RowSelection): Promise<Unmatched[]> {
  return runnerOf(picked.connection).inWorkplace(picked.signal, async ({ engine }, signal) => {
    const request = await requestOf(withSettledFiles(picked), picked.step, signal);
    return engine.run(async (session) => {
      const query = (await parse(session, withBlobsSpelled(request.sql))) as Select;
      const templates = ['$1 = $2', 'EXISTS (SELECT 1)', 'NOT $1', '$1 IS NOT NULL'];
      const [equal, some, not, isFilled] = await parseExpressions(session, templates);
      const exists = (node: Select): Expression => rewrite(some!, (each) => (isSelect(each) ? node : undefined));
      const shared = { query, equal: equal!, exists, functions: await readFunctions(session) };
      const found: Unmatched[] = [];
      for (const [name, source] of Object.entries(picked.sources ?? {})) {
        if (!('columns' in source)) continue;
        const columns = source.columns.map((column) => column.name);
        const is = (node: object): node is BaseTable =>
          isBaseTable(node) && node.schema_name === '' && sameName(node.table_name, name);
        const use = objectsIn(query).find(is);
        const matches = use && allMatches({ ...shared, columns, is });
        if (!matches) {
          found.push({ kind: 'unknown', name, reason: use ? NO_LOOKUP : UNUSED });
          continue;
        }
        const misses = matches.map((match) => fillTemplate(not!, [exists(match)]));
        // In a file of one column, an empty line is held as a null, but asks for nobody.
        const hasEmptyLines = source.doubts?.some(({ use }) => use === 'nulls');
        if (hasEmptyLines) misses.push(fillTemplate(isFilled!, [columnRef(LIST, hidden(columns[0]!))]));
        const where_clause = allOf(misses);
        const from = { ...use, alias: LIST, column_name_alias: columns.map(hidden) };
        // Its own names come back a level higher, since a WHERE can see those of its SELECT.
        const missed = subquery(select([STAR], from, { where_clause }), LIST);
        const selecting = async (items: readonly Expression[]): Promise<QueryRequest> => ({
          ...request,
          sql: await print(session, select(items, missed)),
        });
        const [rows, count] = [await selecting(rowOf(columns)), await selecting([call('count_star')])];
        found.push({ kind: 'known', name, rows, count });
      }
      return found;
    }, signal);
  });
}

/** The list's row goes by other names, so that it cannot stand in for a column of the picked row. */
function hidden(column: string): string {
  return `#${column}`;
}

function rowOf(columns: readonly string[]): Expression[] {
  return columns.map((name) => named(columnRef(LIST, hidden(name)), name));
}

/** Queries that have a row if a row of the list matches. Undefined if a match may mean no deletion, as in NOT IN. */
function allMatches(turning: Turning): Select[] | undefined {
  const { query, is } = turning;
  const uses = (tree: unknown): number => objectsIn(tree).filter(is).length;
  const terms = termsOf(query.where_clause).filter((term) => uses(term) > 0);
  if (uses(terms) < uses(query)) return undefined;
  const matches = terms.map((term) => {
    if (term.class !== 'SUBQUERY' || uses(term.child) > 0) return undefined;
    const lookup = lookupIn(term, turning);
    return lookup ? [matchesOf(lookup, turning)] : matchesThrough(term, turning);
  });
  return matches.every((each) => each !== undefined) ? matches.flat() : undefined;
}

/** The subquery must be one of the list alone, in which each name is a column of the list or of the picked row. */
function lookupIn(term: ExpressionOf<'SUBQUERY'>, { columns, functions, is }: Turning): Lookup | undefined {
  const { node } = term.subquery;
  if (!isSelect(node) || !is(node.from_table) || !takesRowsApart(node, functions)) return undefined;
  const { from_table: list, where_clause: where, select_list } = node;
  const aliases = select_list.map(({ alias }) => alias).filter((alias) => findName(alias, columns) === undefined);
  const isPlain = (each: Expression): boolean => {
    if (each.class === 'COLUMN_REF') return findName(each.column_names[0]!, aliases) === undefined;
    if (each.class === 'FUNCTION')
      return !functions.unnesting.has(each.function_name) && (each.schema || 'main') === 'main';
    if (each.class === 'STAR') return select_list.includes(each) && isWhole(each);
    return !['SUBQUERY', 'POSITIONAL_REFERENCE', 'LAMBDA'].includes(each.class);
  };
  if (list.sample || list.column_name_alias.length > 0 || !expressionsIn([select_list, where]).every(isPlain))
    return undefined;
  if (term.subquery_type === 'EXISTS') return { list, where, values: [], items: [] };
  const items = select_list.flatMap((item) => (item.class === 'STAR' ? columns.map((name) => columnRef(name)) : item));
  const values = comparedBy(term, items.length > 1);
  return values?.length === items.length ? { list, where, values, items } : undefined;
}

function isWhole(star: ExpressionOf<'STAR'>): boolean {
  const { exclude_list, qualified_exclude_list, replace_list, columns } = star;
  return !columns && ![exclude_list, qualified_exclude_list, replace_list].some((list) => list?.length);
}

/** The picked row's values, if the term is an IN. */
function comparedBy(term: ExpressionOf<'SUBQUERY'>, isWide: boolean): readonly Expression[] | undefined {
  const { subquery_type, comparison_type, child } = term;
  if (subquery_type !== 'ANY' || comparison_type !== 'COMPARE_EQUAL' || !child) return undefined;
  return isWide && child.class === 'FUNCTION' && child.function_name === 'row' ? child.children : [child];
}

/** For an IN whose values come from the list by way of a UNION, another table or a further subquery. */
function matchesThrough(term: ExpressionOf<'SUBQUERY'>, turning: Turning): Select[] | undefined {
  const { columns, query, equal, exists } = turning;
  const branches = branchesForRow(term.subquery.node, turning, select(rowOf(columns)));
  const [first, second] = branches?.[0]?.select_list ?? [];
  const values = comparedBy(term, second !== undefined || first?.class === 'STAR');
  if (!branches || !values) return undefined;
  const names = values.map((_, at) => String(at));
  const equalities = names.map((name) => fillTemplate(equal, [columnRef(PICKED, name), columnRef(FOUND, name)]));
  const carried = values.map((value, at) => named(value, names[at]!));
  const where_clause = exists(select([constant(1)], pickedRows(query, carried), { where_clause: allOf(equalities) }));
  return branches.map((branch) =>
    select([constant(1)], { ...subquery(branch, FOUND), column_name_alias: names }, { where_clause }),
  );
}

/** They are found once, by the same scan as the delete's. */
function pickedRows(query: Select, values: readonly Expression[]): TableRef {
  return subquery({ ...query, select_list: values.length > 0 ? values : [constant(1)], modifiers: [DISTINCT] }, PICKED);
}

/** The picked rows that match one row of the list. */
function matchesOf({ list, values, items, where }: Lookup, { columns, query, equal }: Turning): Select {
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
      if (rest.length > 0 && sameName(first, list.alias || list.table_name))
        return columnRef(LIST, hidden(rest[0]!), ...rest.slice(1));
      const isOwn =
        findName(first, columns) !== undefined && (rest.length === 0 || !sameName(first, query.from_table.alias));
      return isOwn ? columnRef(LIST, hidden(first), ...rest) : carry(node);
    });
  const equalities = values.map((value, at) => fillTemplate(equal, [carry(value), qualified(items[at]!)]));
  const where_clause = allOf(where ? [...equalities, qualified(where)] : equalities);
  return select([constant(1)], pickedRows(query, carried), { where_clause });
}
