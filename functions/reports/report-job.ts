// The job of a report's run. Its key is the report and the minute, so whoever starts it again finds the first.
import { isBadRequest, RingscanError } from '../../core/errors.ts';
import type { Plan } from '../../core/plan/plan.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import { parse } from '../../core/sql/syntax/parser.ts';
import { objectsIn } from '../../core/sql/syntax/serialized.ts';
import { isA } from '../../core/sql/syntax/syntax-tree.ts';
import { sendRecords } from '../../platform/sqs-queue.ts';
import { sqs } from '../aws/clients.ts';
import { settings, store, withServices } from '../deployment.ts';
import { DEPLOYMENT } from '../queries/callers.ts';
import { jobIdOf, type JobKey, startQuery, type Submission } from '../queries/submit.ts';
import { forwardOnly, requestOf, settleChanges } from './changes-job.ts';
import type { ChangesQuery } from './changes.ts';
import { type FollowUp, type Run, type Tick, unpackChanges, unpackQuery } from './messages.ts';
import { folderOf, readLatestRun, standingRun } from './report-files.ts';
import { refuseIfStale } from './run-backup.ts';

/** Starts a report's job with scans of its own, and has the reporter follow it. */
export async function startAlone(tick: Tick): Promise<FollowUp> {
  const query = unpackChanges(tick.query);
  const starting = query ? startChanges(tick, query) : startSql(tick, unpackQuery(tick.query));
  const followUp = await starting.catch((error: unknown) => {
    // The tick is tried again after any other error.
    if (error instanceof RingscanError && isBadRequest(error)) return followUpOf(tick, error);
    throw error;
  });
  await follow([followUp]);
  return followUp;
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
  const job = await startQuery({ request: { ...requestOf(changes, query), format: 'none' }, key, amend }, DEPLOYMENT);
  return { ...followUpOf(run, job), changes };
}

export async function submissionOf(run: Run, query: QueryRequest): Promise<Submission> {
  // The planner refuses a value that the query has no use for.
  const params = (await usesScheduledTime(query.sql))
    ? { scheduled_time: { type: 'timestamp', value: run.scheduledTime } as const }
    : undefined;
  const last = settings.backups && (await readLatestRun(store, run.report.name));
  return {
    request: { ...query, params, format: 'none' },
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
function placed(plan: Plan, run: Run): Plan {
  if (!plan.dataset) return plan;
  const isUncapped = run.report.formats.every((format) => format === 'html') || undefined;
  return { ...plan, dataset: { ...plan.dataset, folder: folderOf(run) }, isUncapped };
}

async function usesScheduledTime(sql: string): Promise<boolean> {
  if (!/scheduled_time/i.test(sql)) return false;
  const query = await withServices((_, engine) => engine.plan((session) => parse(session, sql)));
  return objectsIn(query).some((node) => isA('PARAMETER')(node) && node.identifier.toLowerCase() === 'scheduled_time');
}
