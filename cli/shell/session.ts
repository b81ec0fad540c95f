import type { Connection } from '../../core/api/connection.ts';
import { statementOf } from '../../core/api/statement.ts';
import { sqlStep, type Step } from '../../core/api/steps.ts';
import type { Consistency } from '../../core/cql/consistency.ts';
import { unknownName } from '../../core/names.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import { Catalog } from '../inspect/catalog.ts';
import { inspect } from '../inspect/inspect.ts';
import type { Inspection } from '../inspect/inspection.ts';
import { withJobProgress } from '../progress.ts';
import { type ResultFlags, writeResult } from '../results.ts';
import { note } from '../terminal.ts';
import type { OutputFile } from './output-file.ts';

/** What lasts from one statement of a shell to the next, and the running of queries on it. */
export class ShellSession {
  readonly catalog: Catalog;
  /** Those that `--with` names. */
  readonly localPaths: readonly string[];
  keyspace: string | undefined;
  consistency: Consistency | undefined;
  resultFlags: ResultFlags = {};
  outputFile: OutputFile | undefined;
  isTimed: boolean;
  hasQuit = false;
  readonly #connection: Connection;

  constructor(connection: Connection, localPaths: readonly string[], isTimed: boolean) {
    this.localPaths = localPaths;
    this.#connection = connection;
    this.catalog = new Catalog(connection);
    this.keyspace = connection.defaults.keyspace;
    this.consistency = connection.defaults.consistency;
    this.isTimed = isTimed;
  }

  get viewNames(): string[] {
    return [...this.#connection.views.keys()];
  }

  async query(sql: string, signal: AbortSignal): Promise<void> {
    const { runner } = this.#connection;
    const request = await this.#request(this.#step(sql));
    return this.#timed(() =>
      writeResult(this.#flags(), runner, (options) => runner.run(request, { ...options, signal })),
    );
  }

  async inspect(inspection: Inspection, signal: AbortSignal): Promise<void> {
    const work = (): Promise<void> => this.#inspect(inspection, this.#flags(), signal);
    return inspection.kind === 'summary' ? this.#timed(work) : work();
  }

  /** As a table on the screen, so that a look at the schema never lands among the results in a file. */
  showSchema(inspection: Inspection, signal: AbortSignal): Promise<void> {
    return this.#inspect(inspection, {}, signal);
  }

  /** Runs a query once, and keeps its rows under a name. */
  persist(name: string, sql: string, signal: AbortSignal): Promise<void> {
    const input = this.#step(sql);
    return this.#timed(async () => {
      const request = await this.#request(input);
      const snapshot = await withJobProgress((onProgress) =>
        this.#connection.persist(request, 'memory', signal, onProgress),
      );
      if (this.viewNames.includes(name.toLowerCase())) await this.drop(name);
      this.#connection.views.set(name.toLowerCase(), { kind: 'snapshot', input, snapshot });
    });
  }

  async drop(name: string): Promise<void> {
    const view = this.#connection.views.get(name.toLowerCase());
    if (!view) throw unknownName('view', name, this.viewNames);
    this.#connection.views.delete(name.toLowerCase());
    if (view.kind === 'snapshot') await this.#connection.unpersist(view.snapshot);
  }

  #inspect(inspection: Inspection, flags: ResultFlags, signal: AbortSignal): Promise<void> {
    const requestOf = (sql: string): Promise<QueryRequest> => this.#request(this.#step(sql));
    return inspect(inspection, { connection: this.#connection, requestOf, flags, signal });
  }

  #flags(): ResultFlags {
    return { ...this.resultFlags, ...this.outputFile?.flagsIn(this.resultFlags.format) };
  }

  #step(sql: string): Step {
    return sqlStep(sql, [], this.#connection.views);
  }

  async #request(step: Step): Promise<QueryRequest> {
    const statement = await statementOf(step);
    const { keyspace, consistency } = this;
    return { ...statement, options: { ...this.#connection.defaults, keyspace, consistency } };
  }

  async #timed(work: () => Promise<void>): Promise<void> {
    const started = performance.now();
    await work();
    if (this.isTimed) note(`Took ${((performance.now() - started) / 1000).toFixed(2)} s.`);
  }
}
