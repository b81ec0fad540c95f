import { cqlName, parseTableName, requireKeyspace, type Table } from '../../cassandra/table.ts';
import type { Functions } from '../../engine/functions.ts';
import { parse } from '../../engine/parser.ts';
import { rewrite } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
import {
  type BaseTable,
  isA,
  type Query,
  relation,
  subquery,
  type SubqueryRef,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import { RingscanError } from '../../errors.ts';
import { findName, quoteName, sameName } from '../../names.ts';
import type { Catalog } from '../catalog.ts';
import type { Plan } from '../plan.ts';
import { parseConditions, type RawCondition } from '../raw/conditions.ts';
import { LIMITS, type QueryRequest, type Source, type Statement } from '../request.ts';
import { inlineCommonTables, outsideTables } from './common-tables.ts';
import { withDerivedColumns } from './derived-columns.ts';
import { guard } from './guard.ts';
import { bindParameters } from './parameters.ts';
import { type StandIn, standInFor } from './stand-in.ts';

export interface Planning {
  readonly session: Session;
  readonly functions: Functions;
  readonly catalog: Catalog;
}

export interface Resolved {
  readonly query: Query;
  readonly standIns: readonly StandIn[];
  readonly snapshots: Plan['snapshots'];
}

/**
 * Parses a request into one query with no parameter or view left, in which each table reference has its own stand-in.
 */
export async function resolve(request: QueryRequest, { session, functions, catalog }: Planning): Promise<Resolved> {
  const { keyspace: defaultKeyspace, filter } = request.options ?? {};
  const standIns: StandIn[] = [];
  const snapshots: Plan['snapshots'] = [];
  const tables = new Map<string, Table>();
  let referenceCount = 0;

  async function resolveStatement({ sql, params, sources = {} }: Statement): Promise<Query> {
    const parsed = await parse(session, sql);
    guard(parsed, functions);
    const query = await bindParameters(session, parsed, params);
    const references = outsideTables(query);
    const replacements = new Map<object, TableRef>();
    for (const reference of references) {
      const { sample, column_name_alias } = reference;
      const alias = aliasOf(reference, references);
      replacements.set(reference, {
        ...(await resolveReference(reference, sources)),
        alias,
        sample,
        column_name_alias,
      });
    }
    const replace = (node: object): object | undefined => replacements.get(node) ?? withoutKeyspace(node, references);
    return inlineCommonTables(rewrite(query, replace));
  }

  async function resolveReference(
    reference: BaseTable,
    sources: Readonly<Record<string, Source>>,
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
      return addStandIn(schema_name || undefined, table_name, []);
    }
    const source = sources[sourceName]!;
    if ('sql' in source) return subquery(await resolveStatement(source));
    if ('job' in source) return addSnapshot(source.job);
    const { keyspace, name } = parseTableName(source.table);
    return addStandIn(keyspace, name, parseConditions([source.where ?? []].flat(), source.values ?? []));
  }

  async function addStandIn(
    keyspace: string | undefined,
    name: string,
    where: readonly RawCondition[],
  ): Promise<BaseTable> {
    const key = JSON.stringify([keyspace, name]);
    const table = tables.get(key) ?? (await catalog.table(requireKeyspace(keyspace ?? defaultKeyspace, name), name));
    tables.set(key, table);
    const standIn = standInFor(table, `scan_${standIns.length + 1}`, [
      ...where,
      ...parseConditions(filter ? [filter] : [], []),
    ]);
    standIns.push(standIn);
    return relation(standIn.name, '');
  }

  async function addSnapshot(job: string): Promise<BaseTable> {
    const name = `snapshot_${snapshots.length + 1}`;
    snapshots.push({ name, job, columns: [...(await catalog.snapshot(job))] });
    return relation(name, '');
  }

  const query = await resolveStatement(request);
  if (filter && new Set(standIns.map(({ table }) => cqlName(table))).size !== 1) {
    throw new RingscanError('USAGE', 'The filter option needs a query that reads exactly one table. Use a SQL WHERE.');
  }
  return { ...withDerivedColumns(query, standIns), snapshots };
}

function notATable(parts: readonly string[]): RingscanError {
  const name = parts.filter(Boolean).map(quoteName).join('.');
  return new RingscanError(
    'NOT_ALLOWED',
    `${name} is not a table. Name one as keyspace.table; a query can read no file or URL.`,
  );
}

/** Tables of one name from two keyspaces are told apart by their keyspaces, which the stand-ins no longer have. */
function aliasOf(reference: BaseTable, all: readonly BaseTable[]): string {
  const { alias, schema_name, table_name } = reference;
  const isTwin = (other: BaseTable): boolean =>
    other.alias === '' && sameName(other.table_name, table_name) && !sameName(other.schema_name, schema_name);
  return alias || (schema_name !== '' && all.some(isTwin) ? `${schema_name}.${table_name}` : table_name);
}

/** Shortens `keyspace.table.column` to what the stand-in answers to. */
function withoutKeyspace(node: object, references: readonly BaseTable[]): object | undefined {
  if (!isA('COLUMN_REF')(node) || node.column_names.length < 3) return undefined;
  const [keyspace, table, ...rest] = node.column_names as [string, string, ...string[]];
  const reference = references.find(
    ({ alias, schema_name, table_name }) =>
      alias === '' && sameName(schema_name, keyspace) && sameName(table_name, table),
  );
  return reference && { ...node, column_names: [aliasOf(reference, references), ...rest] };
}
