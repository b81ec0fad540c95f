// Splits GROUP BY, aggregates and DISTINCT. The scans group at least as finely as the query does, and each partial row
// carries one source row of its group, on which the reducer evaluates the query's own GROUP BY again.
//
//   SELECT lower(t.g), avg(t.v) FROM t GROUP BY lower(t.g)
//   scan:    SELECT first(t.g) AS g, sum(t.v) AS "#state1", count(t.v) AS "#state2" FROM t GROUP BY lower(t.g)
//   reducer: SELECT lower(t.g), sum("#state1") / sum("#state2") FROM partial AS t GROUP BY lower(t.g)
import type { Functions } from '../../engine/functions.ts';
import { fillTemplate, parseExpressions } from '../../engine/parser.ts';
import { rewrite } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
import {
  call,
  cast,
  columnRef,
  constant,
  type Expression,
  expressionShapes,
  named,
  type Select,
  select,
} from '../../engine/syntax-tree.ts';
import type { Binder } from './binder.ts';
import type { Candidate } from './demand.ts';
import { IGNORES_REPEATS, type Merge, mergeFor } from './merges.ts';
import { columnsIn, isColumn, laterHalf, type Partial, tableColumn } from './partial.ts';
import { type Call, callsTo, holds, isGrouped, isRowByRow, laterClauses } from './shapes.ts';

export async function splitAggregates(
  candidate: Candidate,
  { session, functions }: Binder,
): Promise<Partial | undefined> {
  const { node, keys } = candidate;
  // A subquery may read another table, which the scan does not have.
  if (!isGrouped(node, functions) || holds(keys, 'SUBQUERY')) return undefined;
  const aggregates = callsTo(functions.aggregates, laterClauses(node));
  const merges = new Map<Call, Merge>();
  const distinctInputs: Expression[] = [];
  for (const aggregate of aggregates) {
    const { function_name, children, filter, order_bys, distinct, export_state } = aggregate;
    const orders = order_bys.orders.map(({ expression }) => expression);
    const merge = mergeFor(function_name, children.length, filter !== null);
    if (holds(aggregate, 'SUBQUERY')) return withRowsKept(candidate);
    if (distinct || IGNORES_REPEATS.has(function_name.toLowerCase()))
      distinctInputs.push(...children, ...orders, ...(filter ? [filter] : []));
    else if (merge && orders.length === 0 && !export_state) merges.set(aggregate, merge);
    else return withRowsKept(candidate);
  }

  const { states, finals } = await statesFor(merges, candidate, session);
  const rest = rewrite(node, (child) => finals.get(child));
  const finer = [...keys, ...distinctInputs];
  const carried = columnsIn(laterClauses(rest), candidate);
  const allCall = (pattern: RegExp): boolean =>
    states.every((state) => state.class === 'FUNCTION' && pattern.test(state.function_name));
  const isBareCount = states.length === 1 && allCall(/^count_star$/) && !(states[0] as Call).filter;
  return {
    computes: 'aggregates',
    scan: groupedScan(candidate, finer, carried, states),
    rest: (rows) => laterHalf(rest, rows),
    keys,
    onlyCounts: isBareCount && finer.length + carried.length === 0,
    ignoresRepeats: allCall(/^(min|max|bool_and|bool_or)$/),
  };
}

/** An aggregate such as `median` needs all of a group's rows. Knowing their keys still lets many workers share them. */
function withRowsKept(candidate: Candidate): Partial | undefined {
  const { node, keys } = candidate;
  const carried = columnsIn(laterClauses(node), candidate).map((name) => tableColumn(name, candidate));
  if (keys.length === 0 || carried.length === 0) return undefined;
  const scan = select(carried, node.from_table, { where_clause: node.where_clause });
  return { computes: 'rows', scan, rest: (rows) => laterHalf(node, rows), keys };
}

export function splitDistinct(candidate: Candidate, functions: Functions): Partial | undefined {
  const { node } = candidate;
  const [modifier] = node.modifiers;
  if (modifier?.type !== 'DISTINCT_MODIFIER' || modifier.distinct_on_targets.length > 0 || !isRowByRow(node, functions))
    return undefined;
  const keys = node.select_list.map((item) => named(item, ''));
  return {
    computes: 'distinct',
    scan: groupedScan(candidate, keys, columnsIn(laterClauses(node), candidate), []),
    rest: (rows) => laterHalf(node, rows),
    keys,
    ignoresRepeats: true,
  };
}

/** What the scans compute, each once, and for each aggregate the expression that merges its states. */
async function statesFor(
  merges: ReadonlyMap<Call, Merge>,
  { ownName }: Candidate,
  session: Session,
): Promise<{ states: Expression[]; finals: Map<object, Expression> }> {
  const texts = [...new Set([...merges.values()].flatMap(({ final, states }) => [final, ...states]))];
  const templates = await parseExpressions(session, texts);
  const filled = (text: string, values: readonly Expression[]): Expression =>
    fillTemplate(templates[texts.indexOf(text)]!, values);
  const shapeOf = expressionShapes();
  const states = new Map<number, Expression>();
  const finals = new Map<object, Expression>();
  for (const [aggregate, merge] of merges) {
    const inputs = [aggregate.children[0], aggregate.children[1], aggregate.filter].map((each) => each ?? constant(0));
    const columns = merge.states.map((text) => {
      const state = filled(text, inputs);
      const shape = shapeOf(state);
      if (!states.has(shape)) states.set(shape, named(state, ownName(`state${states.size + 1}`)));
      return columnRef(states.get(shape)!.alias);
    });
    finals.set(aggregate, named(filled(merge.final, columns), aggregate.alias));
  }
  return { states: [...states.values()], finals };
}

function groupedScan(
  candidate: Candidate,
  keys: readonly Expression[],
  carried: readonly string[],
  states: readonly Expression[],
): Select {
  const { from_table, where_clause } = candidate.node;
  const columns = carried.map((name) => {
    const column = tableColumn(name, candidate);
    return keys.some((key) => isColumn(key, name, candidate)) ? column : named(call('first', column), name);
  });
  const list = [...columns, ...states];
  return select(list.length > 0 ? list : [named(call('count_star'), candidate.ownName('rows'))], from_table, {
    where_clause,
    // A bare constant would be taken for a position.
    group_expressions: keys.map((key) => (key.class === 'CONSTANT' ? cast(key, 'VARCHAR') : named(key, ''))),
    group_sets: keys.length > 0 ? [keys.map((_, index) => index)] : [],
  });
}
