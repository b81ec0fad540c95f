import { JobFiles } from '../core/job/records/job-files.ts';
import type { Store } from '../core/job/records/store.ts';
import type { Task } from '../core/job/records/tasks.ts';
import { readsOnlyBackups } from '../core/plan/plan.ts';
import type { Settings } from './settings.ts';

/**
 * Gives the URL of a task's queue. Each kind of scan has its own, so that the cap on one never holds up the other, a
 * reducer or a watchdog. A task does not say what it reads, but its job's plan does.
 */
export function taskRoutes(urls: Settings['queues'], store: Store): (task: Task) => Promise<string> {
  const { scan, backupScan, reduce } = urls;
  return async (task) => {
    if (task.kind !== 'scan') return reduce;
    if (scan === undefined || backupScan === undefined) return (scan ?? backupScan)!;
    const plan = await new JobFiles(store, task.job).cachedPlan(task.stage);
    return plan && readsOnlyBackups(plan) ? backupScan : scan;
  };
}
