// An equi-join of two tables can run bucket by bucket, since rows that match have keys that hash alike.
import { print } from '../../engine/parser.ts';
import { rewrite } from '../../engine/serialized.ts';
import type { Described } from '../../engine/session.ts';
import {
  columnRef,
  constant,
  type Expression,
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
import { type Binder, cutSelect, describe, gives, isSafeToCut } from './reduction.ts';
import { expressionsIn, holds, isRowByRow, laterClauses } from './shapes.ts';
import { hashable, hashedInput, MERGED, relationFor, type ShuffleDraft } from './shuffles.ts';

interface Side {
  readonly standIn: string;
  readonly from: TableRef;
  readonly columns: readonly Described[];
}

interface SideColumn {
  readonly side: number;
  readonly column: Described;
}

/** `standIns` are the tables under the left and the right of the SELECT's join. */
export async function shuffleOfJoin(
  node: Select,
  standIns: readonly string[],
  binder: Binder,
): Promise<ShuffleDraft | undefined> {
  const { session, functions } = binder;
  const join = node.from_table as Join;
  if (!['REGULAR', 'CROSS'].includes(join.ref_type) || join.sample !== null || !isSafeToCut(node, functions))
    return undefined;
  if (holds([laterClauses(node), join.condition], 'SUBQUERY', 'LAMBDA') || node.cte_map.map.length > 0)
    return undefined;
  const sides: Side[] = [];
  for (const [at, from] of [join.left, join.right].entries()) {
    sides.push({ standIn: standIns[at]!, from, columns: await describe(session, select([STAR], from)) });
  }

  const pairs = keyPairs(node, join, sides);
  const inputs = [];
  for (const [at, { standIn, from }] of sides.entries())
    inputs.push(
      await hashedInput(
        session,
        standIn,
        from,
        pairs.map((pair) => pair[at]!),
      ),
    );
  if (!inputs.every((input) => input !== undefined)) return undefined;

  const [left, right] = inputs.map(({ output }, at) => relation(output.name, sides[at]!.from.alias)) as [
    TableRef,
    TableRef,
  ];
  const overBuckets: Select = { ...node, from_table: { ...join, left, right } };
  const columns = await describe(session, node);
  const halves = await cutInTwo(overBuckets, sides, columns, binder);
  if (!halves) return undefined;
  const output = await relationFor(session, MERGED, halves.sql);
  if (!output || !(await gives(session, halves.replacement, columns))) return undefined;
  return { inputs, output, replaces: node, ...halves };
}

function sideColumnOf(expression: Expression, sides: readonly Side[]): SideColumn | undefined {
  if (expression.class !== 'COLUMN_REF' || expression.column_names.length > 2) return undefined;
  const [name, table] = expression.column_names.toReversed() as [string, string?];
  const matches = sides.flatMap(({ from, columns }, side) =>
    columns
      .filter((column) => sameName(column.name, name) && (table === undefined || sameName(from.alias, table)))
      .map((column) => ({ side, column })),
  );
  return matches.length === 1 ? matches[0] : undefined;
}

function conjuncts(condition: Expression | null): readonly Expression[] {
  if (!condition) return [];
  return condition.class === 'CONJUNCTION' && condition.type === 'CONJUNCTION_AND'
    ? condition.children.flatMap(conjuncts)
    : [condition];
}

/** For each equality between the sides, what to hash on the left and on the right. */
function keyPairs(node: Select, join: Join, sides: readonly Side[]): Expression[][] {
  const equalities = [
    ...conjuncts(join.condition),
    ...(join.join_type === 'INNER' ? conjuncts(node.where_clause) : []),
  ];
  const candidates = [
    ...join.using_columns.map((name) => sides.map(({ from }) => columnRef(...(from.alias ? [from.alias] : []), name))),
    ...equalities.flatMap((each) =>
      each.class === 'COMPARISON' && each.type === 'COMPARE_EQUAL' ? [[each.left, each.right]] : [],
    ),
  ];
  const isExactNumber = ({ column }: SideColumn): boolean =>
    /^(DECIMAL\([\d,]+\)|\w*INT|INTEGER)$/.test(String(column.type));
  return candidates.flatMap((operands) => {
    const [a, b] = operands.map((operand) => sideColumnOf(operand, sides));
    if (
      !a ||
      !b ||
      a.side === b.side ||
      !(String(a.column.type) === String(b.column.type) || (isExactNumber(a) && isExactNumber(b)))
    )
      return [];
    const keys = (a.side === 0 ? [a, b] : [b, a]).map(({ column }) => hashable(columnRef(column.name), column));
    return keys.every((key) => key !== undefined) ? [keys] : [];
  });
}

async function cutInTwo(
  node: Select,
  sides: readonly Side[],
  columns: readonly Described[],
  binder: Binder,
): Promise<Pick<ShuffleDraft, 'sql' | 'replacement' | 'isOnlyGathered'> | undefined> {
  const { session, functions } = binder;
  if (node.modifiers.length === 0 && isRowByRow(node, functions)) {
    const names = columns.map((_, at) => `#out${at + 1}`);
    const sql = await print(session, select([STAR], { ...subquery(node, 'joined'), column_name_alias: names }));
    const replacement = select(
      columns.map(({ name }, at) => named(columnRef(names[at]!), name)),
      relation(MERGED, MERGED),
    );
    return { sql, replacement, isOnlyGathered: true };
  }
  const flat = overOneSource(node, sides, columns);
  const cut = flat && (await cutSelect(flat, MERGED, binder));
  if (cut) return { sql: cut.reduction.sql, replacement: cut.rest, isOnlyGathered: false };
  if (flat?.from_table.type !== 'SUBQUERY') return undefined;
  const sql = await print(session, flat.from_table.subquery.node);
  return { sql, replacement: { ...flat, from_table: relation(MERGED, 'joined') }, isOnlyGathered: false };
}

/** The same SELECT over a subquery that joins and filters, with one name for each column that it uses. */
function overOneSource(node: Select, sides: readonly Side[], columns: readonly Described[]): Select | undefined {
  const later = laterClauses(node);
  if (holds(later, 'STAR', 'POSITIONAL_REFERENCE') || node.select_list.length !== columns.length) return undefined;
  const shared = (node.from_table as Join).using_columns;
  const sources = new Map<string, Expression>();
  const renamed = new Map<object, Expression>();
  for (const reference of expressionsIn(later).filter(isA('COLUMN_REF'))) {
    const found = sideColumnOf(reference, sides);
    const isShared =
      reference.column_names.length === 1 && shared.some((name) => sameName(name, reference.column_names[0]!));
    if (!found && !isShared) continue;
    const bare = reference.column_names.at(-1)!.toLowerCase();
    const name = isShared || sideColumnOf(columnRef(bare), sides) ? bare : `${found!.side}.${bare}`;
    sources.set(name, named(reference, name));
    renamed.set(reference, columnRef(...(reference.column_names.length > 1 ? ['joined', name] : [name])));
  }
  const { from_table, where_clause } = node;
  const source = subquery(
    select(sources.size > 0 ? [...sources.values()] : [named(constant(1), '#row')], from_table, { where_clause }),
    'joined',
  );
  const outer = rewrite({ ...node, where_clause: null, from_table: relation('', '') }, (child) => renamed.get(child));
  return {
    ...outer,
    select_list: outer.select_list.map((item, at) => named(item, columns[at]!.name)),
    from_table: source,
  };
}
