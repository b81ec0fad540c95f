// Some functions would show a decimal's scale by no cast that the binder could point to.
import { fillTemplate, parseExpressions } from '../../engine/parser.ts';
import { rewrite, rewriteChildren } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
import { type Expression, isA, type Query } from '../../engine/syntax-tree.ts';

/** What to put in place of each one's first argument. */
const INPUTS = new Map([
  ['quantile_cont', 'continuous($1)'],
  // A window's argument can be an alias, whose type is not known when a macro's overload is chosen.
  ['quantile_cont over', 'list_transform([$1], lambda "#each": continuous("#each"))[1]'],
  // Bare, the cast would take the location of the one in the macro.
  ['array_to_string', 'coalesce(CAST($1 AS VARCHAR[]), NULL)'],
]);

export async function withScaleHidden(session: Session, query: Query): Promise<Query> {
  const parsed = await parseExpressions(session, [...INPUTS.values()]);
  const templates = new Map([...INPUTS.keys()].map((name, at) => [name, parsed[at]!]));

  const replace = (node: object): object | undefined => {
    if (!isA('FUNCTION')(node) && !isA('WINDOW')(node)) return undefined;
    const name = node.function_name.toLowerCase();
    const template = (node.class === 'WINDOW' && templates.get(`${name} over`)) || templates.get(name);
    if (!template) return undefined;
    const convert = (input: Expression): Expression => fillTemplate(template, [input]);
    const call = rewriteChildren(node, replace);
    if (call.class === 'WINDOW' || call.children.length > 1) {
      return { ...call, children: call.children.map((child, at) => (at === 0 ? convert(child) : child)) };
    }
    // percentile_cont(...) WITHIN GROUP is parsed as quantile_cont, with its input in the ORDER BY.
    const orders = call.order_bys.orders.map((order) => ({ ...order, expression: convert(order.expression) }));
    return { ...call, order_bys: { ...call.order_bys, orders } };
  };
  return rewrite(query, replace);
}
