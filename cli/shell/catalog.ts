import type { Connection } from '../../core/api/connection.ts';
import { columnsWithRole, parseTableName, requireKeyspace, type TableName } from '../../core/cql/table.ts';
import { RingscanError } from '../../core/errors.ts';
import { printable } from '../../core/formats/table-text.ts';
import { findName, unknownName } from '../../core/names.ts';
import { RemoteRunner } from '../../core/remote/remote-runner.ts';
import type { Cluster } from '../../core/sources/cluster/connection/cluster.ts';
import { tableOfTexts } from '../table.ts';
import { backupView, clusterView, type SchemaView } from './schema-view.ts';

/** What the shell shows and completes of the schema. A cluster's is read afresh each time. */
export class Catalog {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get isOnStack(): boolean {
    return this.#connection.runner instanceof RemoteRunner;
  }

  async keyspaces(): Promise<string[]> {
    return (await (await this.#view()).keyspaces()).sort();
  }

  async keyspaceNamed(wanted: string): Promise<string> {
    const names = await this.keyspaces();
    const name = findName(wanted, names);
    if (name === undefined) throw unknownName('keyspace', wanted, names);
    return name;
  }

  /** Tables and materialized views. */
  async tables(): Promise<TableName[]> {
    const tables = await (await this.#view()).tables();
    return tables.sort((a, b) => a.keyspace.localeCompare(b.keyspace) || a.name.localeCompare(b.name));
  }

  async columns(table: TableName): Promise<string[]> {
    return (await this.#view()).columns(table);
  }

  async describe(given: string, defaultKeyspace: string | undefined): Promise<string> {
    const { keyspace = defaultKeyspace, name } = parseTableName(given);
    const view = await this.#view();
    const { table, spellings, indexes, size } = await view.facts({ keyspace: requireKeyspace(keyspace, name), name });
    const rows = table.columns.map(({ name, role, descending }) => [
      name,
      spellings.get(name) ?? '?',
      descending ? `${role}, descending` : role,
    ]);
    const key = (role: 'partition' | 'clustering'): string[] => columnsWithRole(table, role).map(({ name }) => name);
    const facts = [
      `Key    (${[`(${key('partition').join(', ')})`, ...key('clustering')].join(', ')})`,
      ...indexes.map((index) => `Index  ${index}`),
      `Size   ${size}`,
    ];
    return `${tableOfTexts(['column', 'type', 'role'], rows)}${printable(facts.join('\n'), '\n')}\n`;
  }

  async #view(): Promise<SchemaView> {
    const { backups, defaults } = this.#connection;
    return backups ? backupView(await backups.open(defaults.backupName)) : clusterView(await this.#cluster());
  }

  #cluster(): Promise<Cluster> {
    return this.#connection.cluster().catch((error: unknown) => {
      if (!this.isOnStack || !(error instanceof RingscanError) || error.code !== 'USAGE') throw error;
      throw new RingscanError('USAGE', 'A deployed stack does not list its schema. To see it, also give --host.');
    });
  }
}
