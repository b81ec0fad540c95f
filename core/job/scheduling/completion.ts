// Completion without a coordinator. Splits are the leaves of a tree. Whoever completes a node records its total, and
// if that was the last of its group, completes the node above. Every write here stands for the same rows whoever makes
// it, so any step can be repeated.
import { mapConcurrently } from '../../concurrently.ts';
import type { JobFiles, Path } from '../records/job-files.ts';
import { joinOutputs, type Marker, type Output, total } from '../records/records.ts';
import { REQUESTS_AT_ONCE } from '../records/results.ts';
import type { SplitTask } from '../records/tasks.ts';
import { addUsage } from '../records/usage.ts';
import type { Running, Working } from '../services.ts';
import {
  enoughFor,
  laneCount,
  LANES_THAT_REPORT,
  lanesForPieces,
  nextInLane,
  placeOf,
  unitsOf,
  writtenBy,
} from './lanes.ts';
import { checkLanes, refuseIfTooLarge } from './result-cap.ts';
import { withSmallPartsJoined } from './small-partials.ts';
import { childrenOf, inTreeOrder, pathOf } from './tree.ts';
import { afterWorkStealing } from './work-stealing.ts';

const SAVE_TALLY_EVERY_MS = 1000;

/** Does all that follows from a split's marker. */
export async function afterCommit(before: SplitTask, marker: Marker, working: Working): Promise<void> {
  const { plan, files } = working;
  const seconds = (before.seconds ?? 0) + marker.usage.taskSeconds;
  const bytesRead = (before.bytesRead ?? 0) + marker.usage.bytesRead;
  const task = { ...before, seconds, bytesRead, kept: before.kept + marker.usage.rowsKept };
  if (task.kept >= enoughFor(placeOf(plan, task.position)!)) return endScanEarly(before, working);
  if (marker.rest.length === 0) return completeSplit(task, marker, working);
  const whole = await files.total(pathOf(plan, task)).read();
  if (whole) return completeSplit({ ...task, kept: before.kept + whole.usage.rowsKept }, whole, working);
  const first = marker.rest.slice(0, lanesForPieces(plan, task.pieces));
  await handOn(task, [...first.keys()], working);
}

async function handOn(parent: SplitTask, pieces: readonly number[], running: Running): Promise<void> {
  const task = await afterWorkStealing(parent, running);
  await running.services.queue.send(pieces.map((piece) => ({ ...task, pieces: [...task.pieces, piece] })));
}

async function completeSplit(task: SplitTask, { parts, usage }: Output, working: Working): Promise<void> {
  const { plan, files } = working;
  const path = pathOf(plan, task);
  const group = path.slice(0, -1);
  await files.total(path).create({ parts, usage });
  if (task.pieces.length === 0) {
    if (task.isLeftBehind) return completeGroups(task, group, working);
    await advanceLane(task, { parts, usage }, working);
    // A lane works in order, so a group cannot be complete while this lane has another split in it.
    const next = nextInLane(plan, task);
    const staysInGroup = next && pathOf(plan, next).slice(0, -1).join() === group.join();
    return staysInGroup ? undefined : completeGroups(task, group, working);
  }

  const parent = { ...task, pieces: task.pieces.slice(0, -1) };
  const marker = await files.marker(group).require();
  const next = task.pieces.at(-1)! + lanesForPieces(plan, parent.pieces);
  if (next < marker.rest.length) return handOn(parent, [next], working);
  const pieces = marker.rest.map((_, piece) => [...group, piece]);
  if (await areComplete(files, pieces))
    await completeSplit(parent, joinOutputs([marker, await joinChildren(files, pieces)]), working);
}

async function advanceLane(task: SplitTask, { parts, usage }: Output, running: Running): Promise<void> {
  const { plan, files, services } = running;
  const next = nextInLane(plan, task);
  const isResult = writtenBy(plan, placeOf(plan, task.position)!.unitIndex) === 'result';
  const tally = {
    ...task.tally,
    splits: task.tally.splits + 1,
    usage: addUsage(task.tally.usage, usage),
    bytes: isResult ? (task.tally.bytes ?? 0) + total(parts, 'bytes') : undefined,
  };
  const lane = task.position % laneCount(plan);
  if (
    task.kind === 'scan' &&
    lane < LANES_THAT_REPORT &&
    (!next || services.now() - tally.savedAt >= SAVE_TALLY_EVERY_MS)
  ) {
    tally.savedAt = services.now();
    await files.tally(lane, plan.stage).write(tally);
  }
  await checkLanes(tally, lane, running);
  if (next) await services.queue.send([{ ...next, tally }]);
}

async function completeGroups(task: SplitTask, group: Path, working: Working): Promise<void> {
  const { plan, files } = working;
  if (group.length === 0) return reduceIfComplete(task, working);
  const children = childrenOf(plan, group);
  if (!(await areComplete(files, children))) return;
  const output = await joinChildren(files, children);
  const written = writtenBy(plan, group[0]!);
  if (written === 'result') refuseIfTooLarge(total(output.parts, 'bytes'), working);
  const isJoined = written === 'partials' && group.length > 1;
  await files
    .total(group)
    .create(isJoined ? await withSmallPartsJoined(output, unitsOf(plan)[group[0]!]!, working) : output);
  await completeGroups(task, group.slice(0, -1), working);
}

async function areComplete(files: JobFiles, siblings: readonly Path[]): Promise<boolean> {
  return (await files.countTotalsUnder(siblings[0]!.slice(0, -1))) === siblings.length;
}

export async function joinChildren(files: JobFiles, children: readonly Path[]): Promise<Output> {
  return joinOutputs(await Promise.all(children.map((child) => files.total(child).require())));
}

async function reduceIfComplete({ job, run, stage }: SplitTask, { plan, files, services }: Running): Promise<void> {
  const units = plan.finished.length + unitsOf(plan).filter(({ splits }) => splits.length > 0).length;
  if ((await files.countTotalsUnder([])) === units) await services.queue.send([{ kind: 'reduce', job, run, stage }]);
}

/** Under a LIMIT, what is committed so far stands for the whole table once one lane has written enough. */
async function endScanEarly(task: SplitTask, running: Running): Promise<void> {
  const { plan, files } = running;
  const { unitIndex } = placeOf(plan, task.position)!;
  const [markers, totals] = await Promise.all([files.markerPaths(unitIndex), files.totalPaths()]);
  const complete = new Set(totals.map(String));
  // Each marker is read through the highest total that holds it, so a few reads cover thousands of splits.
  const covers = new Map(
    markers.map((path) => {
      const level = path.findIndex((_, at) => complete.has(String(path.slice(0, at + 1))));
      const cover = level < 0 ? path : path.slice(0, level + 1);
      return [String(cover), cover];
    }),
  );
  const outputs = await mapConcurrently([...covers.values()].sort(inTreeOrder), REQUESTS_AT_ONCE, (path) =>
    complete.has(String(path)) ? files.total(path).require() : files.marker(path).require(),
  );
  await files.total([unitIndex]).create(joinOutputs(outputs));
  await leaveScan(task, running);
}

/** Moves a lane past a scan that needs no more rows. */
export async function leaveScan(task: SplitTask, running: Running): Promise<void> {
  const next = nextInLane(running.plan, task, true);
  if (next) await running.services.queue.send([next]);
  await reduceIfComplete(task, running);
}
