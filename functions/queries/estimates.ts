// What a job would take on this deployment, and whether that is more than it allows.
import { mapConcurrently } from '../../core/concurrently.ts';
import { RingscanError } from '../../core/errors.ts';
import { estimateOf, explainEstimate, type Reading, readingOf, refusalOf } from '../../core/job/estimate.ts';
import type { Compute, Services } from '../../core/job/services.ts';
import { explainPlan } from '../../core/plan/explain.ts';
import { isLookup, meaningfulColumns, type Plan } from '../../core/plan/plan.ts';
import type { ExplainBody } from '../../core/run/remote/wire.ts';
import { prices, settings, source } from '../deployment.ts';

const PLANS_AT_ONCE = 8;

export async function explained(plan: Plan): Promise<ExplainBody> {
  const reading = await readingHere(plan);
  const estimate = estimateOf(plan, reading, { ...settings.scanning, prices });
  const refusal = refusalOf(reading, settings.most.readBytes)?.message;
  const text = `${explainPlan(plan)}\n\n${explainEstimate(estimate, refusal)}`;
  return { plan: text, columns: meaningfulColumns(plan), isLookup: isLookup(plan), estimate, refusal };
}

/** The same services, which refuse each plan that is sure to read more than the deployment allows. */
export function withReadCap(services: Services): Services {
  if (settings.most.readBytes === undefined) return services;
  const { compute } = services;
  const orRefusal = async (each: Plan | RingscanError): Promise<Plan | RingscanError> =>
    each instanceof RingscanError ? each : (refusalOf(await readingHere(each), settings.most.readBytes) ?? each);
  const plan: Compute['plan'] = async (work) => {
    const batch = await compute.plan(work);
    return { ...batch, plans: await mapConcurrently(batch.plans, PLANS_AT_ONCE, orRefusal) };
  };
  return { ...services, compute: { ...compute, plan } };
}

function readingHere(plan: Plan): Promise<Reading> {
  return readingOf(plan, () => source.open({}));
}
