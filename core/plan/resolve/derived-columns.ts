// Some expressions can be answered only by the scan: writetime(c), ttl(c), and the text of a number too wide for the
// engine. Each becomes one more column of its table's stand-in.
import { objectsIn, rewrite, rewriteChildren } from '../../engine/serialized.ts';
import {
  columnRef,
  type Expression,
  isA,
  isExpression,
  isQuery,
  isSelect,
  named,
  type Query,
  type Select,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import { RingscanError } from '../../errors.ts';
import { sameName } from '../../names.ts';
import { cellFact, type Selectable, type StandIn } from './stand-in.ts';

interface Owner {
  readonly alias: string;
  readonly standIn: StandIn;
}

interface Derived {
  readonly owner: Owner;
  readonly selectable: Selectable;
}

export function withDerivedColumns(query: Query, standIns: readonly StandIn[]): { query: Query; standIns: StandIn[] } {
  const all: Derived[] = [];
  const replacements = new Map<object, Expression>();
  for (const node of objectsIn(query).filter(isSelect)) {
    const owners = ownersIn(node.from_table, standIns);
    const expressions = ownExpressions(node);
    const derived = expressions.flatMap((expression) => {
      const found = asCellFact(expression, owners) ?? asNumberText(expression, owners, expressions);
      if (found)
        replacements.set(expression, named(columnRef(found.owner.alias, found.selectable.name), expression.alias));
      return found ?? [];
    });
    for (const star of node.select_list
      .flatMap((item) => objectsIn(item, (inner) => !isQuery(inner)))
      .filter(isA('STAR'))) {
      const hidden = derived.filter(
        ({ owner }) => star.relation_name === '' || sameName(star.relation_name, owner.alias),
      );
      const exclude_list = [...new Set([...star.exclude_list, ...hidden.map(({ selectable }) => selectable.name)])];
      if (hidden.length > 0) replacements.set(star, { ...star, exclude_list });
    }
    all.push(...derived);
  }

  const replace = (node: object): object | undefined => {
    const replacement = replacements.get(node);
    return replacement && rewriteChildren(replacement, replace);
  };
  return { query: rewrite(query, replace), standIns: standIns.map((standIn) => extended(standIn, all)) };
}

function extended(standIn: StandIn, all: readonly Derived[]): StandIn {
  const own = all
    .filter(({ owner }) => owner.standIn === standIn)
    .map(({ selectable }) => [selectable.name, selectable] as const);
  return { ...standIn, selectables: [...standIn.selectables, ...new Map(own).values()] };
}

/** The tables named directly in a FROM. */
function ownersIn(from: TableRef, standIns: readonly StandIn[]): Owner[] {
  if (from.type === 'JOIN') return [...ownersIn(from.left, standIns), ...ownersIn(from.right, standIns)];
  if (from.type !== 'BASE_TABLE' || from.schema_name === '' || from.column_name_alias.length > 0) return [];
  return standIns.filter(({ name }) => name === from.table_name).map((standIn) => ({ alias: from.alias, standIn }));
}

function ownExpressions(node: Select): Expression[] {
  return objectsIn(Object.values(node), (inner) => !isQuery(inner) && !isA('LAMBDA')(inner)).filter(isExpression);
}

function columnOf(expression: Expression | undefined, owners: readonly Owner[]): Derived | undefined {
  if (expression?.class !== 'COLUMN_REF' || expression.column_names.length > 2) return undefined;
  const [name, table] = expression.column_names.toReversed() as [string, string?];
  const matches = owners
    .filter(({ alias }) => table === undefined || sameName(alias, table))
    .flatMap((owner) =>
      owner.standIn.selectables
        .filter((each) => sameName(each.name, name))
        .map((selectable) => ({ owner, selectable })),
    );
  return matches.length === 1 ? matches[0] : undefined;
}

function asCellFact(expression: Expression, owners: readonly Owner[]): Derived | undefined {
  if (expression.class !== 'FUNCTION') return undefined;
  const fact = expression.function_name.toLowerCase();
  if (fact !== 'writetime' && fact !== 'ttl') return undefined;
  const [argument] = expression.children;
  const column = expression.children.length === 1 ? columnOf(argument, owners) : undefined;
  if (column) return { ...column, selectable: cellFact(fact, column.selectable) };
  const given = argument?.class === 'COLUMN_REF' ? `, which ${argument.column_names.join('.')} is not` : '';
  throw new RingscanError('INVALID_QUERY', `${fact}() takes one column of a Cassandra table in the same FROM${given}.`);
}

/** Only where the SELECT has no other use for the column; otherwise it must fit the engine in any case. */
function asNumberText(
  expression: Expression,
  owners: readonly Owner[],
  all: readonly Expression[],
): Derived | undefined {
  const isTextCast = (each: Expression): boolean => each.class === 'CAST' && each.cast_type.id === 'VARCHAR';
  if (expression.class !== 'CAST' || !isTextCast(expression)) return undefined;
  const column = columnOf(expression.child, owners);
  if (!column || !['decimal', 'varint'].includes(column.selectable.type.kind)) return undefined;

  const { name, selector, type } = column.selectable;
  const isUse = (each: Expression): boolean => each.class === 'COLUMN_REF' && sameName(each.column_names.at(-1)!, name);
  const casts = all.filter((each) => each.class === 'CAST' && isTextCast(each) && isUse(each.child));
  if (all.filter(isUse).length > casts.length) return undefined;
  return { ...column, selectable: { name: `CAST(${name} AS VARCHAR)`, selector, type, asText: true } };
}
