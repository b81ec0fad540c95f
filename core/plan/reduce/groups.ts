// Splits GROUP BY, aggregates and DISTINCT. The scans group at least as finely as the query does, and each partial row
// carries one source row of its group, on which the reducer evaluates the query's own GROUP BY again.
import { fillTemplate, parseExpressions } from '../../engine/parser.ts';
import { objectsIn, rewrite } from '../../engine/serialized.ts';
import {
  call,
  cast,
  columnRef,
  constant,
  type Expression,
  isA,
  isQuery,
  named,
  type Select,
  select,
} from '../../engine/syntax-tree.ts';
import { sameName } from '../../names.ts';
import { IGNORES_REPEATS, mergeFor } from './merges.ts';
import { type Candidate, columnsNamedIn, isColumn, type Partial } from './partial.ts';
import { type Call, callsTo, holds, identityOf, isGrouped, isRowByRow, laterClauses, positionIn } from './shapes.ts';

export async function splitAggregates(candidate: Candidate): Promise<Partial | undefined> {
  const { node, functions } = candidate;
  if (!isGrouped(node, functions)) return undefined;
  // A star would take in the states too. The star of ORDER BY ALL is over the select list, and harmless.
  if (holds([node.select_list, node.group_expressions, node.having, node.qualify], 'STAR', 'POSITIONAL_REFERENCE'))
    return undefined;

  const states = new Map<string, Expression>();
  const finals = new Map<object, Expression>();
  const distinctInputs: Expression[] = [];
  for (const aggregate of callsTo(functions.aggregates, laterClauses(node))) {
    if (aggregate.distinct || IGNORES_REPEATS.has(aggregate.function_name.toLowerCase())) {
      const orders = aggregate.order_bys.orders.map(({ expression }) => expression);
      distinctInputs.push(...aggregate.children, ...orders, ...(aggregate.filter ? [aggregate.filter] : []));
      continue;
    }
    const final = await splitCall(aggregate, candidate, states);
    if (!final) return withRowsKept(candidate);
    finals.set(aggregate, named(final, aggregate.alias));
  }

  const rest = rewrite(node, (child) => finals.get(child));
  const keys = groupKeys(candidate);
  const finer = [...keys, ...distinctInputs.map((input) => withoutAliases(input, candidate))];
  const carried = carriedBy(rest, candidate);
  const all = [...states.values()];
  const allCall = (pattern: RegExp): boolean =>
    all.every((state) => state.class === 'FUNCTION' && pattern.test(state.function_name));
  const isBareCount = all.length === 1 && allCall(/^count_star$/) && !(all[0] as Call).filter;
  return {
    computes: 'aggregates',
    scan: groupedScan(candidate, finer, carried, all),
    rest,
    keys,
    onlyCounts: isBareCount && finer.length + carried.length === 0,
    ignoresRepeats: allCall(/^(min|max|bool_and|bool_or)$/),
  };
}

/** An aggregate such as `median` needs all of a group's rows. Knowing their keys still lets many workers share them. */
function withRowsKept(candidate: Candidate): Partial | undefined {
  const { node } = candidate;
  const keys = groupKeys(candidate);
  const carried = carriedBy(node, candidate).map((name) => columnRef(name));
  if (keys.length === 0 || carried.length === 0) return undefined;
  const where_clause = node.where_clause && withoutAliases(node.where_clause, candidate);
  return { computes: 'rows', scan: select(carried, node.from_table, { where_clause }), rest: node, keys };
}

function carriedBy(rest: Select, candidate: Candidate): string[] {
  const modifiers = rest.modifiers.filter((modifier) => !holds(modifier, 'STAR'));
  return columnsNamedIn(laterClauses({ ...rest, modifiers }), candidate);
}

export function splitDistinct(candidate: Candidate): Partial | undefined {
  const { node, functions } = candidate;
  const [modifier] = node.modifiers;
  if (
    modifier?.type !== 'DISTINCT_MODIFIER' ||
    modifier.distinct_on_targets.length > 0 ||
    !isRowByRow(node, functions)
  ) {
    return undefined;
  }
  const carried = columnsNamedIn(laterClauses(node), candidate);
  const hasStar = holds(node.select_list, 'STAR', 'POSITIONAL_REFERENCE');
  const keys = hasStar
    ? carried.map((name) => columnRef(name))
    : node.select_list.map((item) => withoutAliases(item, candidate));
  return {
    computes: 'distinct',
    scan: groupedScan(candidate, keys, carried, []),
    rest: node,
    keys: hasStar && !isBareStar(node.select_list) ? undefined : keys,
    ignoresRepeats: true,
  };
}

function isBareStar([first, ...others]: readonly Expression[]): boolean {
  return (
    others.length === 0 && first?.class === 'STAR' && objectsIn(first).length === 1 && first.exclude_list.length === 0
  );
}

/** Adds the call's states to `states`, where they are not there yet, and gives the expression that merges them. */
async function splitCall(
  aggregate: Call,
  candidate: Candidate,
  states: Map<string, Expression>,
): Promise<Expression | undefined> {
  const { function_name, children, filter, order_bys, export_state } = aggregate;
  const merge = mergeFor(function_name, children.length, filter !== null);
  if (!merge || order_bys.orders.length > 0 || export_state) return undefined;

  const [final, ...templates] = await parseExpressions(candidate.session, [merge.final, ...merge.states]);
  const inputs = [children[0], children[1], filter].map((input) => withoutAliases(input ?? constant(0), candidate));
  const columns = templates.map((template) => {
    const state = fillTemplate(template, inputs);
    const identity = identityOf(state);
    if (!states.has(identity)) states.set(identity, named(state, `#state${states.size + 1}`));
    return columnRef(states.get(identity)!.alias);
  });
  return fillTemplate(final!, columns);
}

function groupKeys(candidate: Candidate): Expression[] {
  const { node, functions } = candidate;
  if (node.aggregate_handling === 'FORCE_AGGREGATES') {
    const items = node.select_list.map((item) => withoutAliases(item, candidate));
    return items.filter((item) => callsTo(functions.aggregates, item).length === 0);
  }
  return node.group_expressions.map((key) =>
    withoutAliases(node.select_list[(positionIn(key) ?? 0) - 1] ?? key, candidate),
  );
}

/** Replaces references to the select list's aliases, which the scan does not have. A column of that name wins. */
function withoutAliases(expression: Expression, candidate: Candidate, items = candidate.node.select_list): Expression {
  const replace = (child: object): object | undefined => {
    if (isQuery(child) || isA('LAMBDA')(child)) return child;
    if (!isA('COLUMN_REF')(child) || child.column_names.length > 1) return undefined;
    const name = child.column_names[0]!;
    if (candidate.sourceColumns.some((column) => sameName(column, name))) return undefined;
    const position = items.findLastIndex(({ alias }) => sameName(alias, name));
    return position < 0
      ? undefined
      : named(withoutAliases(items[position]!, candidate, items.slice(0, position)), child.alias);
  };
  return named(rewrite(expression, replace), '');
}

function groupedScan(
  candidate: Candidate,
  keys: readonly Expression[],
  carried: readonly string[],
  states: readonly Expression[],
): Select {
  const { from_table, where_clause } = candidate.node;
  const isKey = (column: string): boolean => keys.some((key) => isColumn(key, column, from_table));
  const columns = carried.map((name) => (isKey(name) ? columnRef(name) : named(call('first', columnRef(name)), name)));
  const list = [...columns, ...states];
  return select(list.length > 0 ? list : [named(call('count_star'), '#rows')], from_table, {
    where_clause: where_clause && withoutAliases(where_clause, candidate),
    // A bare constant would be taken for a position.
    group_expressions: keys.map((key) => (key.class === 'CONSTANT' ? cast(key, 'VARCHAR') : key)),
    group_sets: keys.length > 0 ? [keys.map((_, index) => index)] : [],
  });
}
