import { mapConcurrently } from '../concurrently.ts';
import { JobFiles } from './records/job-files.ts';
import { listRun, recentFolders } from './records/recent.ts';
import { REQUESTS_AT_ONCE } from './records/results.ts';
import { cannotResume, endRun, noSuchJob } from './records/runs.ts';
import type { Store } from './records/store.ts';
import { sendIfUnsent } from './scheduling/unfinished.ts';
import type { Services } from './services.ts';
import { startRun } from './start.ts';

/** Ends a job that is running, and says whether it was. Its scans notice within seconds. */
export async function cancelJob(id: string, { store, now }: Pick<Services, 'store' | 'now'>): Promise<boolean> {
  const files = new JobFiles(store, id);
  const summary = await files.summary.read();
  if (!summary) throw noSuchJob(id);
  if (!(await endRun(files, await files.latestRun(), now()))) return false;

  const filesOf = (job: string): JobFiles => new JobFiles(store, job);
  await mapConcurrently(summary.members ?? [], REQUESTS_AT_ONCE, (job) => endRun(filesOf(job), 1, now()));
  // A batch stops with the last of its members.
  const { members = [] } = (summary.batch && (await filesOf(summary.batch).summary.read())) || {};
  const outcomes = await mapConcurrently(members, REQUESTS_AT_ONCE, (job) => filesOf(job).outcome(1).read());
  if (outcomes.length > 0 && outcomes.every(Boolean)) await endRun(filesOf(summary.batch!), 1, now());
  return true;
}

/** Starts a new run of a job that failed or was cancelled. It scans only the splits that have no marker. */
export async function resumeJob(id: string, services: Services): Promise<void> {
  const files = new JobFiles(services.store, id);
  const [plan, run] = await Promise.all([files.planOfStage(await files.latestStage()).read(), files.latestRun()]);
  if (!plan) throw noSuchJob(id);
  const state = (await files.outcome(run).read())?.state ?? 'running';
  if (state === 'running' && services.pid === undefined && (await sendIfUnsent(run, { plan, files, services }))) return;
  if (state === 'running' || state === 'succeeded') throw cannotResume(id, state);
  // Runs are counted by their records, and a starter that crashed may have left none.
  await files.run(run).create({ startedAt: plan.startedAt });
  const summary = await files.summary.read();
  if (summary) await listRun(services.store, id, summary, run + 1);
  await startRun(run + 1, { plan, files, services });
}

export async function removeJob(id: string, store: Store): Promise<void> {
  const files = new JobFiles(store, id);
  const summary = await files.summary.read();
  for (const folder of summary ? recentFolders(id, summary) : []) await store.remove(folder);
  await store.remove(files.prefix);
}
