// GROUP BY: what each key means, and what stands for it after the grouping.
import { type Expression, expressionsIn, type Select } from '../../core/sql/syntax/syntax-tree.ts';
import { keyText, type Translate } from './calls.ts';
import { columnName, placeIn } from './column-names.ts';
import { findColumn, identityOf, type NamedValue, type Scope, type Translation } from './scope.ts';
import { groupable } from './values/comparisons.ts';
import { plain } from './values/numerics.ts';
import { refuse, type Value } from './values/value.ts';

export interface Grouping {
  /** A position stays as it is written where only the planner knows the select list. */
  readonly keys: readonly (Value | Expression)[];
  readonly grouped: Scope['grouped'];
}

/** `items` are the select list before the grouping. A name means one of them only if no column has it. */
export function groupingOf(
  query: Select,
  items: readonly NamedValue[] | undefined,
  scope: Scope,
  translate: Translate,
): Grouping {
  const names = items?.map(({ name }) => name);
  const places = query.group_expressions.map((key) => {
    const isColumn =
      key.class === 'COLUMN_REF' &&
      findColumn(key.column_names, { ...scope, aliases: undefined, outer: undefined }) !== undefined;
    return isColumn || !names ? undefined : placeIn(key, names);
  });
  const keys = query.group_expressions.map((key, at) => {
    const place = places[at];
    return place === undefined ? (key.class === 'CONSTANT' ? key : translate(key, scope)) : items![place]!.value;
  });
  const values = keys.filter((key) => 'sql' in key);
  if (query.group_sets.length > 1) {
    const isFolded = places
      .flatMap((place, at) => (place === undefined ? query.group_expressions[at]! : itemsAt(place, names!, query)))
      .some((key) => mayBeFolded(key, scope));
    // A key is null in the rows of a set that lacks it, which takes SQL that is its alone.
    const isShared = new Set(values.map(({ sql }) => sql)).size < new Set(values.map(identityOf)).size;
    if (isFolded || isShared || values.some(({ constant }) => constant !== undefined))
      refuse(
        'A ROLLUP or a grouping set with a constant, or with one column as two types,',
        'Compute it in a subquery.',
      );
  }
  const varying = values.filter(({ constant }) => constant === undefined);
  return {
    keys,
    grouped: new Map(varying.map((key) => [identityOf(key), { sql: groupable(key).sql, type: plain(key).type }])),
  };
}

export function keyNodesOf({ keys }: Grouping, translation: Translation): Expression[] {
  return keys.map((key) => ('sql' in key ? translation.nodeOf(keyText(key, (value) => groupable(value).sql)) : key));
}

/** What may have given this column of the result. A star shifts the places, so beside one only the name tells. */
function itemsAt(place: number, names: readonly string[], { select_list }: Select): Expression[] {
  const written = select_list.filter((item) => item.class !== 'STAR');
  if (written.length === select_list.length) return [written[place]!];
  return written.filter((item) => columnName(item) === names[place]);
}

/**
 * Whether PostgreSQL might reduce a key to a constant, or to another key. It then does not sort by the first, and gives
 * the second a value in the sets that lack it.
 */
function mayBeFolded(key: Expression, scope: Scope): boolean {
  const isColumn = (node: Expression): boolean =>
    node.class === 'POSITIONAL_REFERENCE' ||
    (node.class === 'COLUMN_REF' && findColumn(node.column_names, { ...scope, outer: undefined }) !== undefined);
  const isConstant = (node: Expression): boolean => !expressionsIn(node).some(isColumn);
  // A number may be a position that only the planner can resolve.
  return key.class !== 'CONSTANT' && (isConstant(key) || expressionsIn(key).flatMap(decidersOf).some(isConstant));
}

/** The operands that, as constants, can make the others needless. */
function decidersOf(node: Expression): readonly Expression[] {
  if (node.class === 'CASE') return node.case_checks.map(({ when_expr }) => when_expr);
  if (node.class === 'CONJUNCTION') return node.children;
  if (node.class === 'OPERATOR' && node.type === 'OPERATOR_COALESCE') return node.children.slice(0, -1);
  const operands =
    node.class === 'FUNCTION' ? node.children : node.class === 'COMPARISON' ? [node.left, node.right] : [];
  return operands.filter(isNull);
}

function isNull(node: Expression): boolean {
  return node.class === 'CAST' ? isNull(node.child) : node.class === 'CONSTANT' && node.value.is_null;
}
