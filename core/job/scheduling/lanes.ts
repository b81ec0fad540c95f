// A job has as many lanes as splits may run at once. Lane n takes splits n, n + lanes, n + 2 lanes and so on, and each
// finished split sends the next of its lane. So the limit holds on a shared queue, with no coordinator.
import { computingsOf, type Exchange, type Plan, type Relation, type Scan } from '../../plan/plan.ts';
import type { SplitTask } from '../records/tasks.ts';

/** These lanes save their progress for the job's status. With more, that is an estimate from this sample. */
export const LANES_THAT_REPORT = 24;

/** What a stage runs in splits: a scan, or a step of a shuffle or an export. */
export type Unit = Scan | Exchange;

export interface Place {
  readonly unit: Unit;
  readonly unitIndex: number;
  readonly splitIndex: number;
}

export function unitsOf(plan: Plan): Unit[] {
  return [...plan.scans, ...plan.exchanges];
}

/** What a unit's parts are. Partials are rows for a later step, and the result's are handed out as they stand. */
export function writtenBy(plan: Plan, index: number): 'partials' | 'buckets' | 'result' | 'files' {
  const kind = plan.exchanges[index - plan.scans.length]?.kind;
  if (kind === 'partition') return 'buckets';
  if (kind === 'export') return 'files';
  return unitsOf(plan)[index]!.output.name === resultIn(plan) ? 'result' : 'partials';
}

/** The relation that is the result as it stands, if one is. */
export function resultIn(plan: Plan): string | undefined {
  if (plan.reduce !== null) return undefined;
  return plan.reads?.[0] ?? unitsOf(plan).findLast((unit) => !('kind' in unit && unit.kind === 'export'))!.output.name;
}

export function outputsOf(unit: Unit): Relation[] {
  return 'inputs' in unit ? [unit.output] : computingsOf(unit).map(({ output }) => output);
}

export function splitCount(plan: Plan): number {
  return unitsOf(plan).reduce((sum, unit) => sum + unit.splits.length, 0);
}

export function laneCount(plan: Plan): number {
  return Math.min(plan.concurrency, splitCount(plan));
}

export function placeOf(plan: Plan, position: number): Place | undefined {
  let splitIndex = position;
  for (const [unitIndex, unit] of unitsOf(plan).entries()) {
    if (splitIndex < unit.splits.length) return { unit, unitIndex, splitIndex };
    splitIndex -= unit.splits.length;
  }
  return undefined;
}

/** The rows after which the rest of a unit is not needed. */
export function enoughFor({ unit }: Place): number {
  return ('enough' in unit ? unit.enough : undefined) ?? Infinity;
}

/** The task after this one in its lane, if any. With `skipUnit`, the first that belongs to a later unit. */
export function nextInLane(plan: Plan, task: SplitTask, skipUnit = false): SplitTask | undefined {
  const { unit, unitIndex, splitIndex } = placeOf(plan, task.position)!;
  const lanes = laneCount(plan);
  const position = task.position + lanes * (skipUnit ? Math.ceil((unit.splits.length - splitIndex) / lanes) : 1);
  const next = placeOf(plan, position);
  const kept = next?.unitIndex === unitIndex ? task.kept : 0;
  return (
    next && { ...task, position, pieces: [], kept, seconds: undefined, bytesRead: undefined, isLeftBehind: undefined }
  );
}

/** The pieces of a split run one after another in its lane, unless the job has lanes to spare. */
export function lanesForPieces(plan: Plan, parent: readonly number[]): number {
  return parent.length === 0 ? plan.lanesPerSplit : 1;
}
