import { RingscanError } from '../../core/errors.ts';
import { type JobStatus, readStatus } from '../../core/job/status.ts';
import { sendRecords } from '../../platform/sqs-queue.ts';
import { sqs } from '../aws/clients.ts';
import { inspecting, settings, store, withServices } from '../deployment.ts';
import type { RunChanges } from '../../core/reports/changes.ts';
import { completeRun, failRun, joinChain } from './end-run.ts';
import type { Failure, FollowUp, Run } from './messages.ts';
import { standingRun } from './report-files.ts';
import { type RunBackup, runBackupOf } from '../../core/reports/run-backup.ts';
import { writeReportFiles } from './write-files.ts';

const LONGEST_DELAY_SECONDS = 60;
/** Covers the quick checks at the start, and a watchdog that comes late. */
const SPARE_CHECKS = 20;

const CANCELLED: Failure = { code: 'CANCELLED', message: "The report's job was cancelled." };
const LOST: Failure = { code: 'WORKER_LOST', message: "The report's job is still running, long past its deadline." };

/** Ends a report's run if its job has ended, and otherwise comes back later. */
export async function followRun(followUp: FollowUp, attempt: number): Promise<void> {
  const published = await standingRun(store, followUp);
  if (published) return completeRun(followUp, published, attempt);
  if ('error' in followUp) return failRun(followUp, followUp.error, attempt);
  let backup: RunBackup | undefined;
  const fail = ({ code, message }: Failure): Promise<void> =>
    failRun({ ...followUp, backup }, { code, message }, attempt);
  try {
    const status = await readStatus(followUp.job, inspecting);
    backup = runBackupOf(status);
    if (status.state === 'succeeded') return await publish(followUp, status, attempt);
    if (status.state !== 'running') return await fail(status.error ?? CANCELLED);
  } catch (error) {
    if (!(error instanceof RingscanError)) throw error;
    return fail(error);
  }

  const { checks } = followUp;
  // AWS's own guard against loops is off for this function.
  if (checks > settings.patience.deadlineSeconds / LONGEST_DELAY_SECONDS + SPARE_CHECKS) return fail(LOST);
  const delaySeconds = Math.min(2 ** checks, LONGEST_DELAY_SECONDS);
  await sendRecords(sqs, settings.queues.report, [{ ...followUp, checks: checks + 1 }], delaySeconds);
}

async function publish(run: Run & { changes?: RunChanges }, status: JobStatus, attempt: number): Promise<void> {
  const files = await withServices((_, engine) => writeReportFiles(run, status, store, engine));
  const { report, scheduledTime, changes } = run;
  const named = { name: report.name, scheduledTime, backup: runBackupOf(status) };
  const published = { ...named, changes, job: status.id, rows: status.rows!, location: status.location, files };
  if (changes) await joinChain(run, published, attempt);
  await completeRun(run, published, attempt);
}
