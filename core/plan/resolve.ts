import { cqlName, parseTableName, requireKeyspace, type Table } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import { findName, quoteName } from '../names.ts';
import type { LocalTable } from '../sources/local/local-table.ts';
import { planLocalTable } from '../sources/local/plan-local.ts';
import type { RawCql, StandIn } from '../sources/need.ts';
import { withBlobsSpelled } from '../sql/sql-text.ts';
import { parse } from '../sql/syntax/parser.ts';
import { rewrite } from '../sql/syntax/serialized.ts';
import {
  type BaseTable,
  type Query,
  relation,
  subquery,
  type SubqueryRef,
  type TableRef,
} from '../sql/syntax/syntax-tree.ts';
import type { MeaningfulColumn } from '../values/part.ts';
import { inlineCommonTables, outsideTables } from './passes/tables/common-tables.ts';
import { withDerivedColumns } from './passes/tables/derived-columns.ts';
import { withEitherSide } from './passes/tables/either-side.ts';
import type { Local } from './passes/tables/local-tables.ts';
import { TableNames } from './passes/tables/table-names.ts';
import { runPasses, SYNTAX_PASSES } from './pipeline.ts';
import { LIMITS, type QueryRequest, type Referent, type Statement } from './request.ts';
import { type Planning, standInFor } from './stand-in.ts';

interface Snapshot {
  readonly name: string;
  readonly job: string;
  readonly columns: MeaningfulColumn[];
}

export interface Resolved {
  readonly query: Query;
  readonly standIns: readonly StandIn[];
  readonly snapshots: Snapshot[];
  readonly locals: Local[];
}

/**
 * Parses a request into one query with no parameter or view left, in which each table reference has its own stand-in.
 */
export async function resolve(request: QueryRequest, planning: Planning): Promise<Resolved> {
  const { session, functions, catalog, nextName } = planning;
  const { keyspace: defaultKeyspace, filter } = request.options ?? {};
  const standIns: StandIn[] = [];
  const snapshots: Snapshot[] = [];
  const locals: Resolved['locals'] = [];
  const tables = new Map<string, Table>();
  let referenceCount = 0;

  async function resolveStatement({ sql, params, sources = {} }: Statement): Promise<Query> {
    const parsed = await parse(session, withBlobsSpelled(sql));
    const query = await runPasses(SYNTAX_PASSES, parsed, { session, functions, params });
    const references = [...new Set(outsideTables(query))];
    const names = new TableNames(query, references, defaultKeyspace);
    const replacements = new Map<object, TableRef>();
    for (const reference of references) {
      const { sample, column_name_alias } = reference;
      const alias = names.aliasOf(reference);
      replacements.set(reference, {
        ...(await resolveReference(reference, sources)),
        alias,
        sample,
        column_name_alias,
      });
    }
    const replace = (node: object): object | undefined => replacements.get(node) ?? names.withoutKeyspace(node);
    return inlineCommonTables(rewrite(query, replace), functions);
  }

  async function resolveReference(
    reference: BaseTable,
    sources: Readonly<Record<string, Referent>>,
  ): Promise<BaseTable | SubqueryRef> {
    const { catalog_name, schema_name, table_name } = reference;
    if (++referenceCount > LIMITS.tables) {
      throw new RingscanError(
        'LIMIT_EXCEEDED',
        `A query can refer to tables and views at most ${LIMITS.tables} times.`,
      );
    }
    const sourceName = schema_name === '' ? findName(table_name, Object.keys(sources)) : undefined;
    if (sourceName === undefined) {
      if (/[/\\:.*]/.test(table_name) || catalog_name !== '') throw notATable([catalog_name, schema_name, table_name]);
      return addStandIn(await tableNamed(schema_name || undefined, table_name), []);
    }
    const source = sources[sourceName]!;
    if ('sql' in source) return subquery(await resolveStatement(source));
    if ('diff' in source) return addStandIn(await known(source, () => catalog.compare!(source.diff)), []);
    if ('job' in source) return addSnapshot(source.job);
    if ('rows' in source) return addLocal(source);
    const { keyspace, name } = parseTableName(source.table);
    return addStandIn(await tableNamed(keyspace, name), [
      { conditions: [source.where ?? []].flat(), values: source.values ?? [] },
    ]);
  }

  async function known(identity: unknown, find: () => Promise<Table>): Promise<Table> {
    const key = JSON.stringify(identity);
    return tables.get(key) ?? tables.set(key, await find()).get(key)!;
  }

  function tableNamed(keyspace: string | undefined, name: string): Promise<Table> {
    return known([keyspace, name], () => catalog.table(requireKeyspace(keyspace ?? defaultKeyspace, name), name));
  }

  function addStandIn(table: Table, where: readonly RawCql[]): BaseTable {
    const filters = filter ? [{ conditions: [filter], values: [] }] : [];
    const standIn = standInFor(table, nextName('scan'), [...where, ...filters]);
    standIns.push(standIn);
    return relation(standIn.name, '');
  }

  async function addSnapshot(job: string): Promise<BaseTable> {
    const name = nextName('snapshot');
    snapshots.push({ name, job, columns: [...(await planning.snapshotColumns(job))] });
    return relation(name, '');
  }

  async function addLocal(table: LocalTable): Promise<BaseTable> {
    const name = nextName('local');
    locals.push({ name, table, stored: await planLocalTable(session, table) });
    return relation(name, '');
  }

  const query = await withEitherSide(await resolveStatement(request), standIns, session);
  if (filter && new Set(standIns.map(({ table }) => cqlName(table))).size !== 1) {
    throw new RingscanError('USAGE', 'The filter option needs a query that reads exactly one table. Use a SQL WHERE.');
  }
  return { ...(await withDerivedColumns(query, standIns, planning)), snapshots, locals };
}

function notATable(parts: readonly string[]): RingscanError {
  const name = parts.filter(Boolean).map(quoteName).join('.');
  return new RingscanError(
    'NOT_ALLOWED',
    `${name} is not a table. Name one as keyspace.table; a query can read no file or URL.`,
  );
}
