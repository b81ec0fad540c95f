// An equi-join of two tables can run bucket by bucket, since rows that match have keys that hash alike.
import type { Access } from '../../engine/bound-plan.ts';
import { print } from '../../engine/parser.ts';
import { rewrite } from '../../engine/serialized.ts';
import type { Described } from '../../engine/session.ts';
import {
  columnRef,
  constant,
  type Expression,
  expressionsIn,
  isA,
  type Join,
  named,
  relation,
  type Select,
  select,
  STAR,
  subquery,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import { sameName } from '../../names.ts';
import { type Binder, describe, gives } from './binder.ts';
import type { Candidate } from './demand.ts';
import { canFilterAll, mayFail } from './early-filter.ts';
import { laterHalf } from './partial.ts';
import { checkedCut, partialOf } from './reduction.ts';
import type { Scope } from './scope.ts';
import { holds, isRowByRow, laterClauses } from './shapes.ts';
import { hashable, hashedInput, MERGED, relationFor, type ShuffleDraft } from './shuffles.ts';

interface SideColumn {
  readonly side: number;
  readonly column: Described;
}

/** These take a name from the column that they are given. */
const KEEPS_NAMES = /^(struct_(pack|insert|update)|union_value)$/i;

/** `standIns` are the tables under the left and the right of the SELECT's join. */
export async function shuffleOfJoin(
  candidate: Candidate,
  standIns: readonly string[],
  binder: Binder & { readonly accesses: ReadonlyMap<string, Access> },
): Promise<ShuffleDraft | undefined> {
  const { session } = binder;
  const { node, scope, columns } = candidate;
  const join = node.from_table as Join;
  if (!['REGULAR', 'CROSS'].includes(join.ref_type) || join.sample !== null || node.cte_map.map.length > 0)
    return undefined;
  if (holds(laterClauses(node), 'SUBQUERY', 'LAMBDA') || holds([join.condition, node.where_clause], 'LAMBDA'))
    return undefined;

  const pairs = keyPairs(node, join, scope);
  const references = expressionsIn([laterClauses(node), node.where_clause, join.condition]).filter(isA('COLUMN_REF'));
  const inputs = [];
  for (const [side, { alias, columns: own }] of scope.tables.entries()) {
    const isUsed = ({ name }: Described): boolean =>
      scope.shared.some((shared) => sameName(shared, name)) ||
      references.some(({ column_names }) => column_names[0] === alias && column_names[1] === name);
    const list = own.filter(isUsed).map(({ name }) => columnRef(alias, name));
    const keys = pairs.map((pair) => pair[side]!);
    if (keys.length === 0) return undefined;
    const rows = select(list, side ? join.right : join.left);
    // A side is computed before the join's filters, so its scans must have dropped the rows that DuckDB would spare it.
    const access = binder.accesses.get(standIns[side]!);
    if (access && !canFilterAll(access, binder) && (await mayFail(rows, session))) return undefined;
    inputs.push(await hashedInput(session, standIns[side]!, rows, keys));
  }
  if (!inputs.every((input) => input !== undefined)) return undefined;

  const [left, right] = inputs.map(({ output }, at) => relation(output.name, scope.tables[at]!.alias)) as [
    TableRef,
    TableRef,
  ];
  const halves = await cutInTwo({ ...candidate, node: { ...node, from_table: { ...join, left, right } } }, binder);
  if (!halves) return undefined;
  const output = await relationFor(session, MERGED, halves.sql);
  if (!output || !(await gives(session, halves.replacement, columns))) return undefined;
  return { inputs, output, ...halves };
}

function sideColumnOf(expression: Expression, { tables }: Scope): SideColumn | undefined {
  if (expression.class !== 'COLUMN_REF' || expression.column_names.length !== 2) return undefined;
  const [table, name] = expression.column_names as [string, string];
  const side = tables.findIndex(({ alias }) => alias === table);
  const column = tables[side]?.columns.find((each) => sameName(each.name, name));
  return column && { side, column };
}

function conjuncts(condition: Expression | null): readonly Expression[] {
  if (!condition) return [];
  return condition.class === 'CONJUNCTION' && condition.type === 'CONJUNCTION_AND'
    ? condition.children.flatMap(conjuncts)
    : [condition];
}

/** For each equality between the sides, what to hash on the left and on the right. */
function keyPairs(node: Select, join: Join, scope: Scope): Expression[][] {
  const equalities = [
    ...conjuncts(join.condition),
    ...(join.join_type === 'INNER' ? conjuncts(node.where_clause) : []),
  ];
  const candidates = [
    ...join.using_columns.map((name) => scope.tables.map(({ alias }) => columnRef(alias, name))),
    ...equalities.flatMap((each) =>
      each.class === 'COMPARISON' && each.type === 'COMPARE_EQUAL' ? [[each.left, each.right]] : [],
    ),
  ];
  const isExactNumber = ({ column }: SideColumn): boolean =>
    /^(DECIMAL\([\d,]+\)|\w*INT|INTEGER)$/.test(String(column.type));
  return candidates.flatMap((operands) => {
    const [a, b] = operands.map((operand) => sideColumnOf(operand, scope));
    if (
      !a ||
      !b ||
      a.side === b.side ||
      !(String(a.column.type) === String(b.column.type) || (isExactNumber(a) && isExactNumber(b)))
    )
      return [];
    const keys = (a.side === 0 ? [a, b] : [b, a]).map(({ side, column }) =>
      hashable(columnRef(scope.tables[side]!.alias, column.name), column),
    );
    return keys.every((key) => key !== undefined) ? [keys] : [];
  });
}

async function cutInTwo(
  candidate: Candidate,
  binder: Binder,
): Promise<Pick<ShuffleDraft, 'sql' | 'replacement' | 'isOnlyGathered'> | undefined> {
  const { session, functions } = binder;
  const { node, columns, ownName, isFilteredAbove } = candidate;
  if (node.modifiers.length === 0 && isRowByRow(node, functions) && !isFilteredAbove) {
    const names = columns.map((_, at) => ownName(`out${at + 1}`));
    const sql = await print(session, select([STAR], { ...subquery(node, 'joined'), column_name_alias: names }));
    const replacement = select(
      columns.map(({ name }, at) => named(columnRef(names[at]!), name)),
      relation(MERGED, MERGED),
    );
    return { sql, replacement, isOnlyGathered: true };
  }
  const flat = await overOneTable(candidate, binder);
  if (!flat) return undefined;
  const partial = await partialOf(flat.candidate, binder);
  const cut = partial && (await checkedCut(flat.candidate, partial, MERGED, binder));
  if (cut) return { sql: cut.reduction.sql, replacement: cut.rest, isOnlyGathered: false };
  const replacement = laterHalf(flat.candidate.node, relation(MERGED, ''));
  return { sql: await print(session, flat.joined), replacement, isOnlyGathered: false };
}

/** The same SELECT over a subquery that joins and filters, with one name for each column that it uses. */
async function overOneTable(
  candidate: Candidate,
  { session }: Binder,
): Promise<{ candidate: Candidate; joined: Select } | undefined> {
  const { node, keys, scope, ownName } = candidate;
  const later = expressionsIn(laterClauses(node));
  const namesField = (child: Expression): boolean => child.class === 'COLUMN_REF' && child.alias === '';
  if (
    later.filter(isA('FUNCTION')).some((each) => KEEPS_NAMES.test(each.function_name) && each.children.some(namesField))
  )
    return undefined;

  const alias = ownName('joined');
  const sources = new Map<string, Expression>();
  const renamed = (each: object): object | undefined => {
    if (!isA('COLUMN_REF')(each)) return undefined;
    const [first, ...rest] = each.column_names as [string, ...string[]];
    if (rest.length === 0 && !scope.shared.some((name) => sameName(name, first))) return undefined;
    const source = columnRef(first, ...rest.slice(0, 1));
    const identity = JSON.stringify([first.toLowerCase(), rest[0]]);
    if (!sources.has(identity)) sources.set(identity, named(source, ownName(`column${sources.size + 1}`)));
    return named(columnRef(alias, sources.get(identity)!.alias, ...rest.slice(1)), each.alias);
  };
  const { from_table, where_clause } = node;
  const select_list = node.select_list.map((item, at) => named(item, candidate.columns[at]!.name));
  const outer = rewrite({ ...node, select_list, where_clause: null, from_table: relation('', '') }, renamed);
  const list = sources.size > 0 ? [...sources.values()] : [named(constant(1), ownName('row'))];
  const joined = select(list, from_table, { where_clause });
  return {
    joined,
    candidate: {
      ...candidate,
      node: { ...outer, from_table: subquery(joined, alias) },
      keys: rewrite(keys, renamed),
      scope: { ...scope, tables: [{ alias, columns: await describe(session, joined) }], shared: [] },
    },
  };
}
