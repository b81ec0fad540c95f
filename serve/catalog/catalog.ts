import { once } from 'node:events';
import { extname } from 'node:path';
import { Worker } from 'node:worker_threads';
import { pause, Scope, untilAborted } from '../../core/abort.ts';
import { messageOf } from '../../core/errors.ts';
import type { Outline } from '../../core/plan/outline.ts';
import { onlyCode } from '../../core/sql/sql-text.ts';
import { Semaphore } from '../jobs/semaphore.ts';
import type { Limits } from '../limits.ts';
import { SqlError, STATES } from '../sql-error.ts';
import { changesBetween, type Definitions, definitionsOf } from './definitions.ts';
import type { CatalogQuery, CatalogResult, Reply, Request } from './messages.ts';

const HEAP_MB = 512;
/** Most queries end within this, and a new thread would cost every client seconds. */
const GRACE_MS = 500;

/** PostgreSQL's own catalog, over empty copies of the tables. It runs one query at a time. */
export class Catalog {
  /** Those of pg_catalog. Empty until it has started. */
  functionNames: ReadonlySet<string> = new Set();
  readonly #limits: Limits;
  readonly #warn: (message: string) => void;
  readonly #lock = new Semaphore(1);
  #thread: Worker | undefined;
  #copied: { readonly tables?: readonly Outline[]; readonly definitions: Definitions } = { definitions: new Map() };

  constructor(limits: Limits, warn: (message: string) => void) {
    this.#limits = limits;
    this.#warn = warn;
  }

  /** Gives PostgreSQL's version. */
  async start(tables: readonly Outline[], signal: AbortSignal): Promise<string> {
    const column = async (sql: string): Promise<string[]> =>
      (await this.ask({ sql, types: [], searchPath: [], values: [] }, tables, signal)).rows.map(([text]) => text!);
    this.functionNames = new Set(
      await column("SELECT DISTINCT proname FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace"),
    );
    return (await column('SHOW server_version'))[0]!;
  }

  ask(query: CatalogQuery, tables: readonly Outline[], signal: AbortSignal): Promise<CatalogResult> {
    const work = async (): Promise<CatalogResult> => {
      await this.#copy(tables);
      const request = { query: { ...query, sql: forToday(query.sql) }, mostRows: this.#limits.catalogRows };
      const reply = await this.#sendWithTimeout(request, signal);
      if ('error' in reply) throw new SqlError(reply.error.state, reply.error.message);
      return (reply as { result: CatalogResult }).result;
    };
    return untilAborted(this.#lock.run(work, signal), signal);
  }

  async close(): Promise<void> {
    const thread = this.#thread;
    [this.#thread, this.#copied] = [undefined, { definitions: new Map() }];
    await thread?.terminate();
  }

  async #copy(tables: readonly Outline[]): Promise<void> {
    if (tables === this.#copied.tables) return;
    const definitions = definitionsOf(tables);
    const reply = await this.#send({ changes: changesBetween(this.#copied.definitions, definitions) });
    this.#copied = { tables, definitions };
    for (const reason of 'skipped' in reply ? reply.skipped : [])
      this.#warn(`A table is left out of the catalog, and can still be queried: ${reason}`);
  }

  /** Ends the thread if the query runs too long, or runs on after it was cancelled. */
  async #sendWithTimeout(request: Request, signal: AbortSignal): Promise<Reply> {
    const { catalogSeconds } = this.#limits;
    const [patience, over] = [new Scope(signal), new Scope()];
    const giveUp = async (): Promise<never> => {
      await pause(catalogSeconds * 1000, patience.signal).catch(() => pause(GRACE_MS, over.signal));
      void this.close();
      throw new SqlError(
        STATES.cancelled,
        `A query that reads no keyspace's table can run for at most ${catalogSeconds} seconds.`,
      );
    };
    try {
      return await Promise.race([this.#send(request), giveUp()]);
    } finally {
      over.abort();
      patience.abort();
    }
  }

  async #send(request: Request): Promise<Reply> {
    const thread = (this.#thread ??= new Worker(new URL(`./thread${extname(import.meta.url)}`, import.meta.url), {
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
    }).on('error', () => {}));
    thread.postMessage(request);
    try {
      return ((await once(thread, 'message')) as [Reply])[0];
    } catch (error) {
      if (thread === this.#thread) await this.close();
      throw new SqlError(
        STATES.outOfResources,
        `The catalog stopped, and starts again for the next query: ${messageOf(error)}`,
      );
    }
  }
}

/** psql 15 and 16 ask for a column by the name that it had then. */
function forToday(sql: string): string {
  const code = onlyCode(sql);
  return sql.replace(/\bdaticulocale\b/g, (name, at: number) => (code[at] === 'd' ? 'datlocale' : name));
}
