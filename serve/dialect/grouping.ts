// GROUP BY: what each key means, and what stands for it after the grouping.
import type { Expression, Select } from '../../core/sql/syntax/syntax-tree.ts';
import { keyText, type Translate } from './calls.ts';
import { placeIn } from './column-names.ts';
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
  const keys = query.group_expressions.map((key) => {
    const isColumn =
      key.class === 'COLUMN_REF' &&
      findColumn(key.column_names, { ...scope, aliases: undefined, outer: undefined }) !== undefined;
    const at = isColumn || !names ? undefined : placeIn(key, names);
    return at === undefined ? (key.class === 'CONSTANT' ? key : translate(key, scope)) : items![at]!.value;
  });
  const values = keys.filter((key) => 'sql' in key);
  return { keys, grouped: groupedBy(values, query) };
}

export function keyNodesOf({ keys }: Grouping, translation: Translation): Expression[] {
  return keys.map((key) => ('sql' in key ? translation.nodeOf(keyText(key, (value) => groupable(value).sql)) : key));
}

function groupedBy(keys: readonly Value[], { group_sets }: Select): Scope['grouped'] {
  const varying = keys.filter(({ constant }) => constant === undefined);
  const grouped = new Map(varying.map((key) => [identityOf(key), { sql: groupable(key).sql, type: plain(key).type }]));
  // A key is null in the rows of a set that lacks it, which takes SQL that is its alone.
  if (
    group_sets.length > 1 &&
    (varying.length < keys.length || new Set(varying.map(({ sql }) => sql)).size < grouped.size)
  )
    refuse('A ROLLUP or a grouping set with a constant, or with one column as two types,', 'Compute it in a subquery.');
  return grouped;
}
