import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import { pause, Scope } from '../../core/abort.ts';
import { messageOf } from '../../core/errors.ts';
import type { Outline } from '../../core/plan/outline.ts';
import type { Limits } from '../limits.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { changesBetween, type Definitions, definitionsOf } from './definitions.ts';
import type { CatalogQuery, CatalogResult, Reply, Request } from './messages.ts';

const HEAP_MB = 512;
/** Most queries end within this, and a new thread takes seconds. */
const GRACE_MS = 500;

/** A thread that holds the catalog, as the server sees it. It starts when it is needed, and takes one call at a time. */
export class CatalogThread {
  readonly #limits: Limits;
  readonly #warn: (message: string) => void;
  #running: { readonly worker: Worker; readonly life: Scope } | undefined;
  #copied: { readonly tables?: readonly Outline[]; readonly definitions: Definitions } = { definitions: new Map() };

  constructor(limits: Limits, warn: (message: string) => void) {
    this.#limits = limits;
    this.#warn = warn;
  }

  async copy(tables: readonly Outline[]): Promise<void> {
    if (tables === this.#copied.tables) return;
    const definitions = definitionsOf(tables);
    const reply = await this.#send({ changes: changesBetween(this.#copied.definitions, definitions) });
    this.#copied = { tables, definitions };
    for (const reason of 'skipped' in reply ? reply.skipped : [])
      this.#warn(`A table is left out of the catalog, and can still be queried: ${reason}`);
  }

  /** Ends the thread if the query runs too long, or runs on after it was cancelled. */
  async ask(query: CatalogQuery, signal: AbortSignal): Promise<CatalogResult> {
    const { catalogSeconds, catalogRows } = this.#limits;
    const [patience, over] = [new Scope(signal), new Scope()];
    const message = `A query that reads no keyspace's table can run for at most ${catalogSeconds} seconds.`;
    pause(catalogSeconds * 1000, patience.signal)
      .catch(() => pause(GRACE_MS, over.signal))
      .then(() => this.close(new SqlError(STATES.cancelled, message)))
      .catch(() => {});
    try {
      const reply = await this.#send({ query, mostRows: catalogRows });
      if ('error' in reply) throw new SqlError(reply.error.state, reply.error.message);
      return (reply as { result: CatalogResult }).result;
    } finally {
      over.abort();
      patience.abort();
    }
  }

  /** The call under way fails for `reason`. */
  async close(reason = new SqlError(STATES.shutdown, 'The server is shutting down.')): Promise<void> {
    const running = this.#running;
    [this.#running, this.#copied] = [undefined, { definitions: new Map() }];
    running?.life.abort(reason);
    await running?.worker.terminate();
  }

  async #send(request: Request): Promise<Reply> {
    const { worker, life } = (this.#running ??= {
      worker: new Worker(new URL(`./thread${extname(import.meta.url)}`, import.meta.url), {
        execArgv: [],
        resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
      }).on('error', () => {}),
      life: new Scope(),
    });
    worker.postMessage(request);
    try {
      return ((await once(worker, 'message', { signal: life.signal })) as [Reply])[0];
    } catch (error) {
      life.signal.throwIfAborted();
      await this.close();
      throw new SqlError(
        STATES.outOfResources,
        `The catalog stopped, and starts again for the next query: ${messageOf(error)}`,
      );
    }
  }
}
