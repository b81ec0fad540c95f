import type { Connection } from '../../core/api/connection.ts';
import type { Cluster } from '../../core/sources/cluster/connection/cluster.ts';
import { readEstimate } from '../../core/sources/cluster/connection/estimates.ts';
import { readTable } from '../../core/sources/cluster/connection/schema.ts';
import { columnsWithRole, parseTableName, requireKeyspace } from '../../core/cql/table.ts';
import { RingscanError } from '../../core/errors.ts';
import { printable } from '../../core/formats/table-text.ts';
import { findName, unknownName } from '../../core/names.ts';
import { RemoteRunner } from '../../core/remote/remote-runner.ts';
import { counted, formatBytes } from '../../core/values/quantities.ts';
import { tableOfTexts } from '../table.ts';

export interface TableName {
  readonly keyspace: string;
  readonly name: string;
}

/** What the shell shows and completes of the cluster's schema. It is read afresh each time. */
export class Catalog {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get isOnStack(): boolean {
    return this.#connection.runner instanceof RemoteRunner;
  }

  async keyspaces(): Promise<string[]> {
    const rows = await this.#select<{ keyspace_name: string }>('SELECT keyspace_name FROM system_schema.keyspaces');
    return rows.map((row) => row.keyspace_name).sort();
  }

  async keyspaceNamed(wanted: string): Promise<string> {
    const names = await this.keyspaces();
    const name = findName(wanted, names);
    if (name === undefined) throw unknownName('keyspace', wanted, names);
    return name;
  }

  /** Tables and materialized views. */
  async tables(): Promise<TableName[]> {
    const namesIn = async (kind: string): Promise<TableName[]> => {
      const cql = `SELECT keyspace_name, ${kind}_name FROM system_schema.${kind}s`;
      const rows = await this.#select<Record<string, string>>(cql);
      return rows.map((row) => ({ keyspace: row.keyspace_name!, name: row[`${kind}_name`]! }));
    };
    const tables = (await Promise.all(['table', 'view'].map(namesIn))).flat();
    return tables.sort((a, b) => a.keyspace.localeCompare(b.keyspace) || a.name.localeCompare(b.name));
  }

  async columns(table: TableName): Promise<string[]> {
    return [...(await this.#types(table)).keys()];
  }

  async describe(given: string, defaultKeyspace: string | undefined): Promise<string> {
    const { keyspace = defaultKeyspace, name } = parseTableName(given);
    const cluster = await this.#cluster();
    const table = await readTable(cluster, requireKeyspace(keyspace, name), name);
    const [types, { partitions, bytes }, indexes] = await Promise.all([
      this.#types(table),
      readEstimate(cluster, table),
      this.#about<{ index_name: string; options: Record<string, string> }>('index_name, options', 'indexes', table),
    ]);
    const rows = table.columns.map(({ name, role, descending }) => [
      name,
      types.get(name) ?? '?',
      descending ? `${role}, descending` : role,
    ]);
    const key = (role: 'partition' | 'clustering'): string[] => columnsWithRole(table, role).map(({ name }) => name);
    const facts = [
      `Key    (${[`(${key('partition').join(', ')})`, ...key('clustering')].join(', ')})`,
      ...indexes.map(({ index_name, options: { target, class_name } }) => {
        return `Index  ${index_name} on ${target}${class_name ? ` (${class_name.split('.').at(-1)})` : ''}`;
      }),
      `Size   ${partitions === 0 ? 'not estimated yet' : `about ${formatBytes(bytes)} in ${counted(partitions, 'partition')}`}`,
    ];
    return `${tableOfTexts(['column', 'type', 'role'], rows)}${printable(facts.join('\n'), '\n')}\n`;
  }

  /** Each column's type, as the schema spells it. */
  async #types(table: TableName): Promise<Map<string, string>> {
    const rows = await this.#about<{ column_name: string; type: string }>('column_name, type', 'columns', table);
    return new Map(rows.map((row) => [row.column_name, row.type]));
  }

  #about<Row>(columns: string, source: string, { keyspace, name }: TableName): Promise<Row[]> {
    const cql = `SELECT ${columns} FROM system_schema.${source} WHERE keyspace_name = ? AND table_name = ?`;
    return this.#select<Row>(cql, [keyspace, name]);
  }

  async #select<Row>(cql: string, values: readonly string[] = []): Promise<Row[]> {
    return (await this.#cluster()).select<Row>(cql, values);
  }

  #cluster(): Promise<Cluster> {
    return this.#connection.cluster().catch((error: unknown) => {
      if (!this.isOnStack || !(error instanceof RingscanError) || error.code !== 'USAGE') throw error;
      throw new RingscanError('USAGE', 'A deployed stack does not list its schema. To see it, also give --host.');
    });
  }
}
