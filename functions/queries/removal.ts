// A warm worker keeps a job's plan, and goes on until it sees an outcome. So a removed job leaves its outcomes behind:
// they stop the tasks that are still in a queue, and keep its id from being used again with another plan.
import { cancelJob, removeJob } from '../../core/job/control.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { listRemoval } from '../../core/job/records/recent.ts';
import type { Store } from '../../core/job/records/store.ts';
import { type Inspecting, readStatus } from '../../core/job/status.ts';

/** Cancels a job that is running, and removes one that has ended. */
export async function endJob(id: string, services: Inspecting): Promise<'cancelled' | 'removed'> {
  if (await cancelJob(id, services)) return 'cancelled';
  const files = new JobFiles(services.store, id);
  const [summary, { run: runs, cost }] = await Promise.all([files.summary.require(), readStatus(id, services)]);
  await removeJob(id, services.store);
  await listRemoval(services.store, id, summary, cost.dollars);
  const endedAt = new Date(services.now()).toISOString();
  for (let run = runs; run >= 1; run--) await files.outcome(run).create({ state: 'cancelled', endedAt });
  return 'removed';
}

export async function wasRemoved(id: string, store: Store): Promise<boolean> {
  const files = new JobFiles(store, id);
  return (await files.outcome(1).read()) !== undefined && (await files.summary.read()) === undefined;
}
