import type { Task } from '../job/records/tasks.ts';
import { addUsage, NO_USAGE, type Usage } from '../job/records/usage.ts';
import { statsOf } from '../job/status.ts';
import { comparisonOf, type Plan, plannedSplits } from '../plan/plan.ts';
import type { RunOptions, Stats } from './runner.ts';

/** Follows a job in this process. It counts every page, also those of a split that was never committed. */
export class Meter {
  readonly #id: string;
  readonly #plan: Plan;
  readonly #started: number;
  readonly #onProgress: RunOptions['onProgress'];
  readonly #doneByLane = new Map<string, number>();
  #usage = NO_USAGE;

  constructor(id: string, plan: Plan, started: number, onProgress: RunOptions['onProgress']) {
    this.#id = id;
    this.#plan = plan;
    this.#started = started;
    this.#onProgress = onProgress;
  }

  readonly onUsage = (more: Partial<Usage>): void => {
    this.#usage = addUsage(this.#usage, more);
    this.#report();
  };

  readonly onTask = (task: Task): void => {
    const { concurrency, scans } = this.#plan;
    if (task.kind === 'scan')
      this.#doneByLane.set(`${task.stage ?? 0} ${task.position % concurrency}`, task.tally.splits);
    // Each lane's last split sends no task that would count it.
    else if (task.kind === 'reduce' && scans.some(({ waiting }) => waiting))
      this.#doneByLane.set('last', [...this.#doneByLane.keys()].filter((lane) => lane !== 'last').length);
    else this.#doneByLane.set('last', Infinity);
    this.#report();
  };

  stats(): Stats {
    const plan = this.#plan;
    const seconds = (Date.now() - this.#started) / 1000;
    return statsOf(this.#usage, {
      splits: plannedSplits(plan),
      seconds,
      backup: plan.backup,
      comparison: comparisonOf(plan),
    });
  }

  #report(): void {
    if (!this.#onProgress) return;
    const splits = plannedSplits(this.#plan);
    const done = [...this.#doneByLane.values()].reduce((sum, count) => sum + count, 0);
    this.#onProgress({ id: this.#id, splitsDone: Math.min(done, splits), splits, rowsRead: this.#usage.rowsRead });
  }
}
