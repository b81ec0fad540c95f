import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import accessors from '@duckdb/node-api/lib/vectors/dataAccessors.js';
import { quoteText } from '../sql/literals.ts';
import { javascriptFunctions, standIns } from '../sql/macros/javascript.ts';
import { MACROS } from '../sql/macros/macros.ts';
import { FAULTY } from '../sql/optimizers.ts';
import { Session } from '../sql/session.ts';
import { PageFeed } from './page-feed.ts';

export interface EngineOptions {
  /** The folder where the engine works and spills. It can read and write no other. */
  readonly folder: string;
  /** A folder around `folder` that it may use as well. */
  readonly within?: string;
  /** The folder of a cache, whose files it may read where they lie. */
  readonly cacheRoot?: string;
  readonly memoryMb: number;
  readonly threads?: number;
}

/**
 * DuckDB, shut in: no other files, no network, no extensions, and no setting that a query could change. Optimizers and
 * threads are set for a whole database, so there are up to three, each opened on first use.
 */
export class Engine {
  readonly folder: string;
  readonly memoryBytes: number;
  readonly pages = new PageFeed();
  /** Snapshots that are held as tables, by job. */
  readonly residents = new Map<string, string>();
  readonly options: EngineOptions;
  #planning: Promise<DuckDBInstance> | undefined;
  /** By their number of threads. Undefined is one for each core. */
  readonly #running = new Map<number | undefined, Promise<DuckDBInstance>>();

  constructor(options: EngineOptions) {
    this.folder = options.folder;
    this.memoryBytes = options.memoryMb * 1024 * 1024;
    this.options = options;
  }

  /** Gives `work` a session that binds and optimizes queries, and can read no file at all. */
  async plan<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const macros = Object.entries(standIns(this.memoryBytes)).map(([name, rest]) => `CREATE MACRO ${name}${rest}`);
    this.#planning ??= openDatabase(
      { threads: '1', temp_directory: '', memory_limit: `${this.options.memoryMb}MiB` },
      `SET allowed_configs = ['disabled_optimizers']; ${macros.join('; ')}`,
    );
    return lend(new Session(await (await this.#planning).connect(), signal), async (session) => {
      // Most queries here are bound only for their types. The plans that are read ask for the optimizer themselves.
      await session.run('PRAGMA disable_optimizer');
      return work(session);
    });
  }

  /** Gives `work` a session whose temporary tables and views no other can see. */
  async run<T>(work: (session: Session) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return lend(await this.openSession(signal), work);
  }

  openSession(signal?: AbortSignal): Promise<Session> {
    return this.#open(this.options.threads, signal);
  }

  /**
   * A session for work that one thread does, such as a batch of pages. It sees no resident. Where DuckDB has threads
   * of its own, one may take that work, and the caller's thread then spins until it is done.
   */
  openSerialSession(signal?: AbortSignal): Promise<Session> {
    return this.#open(1, signal);
  }

  /** Starts to open the databases that a job will run on, so that it need not wait for them after planning. */
  warmUp(): void {
    for (const threads of [1, this.options.threads]) this.#database(threads).catch(() => {});
  }

  async close(): Promise<void> {
    for (const database of [this.#planning, ...this.#running.values()]) (await database)?.closeSync();
  }

  async #open(threads: number | undefined, signal: AbortSignal | undefined): Promise<Session> {
    return new Session(await (await this.#database(threads)).connect(), signal);
  }

  #database(threads: number | undefined): Promise<DuckDBInstance> {
    const { folder, within = folder, cacheRoot, memoryMb } = this.options;
    const folders = cacheRoot === undefined ? [within] : [within, cacheRoot];
    const database =
      this.#running.get(threads) ??
      openDatabase(
        {
          memory_limit: `${memoryMb}MiB`,
          temp_directory: join(folder, `spill${threads ?? ''}`),
          ...(threads !== undefined && { threads: String(threads) }),
        },
        `SET enable_external_file_cache = false; SET allowed_directories = [${folders.map(quoteText).join(', ')}];
         SET disabled_optimizers = '${FAULTY.join()}'`,
        (connection) => {
          connection.registerTableFunction(this.pages.tableFunction());
          for (const each of javascriptFunctions(this.memoryBytes)) connection.registerScalarFunction(each);
        },
      );
    this.#running.set(threads, database);
    return database;
  }
}

async function lend<T>(session: Session, work: (session: Session) => Promise<T>): Promise<T> {
  try {
    return await work(session);
  } finally {
    session.close();
  }
}

async function openDatabase(
  config: Record<string, string>,
  settings: string,
  addFunctions?: (connection: DuckDBConnection) => void,
): Promise<DuckDBInstance> {
  keepLeadingBom();
  const database = await DuckDBInstance.create(':memory:', {
    ...config,
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  const connection = await database.connect();
  addFunctions?.(connection);
  await connection.run(`
    SET GLOBAL TimeZone = 'UTC';
    SET GLOBAL Calendar = 'gregorian';
    ${settings};
    SET enable_external_access = false;
    SET lock_configuration = true;
    ${MACROS}`);
  connection.closeSync();
  return database;
}

/** DuckDB's client takes a U+FEFF at the start of a value for a byte order mark, and drops it. This reaches into it. */
function keepLeadingBom(): void {
  (accessors as { textDecoder: unknown }).textDecoder = new TextDecoder('utf-8', { ignoreBOM: true });
}
