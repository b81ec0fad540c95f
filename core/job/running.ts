import type { Plan } from '../plan/plan.ts';
import type { JobFiles } from './job-files.ts';
import type { Services } from './services.ts';

/** A job, as the steps of one of its stages see it. */
export interface Running {
  readonly plan: Plan;
  readonly files: JobFiles;
  readonly services: Services;
}

/** The same, within one task. */
export interface Working extends Running {
  readonly signal: AbortSignal;
}
