// Starts a report's run. The reports of one minute and one set of options start as a batch, once all have come or the
// minute is over.
//
// No report depends on the one planner that starts the batch: each tick also waits in a queue, and starts its report
// alone unless the batch did. Both ways use the job's one key, so neither can run a report twice.
import { isBadRequest, reworded, RingscanError } from '../../core/errors.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { batchesOf } from '../../core/job/submit.ts';
import { unpackQuery } from '../../core/reports/query.ts';
import { validate } from '../../core/validate.ts';
import { sendRecords } from '../../platform/sqs-queue.ts';
import { sqs } from '../aws/clients.ts';
import { settings, store } from '../deployment.ts';
import { DEPLOYMENT } from '../queries/callers.ts';
import { jobIdOf, startQueries } from '../queries/submit.ts';
import { logger } from '../telemetry.ts';
import { GatheringFiles } from './gathering-files.ts';
import { type FollowUp, type Run, type Tick, tickSchema, versionOf, type WaitingTick } from './messages.ts';
import { lastTick } from './report-files.ts';
import { follow, followUpOf, keyOf, startAlone, submissionOf } from './report-job.ts';

const CLOCK_SKEW_MS = 60_000;
/** EventBridge fires each rule at some second of its minute, and takes a few more to deliver. */
const OPEN_SECONDS = 65;
/** Before each further try, as Lambda pauses for a tick. The first outlasts a planner that is starting the batch. */
const PAUSE_SECONDS = [60, 120];

/** Starts a report's job, now or with the others of its minute. A tick that comes twice finds the job of the first. */
export async function startRun(event: unknown): Promise<FollowUp | Run> {
  const tick = dueTick(event);
  const { report, scheduledTime } = tick;
  if (secondsLeft(tick) > 0) await lastTick(store, report.name).write({ scheduledTime, query: versionOf(tick.query) });
  if (!mayGather(tick)) return startAlone(tick);
  await gather(tick);
  return { report, scheduledTime };
}

export function dueTick(event: unknown): Tick {
  const tick = validate(tickSchema, event, 'tick');
  // The latest pointer never moves back, so one run from the future would hold it.
  if (Date.parse(tick.scheduledTime) > Date.now() + CLOCK_SKEW_MS)
    throw new RingscanError('USAGE', `A report cannot run for ${tick.scheduledTime}, which has not come yet.`);
  return tick;
}

function mayGather(tick: Tick): boolean {
  return tick.among !== undefined && secondsLeft(tick) > 0;
}

async function gather(tick: Tick): Promise<void> {
  const files = new GatheringFiles(store, tick);
  await files.add(tick);
  await wait({ ...tick, tries: 0 }, Math.max(secondsLeft(tick), 0));
  if ((await files.arrived()).length >= tick.among!) await startTogether(files);
}

/** Resumes a tick whose wait is over. */
export async function resumeTick(tick: WaitingTick): Promise<void> {
  const files = new GatheringFiles(store, tick);
  const { report, tries } = tick;
  if (tries === 0) await startTogether(files);
  if ((await files.started.read())?.reports.includes(report.name)) return;
  if (tries > 0) {
    try {
      await completeBatchOf(tick, files);
      return void (await startAlone(tick));
    } catch (error) {
      logger.warn('A report could not start', { report: report.name, tries, error });
      const failure = reworded(error, (message) => `The report failed on every try. ${message}`);
      if (tries >= PAUSE_SECONDS.length) return follow([followUpOf(tick, failure)]);
    }
  }
  await wait({ ...tick, tries: tries + 1 }, PAUSE_SECONDS[tries]!);
}

async function startTogether(files: GatheringFiles): Promise<void> {
  const roster = await files.arrived();
  if (!(await files.roster.create({ reports: roster }))) return;
  const reports: string[] = [];
  try {
    for (const batch of batchesOf(roster)) {
      const ticks = await files.ticksOf(batch);
      const followUps = (await startBatch(ticks)).flatMap((job, at) =>
        isSettled(job) ? followUpOf(ticks[at]!, job) : [],
      );
      await follow(followUps);
      reports.push(...followUps.map(({ report }) => report.name));
    }
  } catch (error) {
    logger.warn('Reports could not start together, and will each be tried again', { error });
  }
  await files.started.write({ reports });
}

/** A job that was planned into a batch waits for that batch's scans, which a planner that died may not have started. */
async function completeBatchOf(tick: Tick, files: GatheringFiles): Promise<void> {
  const plan = await new JobFiles(store, jobIdOf(keyOf(tick))).plan.read();
  if (plan?.batch === undefined) return;
  const { name } = tick.report;
  const batch = batchesOf((await files.roster.require()).reports).find((names) => names.includes(name));
  const own = batch && (await startBatch(await files.ticksOf(batch)))[batch.indexOf(name)];
  if (own instanceof RingscanError) throw own;
}

function startBatch(ticks: readonly Tick[]): Promise<(string | RingscanError)[]> {
  return startQueries(ticks, DEPLOYMENT, (tick) => submissionOf(tick, unpackQuery(tick.query)));
}

/** A limit may have been reached only because of the others, as when the time for planning runs out. */
function isSettled(started: string | RingscanError): boolean {
  return typeof started === 'string' || (isBadRequest(started) && started.code !== 'LIMIT_EXCEEDED');
}

function wait(tick: WaitingTick, seconds: number): Promise<void> {
  return sendRecords(sqs, settings.queues.tick, [tick], seconds);
}

function secondsLeft({ scheduledTime }: Tick): number {
  return Math.ceil((Date.parse(scheduledTime) - Date.now()) / 1000) + OPEN_SECONDS;
}
