// Completion without a coordinator. Splits are the leaves of a tree. Whoever completes a node records its total, and
// if that was the last of its group, completes the node above. Every write here is the same whoever makes it, so any
// step can be repeated.
import type { Plan } from '../plan/plan.ts';
import { addUsage } from '../scan/usage.ts';
import type { JobFiles, Path } from './job-files.ts';
import { laneCount, lanesForPieces, nextInLane, placeOf } from './lanes.ts';
import { joinOutputs, type Marker, type Output } from './records.ts';
import type { Services } from './services.ts';
import type { ScanTask } from './tasks.ts';

/** Bounds each listing, so that requests grow in step with splits. */
const GROUP_SIZE = 32;
const SAVE_TALLY_EVERY_MS = 1000;

export interface Running {
  readonly plan: Plan;
  readonly files: JobFiles;
  readonly services: Services;
}

/** The number of groups above each split of a scan. */
function depthOf(splits: number): number {
  let depth = 0;
  for (let nodes = splits; nodes > GROUP_SIZE; nodes = Math.ceil(nodes / GROUP_SIZE)) depth++;
  return depth;
}

export function pathOf(plan: Plan, { position, pieces }: Pick<ScanTask, 'position' | 'pieces'>): Path {
  const { scan, scanIndex, splitIndex } = placeOf(plan, position)!;
  const depth = depthOf(scan.splits.length);
  const digits = Array.from(
    { length: depth + 1 },
    (_, level) => Math.floor(splitIndex / GROUP_SIZE ** (depth - level)) % GROUP_SIZE,
  );
  return [scanIndex, ...digits, ...pieces];
}

/** The number of nodes directly under a scan or one of its groups. */
function groupSize(plan: Plan, [scanIndex, ...digits]: Path): number {
  const splits = plan.scans[scanIndex!]!.splits.length;
  const splitsEach = GROUP_SIZE ** (depthOf(splits) - digits.length);
  const firstSplit = digits.reduce((sum, digit) => sum * GROUP_SIZE + digit, 0) * GROUP_SIZE * splitsEach;
  return Math.min(GROUP_SIZE, Math.ceil((splits - firstSplit) / splitsEach));
}

/** Does all that follows from a split's marker. */
export async function afterCommit(task: ScanTask, marker: Marker, running: Running): Promise<void> {
  const { plan, services } = running;
  const kept = task.kept + marker.usage.rowsKept;
  if (kept >= (placeOf(plan, task.position)!.scan.enough ?? Infinity)) return endScanEarly(task, running);
  if (marker.rest.length === 0) return completeSplit({ ...task, kept }, marker, running);
  const total = await running.files.total(pathOf(plan, task)).read();
  if (total) return completeSplit({ ...task, kept: task.kept + total.usage.rowsKept }, total, running);
  const first = marker.rest.slice(0, lanesForPieces(plan, task.pieces));
  await services.queue.send(first.map((_, piece) => ({ ...task, kept, pieces: [...task.pieces, piece] })));
}

async function completeSplit(task: ScanTask, { parts, usage }: Output, running: Running): Promise<void> {
  const { plan, files, services } = running;
  const path = pathOf(plan, task);
  await files.total(path).create({ parts, usage });
  if (task.pieces.length === 0) {
    await advanceLane(task, { parts, usage }, running);
    return completeGroups(task, path.slice(0, -1), running);
  }

  const parent = { ...task, pieces: task.pieces.slice(0, -1) };
  const marker = await files.marker(path.slice(0, -1)).require();
  const next = task.pieces.at(-1)! + lanesForPieces(plan, parent.pieces);
  if (next < marker.rest.length) return services.queue.send([{ ...task, pieces: [...parent.pieces, next] }]);
  const totals = await totalsIfComplete(files, path.slice(0, -1), marker.rest.length);
  if (totals) await completeSplit(parent, joinOutputs([marker, ...totals]), running);
}

async function advanceLane(task: ScanTask, { usage }: Output, { plan, files, services }: Running): Promise<void> {
  const next = nextInLane(plan, task);
  const tally = { ...task.tally, splits: task.tally.splits + 1, usage: addUsage(task.tally.usage, usage) };
  if (!next || services.now() - tally.savedAt >= SAVE_TALLY_EVERY_MS) {
    tally.savedAt = services.now();
    await files.tally(task.position % laneCount(plan)).write(tally);
  }
  if (next) await services.queue.send([{ ...next, tally }]);
}

async function completeGroups(task: ScanTask, group: Path, running: Running): Promise<void> {
  const { plan, files } = running;
  if (group.length === 0) return reduceIfComplete(task, running);
  const totals = await totalsIfComplete(files, group, groupSize(plan, group));
  if (!totals) return;
  await files.total(group).create(joinOutputs(totals));
  await completeGroups(task, group.slice(0, -1), running);
}

async function totalsIfComplete(files: JobFiles, parent: Path, size: number): Promise<Output[] | undefined> {
  if ((await files.countTotalsUnder(parent)) < size) return undefined;
  return Promise.all(Array.from({ length: size }, (_, index) => files.total([...parent, index]).require()));
}

async function reduceIfComplete({ job, run }: ScanTask, { plan, files, services }: Running): Promise<void> {
  const scans = plan.scans.filter(({ splits }) => splits.length > 0);
  if ((await files.countTotalsUnder([])) === scans.length) await services.queue.send([{ kind: 'reduce', job, run }]);
}

/** Under a LIMIT, what is committed so far stands for the whole table once one lane has written enough. */
async function endScanEarly(task: ScanTask, running: Running): Promise<void> {
  const { plan, files } = running;
  const { scanIndex } = placeOf(plan, task.position)!;
  const markers: Marker[] = [];
  for (const path of (await files.markerPaths(scanIndex)).sort(inTreeOrder))
    markers.push(await files.marker(path).require());
  await files.total([scanIndex]).create(joinOutputs(markers));
  await leaveScan(task, running);
}

/** Moves a lane past a scan that needs no more rows. */
export async function leaveScan(task: ScanTask, running: Running): Promise<void> {
  const next = nextInLane(running.plan, task, true);
  if (next) await running.services.queue.send([next]);
  await reduceIfComplete(task, running);
}

function inTreeOrder(a: Path, b: Path): number {
  const level = a.findIndex((step, index) => step !== b[index]);
  return level < 0 ? a.length - b.length : a[level]! - (b[level] ?? -1);
}
