import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Scope } from '../abort.ts';
import type { Cluster } from '../cassandra/cluster.ts';
import { Engine } from '../engine/engine.ts';
import type { WrittenPart } from '../engine/parts.ts';
import { readParts } from '../engine/read-parts.ts';
import { cancelled, RingscanError, toRingscanError } from '../errors.ts';
import { computeWith } from '../job/compute.ts';
import { JobFiles } from '../job/job-files.ts';
import { splitCount } from '../job/lanes.ts';
import type { Answer, Runner, RunOptions } from '../job/runner.ts';
import type { Compute, Services } from '../job/services.ts';
import { newJobId, startJob } from '../job/start.ts';
import { explainPlan } from '../plan/explain.ts';
import type { Plan } from '../plan/plan.ts';
import { type QueryRequest, validateRequest } from '../plan/request.ts';
import { addUsage, NO_USAGE, type Usage } from '../scan/usage.ts';
import { FolderStore } from './folder-store.ts';
import { scratchFolder } from './scratch-folder.ts';
import { streamParts } from './stream-parts.ts';
import { runInPool } from './worker-pool.ts';

export interface EmbeddedOptions {
  /** What the engine may use before it spills to disk. Default 1,024. */
  readonly memoryMb?: number;
  /** Where partials, results and spills go. Default the system's temporary folder. */
  readonly tempFolder?: string;
}

const DEFAULT_MEMORY_MB = 1024;

/** Runs jobs in this process, over a temporary folder and a worker pool. */
export class EmbeddedRunner implements Runner {
  readonly #cluster: Cluster;
  readonly #folder: ReturnType<typeof scratchFolder>;
  readonly #engine: Engine;
  readonly #store: FolderStore;
  readonly #compute: Compute;
  readonly #lifetime = new Scope();
  readonly #busy = new Set<Promise<unknown>>();
  #closed: Promise<void> | undefined;

  /** The runner closes `cluster` when it is closed itself. */
  constructor(cluster: Cluster, { memoryMb = DEFAULT_MEMORY_MB, tempFolder }: EmbeddedOptions = {}) {
    this.#cluster = cluster;
    this.#folder = scratchFolder(tempFolder);
    this.#engine = new Engine({ folder: this.#folder.path, memoryMb });
    this.#store = new FolderStore(this.#folder.path);
    this.#compute = computeWith(this.#engine, () => Promise.resolve(cluster));
  }

  explain(request: QueryRequest): Promise<string> {
    return this.#track(async () => explainPlan(await this.#plan(request, this.#lifetime.signal)));
  }

  run(request: QueryRequest, { signal, stream = false }: RunOptions = {}): Promise<Answer> {
    return this.#track(async () => {
      const started = performance.now();
      const files = new JobFiles(this.#store, newJobId());
      const scope = new Scope(this.#lifetime.signal, signal);
      let usage = NO_USAGE;
      const onUsage = (more: Partial<Usage>): void => void (usage = addUsage(usage, more));
      const dispose = (): Promise<void> => {
        scope.abort();
        return this.#store.remove(files.prefix);
      };

      try {
        const plan = await this.#plan(request, scope.signal);
        const parts = await (stream && plan.reduce === null ? this.#stream : this.#complete).call(
          this,
          plan,
          files,
          scope.signal,
          onUsage,
        );
        return {
          columns: plan.columns,
          stats: () => ({
            ...usage,
            splits: splitCount(plan),
            seconds: Math.round(performance.now() - started) / 1000,
          }),
          parts,
          rows: (build) => readParts(this.#engine, parts(), build, scope.signal),
          dispose,
        };
      } catch (error) {
        await dispose();
        throw error;
      }
    });
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#lifetime.abort(new RingscanError('CANCELLED', 'The connection is closed.'));
    await Promise.allSettled(this.#busy);
    await Promise.all([this.#engine.close(), this.#cluster.close()]);
    this.#folder.remove();
  }

  #plan(request: QueryRequest, signal: AbortSignal): Promise<Plan> {
    if (signal.aborted) throw cancelled(signal);
    return this.#compute.plan(validateRequest(request), new Date().toISOString(), signal);
  }

  async #complete(
    plan: Plan,
    files: JobFiles,
    signal: AbortSignal,
    onUsage: Services['onUsage'],
  ): Promise<Answer['parts']> {
    const store = this.#store;
    const services = { store, compute: this.#compute, now: Date.now, onUsage };
    const { parts } = await runInPool(files, services, (withQueue) => startJob(files.id, plan, withQueue), signal);
    return async function* (): AsyncGenerator<WrittenPart> {
      for (const { key, types, rows } of parts) yield { path: await store.download(key), types, rows };
    };
  }

  async #stream(
    plan: Plan,
    files: JobFiles,
    signal: AbortSignal,
    onUsage: (usage: Partial<Usage>) => void,
  ): Promise<Answer['parts']> {
    const folder = join(this.#folder.path, files.prefix);
    await mkdir(folder, { recursive: true });
    return () => streamParts(plan, this.#compute, { folder, signal, onUsage });
  }

  /** Closing waits for this work, and it fails only with a `RingscanError`. */
  async #track<T>(start: () => Promise<T>): Promise<T> {
    const work = start();
    this.#busy.add(work);
    try {
      return await work;
    } catch (error) {
      throw toRingscanError(error);
    } finally {
      this.#busy.delete(work);
    }
  }
}
