// What the command line shows of a schema, from a cluster's own tables, a backup or a deployed stack.
import type { Table, TableName } from '../../core/cql/table.ts';
import { RingscanError } from '../../core/errors.ts';
import type { Outline } from '../../core/plan/outline.ts';
import { findBackupTable, userTables } from '../../core/sources/backup/catalog.ts';
import type { OpenBackup } from '../../core/sources/backup/layouts/find.ts';
import type { Cluster } from '../../core/sources/cluster/connection/cluster.ts';
import { readEstimate } from '../../core/sources/cluster/connection/estimates.ts';
import { readTable } from '../../core/sources/cluster/connection/schema.ts';
import { innerTableOf } from '../../core/sources/inner-tables.ts';
import { counted, formatBytes } from '../../core/values/quantities.ts';

export interface TableFacts {
  readonly table: Table;
  /** Each column's type, as the schema spells it. */
  readonly spellings: ReadonlyMap<string, string>;
  readonly indexes: readonly string[];
  readonly size: string;
}

export interface SchemaView {
  keyspaces(): Promise<string[]>;
  /** Materialized views too. */
  tables(): Promise<TableName[]>;
  columns(table: TableName): Promise<string[]>;
  facts(table: TableName): Promise<TableFacts>;
}

export function clusterView(cluster: Cluster): SchemaView {
  const about = <Row>(columns: string, source: string, { keyspace, name }: TableName): Promise<Row[]> =>
    cluster.select(`SELECT ${columns} FROM system_schema.${source} WHERE keyspace_name = ? AND table_name = ?`, [
      keyspace,
      name,
    ]);
  const spellingsOf = async (table: TableName): Promise<Map<string, string>> => {
    const rows = await about<{ column_name: string; type: string }>('column_name, type', 'columns', table);
    return new Map(rows.map((row) => [row.column_name, row.type]));
  };
  const namesIn = async (kind: string): Promise<TableName[]> => {
    const cql = `SELECT keyspace_name, ${kind}_name FROM system_schema.${kind}s`;
    const rows = await cluster.select<Record<string, string>>(cql);
    return rows.map((row) => ({ keyspace: row.keyspace_name!, name: row[`${kind}_name`]! }));
  };
  return {
    async keyspaces() {
      const rows = await cluster.select<{ keyspace_name: string }>('SELECT keyspace_name FROM system_schema.keyspaces');
      return rows.map((row) => row.keyspace_name);
    },
    tables: async () => (await Promise.all(['table', 'view'].map(namesIn))).flat(),
    columns: async (table) => [...(await spellingsOf(table)).keys()],
    async facts({ keyspace, name }) {
      const table = await readTable(cluster, keyspace, name);
      const [spellings, { partitions, bytes }, rows] = await Promise.all([
        spellingsOf(table),
        readEstimate(cluster, table),
        about<{ index_name: string; options: Record<string, string> }>('index_name, options', 'indexes', table),
      ]);
      const indexes = rows.map(({ index_name, options: { target, class_name } }) => {
        return `${index_name} on ${target}${class_name ? ` (${class_name.split('.').at(-1)})` : ''}`;
      });
      const size =
        partitions === 0 ? 'not estimated yet' : `about ${formatBytes(bytes)} in ${counted(partitions, 'partition')}`;
      return { table, spellings, indexes, size };
    },
  };
}

export function backupView(backup: OpenBackup): SchemaView {
  return {
    keyspaces: async () => [...new Set(userTables(backup).map(({ keyspace }) => keyspace))],
    tables: async () => userTables(backup),
    columns: async (name) => (await findBackupTable(backup, name)).columns.map((column) => column.name),
    async facts(name) {
      if (innerTableOf(name.name)) {
        const message = `${name.name} is worked out from files. For its columns, write DESCRIBE FROM and the table.`;
        throw new RingscanError('USAGE', message);
      }
      const table = await findBackupTable(backup, name);
      const files = (await backup.filesOf(table)).flat();
      const bytes = files.reduce((sum, { sizes }) => sum + sizes['Data.db']!, 0);
      const size = `${formatBytes(bytes)} in ${counted(files.length, 'SSTable')} of backup ${backup.label.name}`;
      return { table, spellings: table.spellings, indexes: [], size };
    },
  };
}

export function stackView(tables: readonly Outline[]): SchemaView {
  return {
    keyspaces: async () => [...new Set(tables.map(({ keyspace }) => keyspace))],
    tables: async () => [...tables],
    columns: async ({ keyspace, name }) =>
      tables.find((table) => table.keyspace === keyspace && table.name === name)?.columns.map(({ name }) => name) ?? [],
    facts() {
      const advice = 'For those, also give --host. For its SQL types, write DESCRIBE FROM and the table.';
      throw new RingscanError('USAGE', `A deployed stack does not tell a table's CQL types and indexes. ${advice}`);
    },
  };
}
