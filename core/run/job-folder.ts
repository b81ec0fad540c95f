// Jobs that outlive their process, so that one that failed or was killed can be resumed.
import { accessSync, constants, mkdirSync, realpathSync } from 'node:fs';
import type { RingscanError } from '../errors.ts';
import { removeJob } from '../job/control.ts';
import { JobFiles } from '../job/records/job-files.ts';
import { jobsAmong, RECENT_PREFIX } from '../job/records/recent.ts';
import { endRun } from '../job/records/runs.ts';
import type { Store } from '../job/records/store.ts';
import { isRunning, removeAbandoned } from '../scratch-folder.ts';

const KEEP_DAYS = 7;

/** Whether a later run of the same plan might not meet this failure. */
export function isWorthResuming({ code }: RingscanError): boolean {
  return ['READ_FAILED', 'UNREACHABLE', 'ACCESS_DENIED', 'OUT_OF_RESOURCES', 'CANCELLED', 'WORKER_LOST'].includes(code);
}

/** Undefined if the folder cannot be made, as with a read-only home. Jobs then run, but cannot be resumed. */
export function openJobFolder(path: string): string | undefined {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    accessSync(path, constants.W_OK);
    return realpathSync(path);
  } catch {
    return undefined;
  }
}

/** Records that this process runs the job, so that others can tell when it is gone. */
export function claimJob(files: JobFiles): Promise<void> {
  return files.owner.write({ pid: process.pid });
}

/** Fails the jobs whose process has died, and removes old jobs and what dead processes left. */
export async function tidyJobFolder(folder: string, store: Store): Promise<void> {
  await removeAbandoned(folder);
  // A job that cannot be read, perhaps being a newer version's, is no reason to refuse another.
  for (const { id } of jobsAmong(await store.list(RECENT_PREFIX)))
    await tidyJob(new JobFiles(store, id), store).catch(() => {});
}

async function tidyJob(files: JobFiles, store: Store): Promise<void> {
  const run = await files.latestRun();
  const outcome = await files.outcome(run).read();
  if (outcome && Date.now() - Date.parse(outcome.endedAt) > KEEP_DAYS * 86_400_000) await removeJob(files.id, store);
  if (outcome || isRunning((await files.run(run).read())?.pid ?? (await files.owner.require()).pid)) return;
  const message = 'The process that ran the job is gone. Resume it to go on.';
  await endRun(files, run, Date.now(), { code: 'WORKER_LOST', message });
}
