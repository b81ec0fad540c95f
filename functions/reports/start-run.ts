import { RingscanError } from '../../core/errors.ts';
import { validate } from '../../core/validate.ts';
import { gather, mayGather } from './gathering.ts';
import { type FollowUp, type Run, tickSchema } from './messages.ts';
import { startAlone } from './report-job.ts';

const CLOCK_SKEW_MS = 60_000;

/** Starts a report's job, now or with the others of its minute. A tick that comes twice finds the job of the first. */
export async function startRun(event: unknown): Promise<FollowUp | Run> {
  const tick = validate(tickSchema, event, 'tick');
  const { report, scheduledTime } = tick;
  // The latest pointer never moves back, so one run from the future would hold it.
  if (Date.parse(scheduledTime) > Date.now() + CLOCK_SKEW_MS)
    throw new RingscanError('USAGE', `Invalid tick. scheduledTime: ${scheduledTime} has not come yet.`);

  if (!mayGather(tick)) return startAlone(tick);
  await gather(tick);
  return { report, scheduledTime };
}
