import { RingscanError, toRingscanError } from '../core/errors.ts';
import { splitCount } from '../core/job/scheduling/lanes.ts';
import type { Compute } from '../core/job/services.ts';
import { type Plan, plannedSplits, readsOnlyBackups } from '../core/plan/plan.ts';
import type { Settings } from './settings.ts';

type Bounds = Pick<Settings, 'most' | 'backups'>;

/** Holds every plan that `compute` makes to the deployment's limits. */
export function boundedCompute(compute: Compute, bounds: Bounds): Compute {
  const orRefusal = (plan: Plan | RingscanError): Plan | RingscanError => {
    try {
      return plan instanceof RingscanError ? plan : bounded(plan, bounds);
    } catch (error) {
      return toRingscanError(error);
    }
  };
  return {
    ...compute,
    async plan(work) {
      const { plans, shared } = await compute.plan(work);
      return { plans: plans.map(orRefusal), shared: shared && bounded(shared, bounds) };
    },
  };
}

/** Holds a plan to the deployment's limits. Less concurrency changes no answer, so too much is lowered, not refused. */
export function bounded(plan: Plan, { most, backups }: Bounds): Plan {
  const splits = plannedSplits(plan);
  if (splits > most.splits) {
    const message = `This job would have ${splits} splits, and this deployment's limit is ${most.splits}. Ask for fewer.`;
    throw new RingscanError('LIMIT_EXCEEDED', message);
  }
  const concurrency = Math.min(plan.concurrency, (readsOnlyBackups(plan) && backups ? backups : most).concurrency);
  const spareLanes = Math.max(1, Math.floor(concurrency / Math.max(splitCount(plan), 1)));
  return { ...plan, concurrency, lanesPerSplit: Math.min(plan.lanesPerSplit, spareLanes) };
}
