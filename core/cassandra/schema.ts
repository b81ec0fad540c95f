import { findName, unknownName } from '../names.ts';
import type { Cluster } from './cluster.ts';
import { parseCqlType, type UserTypes } from './cql-type.ts';
import type { Column, IndexKind, Table } from './table.ts';

interface ColumnRow {
  readonly column_name: string;
  readonly kind: 'partition_key' | 'clustering' | 'static' | 'regular';
  readonly position: number;
  readonly clustering_order: string;
  readonly type: string;
}

interface IndexRow {
  readonly kind: string;
  readonly options: Readonly<Record<string, string | undefined>>;
}

interface TypeRow {
  readonly type_name: string;
  readonly field_names: readonly string[];
  readonly field_types: readonly string[];
}

const ROLES = ['partition', 'clustering', 'static', 'regular'] as const;

/** Reads a table or materialized view afresh. Names match as written, or else without regard to case. */
export async function readTable(
  cluster: Cluster,
  wantedKeyspace: string,
  wantedTable: string,
  allowed?: readonly string[],
): Promise<Table> {
  // Any other keyspace seems not to exist, so that no hint can give it away.
  const keyspaces = (await readKeyspaceNames(cluster)).filter((name) => allowed?.includes(name) ?? true);
  const keyspace = findName(wantedKeyspace, keyspaces);
  if (keyspace === undefined) throw unknownName('keyspace', wantedKeyspace, keyspaces);

  const inKeyspace = <Row>(select: string): Promise<Row[]> =>
    cluster.select<Row>(`${select} WHERE keyspace_name = ?`, [keyspace]);
  const [tables, views, types] = await Promise.all([
    inKeyspace<{ table_name: string }>('SELECT table_name FROM system_schema.tables'),
    inKeyspace<{ view_name: string }>('SELECT view_name FROM system_schema.views'),
    inKeyspace<TypeRow>('SELECT type_name, field_names, field_types FROM system_schema.types'),
  ]);
  const viewNames = views.map((row) => row.view_name);
  const names = [...tables.map((row) => row.table_name), ...viewNames];
  const name = findName(wantedTable, names);
  if (name === undefined) throw unknownName('table', wantedTable, names, `in keyspace ${keyspace}`);

  const inTable = <Row>(select: string): Promise<Row[]> =>
    cluster.select<Row>(`${select} WHERE keyspace_name = ? AND table_name = ?`, [keyspace, name]);
  const [id, columns, indexes] = await Promise.all([
    readTableId(cluster, keyspace, name),
    inTable<ColumnRow>('SELECT column_name, kind, position, clustering_order, type FROM system_schema.columns'),
    inTable<IndexRow>('SELECT kind, options FROM system_schema.indexes'),
  ]);
  return {
    keyspace,
    name,
    id,
    columns: toColumns(columns, indexes, toUserTypes(types)),
    isView: viewNames.includes(name),
  };
}

/** Tells a table from an earlier one of its name. Undefined for a view, and where the service gives none. */
export async function readTableId(cluster: Cluster, keyspace: string, name: string): Promise<string | undefined> {
  const cql = 'SELECT * FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?';
  const [row] = await cluster.select<{ id?: { toString(): string } | null }>(cql, [keyspace, name]);
  return row?.id?.toString();
}

async function readKeyspaceNames(cluster: Cluster): Promise<string[]> {
  const rows = await cluster.select<{ keyspace_name: string }>('SELECT keyspace_name FROM system_schema.keyspaces');
  return rows.map((row) => row.keyspace_name);
}

function toUserTypes(rows: readonly TypeRow[]): UserTypes {
  return new Map(
    rows.map((row) => [row.type_name, row.field_names.map((name, index) => ({ name, type: row.field_types[index]! }))]),
  );
}

function toColumns(rows: readonly ColumnRow[], indexes: readonly IndexRow[], userTypes: UserTypes): Column[] {
  const rank = (column: Column): number => ROLES.indexOf(column.role);
  return rows
    .toSorted((a, b) => a.position - b.position || Buffer.from(a.column_name).compare(Buffer.from(b.column_name)))
    .map((row): Column => {
      const type = parseCqlType(row.type, userTypes);
      return {
        name: row.column_name,
        type,
        role: row.kind === 'partition_key' ? 'partition' : row.kind,
        descending: row.clustering_order === 'desc',
        multiCell: ['list', 'set', 'map', 'udt'].includes(type.kind) && !row.type.startsWith('frozen<'),
        index: indexOn(row.column_name, indexes),
      };
    })
    .sort((a, b) => rank(a) - rank(b));
}

function indexOn(column: string, indexes: readonly IndexRow[]): IndexKind | undefined {
  const unquoted = (target = ''): string => target.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"');
  const kinds = indexes.filter((index) => unquoted(index.options.target) === column).map(kindOf);
  // Cassandra chooses among a column's indexes by itself, so the least trustworthy one counts.
  return (['unknown', 'normalizing', 'legacy', 'storage-attached'] as const).find((kind) => kinds.includes(kind));
}

function kindOf({ kind, options }: IndexRow): IndexKind {
  if (kind !== 'CUSTOM') return 'legacy';
  if (!/(^sai|StorageAttachedIndex)$/i.test(options.class_name ?? '') || options.index_analyzer) return 'unknown';
  const is = (option: string, value: string): boolean => options[option]?.toLowerCase() === value;
  const normalizes = is('case_sensitive', 'false') || is('normalize', 'true') || is('ascii', 'true');
  return normalizes ? 'normalizing' : 'storage-attached';
}
