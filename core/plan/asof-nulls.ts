// Past a few dozen rows, DuckDB's ASOF JOIN takes a null for the latest time of all, and so matches it. These conditions
// keep nulls out, each in a form that its kind of join accepts.
import { fillTemplate, parseExpressions } from '../engine/parser.ts';
import { objectsIn, rewrite, rewriteChildren } from '../engine/serialized.ts';
import type { Session } from '../engine/session.ts';
import {
  allOf,
  columnRef,
  conjuncts,
  type Expression,
  isA,
  isTableRef,
  type Join,
  type Query,
  select,
  STAR,
  subquery,
  type TableRef,
} from '../engine/syntax-tree.ts';

const TEMPLATES = [
  '$1 IS NOT NULL',
  '($1 IS NULL) = nullif($2 IS NULL, true)',
  "CASE WHEN $1 IS NULL THEN error('An outer ASOF JOIN with USING met a null time. Write its condition with ON.') ELSE true END",
];

function isAffected(node: object): node is Join {
  return isTableRef(node) && node.type === 'JOIN' && node.ref_type === 'ASOF' && !/SEMI|ANTI/.test(node.join_type);
}

export async function withAsofNullsApart(query: Query, session: Session): Promise<Query> {
  if (!objectsIn(query).some(isAffected)) return query;
  const [known, bothKnown, guard] = (await parseExpressions(session, TEMPLATES)) as [
    Expression,
    Expression,
    Expression,
  ];

  const byCondition = (join: Join): Join => {
    const conditions = conjuncts(join.condition);
    const tests = conditions
      .filter(isA('COMPARISON'))
      .filter(({ type }) => type.includes('THAN'))
      .flatMap(({ left, right }) =>
        /INNER|LEFT/.test(join.join_type)
          ? [left, right].map((operand) => fillTemplate(known, [operand]))
          : fillTemplate(bothKnown, [left, right]),
      );
    return { ...join, condition: allOf([...conditions, ...tests]) };
  };
  // USING takes no further condition, so each side is filtered. One whose rows must all be kept can only refuse.
  const bySides = (join: Join): Join => {
    const filtered = (side: TableRef, dropsIn: RegExp): TableRef => {
      if (side.type === 'JOIN') return side;
      const test = fillTemplate(dropsIn.test(join.join_type) ? known : guard, [columnRef(join.using_columns.at(-1)!)]);
      return subquery(select([STAR], side, { where_clause: test }), side.alias);
    };
    return { ...join, left: filtered(join.left, /INNER|RIGHT/), right: filtered(join.right, /INNER|LEFT/) };
  };
  const mend = (node: object): object | undefined =>
    isAffected(node) ? (node.condition ? byCondition : bySides)(rewriteChildren(node, mend)) : undefined;
  return rewrite(query, mend);
}
