import { COMPUTED, describeRelation, explainPlan, section } from '../plan/explain.ts';
import { type Computing, computingsOf, type Plan } from '../plan/plan.ts';
import { counted, formatBytes } from '../values/quantities.ts';
import { formatDollars } from './cost.ts';
import { JobFiles } from './records/job-files.ts';
import type { Store } from './records/store.ts';
import type { Usage } from './records/usage.ts';
import { unitsOf } from './scheduling/lanes.ts';
import type { JobStatus } from './status.ts';

function seconds(amount: number): string {
  return `${amount.toFixed(3)} s`;
}

function reading({ rowsRead, bytesRead, cachedBytes, rowsKept, retries }: Usage | JobStatus['stats']): string {
  const bytes = formatBytes(bytesRead) + (cachedBytes ? `, and ${formatBytes(cachedBytes)} from the cache` : '');
  return `${counted(rowsRead, 'row')} read (${bytes}), ${rowsKept.toLocaleString('en-US')} kept, ${retries} retried`;
}

const LABELS = { join: 'Join', partition: 'Shuffle', merge: 'Shuffle', export: 'Export' };

function joining({ joins, computes }: Computing, plan: Plan): string[] {
  const sides = joins?.map((name) => describeRelation(name, plan)).join(', ');
  return sides ? [`joined ${sides}, and wrote ${COMPUTED[computes]}`] : [];
}

/** The plan of a job that succeeded, and what each of its steps really did. */
export async function analyzeJob(id: string, store: Store): Promise<string> {
  const files = new JobFiles(store, id);
  const [first, last, summary, outcome] = await Promise.all([
    files.plan.require(),
    files.planOfStage(await files.latestStage()).require(),
    files.summary.require(),
    files.outcome(await files.latestRun()).require(),
  ]);
  const steps: Record<string, string[]> = { Planning: [seconds(summary.usage.taskSeconds)] };
  let unitSeconds = 0;
  for (const [index, unit] of unitsOf(last).entries()) {
    const usage = (await files.total([index]).read())?.usage;
    if (!usage) continue;
    unitSeconds += usage.taskSeconds;
    const time = `${seconds(usage.taskSeconds)} in ${counted(usage.tasks, 'split')}, the slowest ${seconds(usage.slowestSeconds)}`;
    if ('inputs' in unit) (steps[LABELS[unit.kind]] ??= []).push(`${unit.kind}: ${time}`);
    else
      steps[`Scan ${index + 1}`] = [reading(usage), time, ...computingsOf(unit).flatMap((each) => joining(each, last))];
  }
  if (outcome.state === 'succeeded')
    steps.Reducer = [`${counted(outcome.rows, 'row')} in ${seconds(outcome.usage.taskSeconds - unitSeconds)}`];
  steps['In all'] = [seconds((Date.parse(outcome.endedAt) - Date.parse(first.startedAt)) / 1000)];
  return `${explainPlan(first)}\n\n${section('What happened', steps)}`;
}

/** What a deployed job's status says of the same. */
export function analyzeStatus(plan: string, { stats, rows = 0, cost }: JobStatus): string {
  const steps = {
    Scans: [reading(stats), counted(stats.splits, 'split')],
    Reducer: [counted(rows, 'row')],
    'In all': [`${seconds(stats.seconds)}, about ${formatDollars(cost.dollars)}`],
  };
  return `${plan}\n\n${section('What happened', steps)}`;
}
