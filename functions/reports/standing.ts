// How reports stand: by their last runs, their rules, and for a query that has never run, by whether it can be planned.
import { mapConcurrently } from '../../core/concurrently.ts';
import { REQUESTS_AT_ONCE } from '../../core/job/records/results.ts';
import { nextRunOf } from '../../core/reports/schedule.ts';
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

const CHECK_MS = 15_000;

export interface Standing {
  readonly status: ReportStatus;
  /** The last good run. */
  readonly good: PublishedRun | undefined;
  /** Its rule, if that has not fired with the query that it holds now. */
  readonly untried?: ReportRule;
}

/** With `scheduledTime`, it goes by the run of that minute alone. */
export async function standingOf(
  name: string,
  rule: ReportRule | undefined,
  scheduledTime?: string,
): Promise<Standing> {
  const { good, failed } = await (scheduledTime === undefined ? lastRuns(name) : runAt(name, scheduledTime));
  const tick = rule && (await lastTick(store, name).read());
  const lastGoodRun = good && ended(good);
  const status: ReportStatus = {
    name,
    state: failed ? 'failing' : good ? 'healthy' : 'waiting',
    error: failed?.error,
    schedule: rule?.schedule,
    isDisabled: rule?.isDisabled || undefined,
    nextRun: rule && !rule.isDisabled ? nextRunOf(rule.schedule, Date.now(), tick?.scheduledTime) : undefined,
    lastRun: failed ? ended(failed) : lastGoodRun,
    lastGoodRun,
  };
  return { status, good, untried: failed || scheduledTime || tick?.query === rule?.version ? undefined : rule };
}

export async function statusesOf(rules: readonly ReportRule[]): Promise<ReportStatus[]> {
  return withPlansChecked(await mapConcurrently(rules, REQUESTS_AT_ONCE, (rule) => standingOf(rule.name, rule)));
}

/** Without the planner's answer, a report goes by its runs alone. */
export async function withPlansChecked(standings: readonly Standing[]): Promise<ReportStatus[]> {
  const untried = standings.flatMap((each) => each.untried ?? []);
  const errors = await planningErrors(untried).catch((error: unknown) => {
    logger.warn('Reports whose queries have not run could not be planned', { error });
    return [];
  });
  return standings.map(({ status }) => {
    const error = errors[untried.findIndex(({ name }) => name === status.name)];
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

function ended(run: PublishedRun | FailedRun): EndedRun {
  const { scheduledTime, job, backup, changes } = run;
  const shared = { scheduledTime, job, backup, changes };
  return 'error' in run
    ? { state: 'failed', ...shared, error: run.error }
    : { state: 'succeeded', ...shared, rows: run.rows, location: run.location };
}
