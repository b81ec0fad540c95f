import { RingscanError } from '../core/errors.ts';
import { splitCount } from '../core/job/lanes.ts';
import { type Plan, plannedSplits } from '../core/plan/plan.ts';
import type { Settings } from './settings.ts';

/** Holds a plan to the deployment's limits. Less concurrency changes no answer, so too much is lowered, not refused. */
export function bounded(plan: Plan, { most, backups }: Pick<Settings, 'most' | 'backups'>): Plan {
  const splits = plannedSplits(plan);
  if (splits > most.splits) {
    const message = `This job would have ${splits} splits, and this deployment's limit is ${most.splits}. Ask for fewer.`;
    throw new RingscanError('LIMIT_EXCEEDED', message);
  }
  const concurrency = Math.min(plan.concurrency, (plan.backup && backups ? backups : most).concurrency);
  const spareLanes = Math.max(1, Math.floor(concurrency / Math.max(splitCount(plan), 1)));
  return { ...plan, concurrency, lanesPerSplit: Math.min(plan.lanesPerSplit, spareLanes) };
}
