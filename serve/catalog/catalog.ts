import { Scope, untilAborted } from '../../core/abort.ts';
import type { Outline } from '../../core/plan/outline.ts';
import { onlyCode } from '../../core/sql/sql-text.ts';
import { Semaphore } from '../jobs/semaphore.ts';
import type { Limits } from '../limits.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Row } from '../types/cells.ts';
import { CatalogThread } from './catalog-thread.ts';
import type { CatalogQuery, CatalogResult } from './messages.ts';

const SLOW_MS = 500;
/** How long a second slow query may keep others waiting. */
const MOST_DELAY_MS = 3000;
/** A thread holds hundreds of megabytes. */
const SPARE_LIFE_MS = 60_000;

/**
 * PostgreSQL's own catalog, over empty copies of the tables. A query of it cannot be paused, so a slow one keeps its
 * thread, and those that wait go on in a second.
 */
export class Catalog {
  /** Those of pg_catalog. Empty until it has started. */
  functionNames: ReadonlySet<string> = new Set();
  readonly #lock = new Semaphore(1);
  readonly #lifetime = new Scope();
  #main: CatalogThread;
  #other: CatalogThread;
  #otherIsSlow = false;
  #otherCopied: Promise<unknown> = Promise.resolve();
  #spareTimer: NodeJS.Timeout | undefined;

  constructor(limits: Limits, warn: (message: string) => void) {
    this.#main = new CatalogThread(limits, warn);
    this.#other = new CatalogThread(limits, () => {});
  }

  /** Gives PostgreSQL's version, and for each of its settings whether a client may change it. */
  async start(
    tables: readonly Outline[],
    signal: AbortSignal,
  ): Promise<{ version: string; settings: Map<string, boolean> }> {
    const rows = async (sql: string): Promise<readonly Row[]> =>
      (await this.ask({ sql, types: [], searchPath: [], values: [] }, tables, signal)).rows;
    const functions = await rows(
      "SELECT DISTINCT proname FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace",
    );
    this.functionNames = new Set(functions.map(([name]) => name!));
    const settings = await rows("SELECT lower(name), context IN ('user', 'superuser', 'backend') FROM pg_settings");
    return {
      version: (await rows('SHOW server_version'))[0]![0]!,
      settings: new Map(settings.map(([name, isOpen]) => [name!, isOpen === 't'])),
    };
  }

  ask(query: CatalogQuery, tables: readonly Outline[], signal: AbortSignal): Promise<CatalogResult> {
    return untilAborted(this.#ask({ ...query, sql: forToday(query.sql) }, tables, signal), signal);
  }

  async close(): Promise<void> {
    this.#lifetime.abort();
    clearTimeout(this.#spareTimer);
    await Promise.all([this.#main.close(), this.#other.close()]);
  }

  async #ask(query: CatalogQuery, tables: readonly Outline[], signal: AbortSignal): Promise<CatalogResult> {
    const release = await this.#lock.acquire(signal);
    let result: Promise<CatalogResult>;
    try {
      await this.#main.copy(tables);
      signal.throwIfAborted();
      result = this.#main.ask(query, signal);
      await this.#untilOutOfTheWay(
        result.then(
          () => true,
          () => true,
        ),
        tables,
      );
    } finally {
      release();
    }
    return result;
  }

  async #untilOutOfTheWay(ended: Promise<boolean>, tables: readonly Outline[]): Promise<void> {
    for (let delayMs = 0; !(await within(SLOW_MS, ended));) {
      if (!this.#lock.isWanted || this.#lifetime.signal.aborted) continue;
      if (this.#otherIsSlow) {
        const message = 'Only one slow query of the catalog can run while others wait. Try again.';
        if ((delayMs += SLOW_MS) >= MOST_DELAY_MS) await this.#main.close(new SqlError(STATES.outOfResources, message));
        continue;
      }
      const isReady = this.#prepareOther(tables);
      if (await Promise.race([ended, isReady.then(() => false)])) return;
      if (!(await isReady)) continue;
      [this.#main, this.#other, this.#otherIsSlow] = [this.#other, this.#main, true];
      clearTimeout(this.#spareTimer);
      return void ended.then(() => ((this.#otherIsSlow = false), this.#closeOtherLater()));
    }
  }

  #prepareOther(tables: readonly Outline[]): Promise<boolean> {
    this.#closeOtherLater();
    const isReady = this.#otherCopied
      .then(() => (this.#lifetime.signal.throwIfAborted(), this.#other.copy(tables)))
      .then(
        () => true,
        () => false,
      );
    return (this.#otherCopied = isReady);
  }

  #closeOtherLater(): void {
    clearTimeout(this.#spareTimer);
    this.#spareTimer = setTimeout(() => void this.#other.close(), SPARE_LIFE_MS).unref();
  }
}

function within(milliseconds: number, ended: Promise<boolean>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    void ended.then(() => (clearTimeout(timer), resolve(true)));
  });
}

/** psql 15 and 16 ask for a column by the name that it had then. */
function forToday(sql: string): string {
  const code = onlyCode(sql);
  return sql.replace(/\bdaticulocale\b/g, (name, at: number) => (code[at] === 'd' ? 'datlocale' : name));
}
