// Where a worker holds whole groups, it can finish them: HAVING, the select list and the top rows too. What is left is
// to put the finished rows of all workers in order.
import {
  columnRef,
  constant,
  type Expression,
  type Modifier,
  named,
  type OrderModifier,
  type Select,
  select,
  STAR,
  subquery,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import { sameName } from '../../names.ts';
import type { Cut } from './reduction.ts';
import { holds, identityOf, laterClauses, positionIn, rowsKept } from './shapes.ts';

export interface Finishing {
  /** Gives the finished rows of the groups in `from`, which holds partial rows. Its columns are `names`. */
  finish(from: TableRef): Select;
  readonly names: readonly string[];
  /** Stands in the SELECT's place, over finished rows. */
  gather(from: TableRef): Select;
  /** Whether that neither sorts nor limits them. */
  readonly isOnlyGathered: boolean;
}

const ALIAS = 'finished';

export function finishingOf({ partial, rest, columns }: Cut): Finishing | undefined {
  const order = rest.modifiers.find((modifier) => modifier.type === 'ORDER_MODIFIER');
  const distinct = rest.modifiers.filter(({ type }) => type === 'DISTINCT_MODIFIER');
  const limit = rest.modifiers.filter((modifier) => modifier !== order && !distinct.includes(modifier));
  const kept = limit[0] && rowsKept(limit[0]);
  const looksAcrossGroups =
    rest.qualify !== null || rest.group_sets.length > 1 || holds(laterClauses(rest), 'WINDOW', 'SUBQUERY');
  if (!partial.keys?.length || looksAcrossGroups || (limit.length > 0 && kept === undefined)) return undefined;
  if (distinct.length > 0 !== (partial.computes === 'distinct')) return undefined;

  // A sort key that is not in the select list becomes one more column.
  const hidden: Expression[] = [];
  const positionOf = (key: Expression): number => {
    const name = key.class === 'COLUMN_REF' && key.column_names.length === 1 ? key.column_names[0]! : undefined;
    const byName = columns.findLastIndex((column) => name !== undefined && sameName(column.name, name));
    const byText =
      rest.select_list.length === columns.length
        ? rest.select_list.findIndex((item) => identityOf(item) === identityOf(key))
        : -1;
    return positionIn(key) ?? (byName >= 0 ? byName + 1 : byText >= 0 ? byText + 1 : columns.length + hidden.push(key));
  };
  const orders = order?.orders.flatMap((each) =>
    each.expression.class === 'STAR'
      ? columns.map((_, at) => ({ each, position: at + 1 }))
      : [{ each, position: positionOf(each.expression) }],
  );
  if (hidden.length > 0 && (distinct.length > 0 || holds(hidden, 'STAR', 'POSITIONAL_REFERENCE'))) return undefined;

  const names = [...columns, ...hidden].map((_, index) => `#out${index + 1}`);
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
        ...rest,
        from_table: named(from, rest.from_table.alias),
        select_list: [...rest.select_list, ...hidden],
        modifiers: [...distinct, ...top],
      };
      return select([STAR], { ...subquery(groups, ALIAS), column_name_alias: names });
    },
    gather: (from) =>
      select(
        columns.map(({ name }, at) => named(columnRef(ALIAS, names[at]!), name)),
        named(from, ALIAS),
        {
          modifiers: [...ordered((position) => columnRef(ALIAS, names[position - 1]!)), ...limit],
        },
      ),
  };
}
