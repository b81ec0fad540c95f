import { parse } from '../../core/engine/parser.ts';
import { objectsIn } from '../../core/engine/serialized.ts';
import { isA } from '../../core/engine/syntax-tree.ts';
import { isBadRequest, RingscanError } from '../../core/errors.ts';
import type { Plan } from '../../core/plan/plan.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import { validate } from '../../core/validate.ts';
import { sqs } from '../aws/clients.ts';
import { sendRecords } from '../aws/sqs-queue.ts';
import { settings, withServices } from '../deployment.ts';
import { startQuery } from '../queries/submit.ts';
import { type FollowUp, type Run, tickSchema, unpackQuery } from './messages.ts';
import { folderOf } from './report-files.ts';

const CLOCK_SKEW_MS = 60_000;

/** Starts a report's job, and has the reporter follow it. A tick that comes twice finds the job of the first. */
export async function startRun(event: unknown): Promise<FollowUp> {
  const { report, scheduledTime, query } = validate(tickSchema, event, 'tick');
  // The latest pointer never moves back, so one run from the future would hold it.
  if (Date.parse(scheduledTime) > Date.now() + CLOCK_SKEW_MS)
    throw new RingscanError('USAGE', `Invalid tick. scheduledTime: ${scheduledTime} has not come yet.`);

  const followUp = await startJob({ report, scheduledTime }, unpackQuery(query));
  await sendRecords(sqs, settings.queues.report, [followUp]);
  return followUp;
}

async function startJob(run: Run, query: QueryRequest): Promise<FollowUp> {
  try {
    // The planner refuses a value that the query has no use for.
    const params = (await usesScheduledTime(query.sql))
      ? { scheduled_time: { type: 'timestamp', value: run.scheduledTime } as const }
      : undefined;
    const key = `${run.report.name}/${run.scheduledTime}`;
    const job = await startQuery({ ...query, params, format: 'none' }, { of: 'report', key }, (plan) =>
      placed(plan, run),
    );
    return { ...run, job, checks: 0 };
  } catch (error) {
    // Lambda sends the tick again after any other error, and in the end to the dead letters.
    if (!(error instanceof RingscanError && isBadRequest(error))) throw error;
    return { ...run, error: { code: error.code, message: error.message } };
  }
}

/** The reporter reads only the first rows for a page, so only its other formats hold an exported run to a size. */
function placed(plan: Plan, run: Run): Plan {
  if (!plan.dataset) return plan;
  const isUncapped = run.report.formats.every((format) => format === 'html') || undefined;
  return { ...plan, dataset: { ...plan.dataset, folder: folderOf(run) }, isUncapped };
}

async function usesScheduledTime(sql: string): Promise<boolean> {
  const query = await withServices((_, engine) => engine.plan((session) => parse(session, sql)));
  return objectsIn(query).some((node) => isA('PARAMETER')(node) && node.identifier.toLowerCase() === 'scheduled_time');
}
