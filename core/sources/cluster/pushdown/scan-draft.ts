import type { Backend } from '../connection/backends.ts';
import type { Consistency } from '../connection/cluster-options.ts';
import type { Estimate } from '../connection/estimates.ts';
import { type Column, columnsWithRole } from '../../../cql/table.ts';
import type { Access } from '../../../engine/bound-plan.ts';
import { RingscanError } from '../../../errors.ts';
import { overlap, type TokenRange } from '../../../cql/partitioner.ts';
import type { Planning, Topology } from '../../../plan/resolve/planning.ts';
import { NO_ROWS, pushDown, type Pushdown, type Verdict } from './pushdown.ts';
import { mergesReplicas, refuseIfUnsafe } from './replicas.ts';
import { tokenBoundOf } from '../../predicates/token-bounds.ts';
import { type RawFilter, readRawFilter } from '../raw/raw-filter.ts';
import type { Reduction } from '../../../plan/reduce/reduction.ts';
import type { QueryOptions } from '../../../plan/request.ts';
import type { Selectable, StandIn } from '../../../plan/resolve/stand-in.ts';

export interface ScanContext extends Planning {
  readonly options: QueryOptions & { readonly concurrency: number; readonly consistency: Consistency };
  readonly topology: Topology;
  readonly longestList: number;
}

/** All that is known of one table reference, before any CQL is written for it. */
export interface ScanDraft {
  readonly standIn: StandIn;
  /** Undefined if the query needs none of its rows. */
  readonly access: Access | undefined;
  readonly needed: readonly Selectable[];
  readonly reduction: Reduction | undefined;
  readonly raw: RawFilter;
  /** Whether pushdown is on. */
  readonly pushes: boolean;
  readonly pushdown: Pushdown;
  /** The part of the ring to split. Undefined if the table cannot be read by token. */
  readonly range: TokenRange | undefined;
  readonly estimate: Estimate;
  readonly backend: Backend;
}

export async function draftScan(
  standIn: StandIn,
  access: Access | undefined,
  reduction: Reduction | undefined,
  context: ScanContext,
): Promise<ScanDraft> {
  const { topology, catalog, options } = context;
  const { table, selectables } = standIn;
  const raw = await readRawFilter(standIn, topology.partitioner.ring, catalog);
  refuseIfUnsafe(raw, table, options.consistency);
  const known = {
    standIn,
    access,
    reduction,
    needed: selectables.filter(({ name }) => access?.columns.has(name)),
    raw,
    pushes: (options.pushdown ?? true) && !table.isVirtual,
    estimate: await catalog.estimate(table),
    backend: topology.backend,
  };
  const pushdown = pushPredicates(known, context);
  if (pushdown.lookup) return { ...known, pushdown, range: undefined };
  if (await splitsByToken(standIn, raw, context))
    return withTokenBounds({ ...known, pushdown }, topology.partitioner.ring);
  if (raw.range)
    throw new RingscanError('UNSUPPORTED', `The server cannot bound the token of this query on ${table.name}.`);
  return { ...known, pushdown, range: undefined };
}

async function splitsByToken({ table }: StandIn, raw: RawFilter, { topology, catalog }: ScanContext): Promise<boolean> {
  const { hasSoundIndexes, mayRefuseRanges } = topology.backend;
  if (table.isVirtual || (!hasSoundIndexes && [...raw.restricts.keys()].some(({ index }) => index))) return false;
  // A role needs SELECT_MASKED to restrict a masked key, even by its token.
  const isInDoubt = mayRefuseRanges || hasMaskedKey(table);
  return !isInDoubt || catalog.acceptsTokenRanges(table);
}

function hasMaskedKey(table: StandIn['table']): boolean {
  return columnsWithRole(table, 'partition').some(({ isMasked }) => isMasked);
}

function withTokenBounds(draft: Omit<ScanDraft, 'range'>, ring: TokenRange): ScanDraft {
  const { standIn, access, raw, pushes, pushdown } = draft;
  const predicates = pushes && !hasMaskedKey(standIn.table) ? (access?.predicates ?? []) : [];
  const bounds = predicates.map((predicate) => tokenBoundOf(predicate, standIn.selectables, ring));
  const verdicts = pushdown.verdicts.map((verdict, at): Verdict => {
    const bound = bounds[at];
    return bound ? { kind: bound.isExact ? 'exact' : 'inexact', reason: 'narrows the splits' } : verdict;
  });
  const range = bounds.filter((bound) => bound !== undefined).reduce(overlap, raw.range ?? ring);
  return { ...draft, pushdown: { ...pushdown, verdicts }, range };
}

export function pushPredicates(
  draft: Omit<ScanDraft, 'pushdown' | 'range'>,
  { options, longestList }: ScanContext,
  joined?: readonly Column[],
): Pushdown {
  const { standIn, access, needed, raw, backend, pushes } = draft;
  if (!access) return NO_ROWS;
  const columns = new Map(standIn.selectables.map(({ name, column }) => [name, column]));
  const rules = {
    backend,
    allowFiltering: options.allowFiltering ?? backend.allowFiltering,
    mergesReplicas: mergesReplicas(options.consistency),
    selectsCollection: needed.some(({ column }) => column?.multiCell),
    longestList,
    raw,
    joined,
  };
  const pushdown = pushDown(standIn.table, (name) => columns.get(name), pushes ? access.predicates : [], rules);
  const reason = standIn.table.isVirtual ? 'a virtual table is read whole' : 'pushdown is off';
  return pushes ? pushdown : { ...pushdown, verdicts: access.predicates.map(() => ({ kind: 'residual', reason })) };
}
