import type { Table } from '../../cassandra/table.ts';
import type { Functions } from '../../engine/functions.ts';
import { parse } from '../../engine/parser.ts';
import { rewrite } from '../../engine/serialized.ts';
import type { Session } from '../../engine/session.ts';
import { type BaseTable, isA, type Query, relation, type TableRef } from '../../engine/syntax-tree.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName, sameName } from '../../names.ts';
import type { Catalog } from '../catalog.ts';
import { LIMITS, type QueryRequest, type Statement } from '../request.ts';
import { inlineCommonTables, outsideTables } from './common-tables.ts';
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
}

/** Parses a request into one query with no parameter left, in which each table reference has its own stand-in. */
export async function resolve(request: QueryRequest, { session, functions, catalog }: Planning): Promise<Resolved> {
  const standIns: StandIn[] = [];
  const tables = new Map<string, Table>();

  async function resolveStatement({ sql, params }: Statement): Promise<Query> {
    const parsed = await parse(session, sql);
    guard(parsed, functions);
    const query = await bindParameters(session, parsed, params);
    const references = outsideTables(query);
    const replacements = new Map<object, TableRef>();
    for (const reference of references) {
      const { sample, column_name_alias } = reference;
      const alias = aliasOf(reference, references);
      replacements.set(reference, { ...(await resolveReference(reference)), alias, sample, column_name_alias });
    }
    const replace = (node: object): object | undefined => replacements.get(node) ?? withoutKeyspace(node, references);
    return inlineCommonTables(rewrite(query, replace));
  }

  async function resolveReference({ catalog_name, schema_name, table_name }: BaseTable): Promise<BaseTable> {
    if (/[/\\:.*]/.test(table_name) || catalog_name !== '') throw notATable([catalog_name, schema_name, table_name]);
    return relation(await addStandIn(schema_name || undefined, table_name), '');
  }

  async function addStandIn(keyspace = request.options?.keyspace, name = ''): Promise<string> {
    if (keyspace === undefined) {
      const message = `There is no table ${quoteName(name)} without a keyspace. Write keyspace.${name}, or set a default keyspace.`;
      throw new RingscanError('UNKNOWN_NAME', message);
    }
    if (standIns.length === LIMITS.tables) {
      throw new RingscanError('USAGE', `A query can refer to tables at most ${LIMITS.tables} times.`);
    }
    const key = JSON.stringify([keyspace, name]);
    const table = tables.get(key) ?? (await catalog.table(keyspace, name));
    tables.set(key, table);
    standIns.push(standInFor(table, `scan_${standIns.length + 1}`));
    return standIns.at(-1)!.name;
  }

  return { query: await resolveStatement(request), standIns };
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
