// Starts queries for a caller, alone or as a batch, under that caller's idempotency keys.
import { setTimeout as sleep } from 'node:timers/promises';
import { Scope, untilAborted } from '../../core/abort.ts';
import { mapConcurrently } from '../../core/concurrently.ts';
import { RingscanError, toRingscanError } from '../../core/errors.ts';
import { JobFiles } from '../../core/job/records/job-files.ts';
import { readManifest } from '../../core/job/records/results.ts';
import type { Services } from '../../core/job/services.ts';
import type { Starting } from '../../core/job/start.ts';
import { type JobStatus, readStatus } from '../../core/job/status.ts';
import { jobIdFor, planJob, submitBatch, submitJob, type Submitted } from '../../core/job/submit.ts';
import type { Plan } from '../../core/plan/plan.ts';
import { fingerprintOf, type QueryRequest, validateRequest } from '../../core/plan/request.ts';
import { pollMs } from '../../core/retry.ts';
import type { BatchBody, ExplainBody } from '../../core/run/remote/wire.ts';
import { inspecting, memoryMb, store, withServices } from '../deployment.ts';
import { count, logger } from '../telemetry.ts';
import { type Caller, DEPLOYMENT, planningFor } from './callers.ts';
import { explained, withReadCap } from './estimates.ts';
import { wasRemoved } from './removal.ts';
import { RowPages } from './row-pages.ts';
import { USUAL_PAGE_ROWS } from './schemas.ts';

const INLINE_MS = 3000;
/** With a small job's time on top, this stays within what API Gateway waits. */
const PLANNING_SECONDS = 18;
const LONGEST_POLL_MS = 500;
const READS_AT_ONCE = 8;

export const rowPages = new RowPages(store);

/** A request's key and a report's are kept apart, so that no request can take a report's job id first. */
export interface JobKey {
  readonly of: 'caller' | 'report';
  readonly key: string;
}

export interface Submission extends Pick<Submitted, 'amend'> {
  readonly request: QueryRequest;
  readonly key?: JobKey;
}

/** Plans a query and starts its job. Gives the job's id. */
export async function startQuery(submission: Submission, caller: Caller): Promise<string> {
  const { request, amend } = submission;
  const idempotencyKey = await usableKey(submission, caller);
  // A small job is scanned here.
  let rowsRead = 0;
  const onUsage: Services['onUsage'] = (usage) => void (rowsRead += usage.rowsRead ?? 0);
  const job = await withPlanner(caller, (services, starting) =>
    submitJob(
      { request, idempotencyKey, amend },
      { ...withReadCap(services), onUsage },
      { ...starting, inlineMs: INLINE_MS },
    ),
  );
  logger.info('Job submitted', { job });
  count({ Submissions: 1, RowsRead: rowsRead });
  return job;
}

/** Each signer has keys of its own. */
async function usableKey({ key, request }: Submission, caller: Caller): Promise<string | undefined> {
  if (!key) return undefined;
  const isShared = caller === DEPLOYMENT || (await repeatsUnowned(jobIdOf(key), request));
  const text = isShared ? textOf(key) : `${caller.name}\n${key.key}`;
  if (await wasRemoved(jobIdFor(text), store))
    throw new RingscanError('CONFLICT', 'The job of this idempotency key was removed. Use a new key.');
  return text;
}

/** Whether this very request started a job before callers were recorded, when all shared one set of keys. */
async function repeatsUnowned(id: string, request: QueryRequest): Promise<boolean> {
  const files = new JobFiles(store, id);
  const summary = await files.summary.read();
  if (!summary || summary.caller !== undefined) return false;
  return (await files.plan.read())?.fingerprint === fingerprintOf(request);
}

/** Of a key of the deployment's own. */
export function jobIdOf(key: JobKey): string {
  return jobIdFor(textOf(key));
}

function textOf({ of, key }: JobKey): string {
  return `${of}:${key}`;
}

export function explain(request: QueryRequest, caller: Caller): Promise<ExplainBody> {
  return withPlanner(caller, async (services, { signal }) =>
    untilAborted(explained(await planJob(request, services, signal)), signal!),
  );
}

/** Lends `work` what it takes to plan and start a caller's jobs, within the time for planning. */
function withPlanner<T>(caller: Caller, work: (services: Services, starting: Starting) => Promise<T>): Promise<T> {
  return withPlanningTime((signal) =>
    withServices((services) =>
      work(planningFor(caller, services), { caller: caller.name, gigabytes: memoryMb / 1024, signal }),
    ),
  );
}

export async function withPlanningTime<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const scope = new Scope();
  const tooLong = new RingscanError('LIMIT_EXCEEDED', `Planning took over ${PLANNING_SECONDS} s. Simplify the query.`);
  const timer = setTimeout(() => scope.abort(tooLong), PLANNING_SECONDS * 1000);
  try {
    return await work(scope.signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Starts a caller's query, and gives its status as JSON text. With `waitSeconds`, that has the first rows if they are ready. */
export async function submit(
  request: QueryRequest,
  caller: Caller,
  idempotencyKey: string | undefined,
  waitSeconds: number | undefined,
): Promise<{ state: JobStatus['state']; json: string }> {
  const until = Date.now() + (waitSeconds ?? 0) * 1000;
  const status = await statusBy(until, await startQuery(callersQuery(request, idempotencyKey), caller));
  const json = JSON.stringify(status);
  const page = waitSeconds !== undefined && status.state === 'succeeded' ? await firstPage(status.id) : undefined;
  return { state: status.state, json: page === undefined ? json : `${json.slice(0, -1)},"result":${page}}` };
}

function callersQuery(request: QueryRequest, idempotencyKey: string | undefined): Submission {
  const key = idempotencyKey === undefined ? undefined : ({ of: 'caller', key: idempotencyKey } as const);
  const { format = request.export ? 'none' : 'parquet' } = request;
  if (request.export && format !== 'none')
    throw new RingscanError('USAGE', 'An export is Parquet, and goes to the export location. Leave format out.');
  const asksForFiles = request.export !== undefined || (request.format ?? 'none') !== 'none';
  const amend = (plan: Plan): Plan => (asksForFiles ? { ...plan, isUncapped: true } : plan);
  return { request: { ...request, format }, key, amend };
}

async function statusBy(until: number, id: string): Promise<JobStatus> {
  for (let polls = 0; ; polls++) {
    const pauseMs = pollMs(polls, LONGEST_POLL_MS);
    const status = await readStatus(id, inspecting);
    if (status.state !== 'running' || Date.now() + pauseMs > until) return status;
    await sleep(pauseMs);
  }
}

/** The caller needs the job's id more than its rows, so a first page that is too large is left out. */
async function firstPage(id: string): Promise<string | undefined> {
  const manifest = await readManifest(store, id);
  return rowPages.page(manifest, undefined, USUAL_PAGE_ROWS).catch((error: unknown) => {
    if (error instanceof RingscanError && error.code === 'LIMIT_EXCEEDED') return undefined;
    throw error;
  });
}

/** Starts the jobs of `items`, which share their scans. Gives for each its job's id, or why it has none. */
export async function startQueries<T>(
  items: readonly T[],
  caller: Caller,
  submissionOf: (item: T, at: number) => Submission | Promise<Submission>,
): Promise<(string | RingscanError)[]> {
  const members = await mapConcurrently([...items.entries()], READS_AT_ONCE, async ([at, item]) => {
    try {
      const submission = await submissionOf(item, at);
      const { request, amend } = submission;
      return { request, amend, idempotencyKey: await usableKey(submission, caller) } as Submitted;
    } catch (error) {
      return toRingscanError(error);
    }
  });
  const valid = members.filter((member): member is Submitted => !(member instanceof RingscanError));
  const started = await withPlanner(caller, (services, starting) =>
    submitBatch(valid, withReadCap(services), starting),
  );
  const jobs = started.filter((job) => typeof job === 'string');
  logger.info('Batch submitted', { jobs });
  count({ Submissions: jobs.length });
  return members.map((member) => (member instanceof RingscanError ? member : started.shift()!));
}

/** Starts a caller's queries. One that is not valid is refused alone. */
export async function submitAll(
  queries: readonly unknown[],
  caller: Caller,
  key: string | undefined,
): Promise<BatchBody> {
  const started = await startQueries(queries, caller, (query, at) =>
    callersQuery(validateRequest(query), key && `${key}/${at}`),
  );
  return { jobs: started.map((job) => (typeof job === 'string' ? { id: job } : { error: publicError(job) })) };
}

/** An unexpected failure may name the stack's resources. */
function publicError(error: RingscanError): Pick<RingscanError, 'code' | 'message'> {
  const { code, message } = error;
  if (code !== 'INTERNAL') return { code, message };
  logger.error('A query of a batch failed', { error });
  return { code, message: "Unexpected failure. The API function's log has it." };
}
