// What the planner does for the reports' routes: it runs a report out of turn, and says whether one can be planned.
import { mapConcurrently } from '../../core/concurrently.ts';
import { RingscanError } from '../../core/errors.ts';
import { resumeJob } from '../../core/job/control.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { requestToCheck, unpackChanges, unpackQuery } from '../../core/reports/query.ts';
import type { StartedRun } from '../../core/reports/status.ts';
import { declaredIn } from '../declared-source.ts';
import { settings, store, withServices } from '../deployment.ts';
import { DEPLOYMENT } from '../queries/callers.ts';
import { explain } from '../queries/submit.ts';
import type { Failure, Tick } from './messages.ts';
import { forgetFailure, standingRun } from './report-files.ts';
import { follow, startJobOf } from './report-job.ts';

const PLANS_AT_ONCE = 4;

/** A minute has one job, so that its export is never mixed with another's. If that failed, it goes on from where it was. */
export async function runByHand(tick: Tick): Promise<StartedRun> {
  const run = { name: tick.report.name, scheduledTime: tick.scheduledTime };
  const standing = await standingRun(store, tick);
  if (standing) return { ...run, job: standing.job, isPublished: true };

  const followUp = await startJobOf(tick);
  if ('error' in followUp && followUp.error.code === 'CONFLICT') {
    const reason = followUp.error.message.replace(
      /.*idempotency key.*/,
      'The job of that minute had other SQL, or was removed. Choose another minute.',
    );
    throw new RingscanError('CONFLICT', reason);
  }
  const hadFailed = await forgetFailure(store, tick);
  try {
    if ('job' in followUp && hadFailed) await resumeIfStopped(followUp.job);
  } finally {
    await follow([followUp]);
  }
  return { ...run, ...('job' in followUp ? { job: followUp.job } : { error: followUp.error }) };
}

async function resumeIfStopped(job: string): Promise<void> {
  const outcome = await new JobFiles(store, job).latestOutcome();
  if (outcome && outcome.state !== 'succeeded') await withServices((services) => resumeJob(job, services));
}

/** For each tick, why its job would not start, or null. */
export function checkTicks(ticks: readonly Tick[]): Promise<(Failure | null)[]> {
  return mapConcurrently(ticks, PLANS_AT_ONCE, async ({ query }): Promise<Failure | null> => {
    try {
      const request = requestToCheck(unpackChanges(query) ?? unpackQuery(query), declaredIn(settings));
      const { refusal } = await explain(request, DEPLOYMENT);
      return refusal === undefined ? null : { code: 'LIMIT_EXCEEDED', message: refusal };
    } catch (error) {
      if (error instanceof RingscanError && error.code !== 'INTERNAL')
        return { code: error.code, message: error.message };
      throw error;
    }
  });
}
