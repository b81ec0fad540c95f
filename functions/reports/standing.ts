// How reports stand: by their last runs, their rules, and for one that has never run, by whether it can be planned.
import { mapConcurrently } from '../../core/concurrently.ts';
import { REQUESTS_AT_ONCE } from '../../core/job/records/results.ts';
import type { EndedRun, ReportStatus } from '../../core/reports/status.ts';
import { store } from '../deployment.ts';
import { logger } from '../telemetry.ts';
import type { Failure } from './messages.ts';
import {
  type FailedRun,
  failedRun,
  lastTick,
  type PublishedRun,
  publishedRun,
  readLastFailure,
  readLatestRun,
} from './report-files.ts';
import { askPlanner, type ReportRule, tickOf } from './rules.ts';
import { nextRunOf } from './schedule.ts';

const CHECK_MS = 15_000;

export interface Standing {
  readonly status: ReportStatus;
  /** The last good run. */
  readonly good: PublishedRun | undefined;
}

/** With `scheduledTime`, it goes by the run of that minute alone. */
export async function standingOf(
  name: string,
  rule: ReportRule | undefined,
  scheduledTime?: string,
): Promise<Standing> {
  const { good, failed } = await (scheduledTime === undefined ? lastRuns(name) : runAt(name, scheduledTime));
  const lastGoodRun = good && ended(good);
  const status: ReportStatus = {
    name,
    state: failed ? 'failing' : good ? 'healthy' : 'waiting',
    error: failed?.error,
    schedule: rule?.schedule,
    isDisabled: rule?.isDisabled || undefined,
    nextRun: rule && !rule.isDisabled ? await nextRun(rule) : undefined,
    lastRun: failed ? ended(failed) : lastGoodRun,
    lastGoodRun,
  };
  return { status, good };
}

export async function statusesOf(rules: readonly ReportRule[]): Promise<ReportStatus[]> {
  const standings = await mapConcurrently(rules, REQUESTS_AT_ONCE, (rule) => standingOf(rule.name, rule));
  return withPlansChecked(
    standings.map(({ status }) => status),
    rules,
  );
}

/** Without the planner's answer, a report is just waiting. */
export async function withPlansChecked(
  statuses: readonly ReportStatus[],
  rules: readonly ReportRule[],
): Promise<ReportStatus[]> {
  const waiting = rules.filter((rule) => statuses.some(({ name, state }) => name === rule.name && state === 'waiting'));
  const errors = await planningErrors(waiting).catch((error: unknown) => {
    logger.warn('Reports that have not run could not be planned', { error });
    return [];
  });
  return statuses.map((status) => {
    const error = errors[waiting.findIndex(({ name }) => name === status.name)];
    return error ? { ...status, state: 'failing', error } : status;
  });
}

async function planningErrors(rules: readonly ReportRule[]): Promise<(Failure | null)[]> {
  if (rules.length === 0) return [];
  const signal = AbortSignal.timeout(CHECK_MS);
  const check = await mapConcurrently(rules, REQUESTS_AT_ONCE, (rule) => tickOf(rule, new Date().toISOString()));
  return askPlanner({ check }, signal);
}

async function lastRuns(name: string): Promise<{ good?: PublishedRun; failed?: FailedRun }> {
  const good = await readLatestRun(store, name);
  return { good, failed: await readLastFailure(store, name, good, Date.now()) };
}

/** A run that failed, and was published on another try, may have both records. */
async function runAt(name: string, scheduledTime: string): Promise<{ good?: PublishedRun; failed?: FailedRun }> {
  const run = { report: { name }, scheduledTime };
  const good = await publishedRun(store, run).read();
  return good ? { good } : { failed: await failedRun(store, run).read() };
}

async function nextRun({ name, schedule }: ReportRule): Promise<string | undefined> {
  const tick = schedule.startsWith('rate') ? await lastTick(store, name).read() : undefined;
  return nextRunOf(schedule, Date.now(), tick?.scheduledTime);
}

function ended(run: PublishedRun | FailedRun): EndedRun {
  const { scheduledTime, job, backup, changes } = run;
  const shared = { scheduledTime, job, backup, changes };
  return 'error' in run
    ? { state: 'failed', ...shared, error: run.error }
    : { state: 'succeeded', ...shared, rows: run.rows, location: run.location };
}
