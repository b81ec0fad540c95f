import { type ColumnRow, type IndexRow, toColumns } from '../../../cql/columns.ts';
import type { UserTypes } from '../../../cql/cql-type.ts';
import { replicasOf, type Table, type TableDefinition } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { grouped } from '../../../grouped.ts';
import { findName, requireName, unknownName, quoteName } from '../../../names.ts';
import { innerTableOf } from '../../inner-tables.ts';
import type { Cluster } from './cluster.ts';
import { isTransient } from './failures.ts';

interface KeyspaceRow {
  readonly keyspace_name: string;
  readonly replication?: Readonly<Record<string, string>> | null;
}

interface TableRow {
  readonly id?: { toString(): string } | null;
  readonly flags?: readonly string[] | null;
  readonly default_time_to_live?: number | null;
  readonly gc_grace_seconds?: number | null;
}

interface TypeRow {
  readonly type_name: string;
  readonly field_names: readonly string[];
  readonly field_types: readonly string[];
}

/** What `system_schema` holds of one table. A view has no `row`. */
interface SchemaRows {
  readonly row: TableRow | undefined;
  readonly columns: readonly ColumnRow[];
  readonly indexes: readonly IndexRow[];
  readonly masks: readonly ColumnRow[];
  readonly types: readonly TypeRow[];
}

const COLUMN_FIELDS = 'column_name, kind, position, clustering_order, type';
const TYPES_OF_KEYSPACE = 'SELECT type_name, field_names, field_types FROM system_schema.types WHERE keyspace_name = ?';

/** Reads a table or materialized view afresh. Names match as written, or else without regard to case. */
export async function readTable(
  cluster: Cluster,
  wantedKeyspace: string,
  wantedTable: string,
  allowed?: readonly string[],
): Promise<Table> {
  // Any other keyspace seems not to exist, so that no hint can give it away.
  const namesOf = (rows: readonly KeyspaceRow[]): string[] =>
    rows.map((row) => row.keyspace_name).filter((name) => allowed?.includes(name) ?? true);
  // Names are mostly written as they are stored, and then one round of requests is enough.
  const [keyspaces, guessed] = await Promise.all([
    cluster.select<KeyspaceRow>('SELECT * FROM system_schema.keyspaces'),
    readRows(cluster, wantedKeyspace, wantedTable).catch(() => undefined),
  ]);
  const keyspace = findName(wantedKeyspace, namesOf(keyspaces));
  if (keyspace === undefined) {
    const virtual = namesOf(
      await ifThere(cluster.select<KeyspaceRow>('SELECT * FROM system_virtual_schema.keyspaces')),
    );
    const found = findName(wantedKeyspace, virtual);
    if (found === undefined) throw unknownName('keyspace', wantedKeyspace, [...namesOf(keyspaces), ...virtual]);
    return readVirtualTable(cluster, found, wantedTable);
  }

  const isGuessed = keyspace === wantedKeyspace && guessed?.row !== undefined;
  const { name, isView } = isGuessed
    ? { name: wantedTable, isView: false }
    : await findTable(cluster, keyspace, wantedTable);
  const { row, columns, indexes, masks, types } = isGuessed ? guessed : await readRows(cluster, keyspace, name);
  const unbuilt = await unbuiltAmong(indexes, keyspace, cluster);
  const masked = masks.map((mask) => mask.column_name);
  return {
    keyspace,
    name,
    id: row?.id?.toString(),
    columns: toColumns({ columns, userTypes: toUserTypes(types), indexes, unbuilt, masked, flags: row?.flags }),
    hasDefaultTtl: Boolean(row?.default_time_to_live) || undefined,
    isView,
    replicas: cluster.backend.tellsReplication
      ? replicasOf(keyspaces.find((each) => each.keyspace_name === keyspace)!.replication)
      : undefined,
  };
}

async function findTable(cluster: Cluster, keyspace: string, wanted: string): Promise<Pick<Table, 'name' | 'isView'>> {
  const inKeyspace = <Row>(select: string): Promise<Row[]> =>
    cluster.select<Row>(`${select} WHERE keyspace_name = ?`, [keyspace]);
  const [tables, views] = await Promise.all([
    inKeyspace<{ table_name: string }>('SELECT table_name FROM system_schema.tables'),
    inKeyspace<{ view_name: string }>('SELECT view_name FROM system_schema.views'),
  ]);
  const viewNames = views.map((row) => row.view_name);
  const names = [...tables.map((row) => row.table_name), ...viewNames];
  if (innerTableOf(wanted))
    throw new RingscanError(
      'UNSUPPORTED',
      `${quoteName(wanted)} is read from SSTables. Give --backup, with a backup or a node's data folder.`,
    );
  const name = requireName('table', wanted, names, `in keyspace ${keyspace}`);
  return { name, isView: viewNames.includes(name) };
}

async function readRows(cluster: Cluster, keyspace: string, name: string): Promise<SchemaRows> {
  const inTable = <Row>(select: string): Promise<Row[]> =>
    cluster.select<Row>(`${select} WHERE keyspace_name = ? AND table_name = ?`, [keyspace, name]);
  const [row, columns, indexes, masks, types] = await Promise.all([
    readTableRow(cluster, keyspace, name),
    inTable<ColumnRow>(`SELECT ${COLUMN_FIELDS} FROM system_schema.columns`),
    inTable<IndexRow>('SELECT index_name, kind, options FROM system_schema.indexes'),
    cluster.backend.hasMasks ? ifThere(inTable<ColumnRow>('SELECT column_name FROM system_schema.column_masks')) : [],
    cluster.select<TypeRow>(TYPES_OF_KEYSPACE, [keyspace]),
  ]);
  return { row, columns, indexes, masks, types };
}

export async function readDefinition(cluster: Cluster, { keyspace, name, isView }: Table): Promise<TableDefinition> {
  const { row, columns, types } = await readRows(cluster, keyspace, name);
  const ofView = 'SELECT * FROM system_schema.views WHERE keyspace_name = ? AND view_name = ?';
  const [options] = isView ? await cluster.select<TableRow>(ofView, [keyspace, name]) : [row];
  return {
    spellings: new Map(columns.map(({ column_name, type }) => [column_name, type])),
    userTypes: toUserTypes(types),
    defaultTtl: options?.default_time_to_live ?? undefined,
    graceSeconds: options?.gc_grace_seconds ?? undefined,
  };
}

export async function readUserTypes(cluster: Cluster, keyspace: string): Promise<UserTypes> {
  return toUserTypes(await cluster.select<TypeRow>(TYPES_OF_KEYSPACE, [keyspace]));
}

/** Every table and materialized view, with no more than its columns and their roles. */
export async function readTables(cluster: Cluster, allowed?: readonly string[]): Promise<Table[]> {
  type Placed<Row> = Row & { readonly keyspace_name: string; readonly table_name: string };
  const all = async <Row>(columns: string, source: string): Promise<Placed<Row>[]> =>
    (await cluster.select<Placed<Row>>(`SELECT ${columns} FROM system_schema.${source}`)).filter(
      (row) => allowed?.includes(row.keyspace_name) ?? true,
    );
  const [tables, columns, types] = await Promise.all([
    all<TableRow>('*', 'tables'),
    all<ColumnRow>(`keyspace_name, table_name, ${COLUMN_FIELDS}`, 'columns'),
    all<TypeRow>('keyspace_name, type_name, field_names, field_types', 'types'),
  ]);
  const keyOf = (row: Placed<object>): string => `${row.keyspace_name}.${row.table_name}`;
  const flags = new Map(tables.map((row) => [keyOf(row), row.flags]));
  return grouped(columns, keyOf).map((rows) => {
    const { keyspace_name: keyspace, table_name: name } = rows[0]!;
    const userTypes = toUserTypes(types.filter((row) => row.keyspace_name === keyspace));
    try {
      const bare = { indexes: [], unbuilt: [], masked: [] };
      return {
        keyspace,
        name,
        columns: toColumns({ columns: rows, userTypes, flags: flags.get(keyOf(rows[0]!)), ...bare }),
      };
    } catch (error) {
      if (error instanceof RingscanError) return { keyspace, name, columns: [] };
      throw error;
    }
  });
}

/** Tells a table from an earlier one of its name. Undefined for a view, and where the service gives none. */
export async function readTableId(cluster: Cluster, keyspace: string, name: string): Promise<string | undefined> {
  return (await readTableRow(cluster, keyspace, name))?.id?.toString();
}

async function readTableRow(cluster: Cluster, keyspace: string, name: string): Promise<TableRow | undefined> {
  const cql = 'SELECT * FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?';
  return (await cluster.select<TableRow>(cql, [keyspace, name]))[0];
}

async function readVirtualTable(cluster: Cluster, keyspace: string, wanted: string): Promise<Table> {
  const rows = await cluster.select<ColumnRow & { table_name: string }>(
    `SELECT table_name, ${COLUMN_FIELDS} FROM system_virtual_schema.columns WHERE keyspace_name = ?`,
    [keyspace],
  );
  const names = [...new Set(rows.map((row) => row.table_name))];
  const name = requireName('table', wanted, names, `in keyspace ${keyspace}`);
  const columns = rows.filter((row) => row.table_name === name);
  const bare = { userTypes: new Map(), indexes: [], unbuilt: [], masked: [] };
  return { keyspace, name, columns: toColumns({ columns, ...bare }), isVirtual: true };
}

/** No rows, if this server has no such table. */
export function ifThere<Row>(rows: Promise<Row[]>): Promise<Row[]> {
  return rows.catch((error: unknown) => {
    if (isTransient(error)) throw error;
    return [];
  });
}

/** One node answers for itself. If another is still building, the scans fall back on plainer CQL. */
async function unbuiltAmong(indexes: readonly IndexRow[], keyspace: string, cluster: Cluster): Promise<string[]> {
  if (indexes.length === 0 || cluster.backend.name !== 'cassandra') return [];
  // Despite its name, that column holds the keyspace. Not every role may read this table.
  const built = await cluster
    .select<IndexRow>('SELECT index_name FROM system."IndexInfo" WHERE table_name = ?', [keyspace])
    .catch(() => indexes);
  return indexes.map((index) => index.index_name).filter((name) => !built.some((index) => index.index_name === name));
}

function toUserTypes(rows: readonly TypeRow[]): UserTypes {
  return new Map(
    rows.map((row) => [row.type_name, row.field_names.map((name, index) => ({ name, type: row.field_types[index]! }))]),
  );
}
