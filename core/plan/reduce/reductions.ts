import { print } from '../../engine/parser.ts';
import { objectsIn, rewrite } from '../../engine/serialized.ts';
import { isBaseTable, isSelect, type Query, type Select, type TableRef } from '../../engine/syntax-tree.ts';
import type { SqlColumn } from '../../engine/types.ts';
import type { Plan, Shuffle } from '../plan.ts';
import type { StandIn } from '../resolve/stand-in.ts';
import { shuffleOfJoin } from './join-shuffle.ts';
import { type Binder, type Cut, cutSelect, type Reduction, unlessUnbound } from './reduction.ts';
import { isRowByRow, soleTable } from './shapes.ts';
import { type ShuffleDraft, shuffleOfGroups } from './shuffles.ts';
import { finishInScans } from './whole-partitions.ts';

export interface Reductions extends Pick<Plan, 'reduce' | 'shuffles'> {
  readonly byStandIn: ReadonlyMap<string, Reduction>;
}

interface Context extends Binder {
  readonly standIns: readonly StandIn[];
  /** Whether the server sends each partition's rows together. */
  readonly partitionsAreWhole: boolean;
}

export function partialName(standIn: string): string {
  return standIn.replace('scan', 'partial');
}

/** Moves into the scans whatever shrinks their output. A SELECT that cannot be split with certainty is left whole. */
export async function findReductions(
  query: Query,
  columns: readonly SqlColumn[],
  context: Context,
): Promise<Reductions> {
  const { session, functions, standIns } = context;
  const isPlain =
    isSelect(query) && query.modifiers.length === 0 && query.cte_map.map.length === 0 && isRowByRow(query, functions);
  const only = isPlain ? tableUnder(query.from_table, context) : undefined;
  if (only) {
    const reduction: Reduction = { computes: 'result', sql: await print(session, query), columns };
    return { reduce: null, shuffles: [], byStandIn: new Map([[only, reduction]]) };
  }

  const cuts = new Map<string, Cut>();
  let rest = query;
  for (const standIn of standIns) {
    // Only the outermost SELECT over a table can be more than row by row.
    const node = selectsIn(rest).find(({ from_table }) => tableUnder(from_table, context) === standIn.name);
    const name = partialName(standIn.name);
    const cut = node && (await unlessUnbound(() => cutSelect(node, name, context)));
    if (!cut) continue;
    const finished = context.partitionsAreWhole
      ? await unlessUnbound(() => finishInScans(cut, standIn, name, session))
      : undefined;
    cuts.set(standIn.name, finished ?? cut);
    rest = replaced(rest, node, (finished ?? cut).rest);
  }

  const shuffles: Shuffle[] = [];
  for (const node of selectsIn(rest)) {
    const draft = await unlessUnbound(() => shuffleOf(node, cuts, context));
    if (draft) shuffles.push(await printed(draft, rest, context));
  }
  const byStandIn = new Map([...cuts].map(([name, { reduction }]) => [name, reduction]));
  return { reduce: await printOverPartials(rest, context), shuffles, byStandIn };
}

function selectsIn(query: Query): Select[] {
  return objectsIn(query).filter(isSelect);
}

function replaced(query: Query, node: Select, replacement: Select): Query {
  return rewrite(query, (child) => (child === node ? replacement : undefined));
}

function tableUnder(from: TableRef, { functions, standIns }: Context): string | undefined {
  const table = soleTable(from, functions);
  return standIns.find(({ name }) => name === table)?.name;
}

async function shuffleOf(
  node: Select,
  cuts: ReadonlyMap<string, Cut>,
  context: Context,
): Promise<ShuffleDraft | undefined> {
  const from = node.from_table;
  if (from.type === 'JOIN') {
    const sides = [from.left, from.right].flatMap((side) => tableUnder(side, context) ?? []);
    return sides.length === 2 ? shuffleOfJoin(node, sides, context) : undefined;
  }
  const [standIn, cut] =
    [...cuts].find(
      ([name]) => from.type === 'BASE_TABLE' && from.schema_name !== '' && from.table_name === partialName(name),
    ) ?? [];
  const draft =
    cut && cut.reduction.computes !== 'groups' ? await shuffleOfGroups(cut, standIn!, context.session) : undefined;
  return draft && { ...draft, replaces: node };
}

async function printed(draft: ShuffleDraft, query: Query, context: Context): Promise<Shuffle> {
  const { sql, output, replaces, replacement, isOnlyGathered } = draft;
  const inputs: Shuffle['inputs'] = [];
  for (const input of draft.inputs) {
    const scan = context.standIns.findIndex(({ name }) => name === input.standIn);
    inputs.push({ scan, sql: await printOverPartials(input.query, context), output: input.output });
  }
  const isResult = isOnlyGathered && replaces === query;
  return {
    inputs,
    sql,
    output,
    reduce: isResult ? null : await printOverPartials(replaced(query, replaces, replacement), context),
  };
}

/** A table that is not reduced has its rows as its partial. */
function printOverPartials(query: Query, { session, standIns }: Context): Promise<string> {
  const isStandIn = (node: object): boolean =>
    isBaseTable(node) && node.schema_name !== '' && standIns.some(({ name }) => name === node.table_name);
  return print(
    session,
    rewrite(query, (node) =>
      isBaseTable(node) && isStandIn(node) ? { ...node, table_name: partialName(node.table_name) } : undefined,
    ),
  );
}
