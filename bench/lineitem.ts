import { existsSync } from 'node:fs';
import { readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import cassandra from 'cassandra-driver';
import { quoteText } from '../core/engine/literals.ts';
import { Cluster } from '../core/sources/cluster/connection/cluster.ts';
import { readTable } from '../core/sources/cluster/connection/schema.ts';
import { writeRows } from '../core/write/writer.ts';
import { type CassandraNode, startCassandra } from '../localstack/cassandra.ts';
import { cached, cacheFolder } from '../localstack/host/cache.ts';
import { run } from '../localstack/host/run.ts';
import { installEnvironment } from '../localstack/python/environments.ts';

export const LINEITEM_TABLE = `CREATE TABLE tpch.lineitem (
     l_orderkey bigint, l_linenumber int, l_partkey bigint, l_suppkey bigint,
     l_quantity decimal, l_extendedprice decimal, l_discount decimal, l_tax decimal,
     l_returnflag text, l_linestatus text, l_shipdate date, l_commitdate date, l_receiptdate date,
     l_shipinstruct text, l_shipmode text, l_comment text,
     PRIMARY KEY (l_orderkey, l_linenumber))`;

const SCHEMA = [
  `CREATE KEYSPACE tpch WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1} AND durable_writes = false`,
  LINEITEM_TABLE,
];

export interface Lineitem {
  readonly node: CassandraNode;
  /** The same rows as a Parquet file, for checking answers. */
  readonly file: string;
}

/**
 * Starts a Cassandra that holds TPC-H's lineitem in one SSTable, with a snapshot `one` of that and a snapshot `eight`
 * of the eight that it was compacted from. The data is generated and loaded once per scale.
 */
export async function startWithLineitem(scale: number): Promise<Lineitem> {
  const file = await generate(scale);
  const dataDir = join(await cacheFolder(), `bench-lineitem-${scale}`);
  const loaded = join(dataDir, 'loaded');
  if (!existsSync(loaded)) await rm(dataDir, { recursive: true, force: true });
  const node = await startCassandra({ dataDir, heapMb: 2048, yaml: { compaction_throughput: '0MiB/s' } });
  if (!existsSync(loaded)) {
    console.error(`Loading lineitem at scale ${scale} (first use only)...`);
    await createTable(node);
    await loadInOverlappingFiles(node, file);
    await node.nodetool('snapshot', '--tag', 'eight');
    await node.nodetool('compact', 'tpch');
    await node.nodetool('snapshot', '--tag', 'one');
    await writeFile(loaded, '');
  }
  await node.nodetool('refreshsizeestimates');
  return { node, file };
}

async function generate(scale: number): Promise<string> {
  const generator = join(
    await installEnvironment('tpchgen', 'the TPC-H generator', import.meta.dirname),
    'bin/tpchgen-cli',
  );
  const folder = await cached({
    name: 'lineitem',
    title: `TPC-H lineitem at scale ${scale}`,
    inputs: [String(scale)],
    async install(target, workspace) {
      const args = ['parquet', '-s', String(scale), '--tables=lineitem', `--output-dir=${target}`];
      await run(workspace, 'Generating lineitem', { file: generator, args });
    },
  });
  return join(folder, 'lineitem.parquet');
}

async function createTable({ host, port, datacenter }: CassandraNode): Promise<void> {
  const admin = new cassandra.Client({ contactPoints: [host], protocolOptions: { port }, localDataCenter: datacenter });
  for (const statement of SCHEMA) await admin.execute(statement);
  await admin.shutdown();
}

/** Each file spans the whole ring, and an order's first four lines lie in another file than the rest. */
async function loadInOverlappingFiles(node: CassandraNode, file: string): Promise<void> {
  const keyspace = join(node.dataPath, 'tpch');
  const folder = join(keyspace, (await readdir(keyspace))[0]!);
  const dataFiles = async (): Promise<string[]> => (await readdir(folder)).filter((name) => name.endsWith('-Data.db'));
  await node.nodetool('disableautocompaction', 'tpch');
  for (let share = 0; share < 8; share++) {
    const before = await dataFiles();
    await load(node, file, `(l_orderkey + (l_linenumber - 1) // 4) % 8 = ${share}`);
    await node.nodetool('flush', 'tpch');
    const added = (await dataFiles()).filter((name) => !before.includes(name));
    if (added.length > 1) await node.nodetool('compact', '--user-defined', ...added.map((name) => join(folder, name)));
  }
}

async function load({ host, port }: CassandraNode, file: string, condition: string): Promise<void> {
  const cluster = await Cluster.connect({ hosts: [host], port });
  const duckdb = await (await DuckDBInstance.create()).connect();
  const result = await duckdb.stream(
    `SELECT COLUMNS(*)::VARCHAR FROM read_parquet(${quoteText(file)}) WHERE ${condition}`,
  );
  const rows = async function* (): AsyncGenerator<unknown> {
    for await (const batch of result.yieldRowObjects()) yield* batch;
  };
  await writeRows(
    cluster,
    await readTable(cluster, 'tpch', 'lineitem'),
    rows(),
    { batchBuffer: 8 },
    new AbortController().signal,
  );
  await cluster.close();
}
