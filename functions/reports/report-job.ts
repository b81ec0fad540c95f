// The job of a report's run. Its key is the report and the minute, so whoever starts it again finds the first.
import { isBadRequest, RingscanError } from '../../core/errors.ts';
import type { Plan } from '../../core/plan/plan.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import { requestAt, requestOfChanges, unpackChanges, unpackQuery } from '../../core/reports/query.ts';
import { sendRecords } from '../../platform/sqs-queue.ts';
import { sqs } from '../aws/clients.ts';
import { settings, store } from '../deployment.ts';
import { DEPLOYMENT } from '../queries/callers.ts';
import { jobIdOf, type JobKey, startQuery, type Submission } from '../queries/submit.ts';
import { forwardOnly, settleChanges } from './changes-job.ts';
import type { ChangesQuery } from '../../core/reports/changes.ts';
import type { FollowUp, Run, Tick } from './messages.ts';
import { folderOf, readLatestRun, standingRun } from './report-files.ts';
import { refuseIfStale } from '../../core/reports/run-backup.ts';

/** Starts a report's job with scans of its own, and has the reporter follow it. */
export async function startAlone(tick: Tick): Promise<FollowUp> {
  const followUp = await startJobOf(tick);
  await follow([followUp]);
  return followUp;
}

export function startJobOf(tick: Tick): Promise<FollowUp> {
  const query = unpackChanges(tick.query);
  const starting = query ? startChanges(tick, query) : startSql(tick, unpackQuery(tick.query));
  return starting.catch((error: unknown) => {
    // The tick is tried again after any other error.
    if (error instanceof RingscanError && isBadRequest(error)) return followUpOf(tick, error);
    throw error;
  });
}

async function startSql(run: Run, query: QueryRequest): Promise<FollowUp> {
  return followUpOf(run, await startQuery(await submissionOf(run, query), DEPLOYMENT));
}

async function startChanges(run: Run, query: ChangesQuery): Promise<FollowUp> {
  // Once its job has expired, another would write other rows over the run's export.
  const standing = await standingRun(store, run);
  if (standing) return followUpOf(run, standing.job);
  const key = keyOf(run);
  const changes = await settleChanges(run, jobIdOf(key), query);
  const amend = (plan: Plan): Plan => {
    refuseIfStale(plan, changes.since ?? undefined, run.report.maxBackupAgeHours);
    return placed(forwardOnly(plan, changes), run);
  };
  const job = await startQuery({ request: requestOfChanges(changes, query), key, amend }, DEPLOYMENT);
  return { ...followUpOf(run, job), changes };
}

export async function submissionOf(run: Run, query: QueryRequest): Promise<Submission> {
  const last = settings.backups && (await readLatestRun(store, run.report.name));
  return {
    request: requestAt(query, run.scheduledTime),
    key: keyOf(run),
    amend(plan) {
      refuseIfStale(plan, last?.backup, run.report.maxBackupAgeHours);
      return placed(plan, run);
    },
  };
}

export function keyOf({ report, scheduledTime }: Run): JobKey {
  return { of: 'report', key: `${report.name}/${scheduledTime}` };
}

export function followUpOf({ report, scheduledTime }: Run, started: string | RingscanError): FollowUp {
  if (typeof started === 'string') return { report, scheduledTime, job: started, checks: 0 };
  return { report, scheduledTime, error: { code: started.code, message: started.message } };
}

export function follow(followUps: readonly FollowUp[]): Promise<void> {
  return sendRecords(sqs, settings.queues.report, followUps);
}

/** The reporter reads only the first rows for a page, so only its other formats hold an exported run to a size. */
function placed(own: Plan, run: Run): Plan {
  const plan = { ...own, report: run.report.name };
  if (!plan.dataset) return plan;
  const isUncapped = run.report.formats.every((format) => format === 'html') || undefined;
  return { ...plan, dataset: { ...plan.dataset, folder: folderOf(run) }, isUncapped };
}
