// Reads from an optimized plan that only the first few rows of each group matter, as in each of these:
//
//   QUALIFY row_number() OVER (PARTITION BY k ORDER BY c DESC) <= 3
//   SELECT DISTINCT ON (k) ... ORDER BY k, c DESC
//   SELECT k, max(c), first(v ORDER BY c DESC) ... GROUP BY k
import { type Bound, toTerm } from './expressions.ts';
import type { BoundCall, BoundOrder, Operator } from './operators.ts';
import { conjunctsOf, OPAQUE, type Term } from './term.ts';

export interface SortKey {
  readonly key: Term;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Of the rows that are equal in the keys `within`, only the first `rows` in this order matter. */
export interface Leading {
  readonly within: readonly Term[];
  readonly order: readonly SortKey[];
  readonly rows: number;
  /** Set if DuckDB sorts all the rows to find them, where otherwise it aggregates. */
  readonly isWindow?: boolean;
}

const RANK: Term = { kind: 'column', name: 'rank' };

export function sortKeys(orders: readonly BoundOrder[], inputs: readonly Term[]): SortKey[] {
  return orders.map(({ type, null_order, expression }) => ({
    key: toTerm(expression, inputs),
    descending: type === 'DESCENDING',
    nullsFirst: null_order !== 'NULLS LAST',
  }));
}

/** `inputs` are the columns that `consumer` is given, and `above` is given its rows. */
export function readLeading(consumer: Operator, inputs: readonly Term[], above?: Operator): Leading | undefined {
  const terms = (keys: readonly Bound[] = []): Term[] => keys.map((key) => toTerm(key, inputs));
  const { type, expressions = [] } = consumer;
  if (consumer.distinct_type === 'DISTINCT_ON')
    return {
      within: terms(consumer.distinct_targets),
      order: sortKeys(consumer.order_by?.orders ?? [], inputs),
      rows: 1,
    };
  if (type === 'LOGICAL_AGGREGATE_AND_GROUP_BY') {
    const [order, ...others] = expressions.map((aggregate) => orderTakenBy(aggregate, inputs));
    const isShared = order && others.every((other) => JSON.stringify(other) === JSON.stringify(order));
    return isShared ? { within: terms(consumer.groups), order, rows: 1 } : undefined;
  }
  const [window] = expressions;
  if (expressions.length !== 1 || window!.type !== 'WINDOW_ROW_NUMBER' || window!.arg_orders) return undefined;
  const rows = above?.type === 'LOGICAL_FILTER' ? highestRank(above, inputs.length) : Infinity;
  return { within: terms(window!.partitions), order: sortKeys(window!.orders ?? [], inputs), rows, isWindow: true };
}

/** The order whose first row settles an aggregate, if it is one by a column. */
function orderTakenBy({ name, children = [], filter }: BoundCall, inputs: readonly Term[]): SortKey[] | undefined {
  const by = (expression: Bound | undefined, descending: boolean): SortKey[] | undefined => {
    const key = expression && toTerm(expression, inputs);
    return key?.kind === 'column' && !filter ? [{ key, descending, nullsFirst: false }] : undefined;
  };
  if (children.length === 1 && (name === 'min' || name === 'max')) return by(children[0], name === 'max');
  // This is what the optimizer makes of `first` with an ORDER BY.
  const sorted = name === 'arg_min_null' && children.length === 2 ? children[1] : undefined;
  const [column, how, ...more] = sorted?.name === 'create_sort_key' ? sorted.children! : [];
  const direction = /^(ASC|DESC) NULLS LAST$/.exec(String(how?.value?.value))?.[1];
  return direction && more.length === 0 ? by(column, direction === 'DESC') : undefined;
}

function highestRank({ expressions = [] }: Operator, position: number): number {
  const columns = [...Array<Term>(position).fill(OPAQUE), RANK];
  const bounds = expressions
    .flatMap((expression) => conjunctsOf(toTerm(expression, columns)))
    .map((term) => {
      if (term.kind !== 'operator' || !/^(<|<=|=)$/.test(term.name)) return Infinity;
      const [subject, bound] = term.operands;
      return subject === RANK && bound?.kind === 'integer' ? Number(bound.value) - Number(term.name === '<') : Infinity;
    });
  return Math.min(...bounds);
}
