// Where a worker holds whole groups, it can finish them: HAVING, the select list and the top rows too. What is left is
// to put the finished rows of all workers in order.
import {
  columnRef,
  constant,
  type Expression,
  type Modifier,
  expressionShapes,
  named,
  type OrderModifier,
  type Select,
  select,
  STAR,
  subquery,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import type { Candidate } from './demand.ts';
import type { Cut } from './reduction.ts';
import { holds, laterClauses, positionIn, rowsKept } from './shapes.ts';

export interface Finishing {
  /** Gives the finished rows of the groups in `from`, which holds partial rows. Its columns are `names`. */
  finish(from: TableRef): Select;
  readonly names: readonly string[];
  /** Stands in the SELECT's place, over finished rows. */
  gather(from: TableRef): Select;
  /** Whether that neither sorts nor limits them. */
  readonly isOnlyGathered: boolean;
}

export function finishingOf({ candidate, partial, rest }: Cut): Finishing | undefined {
  const { columns, ownName, isFilteredAbove } = candidate;
  const order = rest.modifiers.find((modifier) => modifier.type === 'ORDER_MODIFIER');
  const distinct = rest.modifiers.filter(({ type }) => type === 'DISTINCT_MODIFIER');
  const limit = rest.modifiers.filter((modifier) => modifier !== order && !distinct.includes(modifier));
  const kept = limit[0] && rowsKept(limit[0]);
  const looksAcrossGroups =
    rest.qualify !== null || rest.group_sets.length > 1 || holds(laterClauses(rest), 'WINDOW', 'SUBQUERY');
  if (!partial.keys?.length || looksAcrossGroups || (limit.length > 0 && kept === undefined)) return undefined;
  if (distinct.length > 0 !== (partial.computes === 'distinct')) return undefined;
  // DuckDB would filter the groups before it computes the select list, which may fail on those that it drops.
  if (isFilteredAbove && !listsOnlyGroups(candidate)) return undefined;

  // A sort key that is not in the select list becomes one more column.
  const hidden: Expression[] = [];
  const orders = order?.orders.map((each) => ({
    each,
    position: positionIn(each.expression) ?? columns.length + hidden.push(each.expression),
  }));
  if (hidden.length > 0 && distinct.length > 0) return undefined;

  const alias = ownName('finished');
  const names = [...columns, ...hidden].map((_, index) => ownName(`out${index + 1}`));
  const ordered = (key: (position: number) => Expression): OrderModifier[] =>
    orders
      ? [
          {
            type: 'ORDER_MODIFIER',
            orders: orders.map(({ each, position }) => ({ ...each, expression: key(position) })),
          },
        ]
      : [];
  const top: Modifier[] =
    kept === undefined ? [] : [...ordered(constant), { type: 'LIMIT_MODIFIER', limit: constant(kept), offset: null }];
  return {
    names,
    isOnlyGathered: !order && limit.length === 0,
    finish(from) {
      const groups = {
        ...partial.rest(from),
        select_list: [...rest.select_list, ...hidden],
        modifiers: [...distinct, ...top],
      };
      return select([STAR], { ...subquery(groups, alias), column_name_alias: names });
    },
    gather: (from) =>
      select(
        columns.map(({ name }, at) => named(columnRef(alias, names[at]!), name)),
        named(from, alias),
        {
          modifiers: [...ordered((position) => columnRef(alias, names[position - 1]!)), ...limit],
        },
      ),
  };
}

/** Whether each item is a key, an aggregate or a constant. */
function listsOnlyGroups({ node, keys, scope }: Candidate): boolean {
  const shapeOf = expressionShapes();
  const keyShapes = new Set(keys.map(shapeOf));
  return node.select_list.every(
    (item) =>
      !holds(item, 'COLUMN_REF', 'FUNCTION') ||
      item.class === 'COLUMN_REF' ||
      keyShapes.has(shapeOf(item)) ||
      (item.class === 'FUNCTION' && scope.aggregates.has(item.function_name.toLowerCase())),
  );
}
