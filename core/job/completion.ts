// Completion without a coordinator. Splits are the leaves of a tree. Whoever completes a node records its total, and
// if that was the last of its group, completes the node above. Every write here is the same whoever makes it, so any
// step can be repeated.
import type { Plan } from '../plan/plan.ts';
import { addUsage } from './usage.ts';
import type { JobFiles } from './job-files.ts';
import { enoughFor, laneCount, lanesForPieces, LANES_THAT_REPORT, nextInLane, placeOf, unitsOf } from './lanes.ts';
import { joinOutputs, type Marker, type Output } from './records.ts';
import type { Services } from './services.ts';
import type { SplitTask } from './tasks.ts';
import { inTreeOrder, membersOf, type Path, pathOf } from './tree.ts';

const SAVE_TALLY_EVERY_MS = 1000;

export interface Running {
  readonly plan: Plan;
  readonly files: JobFiles;
  readonly services: Services;
}

/** Does all that follows from a split's marker. */
export async function afterCommit(task: SplitTask, marker: Marker, running: Running): Promise<void> {
  const { plan, services } = running;
  const kept = task.kept + marker.usage.rowsKept;
  if (kept >= enoughFor(placeOf(plan, task.position)!)) return endScanEarly(task, running);
  if (marker.rest.length === 0) return completeSplit({ ...task, kept }, marker, running);
  const total = await running.files.total(pathOf(plan, task)).read();
  if (total) return completeSplit({ ...task, kept: task.kept + total.usage.rowsKept }, total, running);
  const first = marker.rest.slice(0, lanesForPieces(plan, task.pieces));
  await services.queue.send(first.map((_, piece) => ({ ...task, kept, pieces: [...task.pieces, piece] })));
}

async function completeSplit(task: SplitTask, { parts, usage }: Output, running: Running): Promise<void> {
  const { plan, files, services } = running;
  const path = pathOf(plan, task);
  await files.total(path).create({ parts, usage });
  if (task.pieces.length === 0) {
    await advanceLane(task, { parts, usage }, running);
    // A lane works in order, so a group cannot be complete while this lane has another split in it.
    const group = path.slice(0, -1);
    const next = nextInLane(plan, task);
    return next && pathOf(plan, next).slice(0, -1).join() === group.join()
      ? undefined
      : completeGroups(task, group, running);
  }

  const parent = { ...task, pieces: task.pieces.slice(0, -1) };
  const marker = await files.marker(path.slice(0, -1)).require();
  const next = task.pieces.at(-1)! + lanesForPieces(plan, parent.pieces);
  if (next < marker.rest.length) return services.queue.send([{ ...task, pieces: [...parent.pieces, next] }]);
  const pieces = marker.rest.map((_, piece) => [...path.slice(0, -1), piece]);
  if (await areComplete(files, pieces))
    await completeSplit(parent, joinOutputs([marker, await joinMembers(files, pieces)]), running);
}

async function advanceLane(task: SplitTask, { usage }: Output, { plan, files, services }: Running): Promise<void> {
  const next = nextInLane(plan, task);
  const tally = { ...task.tally, splits: task.tally.splits + 1, usage: addUsage(task.tally.usage, usage) };
  const lane = task.position % laneCount(plan);
  if (
    plan.stage === 0 &&
    lane < LANES_THAT_REPORT &&
    (!next || services.now() - tally.savedAt >= SAVE_TALLY_EVERY_MS)
  ) {
    tally.savedAt = services.now();
    await files.tally(lane).write(tally);
  }
  if (next) await services.queue.send([{ ...next, tally }]);
}

async function completeGroups(task: SplitTask, group: Path, running: Running): Promise<void> {
  const { plan, files } = running;
  if (group.length === 0) return reduceIfComplete(task, running);
  const members = membersOf(plan, group);
  if (!(await areComplete(files, members))) return;
  await files.total(group).create(await joinMembers(files, members));
  await completeGroups(task, group.slice(0, -1), running);
}

async function areComplete(files: JobFiles, siblings: readonly Path[]): Promise<boolean> {
  return (await files.countTotalsUnder(siblings[0]!.slice(0, -1))) === siblings.length;
}

export async function joinMembers(files: JobFiles, members: readonly Path[]): Promise<Output> {
  return joinOutputs(await Promise.all(members.map((member) => files.total(member).require())));
}

async function reduceIfComplete({ job, run, stage }: SplitTask, { plan, files, services }: Running): Promise<void> {
  const units = plan.finished.length + unitsOf(plan).filter(({ splits }) => splits.length > 0).length;
  if ((await files.countTotalsUnder([])) === units) await services.queue.send([{ kind: 'reduce', job, run, stage }]);
}

/** Under a LIMIT, what is committed so far stands for the whole table once one lane has written enough. */
async function endScanEarly(task: SplitTask, running: Running): Promise<void> {
  const { plan, files } = running;
  const { unitIndex } = placeOf(plan, task.position)!;
  const markers: Marker[] = [];
  for (const path of (await files.markerPaths(unitIndex)).sort(inTreeOrder))
    markers.push(await files.marker(path).require());
  await files.total([unitIndex]).create(joinOutputs(markers));
  await leaveScan(task, running);
}

/** Moves a lane past a scan that needs no more rows. */
export async function leaveScan(task: SplitTask, running: Running): Promise<void> {
  const next = nextInLane(running.plan, task, true);
  if (next) await running.services.queue.send([next]);
  await reduceIfComplete(task, running);
}
