import type { Backend } from '../cassandra/backends.ts';
import type { Estimate } from '../cassandra/estimates.ts';
import type { Column } from '../cassandra/table.ts';
import type { Access } from '../engine/bound-plan.ts';
import type { Topology } from './catalog.ts';
import { NO_ROWS, pushDown, type Pushdown } from './pushdown/pushdown.ts';
import { type RawFilter, readRawFilter } from './raw/raw-filter.ts';
import type { Reduction } from './reduce/reduction.ts';
import type { QueryOptions } from './request.ts';
import type { Planning } from './resolve/resolve.ts';
import type { Selectable, StandIn } from './resolve/stand-in.ts';

export interface ScanContext extends Planning {
  readonly options: QueryOptions & { readonly concurrency: number };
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
  const known = {
    standIn,
    access,
    reduction,
    needed: standIn.selectables.filter(({ name }) => access?.columns.has(name)),
    raw: await readRawFilter(standIn, topology.partitioner.ring, catalog),
    pushes: options.pushdown ?? true,
    estimate: await catalog.estimate(standIn.table),
    backend: topology.backend,
  };
  return { ...known, pushdown: pushPredicates(known, context) };
}

export function pushPredicates(
  draft: Omit<ScanDraft, 'pushdown'>,
  { options, longestList }: ScanContext,
  joined?: readonly Column[],
): Pushdown {
  const { standIn, access, raw, backend, pushes } = draft;
  if (!access) return NO_ROWS;
  const columns = new Map(standIn.selectables.map(({ name, column }) => [name, column]));
  const rules = { backend, allowFiltering: options.allowFiltering ?? backend.allowFiltering, longestList, raw, joined };
  const pushdown = pushDown(standIn.table, (name) => columns.get(name), pushes ? access.predicates : [], rules);
  return pushes
    ? pushdown
    : { ...pushdown, verdicts: access.predicates.map(() => ({ kind: 'residual', reason: 'pushdown is off' })) };
}
