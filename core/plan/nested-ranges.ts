// DuckDB's optimizer joins two bounds on one column into a BETWEEN, which its executor refuses for structs and lists,
// and so for timeuuids and durations. An identity function around each bound keeps them apart.
import { BARRIER } from '../engine/bound-expression.ts';
import { objectsIn, rewrite, rewriteChildren } from '../engine/serialized.ts';
import { call, type Expression, isA, isExpression, named, type Query } from '../engine/syntax-tree.ts';

export function withBoundsApart(query: Query): Query {
  return rewrite(query, wrap);
}

function wrap(node: object): object | undefined {
  if (!isExpression(node) || !isBound(node)) return undefined;
  return named(call(BARRIER, named(rewriteChildren(node, wrap), '')), node.alias);
}

/** A comparison of two columns is left as it is, since a join may depend on it. */
function isBound(node: Expression): boolean {
  const isConstant = (operand: Expression): boolean => !objectsIn(operand).some(isA('COLUMN_REF'));
  if (node.class === 'BETWEEN') return isConstant(node.lower) || isConstant(node.upper);
  return node.class === 'COMPARISON' && /THAN/.test(node.type) && (isConstant(node.left) || isConstant(node.right));
}
