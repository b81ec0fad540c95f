import { PublishCommand, type SNSServiceException } from '@aws-sdk/client-sns';
import { serializeRecord } from '../../core/job/records/records.ts';
import { snsFor } from '../aws/clients.ts';
import { settings, store } from '../deployment.ts';
import { count, logger } from '../telemetry.ts';
import type { RunChanges } from '../../core/reports/changes.ts';
import type { Failure, Run } from './messages.ts';
import {
  advanceBaseline,
  advanceLatestRun,
  failedRun,
  type PublishedRun,
  publishedRun,
  readBaseline,
  readLatestRun,
  standingRun,
} from './report-files.ts';
import type { RunBackup } from '../../core/reports/run-backup.ts';

/** Makes a run of changes the baseline, or throws if another has taken its place in the chain. */
export async function joinChain({ report }: Run, published: PublishedRun, attempt: number): Promise<void> {
  const [baseline, latest] = [await readBaseline(store, report.name), await readLatestRun(store, report.name)];
  // A reporter that died after moving the baseline left this as the only record of that run.
  if (baseline && baseline.scheduledTime > (latest?.scheduledTime ?? ''))
    await completeRun({ report, scheduledTime: baseline.scheduledTime }, baseline, attempt);
  await advanceBaseline(store, published);
}

export async function completeRun(run: Run, published: PublishedRun, attempt: number): Promise<void> {
  const slot = publishedRun(store, run);
  const isFirst = await slot.create(published);
  await advanceLatestRun(store, isFirst ? published : await slot.require());
  if (!shouldNotify(isFirst, attempt)) return;
  logger.info('Report published', { report: published.name, scheduledTime: run.scheduledTime, job: published.job });
  count({ ReportsSucceeded: 1 });
  await notify(run, 'succeeded', { ...published, bucket: settings.bucket }, attempt);
}

export async function failRun(
  run: Run & { job?: string; backup?: RunBackup; changes?: RunChanges },
  error: Failure,
  attempt: number,
): Promise<void> {
  const { report, scheduledTime, job, backup, changes } = run;
  const failed = { name: report.name, scheduledTime, backup, changes, job, error };
  if (await standingRun(store, run))
    return logger.warn('A message about a published run failed', { report: report.name, scheduledTime, error });
  if (!shouldNotify(await failedRun(store, run).create(failed), attempt)) return;
  logger.error('Report failed', { report: report.name, scheduledTime, job, error });
  count({ ReportsFailed: 1 });
  await notify(run, 'failed', failed, attempt);
}

/** A second tick stays silent. A redelivery does not, since its first try may have died between the write and the telling. */
function shouldNotify(isFirst: boolean, attempt: number): boolean {
  return isFirst || attempt > 1;
}

/** The run stands whether or not its topic can be told. Only a passing fault is worth one more delivery. */
async function notify({ report }: Run, state: 'succeeded' | 'failed', details: object, attempt: number): Promise<void> {
  const { name, topic } = report;
  if (topic === undefined) return;
  const notice = new PublishCommand({
    TopicArn: topic,
    Subject: `ringscan report ${name} ${state}`,
    Message: serializeRecord({ state, ...details }),
    MessageAttributes: {
      report: { DataType: 'String', StringValue: name },
      state: { DataType: 'String', StringValue: state },
    },
  });
  try {
    await snsFor(topic).send(notice);
  } catch (error) {
    if (attempt === 1 && (error as Partial<SNSServiceException>).$fault !== 'client') throw error;
    logger.error("A report's topic could not be told", { report: name, topic, state, error });
    count({ NoticesLost: 1 });
  }
}
