// The most that one job may read. A plan that is sure to pass it is refused, and any other is stopped once it has.
import { RingscanError } from '../../errors.ts';
import { formatBytes } from '../../values/quantities.ts';
import type { SplitTask } from '../records/tasks.ts';
import type { Running } from '../services.ts';
import { laneCount } from './lanes.ts';
import { readProgress } from './progress.ts';

export function readsTooMuch(verb: 'would read' | 'has read', bytes: number, most: number): RingscanError {
  const fault = `This job ${verb} about ${formatBytes(bytes)}, and this deployment's limit is ${formatBytes(most)}`;
  return new RingscanError('LIMIT_EXCEEDED', `${fault}. Narrow the query by a key, or raise limits.readGb.`);
}

/** Scans that are shared may read as much as all their queries. */
export function mostReadBytes({ plan, services }: Running): number {
  return (services.mostReadBytes ?? Infinity) * (plan.members?.length ?? 1);
}

/** What the task's lane has read before it. */
export function readByLane({ tally, bytesRead = 0 }: SplitTask): number {
  return tally.usage.bytesRead + bytesRead;
}

/** Adds up the lanes, but only once this one has read more than its share, or earlier stages have read too. */
export async function refuseIfReadEnough(task: SplitTask, running: Running): Promise<void> {
  const { plan, files } = running;
  const [own, most] = [readByLane(task), mostReadBytes(running)];
  if (most === Infinity || (plan.stage === 0 && own * laneCount(plan) <= most)) return;
  const { usage } = await readProgress(files, await files.summary.require());
  const bytes = Math.max(0, usage.bytesRead - task.tally.usage.bytesRead) + own;
  if (bytes > most) throw readsTooMuch('has read', bytes, most);
}
