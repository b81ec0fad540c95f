// A condition that limits a comparison picks the rows for which it holds on either side. If it picked each side's rows
// by themselves, a row that had changed so as to leave it would pass for removed, and a repair could delete it.
//
//   FROM differences WHERE "#either"(shop = 7 AND state = 'open')
//   FROM differences WHERE shop = 7
//     AND (_change <> 'removed' AND state = 'open' OR _change <> 'added' AND _before.state = 'open')
//
// The key is the same on both sides, so a term that names no other column stays as it is, and can narrow the scan.
import { findName, quoteName, sameName } from '../../../names.ts';
import { BEFORE, CHANGE } from '../../../sources/comparison.ts';
import type { StandIn } from '../../../sources/need.ts';
import type { Session } from '../../../sql/session.ts';
import { fillTemplate, parseExpressions } from '../../../sql/syntax/parser.ts';
import { objectsIn, rewrite } from '../../../sql/syntax/serialized.ts';
import { allOf, conjuncts, type Expression, isA, isSelect, type Query } from '../../../sql/syntax/syntax-tree.ts';
import { type Owner, ownersIn } from './derivations.ts';

export async function withEitherSide(query: Query, standIns: readonly StandIn[], session: Session): Promise<Query> {
  if (!standIns.some(({ table }) => table.comparedBy)) return query;
  const replacements = new Map<object, Expression>();
  for (const { from_table, where_clause } of objectsIn(query).filter(isSelect)) {
    const owner = ownersIn(from_table, standIns).find(({ standIn }) => standIn.table.comparedBy);
    for (const marked of conjuncts(where_clause).filter(isA('FUNCTION'))) {
      if (!owner || marked.function_name !== '#either') continue;
      const terms: Expression[] = [];
      for (const term of marked.children.flatMap(conjuncts)) terms.push(await onEitherSide(term, owner, session));
      replacements.set(marked, allOf(terms)!);
    }
  }
  return rewrite(query, (node) => replacements.get(node));
}

async function onEitherSide(term: Expression, { alias, standIn }: Owner, session: Session): Promise<Expression> {
  const { columns, comparedBy: key = [] } = standIn.table;
  const nodes = objectsIn(term);
  const values = columns.map(({ name }) => name).filter((name) => !key.includes(name));
  const namesValue = nodes
    .filter(isA('COLUMN_REF'))
    .some(
      ({ column_names }) =>
        column_names.some((name) => findName(name, values) !== undefined) || sameName(column_names.at(-1)!, alias),
    );
  if (!namesValue && !nodes.some(isA('STAR'))) return term;

  const { type } = columns.find(({ name }) => name === BEFORE)!;
  const fields = type.kind === 'udt' ? type.fields.map(({ name }) => name) : [];
  const table = quoteName(alias);
  const list = [
    ...key.map((name) => `${table}.${quoteName(name)}`),
    ...fields.map((name) => `${table}.${BEFORE}.${quoteName(name)}`),
  ];
  // Within a subquery or a lambda, only the binder can tell which names are the table's.
  const hasScopes = nodes.some((node) => isA('SUBQUERY')(node) || isA('LAMBDA')(node) || isA('STAR')(node));
  const before = hasScopes ? `(SELECT $1 FROM (SELECT ${list.join(', ')}) AS ${table})` : '$2';
  const [template] = await parseExpressions(session, [
    `${table}.${CHANGE} <> 'removed' AND $1 OR ${table}.${CHANGE} <> 'added' AND ${before}`,
  ]);
  const ofSource = rewrite(term, (node) => {
    if (!isA('COLUMN_REF')(node)) return undefined;
    const [first, ...rest] = node.column_names;
    const path = rest.length > 0 && sameName(first!, alias) ? rest : node.column_names;
    return findName(path[0]!, fields) === undefined ? undefined : { ...node, column_names: [alias, BEFORE, ...path] };
  });
  return fillTemplate(template!, [term, ofSource]);
}
