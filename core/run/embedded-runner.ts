import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { untilAborted } from '../abort.ts';
import { computeWith } from '../compute/compute.ts';
import type { EngineOptions } from '../engine/engine.ts';
import { selectParts, withFewRuns } from '../engine/parts.ts';
import { reworded, RingscanError, toRingscanError } from '../errors.ts';
import { analyzeJob } from '../job/analysis.ts';
import { cancelJob, removeJob, resumeJob } from '../job/control.ts';
import { type JobFilter, type JobList, listJobs } from '../job/listing.ts';
import { JobFiles } from '../job/records/job-files.ts';
import { total } from '../job/records/records.ts';
import { downloadParts, readManifest, resultColumns } from '../job/records/results.ts';
import type { Compute, Services } from '../job/services.ts';
import { startJob } from '../job/start.ts';
import { type JobStatus, readStatus } from '../job/status.ts';
import { newJobId, planJob, planQuery, submitBatch } from '../job/submit.ts';
import { explainPlan } from '../plan/explain.ts';
import { type Outline, outlinesIn } from '../plan/outline.ts';
import { computingsOf, isLookup, meaningfulColumns, type Plan } from '../plan/plan.ts';
import { readableSql } from '../plan/readable-sql.ts';
import type { QueryRequest } from '../plan/request.ts';
import { explainWhole, type WholePlan } from '../plan/whole.ts';
import type { QueryOptions } from '../sources/options.ts';
import type { Source } from '../sources/source.ts';
import { partitionColumns } from '../values/dataset.ts';
import type { WrittenPart } from '../values/part.ts';
import { ChangeJob, isPicking, removeWithPicking, type Workplace } from './change-job.ts';
import { canRunDirectly, runDirectly } from './direct.ts';
import { DurableRun } from './durable.ts';
import { FolderStore } from './folder-store.ts';
import { isWorthResuming, openJobFolder, tidyJobFolder } from './job-folder.ts';
import { LocalEngine, type Origin } from './local-engine.ts';
import { Meter } from './meter.ts';
import type {
  Answer,
  BatchOptions,
  LocalOptions,
  Member,
  Planned,
  Runner,
  RunOptions,
  Stats,
  StorageLevel,
} from './runner.ts';
import { ScanThreads, type Threading } from './threads/scan-threads.ts';
import { isCsvPart } from './threads/spelling.ts';
import { runWhole, statsOf } from './whole.ts';

const MULTIPLYING = /\b(unnest|range|generate_series)"?\(/i;

/** Runs jobs in this process, over a folder and a worker pool. */
export class EmbeddedRunner implements Runner {
  readonly source: Source;
  readonly #local: LocalEngine;
  readonly #services: Omit<Services, 'queue'>;
  readonly #threads: ScanThreads;
  readonly #keepsJobs: boolean;
  readonly #ready: Promise<void> | undefined;

  /** With a `jobFolder`, a job that is cut short stays there, to be resumed. Otherwise nothing outlives the runner. */
  constructor(
    source: Source,
    options: LocalOptions & Pick<EngineOptions, 'cacheRoot'>,
    platform: Threading,
    jobFolder?: string,
  ) {
    this.source = source;
    const root = jobFolder === undefined ? undefined : openJobFolder(jobFolder);
    this.#local = new LocalEngine(options, root, options.cacheRoot);
    const { engine } = this.#local;
    const store = new FolderStore(root ?? engine.folder, engine.folder);
    const compute = computeWith(engine, source);
    this.#threads = new ScanThreads(compute.scan, engine, platform);
    const scan: Compute['scan'] = (work) => this.#threads.scan(work);
    // All reducers here would share one engine's memory.
    this.#services = { store, compute: { ...compute, scan }, now: Date.now, reducersAtOnce: 1 };
    this.#keepsJobs = root !== undefined;
    this.#ready = root === undefined ? undefined : tidyJobFolder(root, store).catch(() => {});
  }

  tables(options: QueryOptions): Promise<Outline[]> {
    return this.#track(undefined, () => outlinesIn(this.source, options));
  }

  plan(request: QueryRequest, given?: AbortSignal): Promise<Planned> {
    return this.#track(given, async (signal) => {
      this.#local.engine.warmUp();
      const plan = await planQuery(request, this.#services, signal);
      const [columns, { backup }] = [meaningfulColumns(plan), plan];
      if ('inputs' in plan)
        return { columns, backup, pace: 'cached', run: (options = {}) => this.#runWhole(request, plan, options) };
      return {
        columns,
        backup,
        tables: plan.scans.map(({ keyspace, table, input }) => ({ keyspace, name: table, columns: input.columns })),
        pace: paceOf(plan),
        multipliesRows: plan.scans.flatMap(computingsOf).some(({ joins, sql }) => joins || MULTIPLYING.test(sql)),
        canStream: canRunDirectly(plan),
        run: (options = {}) => this.#run(plan, options),
      };
    });
  }

  explain(request: QueryRequest): Promise<string> {
    return this.#track(undefined, async (signal) => {
      const plan = await planQuery(request, this.#services, signal);
      return 'inputs' in plan ? explainWhole(plan) : explainPlan(plan);
    });
  }

  async analyze(request: QueryRequest, options: RunOptions = {}): Promise<string> {
    const answer = await this.#runAsJob(request, { ...options, stream: false });
    return analyzeJob(answer.id, this.#services.store).finally(() => answer.dispose());
  }

  async run(request: QueryRequest, options: RunOptions = {}): Promise<Answer> {
    return (await this.plan(request, options.signal)).run(options);
  }

  runAll(requests: readonly QueryRequest[], options: BatchOptions = {}): Promise<(Answer | RingscanError)[]> {
    return this.#track(options.signal, async (signal) => {
      this.#local.engine.warmUp();
      const run = new DurableRun(this.#services, { ...options, signal });
      const queries = requests.map((request) => ({ request }));
      const endOf = async (id: string | RingscanError, member?: Member): Promise<Answer | RingscanError> =>
        typeof id === 'string' ? ((await run.failureOf(id)) ?? this.#answer(id, member ?? options, true)) : id;
      const follow = async (id: string | RingscanError, member: Member): Promise<Answer | RingscanError> => {
        if (typeof id === 'string') {
          await untilAborted(run.untilEnded(id), member.signal).catch(async () => {
            run.stop(id);
            await cancelJob(id, this.#services);
          });
        }
        const end = await endOf(id, member);
        if (!(end instanceof RingscanError)) run.jobs.delete(end.id);
        member.onEnded(end);
        return end;
      };
      let followed: Promise<Answer | RingscanError>[] | undefined;
      try {
        const started = await run.work(async (services) => {
          const ids = await submitBatch(queries, services, { signal });
          followed = options.members?.map((member, at) => follow(ids[at]!, member));
          void Promise.allSettled(followed ?? []);
          return ids;
        });
        if (run.stopped) throw run.stopped;
        if (followed) return await Promise.all(followed);
        const ends: (Answer | RingscanError)[] = [];
        for (const id of started) ends.push(await endOf(id));
        for (const end of ends) if (!(end instanceof RingscanError)) run.jobs.delete(end.id);
        return ends;
      } finally {
        await Promise.allSettled(followed ?? []);
        for (const id of run.jobs) await removeJob(id, this.#services.store);
      }
    });
  }

  persist(request: QueryRequest, level: StorageLevel, options: RunOptions = {}): Promise<string> {
    return this.#track(options.signal, async (signal) => {
      const answer = await this.#runAsJob(request, { ...options, stream: false });
      try {
        if (level === 'memory') await this.#makeResident(answer.id, signal);
        options.onKept?.(total((await readManifest(this.#services.store, answer.id)).parts, 'bytes'));
        return answer.id;
      } catch (error) {
        await answer.dispose();
        throw error;
      }
    });
  }

  list(filter: JobFilter): Promise<JobList> {
    return this.#track(undefined, () => listJobs(filter, this.#services, { isShown: ({ id }) => !isPicking(id) }));
  }

  status(id: string): Promise<JobStatus> {
    return this.#track(undefined, () => readStatus(id, this.#services));
  }

  results(id: string, options: RunOptions = {}): Promise<Answer> {
    return this.#track(options.signal, async () => {
      await this.#requireQuery(id);
      return this.#answer(id, options, false);
    });
  }

  resume(id: string, options: RunOptions = {}): Promise<Answer> {
    return this.#track(options.signal, async (signal) => {
      await this.#requireQuery(id);
      return this.#runDurably(id, (services) => resumeJob(id, services), options, signal);
    });
  }

  end(id: string): Promise<'cancelled' | 'removed'> {
    return this.#track(undefined, async () => {
      if (await cancelJob(id, this.#services)) return 'cancelled';
      const { engine } = this.#local;
      const table = engine.residents.get(id);
      if (engine.residents.delete(id)) await engine.run((session) => session.run(`DROP TABLE ${table}`));
      await removeWithPicking(id, this.#services.store);
      return 'removed';
    });
  }

  /** Lends what a copy or a delete runs on. Closing stops that work, and waits for it. */
  inWorkplace<T>(
    signal: AbortSignal | undefined,
    work: (place: Workplace, signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    return this.#track(signal, (own) => work(this.#workplace, own));
  }

  async close(): Promise<void> {
    await this.#ready;
    await this.#local.close(() => this.#threads.close());
  }

  async #track<T>(signal: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    await this.#ready;
    return this.#local.track(signal, work);
  }

  get #workplace(): Workplace {
    return { engine: this.#local.engine, services: this.#services, keepsJobs: this.#keepsJobs };
  }

  #runAsJob(request: QueryRequest, options: RunOptions): Promise<Answer> {
    return this.#track(options.signal, async (signal) =>
      this.#run(await planJob(request, this.#services, signal), options),
    );
  }

  #runWhole(request: QueryRequest, plan: WholePlan, options: RunOptions): Promise<Answer> {
    return this.#track(options.signal, async (signal) => {
      const { engine } = this.#local;
      if (options.partitionBy) partitionColumns(plan.columns, options.partitionBy);
      const folder = await mkdtemp(join(engine.folder, 'whole-'));
      const release = (): Promise<void> => rm(folder, { recursive: true, force: true });
      let part: WrittenPart | undefined;
      try {
        part = await runWhole(engine, plan, folder, signal);
      } finally {
        if (!part) await release();
      }
      if (!part) return this.#runAsJob(request, options);
      const [parts, stats] = [[part], statsOf(plan, part.rows)];
      return this.#local.answer(
        {
          id: newJobId(),
          columns: plan.columns,
          stats: () => stats,
          sql: () => readableSql(request),
          parts: () => parts,
          release,
        },
        options.signal,
      );
    });
  }

  #run(plan: Plan, options: RunOptions): Promise<Answer> {
    return this.#track(options.signal, async (signal) => {
      if (options.partitionBy) partitionColumns(plan.columns, options.partitionBy);
      const id = newJobId();
      if (options.stream && canRunDirectly(plan)) return this.#runDirectly(id, plan, options);
      const own: Plan = options.isForText && plan.reduce === null ? { ...plan, isUncompressed: true } : plan;
      return this.#runDurably(id, (services) => startJob(id, own, services), options, signal);
    });
  }

  #runDirectly(id: string, plan: Plan, { signal, onProgress }: RunOptions): Promise<Answer> {
    const meter = new Meter(id, plan, Date.parse(plan.startedAt), onProgress);
    const parts = (folder: string, own: AbortSignal): AsyncGenerator<WrittenPart> =>
      runDirectly(plan, this.#services.compute, { folder, signal: own, onUsage: meter.onUsage });
    return this.#local.answer(
      { id, columns: plan.columns, stats: () => meter.stats(), sql: () => plan.sql, parts },
      signal,
    );
  }

  async #runDurably(
    id: string,
    start: (services: Services) => Promise<void>,
    options: RunOptions,
    signal: AbortSignal,
  ): Promise<Answer> {
    const { store } = this.#services;
    const run = new DurableRun(this.#services, { ...options, signal });
    try {
      await run.complete(id, start);
    } catch (thrown) {
      const error = toRingscanError(thrown);
      if (error.code === 'CONFLICT') throw error;
      const isKept =
        this.#keepsJobs && isWorthResuming(error) && (await new JobFiles(store, id).markerPaths()).length > 0;
      if (!isKept) await removeJob(id, store);
      // On a full disk this fails too, and the next process finds the job's owner gone.
      else await cancelJob(id, this.#services).catch(() => {});
      throw isKept ? reworded(error, (message) => `${message}\nTo go on from here: ringscan jobs resume ${id}`) : error;
    }
    return this.#answer(id, options, true, run.meter);
  }

  async #requireQuery(id: string): Promise<void> {
    if (await ChangeJob.find(id, this.#workplace))
      throw new RingscanError('USAGE', `Job ${id} copies or deletes rows, and has none to give.`);
    const { members } = (await new JobFiles(this.#services.store, id).summary.read()) ?? {};
    if (members)
      throw new RingscanError(
        'USAGE',
        `Job ${id} only scans for a batch. Name one of its queries: ${members.join(', ')}.`,
      );
  }

  /** If it `ownsJob`, disposing of the answer removes the job. */
  async #answer(id: string, { signal }: RunOptions, ownsJob: boolean, meter?: Meter): Promise<Answer> {
    const { store } = this.#services;
    const { columns, parts } = await readManifest(store, id);
    // The meter of a resumed job has not seen what its earlier runs compared.
    const stored = meter && !meter.stats().comparison ? undefined : (await readStatus(id, this.#services)).stats;
    const local = async function* (folder: string): AsyncGenerator<WrittenPart> {
      yield* await downloadParts(store, parts, folder);
    };
    const stats = (): Stats => stored ?? meter!.stats();
    const holdsCsv = parts.some(({ key }) => isCsvPart(key));
    const typed: Origin['parts'] = (folder) => {
      if (!holdsCsv) return local(folder);
      const advice = `Run: ringscan jobs results ${id} --format csv`;
      throw new RingscanError('USAGE', `Job ${id} wrote its rows as CSV, and gives them in no other form. ${advice}`);
    };
    const names = columns.map(({ name }) => name);
    const lines: Origin['lines'] = (format, folder, own) =>
      (holdsCsv ? format === 'csv' : format !== 'tsv' && parts.length > 1)
        ? this.#threads.spell(local(folder), total(parts, 'bytes'), { names, format }, own)
        : undefined;
    // Rows that may yet be refused in the format that is asked for must not be lost.
    const release = ownsJob && !holdsCsv ? (): Promise<void> => removeJob(id, store) : undefined;
    const sql = async (): Promise<string> => (await new JobFiles(store, id).plan.require()).sql;
    return this.#local.answer({ id, columns, stats, sql, parts: typed, lines, release }, signal);
  }

  /** Moves a snapshot from its files into a table of the engine, which spills only when memory is full. */
  async #makeResident(id: string, signal: AbortSignal): Promise<void> {
    const { store, compute } = this.#services;
    const { engine } = this.#local;
    const manifest = await readManifest(store, id);
    const types = resultColumns(manifest).map(({ type }) => type);
    const table = `memory.main.resident_${id}`;
    await compute.inFolder((folder) =>
      engine.run(async (session) => {
        const parts = await withFewRuns(session, await downloadParts(store, manifest.parts, folder), folder);
        await session.run(`CREATE TABLE ${table} AS ${selectParts(parts, types)}`);
      }, signal),
    );
    engine.residents.set(id, table);
    for (const kind of ['partials', 'results']) await store.remove(`${new JobFiles(store, id).prefix}${kind}/`);
  }
}

function paceOf(plan: Plan): Planned['pace'] {
  if (isLookup(plan)) return 'lookup';
  return plan.scans.every(({ enough }) => enough !== undefined) ? 'limited' : 'scan';
}
