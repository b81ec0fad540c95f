// Starts the scans whose wait is over, each with as much of what it waited for as has turned out small.
import { grouped } from '../../grouped.ts';
import {
  type Computing,
  computingsOf,
  type KeyFilter,
  type Plan,
  type Rest,
  type Scan,
  sidesOf,
  withComputings,
} from '../../plan/plan.ts';
import { withBounds, withLookups } from '../../sources/reads.ts';
import { total } from '../records/records.ts';
import { downloadParts } from '../records/results.ts';
import { statesOfMembers } from '../scheduling/batch-members.ts';
import type { KeysWork, Working } from '../services.ts';
import { bytesForOne, mostSideBytes } from './memory-budget.ts';
import type { Relations } from './relations.ts';

/** `working.plan` is that of the next stage, with no splits yet. */
export async function withLaterScans(relations: Relations, working: Working): Promise<Plan> {
  const { plan } = working;
  const isDue = ({ waiting }: Scan): boolean => waiting?.scans.every((scan) => !plan.scans[scan]!.waiting) === true;
  const states = await statesOfMembers(working);
  const isWanted = ({ member }: Computing): boolean => member === undefined || states.get(member) === 'shares';
  const due = plan.scans.filter(isDue).flatMap(computingsOf).filter(isWanted);

  const joined = new Map<string, Computing>();
  const rests = new Map<string | undefined, Rest>();
  for (const computings of grouped(
    due.filter(({ joins }) => joins),
    ({ member }) => member,
  )) {
    const { member } = computings[0]!;
    const planned = await planJoins(
      computings,
      plan.members?.find(({ job }) => job === member) ?? plan,
      relations,
      working,
    );
    for (const computing of planned.computings) joined.set(computing.input.name, computing);
    rests.set(member, planned.rest);
  }

  const scans = [...plan.scans];
  for (const [index, scan] of plan.scans.entries()) {
    if (!isDue(scan)) continue;
    const computings = computingsOf(scan)
      .filter(isWanted)
      .map((computing) => withSmallFilters(joined.get(computing.input.name) ?? computing, relations, working));
    scans[index] =
      computings.length > 0
        ? withComputings(await narrowed(scan, relations, working), computings)
        : { ...scan, waiting: undefined };
    if (computings.length > 0) await relations.holdAsSides(sidesOf(scans[index]));
  }

  const starting = scans.filter(({ splits }) => splits.length > 0);
  const spareLanes = Math.floor(plan.concurrency / starting.reduce((sum, { splits }) => sum + splits.length, 0));
  // Where the request fixed the splits, none is cut again.
  const mayBeCut = starting.some(({ mostBytes }) => mostBytes !== undefined);
  const { reduce, reads } = rests.get(undefined) ?? plan;
  const members = plan.members?.map((member) => ({ ...member, ...rests.get(member.job) }));
  return { ...plan, reduce, reads, members, scans, lanesPerSplit: mayBeCut ? Math.max(spareLanes, 1) : 1 };
}

function planJoins(
  computings: readonly Computing[],
  { reduce, reads, columns }: Rest,
  relations: Relations,
  { plan, services, signal }: Working,
): Promise<{ computings: Computing[]; rest: Rest }> {
  const rest = { reduce, reads, columns };
  const room = { bytesForOne: bytesForOne(services), mostSideBytes: mostSideBytes(services) };
  const work = { ...room, rest, computings, relations: relations.sized(rest), compute: relations.compute };
  return services.compute.planJoins({ ...work, startedAt: plan.startedAt }, signal);
}

/** Of the filters on each column, only the one with the fewest rows is worth its cost. */
function withSmallFilters(computing: Computing, relations: Relations, { services }: Working): Computing {
  const rowsOf = (name: string): number => total(relations.get(name)!.parts, 'rows');
  const small = (computing.keyFilters ?? []).filter(
    ({ relation }) => relations.bytesOf(relation) <= mostSideBytes(services),
  );
  const keyFilters = grouped(small, ({ column }) => column).map((filters) =>
    filters.reduce((a, b) => (rowsOf(b.relation) < rowsOf(a.relation) ? b : a)),
  );
  return { ...computing, keyFilters: keyFilters.length > 0 ? keyFilters : undefined };
}

// What a scan has waited for can spare it reading: all of its table, all but some partitions, or all but a range.

export async function narrowed(waited: Scan, relations: Relations, working: Working): Promise<Scan> {
  const { compute } = working.services;
  const scan = { ...waited, waiting: undefined, splits: waited.waiting!.splits };
  const passesNothing = ({ relation, keepsNulls }: KeyFilter): boolean =>
    !keepsNulls && relations.bytesOf(relation) === 0;
  if (computingsOf(scan).every(({ keyFilters }) => keyFilters?.some(passesNothing)))
    return { ...scan, keyed: undefined, splits: [] };

  const { keyed } = scan;
  const keys =
    keyed && (await asked(keyed.relation, (work) => compute.joinKeys({ ...work, keyed }), relations, working));
  if (keys) return withLookups(scan, keys, working.plan.concurrency);
  if (!('bounded' in scan) || !scan.bounded) return { ...scan, keyed: undefined };
  const { bounded } = scan;
  const bounds = await asked(bounded.relation, (work) => compute.keyRange({ ...work, bounded }), relations, working);
  return { ...(bounds ? withBounds(scan, bounds) : scan), keyed: undefined };
}

/** Undefined if the relation is too large to ask. */
async function asked<T>(
  name: string,
  ask: (work: Omit<KeysWork, 'keyed'>) => Promise<T>,
  relations: Relations,
  { services, signal }: Working,
): Promise<T | undefined> {
  if (relations.bytesOf(name) > bytesForOne(services)) return undefined;
  // Only so can a snapshot's parts be read.
  if (relations.get(name)!.job !== undefined) await relations.holdAsSides([name]);
  const { relation, parts } = relations.get(name)!;
  return services.compute.inFolder(async (folder) =>
    ask({ relation, parts: await downloadParts(services.store, parts, folder, signal), folder, signal }),
  );
}
