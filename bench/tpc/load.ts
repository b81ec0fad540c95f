// Puts a suite into Cassandra. Tables have their specification's primary keys, whose first column is the partition key.
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { BackupOptions } from '../../core/api/options.ts';
import type { CassandraNode } from '../../localstack/cassandra.ts';
import { type Address, createKeyspace, fillTable } from '../fill.ts';
import { isLoaded, startKeptNode } from '../kept-node.ts';
import { withTables } from './reference.ts';
import type { Suite } from './suites.ts';

/** Any other table's key is its first column. */
const COMPOUND_KEYS: Readonly<Record<string, string>> = {
  lineitem: 'l_orderkey, l_linenumber',
  partsupp: 'ps_partkey, ps_suppkey',
  catalog_returns: 'cr_item_sk, cr_order_number',
  catalog_sales: 'cs_item_sk, cs_order_number',
  inventory: 'inv_date_sk, inv_item_sk, inv_warehouse_sk',
  store_returns: 'sr_item_sk, sr_ticket_number',
  store_sales: 'ss_item_sk, ss_ticket_number',
  web_returns: 'wr_item_sk, wr_order_number',
  web_sales: 'ws_item_sk, ws_order_number',
};

const CQL_TYPES: Readonly<Record<string, string>> = {
  BIGINT: 'bigint',
  DATE: 'date',
  DECIMAL: 'decimal',
  INTEGER: 'int',
  VARCHAR: 'text',
};

const TAG = 'one';

async function layoutOf(duckdb: DuckDBConnection, table: string): Promise<{ columns: string; key: string }> {
  const described = (await duckdb.runAndReadAll(`DESCRIBE ${table}`)).getRows() as [string, string][];
  const columns = described.map(([name, type]) => `${name} ${CQL_TYPES[type.replace(/\(.*/, '')] ?? type}`).join(', ');
  const key = COMPOUND_KEYS[table] ?? described[0]![0];
  const repeated = await duckdb.runAndReadAll(`SELECT ${key} FROM ${table} GROUP BY ALL HAVING count(*) > 1 LIMIT 1`);
  if (repeated.currentRowCount > 0) throw new Error(`At this scale, rows of ${table} share a key. Choose another.`);
  return { columns, key };
}

export async function loadSuite(node: Address, { keyspace, tables }: Suite): Promise<void> {
  const laidOut = await withTables(tables, async (duckdb) => {
    const all = [];
    for (const table of tables) all.push({ ...table, ...(await layoutOf(duckdb, table.name)) });
    return all;
  });
  await createKeyspace(
    node,
    keyspace,
    laidOut.map(({ name, columns, key }) => `CREATE TABLE ${keyspace}.${name} (${columns}, PRIMARY KEY (${key}))`),
  );
  for (const { name, sql, key } of laidOut) await fillTable(node, keyspace, name, `FROM (${sql}) ORDER BY ${key}`);
}

const dataDirOf = ({ folder }: Suite): string => `${folder}-cassandra`;

/** Starts a Cassandra that holds each table in one SSTable. They are loaded once per scale. */
export function startWithSuite(suite: Suite): Promise<CassandraNode> {
  return startKeptNode(dataDirOf(suite), suite.title, async (node) => {
    await loadSuite(node, suite);
    await node.nodetool('flush', suite.keyspace);
    await node.nodetool('compact', suite.keyspace);
    await node.nodetool('snapshot', '--tag', TAG);
  });
}

/** That node's snapshot. Cassandra runs only if the suite has yet to be loaded. */
export async function backupOf(suite: Suite): Promise<BackupOptions> {
  if (!isLoaded(dataDirOf(suite))) await (await startWithSuite(suite)).stop();
  return { location: join(dataDirOf(suite), 'data'), name: TAG };
}
