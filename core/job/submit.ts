// From requests to running jobs. Queries with equal options share their scans, and a single query is a batch of one.
import { createHash, randomBytes } from 'node:crypto';
import { mapConcurrently } from '../concurrently.ts';
import { orThrow, RingscanError } from '../errors.ts';
import { grouped } from '../grouped.ts';
import type { Plan } from '../plan/plan.ts';
import type { Batch, BatchPlan } from '../plan/planner.ts';
import { comparesTables, fingerprintOf, type QueryRequest, validateRequest } from '../plan/request.ts';
import type { WholePlan } from '../plan/whole.ts';
import type { MeaningfulColumn } from '../values/part.ts';
import { JobFiles } from './records/job-files.ts';
import { readManifest, REQUESTS_AT_ONCE, resultColumns } from './records/results.ts';
import type { Services } from './services.ts';
import { exportLocation } from './stages/datasets.ts';
import { type Starting, startJob, startStored, storePlan } from './start.ts';

export const MOST_IN_BATCH = 100;

export interface Submitted {
  readonly request: unknown;
  /** Starting again with the same key and request gives the same job. With another request, it is a conflict. */
  readonly idempotencyKey?: string;
  /** Settles what the request leaves to whoever submits it. */
  readonly amend?: (plan: Plan) => Plan;
}

interface Entry extends Submitted {
  readonly job: string;
  readonly request: QueryRequest;
}

type Refusals = Map<string, RingscanError>;
type Planner = Pick<Services, 'store' | 'compute' | 'now' | 'exports'>;

export function newJobId(): string {
  return randomBytes(12).toString('hex');
}

export function jobIdFor(idempotencyKey: string): string {
  return createHash('sha256').update(idempotencyKey).digest('hex').slice(0, 32);
}

/** Cuts a list of queries into as few batches as hold them. */
export function batchesOf<T>(queries: readonly T[]): T[][] {
  const length = Math.ceil(queries.length / MOST_IN_BATCH);
  return Array.from({ length }, (_, at) => queries.slice(at * MOST_IN_BATCH, (at + 1) * MOST_IN_BATCH));
}

/** Plans a request, and stores nothing. */
export async function planJob(request: unknown, services: Planner, signal?: AbortSignal): Promise<Plan> {
  const { plans } = await planAll({ requests: [{ job: '', request: checked(request, services) }] }, services, signal);
  return orThrow(plans[0]!);
}

/** As `planJob`, for a caller that needs only the rows, and can run a query whole. */
export async function planQuery(request: unknown, services: Planner, signal?: AbortSignal): Promise<Plan | WholePlan> {
  const requests = [{ job: '', request: checked(request, services) }];
  const { plans, whole } = await planAll({ requests, mayRunWhole: true }, services, signal);
  return whole ?? orThrow(plans[0]!);
}

/** Gives the job's id. */
export async function submitJob(query: Submitted, services: Services, starting: Starting = {}): Promise<string> {
  return orThrow((await submitBatch([query], services, starting))[0]!);
}

/**
 * Starts a job for each query. Gives for each its job's id, or why it could not start. A call that crashed halfway can
 * be made again with the same idempotency keys.
 */
export async function submitBatch(
  queries: readonly Submitted[],
  services: Services,
  starting: Starting = {},
): Promise<(string | RingscanError)[]> {
  if (queries.length > MOST_IN_BATCH)
    throw new RingscanError(
      'LIMIT_EXCEEDED',
      `A batch can hold at most ${MOST_IN_BATCH} queries, not ${queries.length}.`,
    );
  const ids = queries.map(({ idempotencyKey }) =>
    idempotencyKey === undefined ? newJobId() : jobIdFor(idempotencyKey),
  );
  if (new Set(ids).size < ids.length)
    throw new RingscanError('USAGE', 'Two queries of this batch have one idempotency key.');

  const refusals: Refusals = new Map();
  const entries: Entry[] = [];
  for (const [at, query] of queries.entries()) {
    const job = ids[at]!;
    await orRefused([{ job }], refusals, () =>
      entries.push({ ...query, job, request: checked(query.request, services) }),
    );
  }
  // A comparison has its own level of consistency, backups and counts.
  const kindOf = ({ job, request }: Entry): string =>
    comparesTables(request) ? job : fingerprintOf({ sql: '', options: request.options ?? {} });
  for (const alike of grouped(entries, kindOf))
    await orRefused(alike, refusals, () => startTogether(alike, refusals, services, starting));
  return ids.map((id) => refusals.get(id) ?? id);
}

function checked(given: unknown, services: Planner): QueryRequest {
  const request = validateRequest(given);
  if (request.export) exportLocation(services);
  return request;
}

function planAll(
  batch: Omit<Batch, 'startedAt'>,
  { store, compute, now }: Planner,
  signal?: AbortSignal,
): Promise<BatchPlan> {
  const snapshotColumns = async (job: string): Promise<MeaningfulColumn[]> => {
    const manifest = await readManifest(store, job);
    return resultColumns(manifest).map((column, at) => ({ ...column, meaning: manifest.meanings?.[at] }));
  };
  return compute.plan({ ...batch, startedAt: new Date(now()).toISOString(), snapshotColumns, signal });
}

async function orRefused(
  entries: readonly Pick<Entry, 'job'>[],
  refusals: Refusals,
  work: () => unknown,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof RingscanError) || error.code === 'CANCELLED') throw error;
    for (const { job } of entries) if (!refusals.has(job)) refusals.set(job, error);
  }
}

async function startTogether(
  all: readonly Entry[],
  refusals: Refusals,
  services: Services,
  starting: Starting,
): Promise<void> {
  const batch = jobIdFor(`batch ${all.map(({ job }) => job).join()}`);
  const stored = new Map<string, Plan>();
  await mapConcurrently(all, REQUESTS_AT_ONCE, async ({ job, idempotencyKey }) => {
    const plan = idempotencyKey !== undefined && (await new JobFiles(services.store, job).plan.read());
    if (plan) stored.set(job, plan);
  });
  const isOwn = ({ job }: Entry): boolean => !stored.has(job) || stored.get(job)!.batch === batch;
  const earlier = all.length > 1 ? await new JobFiles(services.store, batch).plan.read() : undefined;
  const shared = earlier ?? (await storePlans(all.filter(isOwn), batch, stored, refusals, services, starting.signal));

  await mapConcurrently(all, REQUESTS_AT_ONCE, (entry) =>
    orRefused([entry], refusals, () => {
      const plan = stored.get(entry.job);
      if (plan && plan.fingerprint !== fingerprintOf(entry.request))
        throw new RingscanError('CONFLICT', 'This idempotency key was used for a different query. Use a new key.');
      return plan && startStored({ plan, files: new JobFiles(services.store, entry.job), services }, starting);
    }),
  );
  if (shared) await startJob(batch, shared, services, starting);
}

/** Stores each query's plan, and gives that of the job that scans for them. One alone needs none. */
async function storePlans(
  requests: readonly Entry[],
  batch: string,
  stored: Map<string, Plan>,
  refusals: Refusals,
  services: Services,
  signal: AbortSignal | undefined,
): Promise<Plan | undefined> {
  if (requests.length === 0) return undefined;
  const mustShare = requests.some(({ job }) => stored.has(job));
  const { plans, shared } = await planAll({ requests, mustShare }, services, signal);
  const members: Entry[] = [];
  await mapConcurrently([...requests.entries()], REQUESTS_AT_ONCE, ([at, entry]) =>
    orRefused([entry], refusals, async () => {
      const { job, request, amend = (plan: Plan): Plan => plan } = entry;
      const own = { ...amend(orThrow(plans[at]!)), batch: shared && batch };
      const plan = await storePlan(own, new JobFiles(services.store, job), services);
      stored.set(job, plan);
      if (plan.batch === batch && plan.fingerprint === fingerprintOf(request)) members.push(entry);
    }),
  );
  if (!shared || members.length === 0) return undefined;
  // A member that was refused after planning, or that another caller started, must not be scanned for.
  if (members.length < shared.members!.length) return storePlans(members, batch, stored, refusals, services, signal);
  const { concurrency, lanesPerSplit } = stored.get(members[0]!.job)!;
  return { ...shared, concurrency, lanesPerSplit: Math.min(lanesPerSplit, shared.lanesPerSplit) };
}
