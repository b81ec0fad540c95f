// A query that ringscan answers. It is planned anew for each set of values, since they decide what is pushed.
import { isDeepStrictEqual } from 'node:util';
import { isBadRequest, RingscanError } from '../../core/errors.ts';
import type { Outline } from '../../core/plan/outline.ts';
import { outsideTables } from '../../core/plan/passes/tables/common-tables.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import type { Planned } from '../../core/run/runner.ts';
import type { BaseTable, Query } from '../../core/sql/syntax/syntax-tree.ts';
import type { Column, Referred } from '../dialect/scope.ts';
import { translate, type Translated } from '../dialect/translate.ts';
import { oidOfType, typeOfColumn } from '../dialect/values/engine-types.ts';
import type { Job } from '../jobs/gathering.ts';
import { SqlError } from '../sql-error.ts';
import type { PreparedStatement, Rows } from '../statement.ts';
import { ChunkRows, type Row } from '../types/cells.ts';
import { oidOf } from '../types/postgres-types.ts';
import type { Field } from '../wire/backend.ts';
import type { Zone } from '../zone.ts';
import type { ClientQuery, Services } from './services.ts';
import type { Temporary } from './temporaries.ts';

const PLAN_FIELDS = [{ name: 'QUERY PLAN', type: oidOf('text') }];

type Tables = ReadonlyMap<BaseTable, Outline | Temporary>;

interface Translation extends Translated {
  readonly tables: Tables;
  readonly zone: Zone;
}

export class DataQuery {
  readonly #asked: ClientQuery;
  readonly #query: Query;
  readonly #services: Services;
  readonly #isKept: boolean;
  /** With nulls for its parameters. */
  #described: Translation | undefined;

  private constructor(asked: ClientQuery, query: Query, services: Services, isKept: boolean) {
    [this.#asked, this.#query, this.#services, this.#isKept] = [asked, query, services, isKept];
  }

  /** `isKept` says that its rows are for a temporary table. */
  static async prepare(
    asked: ClientQuery,
    query: Query,
    services: Services,
    signal: AbortSignal,
    isKept = false,
  ): Promise<DataQuery> {
    const prepared = new DataQuery(asked, query, services, isKept);
    await prepared.#withSchema(() => prepared.#translate(undefined, signal));
    return prepared;
  }

  get parameters(): readonly number[] {
    return this.#described!.parameters;
  }

  statement(isExplained: boolean): PreparedStatement {
    const { parameters } = this;
    if (isExplained)
      return { parameters, describe: async () => PLAN_FIELDS, bind: (values, signal) => this.#explain(values, signal) };
    return {
      parameters,
      describe: (signal) => this.#describe(signal),
      bind: (values, signal) => this.#run(values, signal),
    };
  }

  plan(
    values: Row | undefined,
    signal: AbortSignal,
  ): Promise<Omit<Job, 'signal'> & { readonly columns: readonly Column[] }> {
    const { runner } = this.#services;
    return this.#withSchema(async (isFresh) => {
      const translation = await this.#translate(values, signal);
      const request = await this.#requestFor(translation);
      const planned = await runner.plan(request, signal);
      const tables = [...translation.tables.values()].filter((each) => 'keyspace' in each);
      if (!isFresh && !tables.every((table) => isAsPlanned(table, planned)) && (await this.#hasChanged()))
        return this.plan(values, signal);
      const columns = planned.columns.map((column, at) => {
        const { name = column.name, type } = translation.columns?.[at] ?? {};
        return { name, type: type && oidOfType(type) !== undefined ? type : typeOfColumn(column) };
      });
      return { request, planned, tables, columns, onStats: this.#asked.onStats };
    });
  }

  async #describe(signal: AbortSignal): Promise<Field[]> {
    const { columns } = await this.#withSchema(
      async () => (await this.#services.schema.current(), this.#translate(undefined, signal)),
    );
    const areKnown = columns?.every(({ type }) => oidOfType(type) !== undefined);
    return fieldsOf(areKnown ? columns! : (await this.plan(undefined, signal)).columns);
  }

  async #run(values: Row, planning: AbortSignal): Promise<Rows> {
    const { columns, ...job } = await this.plan(values, planning);
    const [fields, zone, { scheduler }] = [fieldsOf(columns), this.#asked.zone(), this.#services];
    const types = fields.map(({ type }) => type);
    return {
      fields,
      verb: 'SELECT',
      async *batches(signal) {
        for await (const chunk of scheduler.chunks({ ...job, signal })) yield ChunkRows.of(chunk, types, zone);
      },
    };
  }

  async #explain(values: Row, signal: AbortSignal): Promise<Rows> {
    const plan = await this.#services.runner.explain((await this.plan(values, signal)).request);
    const lines = plan.trimEnd().split('\n');
    return {
      fields: PLAN_FIELDS,
      verb: 'EXPLAIN',
      async *batches() {
        yield lines.map((line) => [line]);
      },
    };
  }

  /** The columns of a cluster's table may have changed since they were listed. Then `work` gets a second try. */
  async #withSchema<T>(work: (isFresh: boolean) => Promise<T>): Promise<T> {
    try {
      return await work(false);
    } catch (error) {
      const isOfQuery = error instanceof SqlError || (error instanceof RingscanError && isBadRequest(error));
      if (!isOfQuery || !(await this.#hasChanged().catch(() => false))) throw error;
      return work(true);
    }
  }

  async #hasChanged(): Promise<boolean> {
    const { schema } = this.#services;
    const before = schema.known;
    return !isDeepStrictEqual(before, await schema.afresh());
  }

  async #translate(values: Row | undefined, signal: AbortSignal): Promise<Translation> {
    const { engine, catalog, schema } = this.#services;
    const { types, temporaries, searchPath } = this.#asked;
    const [tables, zone] = [
      await this.#tablesIn(this.#query, searchPath(), (reference) => temporaries.find(reference)),
      this.#asked.zone(),
    ];
    const last = this.#described;
    const isSame =
      last?.zone.name === zone.name && [...tables].every(([reference, table]) => last.tables.get(reference) === table);
    if (isSame && !values?.length && !last.isOfItsMoment) return last;

    const evaluate = async (sql: string, texts: Row): Promise<{ oid: number; text: string | null }> => {
      const query = { sql: `SELECT ${sql}`, types: [], searchPath: [], zone: zone.name, values: texts };
      const { fields, rows } = await catalog.ask(query, schema.known, signal);
      return { oid: fields[0]!.type, text: rows[0]?.[0] ?? null };
    };
    const tableOf = (reference: BaseTable): Referred => referredBy(tables.get(reference)!);
    const surroundings = {
      engine,
      zone,
      types,
      values,
      evaluate,
      tableOf,
      functionNames: catalog.functionNames,
      isKept: this.#isKept,
    };
    const translation = { ...(await translate(this.#query, surroundings, signal)), tables, zone };
    if (!values?.length) this.#described = translation;
    return translation;
  }

  /** With those of the views that it reads. */
  async #tablesIn(
    query: Query,
    searchPath: readonly string[],
    temporaryOf: (reference: BaseTable) => Temporary | undefined,
  ): Promise<Tables> {
    const references = outsideTables(query);
    const tables = new Map<BaseTable, Outline | Temporary>(
      await this.#services.schema.resolve(
        references.filter((each) => !temporaryOf(each)),
        searchPath,
      ),
    );
    const temporaries = references.flatMap((each) => (temporaryOf(each) ? [[each, temporaryOf(each)!] as const] : []));
    for (const [reference, temporary] of temporaries) tables.set(reference, temporary);
    for (const view of new Set(temporaries.map(([, each]) => each).filter((each) => each.kind === 'view')))
      for (const entry of await this.#tablesIn(view.query, view.searchPath, (each) => view.uses.get(each)))
        tables.set(...entry);
    return tables;
  }

  async #requestFor({ sql, tables }: Translation): Promise<QueryRequest> {
    const jobs = [...tables.values()].flatMap((each) =>
      'job' in each ? [[sourceName(each.job), { job: each.job }] as const] : [],
    );
    const options = await this.#services.optionsFor(this.#asked.pin());
    return { sql, options, ...(jobs.length > 0 && { sources: Object.fromEntries(jobs) }) };
  }
}

function referredBy(table: Outline | Temporary): Referred {
  if ('keyspace' in table)
    return { ...table, columns: table.columns.map((column) => ({ name: column.name, type: typeOfColumn(column) })) };
  return table.kind === 'view'
    ? { view: table.query, names: table.names }
    : { keyspace: '', name: sourceName(table.job), columns: table.columns, isTemporary: true };
}

function sourceName(job: string): string {
  return `temporary_${job.replaceAll('-', '_')}`;
}

/** False also if that cannot be told. */
function isAsPlanned({ keyspace, name, columns }: Outline, { tables, backup }: Planned): boolean {
  const planned = tables?.filter((table) => table.keyspace === keyspace && table.name === name);
  const spelt = (all: readonly { name: string; type: string }[]): string =>
    JSON.stringify(all.map((column) => [column.name, column.type]));
  return backup !== undefined || (planned?.every((table) => spelt(table.columns) === spelt(columns)) ?? false);
}

function fieldsOf(columns: readonly Column[]): Field[] {
  return columns.map(({ name, type }) => ({ name, type: oidOfType(type) ?? oidOf('text') }));
}
