import type { Access } from '../../engine/bound-plan.ts';
import { print } from '../../engine/parser.ts';
import { objectsIn, rewrite, rewriteChildren } from '../../engine/serialized.ts';
import { isBaseTable, isSelect, type Query, type Select, type TableRef } from '../../engine/syntax-tree.ts';
import type { StandIn } from '../../sources/need.ts';
import type { SqlColumn } from '../../values/part.ts';
import type { Plan, Shuffle } from '../plan.ts';
import { type Binder, unlessUnbound } from './binder.ts';
import { asDemanded, type Candidate } from './demand.ts';
import { canFilterAll, mayFail, withEarlyFilter } from './early-filter.ts';
import { type Explicit, madeExplicit } from './explicit.ts';
import { shuffleOfJoin } from './join-shuffle.ts';
import { checkedCut, type Cut, partialOf, type Reduction } from './reduction.ts';
import { isGrouped, isRowByRow, soleTable } from './shapes.ts';
import { type ShuffleDraft, shuffleOfGroups } from './shuffles.ts';
import { finishInScans } from './whole-partitions.ts';

export interface Reductions extends Pick<Plan, 'reduce' | 'shuffles'> {
  readonly byStandIn: ReadonlyMap<string, Reduction>;
}

interface Context extends Binder {
  readonly standIns: readonly StandIn[];
  readonly accesses: ReadonlyMap<string, Access>;
  /** Whether the server sends each partition's rows together. */
  readonly partitionsAreWhole: boolean;
}

/** A job takes one shuffle at most, and each that is prepared holds a copy of the whole query. */
const MOST_SHUFFLES = 16;

export function partialName(standIn: string): string {
  return standIn.replace('scan', 'partial');
}

/** Moves into the scans whatever shrinks their output. A SELECT that cannot be split with certainty is left whole. */
export async function findReductions(
  query: Query,
  columns: readonly SqlColumn[],
  context: Context,
): Promise<Reductions> {
  const { session, functions, accesses } = context;
  const isPlain =
    isSelect(query) && query.modifiers.length === 0 && query.cte_map.map.length === 0 && isRowByRow(query, functions);
  const only = isPlain ? tableUnder(query.from_table, context)?.name : undefined;
  if (only) {
    const { predicates = [] } = accesses.get(only) ?? {};
    const needsFilter = predicates.length > 1 && (await mayFail(query, session));
    const scan = needsFilter ? await withEarlyFilter(query, only, predicates, context) : query;
    const reduction: Reduction = { computes: 'result', sql: await print(session, scan), columns };
    return { reduce: null, shuffles: [], byStandIn: new Map([[only, reduction]]) };
  }

  const candidates = await findCandidates(query, context);
  const byStandIn = new Map<string, Reduction>();
  const rests = new Map<object, Select>();
  const drafts = new Map<Select, ShuffleDraft>();
  for (const [node, candidate] of candidates) {
    const [standIn, joined] = tablesUnder(node, context) as [StandIn, StandIn?];
    const cut = joined ? undefined : await unlessUnbound(() => cutOver(standIn, candidate, context));
    if (cut) {
      byStandIn.set(standIn.name, cut.reduction);
      rests.set(node, cut.rest);
    }
    if (drafts.size === MOST_SHUFFLES) continue;
    const draft = await unlessUnbound(async () => {
      if (joined) return shuffleOfJoin(candidate, [standIn.name, joined.name], context);
      return cut && cut.reduction.computes !== 'groups' ? shuffleOfGroups(cut, standIn.name, session) : undefined;
    });
    if (draft) drafts.set(node, draft);
  }

  const shuffles: Shuffle[] = [];
  for (const [node, draft] of drafts) {
    const isResult = draft.isOnlyGathered && node === query;
    const rest = isResult ? undefined : replaced(query, new Map([...rests, [node, draft.replacement]]));
    shuffles.push(await printed(draft, rest, context));
  }
  return { reduce: await printOverPartials(replaced(query, rests), context), shuffles, byStandIn };
}

/** The SELECTs that do more than work row by row on one table, and those that join two. */
async function findCandidates(query: Query, context: Context): Promise<Map<Select, Candidate>> {
  const selects = new Map<Select, Explicit>();
  const all = objectsIn(query);
  const references = all.filter(isBaseTable).filter(({ schema_name }) => schema_name !== '');
  const isReadOnce = ({ name }: StandIn): boolean => references.filter((each) => each.table_name === name).length === 1;
  for (const node of all.filter(isSelect)) {
    const tables = tablesUnder(node, context);
    if (!tables.every(isReadOnce)) continue;
    const isWorthCutting = node.modifiers.length > 0 || isGrouped(node, context.functions);
    if (tables.length === 0 || (tables.length === 1 && !isWorthCutting)) continue;
    const explicit = await unlessUnbound(() => madeExplicit(node, context));
    if (explicit) selects.set(node, explicit);
  }
  return asDemanded(query, selects, context.session);
}

async function cutOver(standIn: StandIn, candidate: Candidate, context: Context): Promise<Cut | undefined> {
  const { session, accesses, partitionsAreWhole } = context;
  const name = partialName(standIn.name);
  const partial = await partialOf(candidate, context);
  if (!partial || (candidate.mayNeedLess && (await mayFail(candidate.node, session)))) return undefined;

  const access = accesses.get(standIn.name) ?? { columns: new Set(), predicates: [] };
  const isFilteredLater = candidate.isFilteredAbove || candidate.node.having !== null;
  const isFilteredApart = access.predicates.length > (isFilteredLater ? 0 : 1) || access.isFilteredAgain;
  // Rows that are kept whole may have their groups finished by a scan or a shuffle.
  const needsFilter =
    isFilteredApart && (await mayFail(partial.computes === 'rows' ? candidate.node : partial.scan, session));
  if (needsFilter && isFilteredLater && !canFilterAll(access, context)) return undefined;
  const scan = needsFilter
    ? await withEarlyFilter(partial.scan, standIn.name, access.predicates, context)
    : partial.scan;

  const cut = await checkedCut(candidate, { ...partial, scan }, name, context);
  const finished = cut && partitionsAreWhole && (await unlessUnbound(() => finishInScans(cut, standIn, name, session)));
  return finished || cut;
}

/** A replacement keeps the subqueries of its SELECT, and those may be replaced in turn. */
function replaced(query: Query, replacements: ReadonlyMap<object, Select>): Query {
  const replace = (node: object): object | undefined => {
    const replacement = replacements.get(node);
    return replacement && rewriteChildren(replacement, replace);
  };
  return rewrite(query, replace);
}

function tableUnder(from: TableRef, { functions, standIns }: Context): StandIn | undefined {
  const table = soleTable(from, functions);
  return standIns.find(({ name }) => name === table);
}

/** The table under a SELECT, or those under both sides of its join, or none. */
function tablesUnder({ from_table: from }: Select, context: Context): StandIn[] {
  const sides = from.type === 'JOIN' ? [from.left, from.right] : [from];
  const tables = sides.flatMap((side) => tableUnder(side, context) ?? []);
  return tables.length === sides.length ? tables : [];
}

async function printed(
  { inputs, sql, output }: ShuffleDraft,
  rest: Query | undefined,
  context: Context,
): Promise<Shuffle> {
  const printedInputs: Shuffle['inputs'] = [];
  for (const input of inputs) {
    const scan = context.standIns.findIndex(({ name }) => name === input.standIn);
    printedInputs.push({ scan, sql: await printOverPartials(input.query, context), output: input.output });
  }
  return { inputs: printedInputs, sql, output, reduce: rest ? await printOverPartials(rest, context) : null };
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
