import { PublishCommand } from '@aws-sdk/client-sns';
import { serializeRecord } from '../../core/job/records.ts';
import { sns } from '../aws/clients.ts';
import { settings, store } from '../deployment.ts';
import { count, logger } from '../telemetry.ts';
import type { Failure, Run } from './messages.ts';
import { advanceLatestRun, failedRun, type PublishedRun, publishedRun } from './report-files.ts';
import type { RunBackup } from './run-backup.ts';

export async function completeRun(run: Run, published: PublishedRun, attempt: number): Promise<void> {
  const slot = publishedRun(store, run);
  const isFirst = await slot.create(published);
  await advanceLatestRun(store, isFirst ? published : await slot.require());
  if (!shouldTell(isFirst, attempt)) return;
  logger.info('Report published', { report: published.name, scheduledTime: run.scheduledTime, job: published.job });
  count({ ReportsSucceeded: 1 });
  await tell(run, 'succeeded', { ...published, bucket: settings.bucket });
}

export async function failRun(
  run: Run & { job?: string; backup?: RunBackup },
  error: Failure,
  attempt: number,
): Promise<void> {
  const { report, scheduledTime, job, backup } = run;
  const failed = { name: report.name, scheduledTime, backup, job, error };
  if (!shouldTell(await failedRun(store, run).create(failed), attempt)) return;
  logger.error('Report failed', { report: report.name, scheduledTime, job, error });
  count({ ReportsFailed: 1 });
  await tell(run, 'failed', failed);
}

/** A second tick stays silent. A redelivery does not, since its first try may have died between the write and the telling. */
function shouldTell(isFirst: boolean, attempt: number): boolean {
  return isFirst || attempt > 1;
}

async function tell({ report }: Run, state: 'succeeded' | 'failed', details: object): Promise<void> {
  if (report.topic === undefined) return;
  await sns.send(
    new PublishCommand({
      TopicArn: report.topic,
      Subject: `ringscan report ${report.name} ${state}`,
      Message: serializeRecord({ state, ...details }),
      MessageAttributes: {
        report: { DataType: 'String', StringValue: report.name },
        state: { DataType: 'String', StringValue: state },
      },
    }),
  );
}
