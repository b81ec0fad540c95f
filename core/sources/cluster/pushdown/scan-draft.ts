import { overlap, type TokenRange } from '../../../cql/partitioner.ts';
import { type Column, columnsWithRole, type Estimate } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Need, StandIn } from '../../need.ts';
import { tokenBoundOf } from '../../predicates/token-bounds.ts';
import type { Verdict } from '../../predicates/verdict.ts';
import type { PlanOptions } from '../../source.ts';
import type { Backend } from '../connection/backends.ts';
import { type RawFilter, readRawFilter } from '../raw/raw-filter.ts';
import type { Server } from '../server.ts';
import { NO_ROWS, pushDown, type Pushdown } from './pushdown.ts';
import { mergesReplicas, refuseIfUnsafe } from './replicas.ts';

export interface ScanContext {
  readonly server: Server;
  readonly options: PlanOptions;
}

/** All that is known of one table reference, before any CQL is written for it. */
export interface ScanDraft extends Need {
  readonly raw: RawFilter;
  /** Whether pushdown is on. */
  readonly pushes: boolean;
  readonly pushdown: Pushdown;
  /** The part of the ring to split. Undefined if the table cannot be read by token. */
  readonly range: TokenRange | undefined;
  readonly estimate: Estimate;
  readonly backend: Backend;
}

export async function draftScan(need: Need, context: ScanContext): Promise<ScanDraft> {
  const { server, options } = context;
  const { standIn } = need;
  const { table } = standIn;
  const raw = await readRawFilter(standIn, server);
  refuseIfUnsafe(raw, table, options.consistency);
  const known = {
    ...need,
    raw,
    pushes: (options.pushdown ?? true) && !table.isVirtual,
    estimate: await server.estimate(table),
    backend: server.backend,
  };
  const pushdown = pushPredicates(known, context);
  if (pushdown.lookup) return { ...known, pushdown, range: undefined };
  if (await splitsByToken(standIn, raw, context))
    return withTokenBounds({ ...known, pushdown }, server.partitioner.ring);
  if (raw.range)
    throw new RingscanError('UNSUPPORTED', `The server cannot bound the token of this query on ${table.name}.`);
  return { ...known, pushdown, range: undefined };
}

async function splitsByToken({ table }: StandIn, raw: RawFilter, { server }: ScanContext): Promise<boolean> {
  const { hasSoundIndexes, mayRefuseRanges } = server.backend;
  if (table.isVirtual || (!hasSoundIndexes && [...raw.restricts.keys()].some(({ index }) => index))) return false;
  // A role needs SELECT_MASKED to restrict a masked key, even by its token.
  const isInDoubt = mayRefuseRanges || hasMaskedKey(table);
  return !isInDoubt || server.acceptsTokenRanges(table);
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
  { options }: ScanContext,
  joined?: readonly Column[],
): Pushdown {
  const { standIn, access, needed, raw, backend, pushes, longestList } = draft;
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
