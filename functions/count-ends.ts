import { recordEnd } from '../core/job/listing.ts';
import type { Outcome } from '../core/job/records/records.ts';
import { inspecting } from './deployment.ts';
import type { MetricName } from './metric-names.ts';
import { count } from './telemetry.ts';

const JOB_METRICS: Record<Outcome['state'], MetricName> = {
  succeeded: 'JobsSucceeded',
  failed: 'JobsFailed',
  cancelled: 'JobsCancelled',
};

/** Enters a run in the lists and the metrics, once. */
export async function countIfEnded(job: string, run: number): Promise<void> {
  const end = await recordEnd(job, run, inspecting);
  if (end) count({ Dollars: end.dollars, ...(!end.isShared && { [JOB_METRICS[end.state]]: 1 }) });
}
