import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type * as z from 'zod';
import { pause, Scope } from '../../abort.ts';
import { mapConcurrently } from '../../concurrently.ts';
import { cancelled, reworded, RingscanError, toRingscanError } from '../../errors.ts';
import { analyzeStatus } from '../../job/analysis.ts';
import { type JobFilter, type JobList, jobListSchema } from '../../job/listing.ts';
import { SQL_IN_SUMMARY } from '../../job/records/records.ts';
import { type JobStatus, statusSchema } from '../../job/status.ts';
import type { Outline } from '../../plan/outline.ts';
import { readableSql } from '../../plan/readable-sql.ts';
import { jobIdSchema, type QueryRequest, validateRequest } from '../../plan/request.ts';
import type { Platform } from '../../platform.ts';
import { pollMs } from '../../retry.ts';
import type { QueryOptions } from '../../sources/options.ts';
import { validate } from '../../validate.ts';
import { partitionColumns } from '../../values/dataset.ts';
import type { WrittenPart } from '../../values/part.ts';
import { LocalEngine } from '../local-engine.ts';
import {
  type Answer,
  type BatchOptions,
  type LocalOptions,
  type Member,
  type Planned,
  type Runner,
  type RunOptions,
  statsOnStack,
  type StorageLevel,
} from '../runner.ts';
import { ApiClient, Busy } from './api-client.ts';
import { CALLS_AT_ONCE, startBatch } from './start-batch.ts';
import { type DownloadBody, downloadBodySchema, endedBodySchema, explainBodySchema, tablesBodySchema } from './wire.ts';

const LONGEST_POLL_MS = 1000;
/** As long as a job may run by default. */
const PATIENCE_MS = 7_200_000;
/** How long to try to cancel a job that the caller has walked away from. */
const CANCEL_MS = 5000;

/** Runs jobs on a deployed stack. Their results are fetched as parts and read here, so rows are the same as embedded. */
export class RemoteRunner implements Runner {
  readonly #api: ApiClient;
  readonly #local: LocalEngine;

  constructor(url: string, options: LocalOptions, platform: Pick<Platform, 'signApiRequest'>) {
    this.#api = new ApiClient(url, platform);
    this.#local = new LocalEngine(options);
  }

  async tables({ backup, backupName }: QueryOptions): Promise<Outline[]> {
    const query = new URLSearchParams({ ...(backup && { backup }), ...(backupName && { backupName }) });
    return (await this.#call('GET', query.size > 0 ? `tables?${query}` : 'tables', tablesBodySchema)).tables;
  }

  async plan(request: QueryRequest, signal?: AbortSignal): Promise<Planned> {
    const { columns, isLookup } = await this.#explain(request, signal);
    return { columns, pace: isLookup ? 'lookup' : 'scan', run: (options) => this.run(request, options) };
  }

  async explain(request: QueryRequest): Promise<string> {
    return (await this.#explain(request)).plan;
  }

  async analyze(request: QueryRequest, options: RunOptions = {}): Promise<string> {
    return analyzeStatus(await this.explain(request), await this.#submit(request, options));
  }

  async run(request: QueryRequest, options: RunOptions = {}): Promise<Answer> {
    if (options.partitionBy)
      partitionColumns((await this.#explain(request, options.signal)).columns, options.partitionBy);
    const { aroundScan, signal = new AbortController().signal } = options;
    const submit = (): Promise<JobStatus> => this.#submit(request, options);
    return this.#answer(await (aroundScan?.(submit, signal) ?? submit()), options, request);
  }

  runAll(requests: readonly QueryRequest[], options: BatchOptions = {}): Promise<(Answer | RingscanError)[]> {
    return this.#local.track(options.signal, async (signal) => {
      const bodies = requests.map((request) => {
        try {
          return bodyOf(request, options);
        } catch (error) {
          return toRingscanError(error);
        }
      });
      const sound = bodies.filter((body): body is QueryRequest => !(body instanceof RingscanError));
      const started = await startBatch(this.#api, sound, signal);
      const jobs = bodies.map((body) => (body instanceof RingscanError ? body : started.shift()!));
      return this.#answerAll(jobs, options, signal);
    });
  }

  /** A snapshot on a stack is kept in S3, whatever the level. */
  async persist(request: QueryRequest, _level: StorageLevel, options: RunOptions = {}): Promise<string> {
    return (await this.#submit(request, options)).id;
  }

  list({ limit, state, since, cursor }: JobFilter): Promise<JobList> {
    const query = new URLSearchParams({
      limit: String(limit),
      ...(state && { state: state.join() }),
      ...(since !== undefined && { since: new Date(since).toISOString() }),
      ...(cursor && { cursor }),
    });
    return this.#call('GET', `queries?${query}`, jobListSchema);
  }

  async status(id: string): Promise<JobStatus> {
    return this.#call('GET', pathOf(id), statusSchema);
  }

  async results(id: string, options: RunOptions = {}): Promise<Answer> {
    return this.#answer(await this.status(id), options);
  }

  async resume(id: string, options: RunOptions = {}): Promise<Answer> {
    const started = await this.#call('POST', `${pathOf(id)}/resume`, statusSchema);
    return this.#answer(
      await this.#local.track(options.signal, (signal) => this.#awaitEnd(started, options, signal)),
      options,
    );
  }

  async end(id: string): Promise<'cancelled' | 'removed'> {
    return (await this.#call('DELETE', pathOf(id), endedBodySchema)).state;
  }

  close(): Promise<void> {
    return this.#local.close();
  }

  #call<T>(method: string, path: string, schema: z.ZodType<T>): Promise<T> {
    return this.#local.track(undefined, (signal) =>
      this.#api.call(method, path, schema, { signal, isOnce: method !== 'GET' }),
    );
  }

  #explain(request: QueryRequest, given?: AbortSignal): Promise<z.infer<typeof explainBodySchema>> {
    return this.#local.track(given, async (signal) =>
      this.#api.call('POST', 'explain', explainBodySchema, { body: validateRequest(request), signal }),
    );
  }

  #submit(request: QueryRequest, options: RunOptions): Promise<JobStatus> {
    return this.#local.track(options.signal, async (signal) => {
      const body = bodyOf(request, options);
      // This call is seen through even if the caller leaves, since only its answer says which job to cancel.
      const call = { body, headers: { 'idempotency-key': randomUUID() }, signal: new AbortController().signal };
      return this.#awaitEnd(await this.#api.call('POST', 'queries', statusSchema, call), options, signal);
    });
  }

  async #answerAll(
    jobs: readonly (string | RingscanError)[],
    options: BatchOptions,
    signal: AbortSignal,
  ): Promise<(Answer | RingscanError)[]> {
    const running = new Set(jobs.filter((job) => typeof job === 'string'));
    const onProgress: RunOptions['onProgress'] = (progress) => {
      const [first] = running;
      if (progress.id === first) options.onProgress?.(progress);
    };
    // Members are all followed at once, so that none waits for another's end. Their calls still take turns.
    const lanes = Array<Promise<unknown>>(CALLS_AT_ONCE).fill(Promise.resolve());
    const pollInTurn = (id: string, own: AbortSignal): Promise<JobStatus> => {
      const polled = lanes.shift()!.then(() => this.#poll(id, own));
      lanes.push(polled.catch(() => {}));
      return polled;
    };
    const answerTo = async (id: string, member?: Member): Promise<Answer> => {
      const scope = new Scope(signal, member?.signal);
      const poll = (): Promise<JobStatus> => (member ? pollInTurn(id, scope.signal) : this.#poll(id, scope.signal));
      try {
        const status = await this.#follow(await poll(), { onProgress }, scope.signal, poll);
        running.delete(id);
        return await this.#answer(succeeded(status), member ?? options);
      } finally {
        scope.abort();
        if (member?.signal.aborted && running.delete(id)) await this.#cancel([id]);
      }
    };
    const ends = await mapConcurrently(
      [...jobs.entries()],
      options.members?.length ?? CALLS_AT_ONCE,
      async ([at, job]) => {
        const member = options.members?.[at];
        const end = typeof job === 'string' ? await answerTo(job, member).catch(toRingscanError) : job;
        member?.onEnded(end);
        return end;
      },
    );
    if (!signal.aborted) return ends;
    await this.#cancel([...running]);
    for (const end of options.members ? [] : ends) if (!(end instanceof RingscanError)) await end.dispose();
    throw cancelled(signal);
  }

  async #awaitEnd(first: JobStatus, options: RunOptions, signal: AbortSignal): Promise<JobStatus> {
    const last = await this.#follow(first, options, signal).catch(async (error: unknown) => {
      if (signal.aborted) await this.#cancel([first.id]);
      throw error;
    });
    return succeeded(last);
  }

  async #follow(
    first: JobStatus,
    { onProgress }: RunOptions,
    signal: AbortSignal,
    poll = (): Promise<JobStatus> => this.#poll(first.id, signal),
  ): Promise<JobStatus> {
    const { id } = first;
    let status = first;
    for (let polls = 0; status.state === 'running'; polls++) {
      onProgress?.({ id, ...status.progress, rowsRead: status.stats.rowsRead });
      await pause(pollMs(polls, LONGEST_POLL_MS), signal);
      status = await poll();
    }
    return status;
  }

  /** Gives up once no call has been answered for a while. */
  async #cancel(ids: readonly string[]): Promise<void> {
    let signal = AbortSignal.timeout(CANCEL_MS);
    await mapConcurrently(ids, CALLS_AT_ONCE, (id) =>
      this.#api.call('DELETE', pathOf(id), endedBodySchema, { signal, isOnce: true }).then(
        () => (signal = AbortSignal.timeout(CANCEL_MS)),
        () => {},
      ),
    );
  }

  /** The job runs on while the API is throttled, as it is when the job's own functions fill a small account's quota. */
  async #poll(id: string, signal: AbortSignal): Promise<JobStatus> {
    for (const until = Date.now() + PATIENCE_MS; ; await pause(LONGEST_POLL_MS, signal)) {
      try {
        return await this.#api.call('GET', pathOf(id), statusSchema, { signal });
      } catch (error) {
        if (!(error instanceof RingscanError) || error.code !== 'UNREACHABLE') throw error;
        if (!(error.cause instanceof Busy) || Date.now() > until)
          throw reworded(error, (message) => `${message}\nThe job may still be running: ringscan jobs status ${id}`);
      }
    }
  }

  #answer(status: JobStatus, { signal }: RunOptions, request?: QueryRequest): Promise<Answer> {
    const [{ id, sql: start }, stats] = [status, statsOnStack(status)];
    const sql = (): string | undefined =>
      request ? readableSql(request) : start.length < SQL_IN_SUMMARY ? start : undefined;
    const api = this.#api;
    const links = (cursor: string | undefined, own: AbortSignal): Promise<DownloadBody> =>
      api.call(
        'GET',
        `${pathOf(id)}/download?parts=true${cursor ? `&cursor=${encodeURIComponent(cursor)}` : ''}`,
        downloadBodySchema,
        { signal: own },
      );

    return this.#local.track(signal, async (tracked) => {
      const first = await links(undefined, tracked);
      async function* parts(folder: string, own: AbortSignal): AsyncGenerator<WrittenPart> {
        for (let page = first, cursor: string | undefined; ; page = await links((cursor = page.next), own)) {
          for (let index = 0; index < page.parts.length; index++) {
            const path = join(folder, `${randomUUID()}.parquet`);
            const link = async (isRetry: boolean): Promise<string> =>
              (isRetry ? (page = await links(cursor, own)) : page).parts[index]!.url;
            await api.download(link, path, own);
            yield { ...page.parts[index]!, path };
          }
          if (page.next === undefined) return;
        }
      }
      return this.#local.answer({ id, columns: first.columns, stats: () => stats, sql, parts }, signal);
    });
  }
}

function bodyOf(request: QueryRequest, { isExport }: RunOptions): QueryRequest {
  return validateRequest({ format: isExport ? 'parquet' : 'none', ...request });
}

function succeeded(status: JobStatus): JobStatus {
  const { id, state, error } = status;
  if (state === 'succeeded') return status;
  throw new RingscanError(error?.code ?? 'CANCELLED', `${error?.message ?? 'The job was cancelled.'} (Job ${id}.)`);
}

function pathOf(id: string): string {
  return `queries/${validate(jobIdSchema, id, 'job id')}`;
}
