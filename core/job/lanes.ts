// A job has as many lanes as splits may run at once. Lane n takes splits n, n + lanes, n + 2 lanes and so on, and each
// finished split sends the next of its lane. So the limit holds on a shared queue, with no coordinator.
import type { Plan, Scan, Split } from '../plan/plan.ts';
import type { ScanTask } from './tasks.ts';

/** These lanes save their progress for the job's status. With more, that is an estimate from this sample. */
export const LANES_THAT_REPORT = 24;

export interface Place {
  readonly scan: Scan;
  readonly scanIndex: number;
  readonly split: Split;
  readonly splitIndex: number;
}

export function splitCount(plan: Plan): number {
  return plan.scans.reduce((sum, scan) => sum + scan.splits.length, 0);
}

export function laneCount(plan: Plan): number {
  return Math.min(plan.concurrency, splitCount(plan));
}

export function placeOf(plan: Plan, position: number): Place | undefined {
  let splitIndex = position;
  for (const [scanIndex, scan] of plan.scans.entries()) {
    const split = scan.splits[splitIndex];
    if (split) return { scan, scanIndex, split, splitIndex };
    splitIndex -= scan.splits.length;
  }
  return undefined;
}

/** The task after this one in its lane, if any. With `skipScan`, the first that belongs to a later scan. */
export function nextInLane(plan: Plan, task: ScanTask, skipScan = false): ScanTask | undefined {
  const { scan, scanIndex, splitIndex } = placeOf(plan, task.position)!;
  const lanes = laneCount(plan);
  const position = task.position + lanes * (skipScan ? Math.ceil((scan.splits.length - splitIndex) / lanes) : 1);
  const next = placeOf(plan, position);
  return next && { ...task, position, pieces: [], kept: next.scanIndex === scanIndex ? task.kept : 0 };
}

/** The pieces of a split run one after another in its lane, unless the job has lanes to spare. */
export function lanesForPieces(plan: Plan, parent: readonly number[]): number {
  return parent.length === 0 ? plan.lanesPerSplit : 1;
}
