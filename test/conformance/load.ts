import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { Cluster } from '../../core/cassandra/cluster.ts';
import { readTable } from '../../core/cassandra/schema.ts';
import { writeRows } from '../../core/cassandra/writer.ts';
import { adminClient, runCql } from '../support/admin.ts';

const SCRIPTS = ['books.cql', 'edge.cql', 'nyc.cql'];

export async function loadSuite(folder, node) {
  const admin = await adminClient(node);
  for (const script of SCRIPTS) await runCql(admin, await readFile(join(folder, script), 'utf8'));
  await admin.shutdown();

  const cluster = await Cluster.connect({ hosts: [node.host], port: node.port });
  const files = await (await DuckDBInstance.create()).connect();
  for (const name of await readdir(join(folder, 'data'))) {
    const table = await readTable(cluster, 'nyc', name.split('.')[0]);
    const result = await files.stream('SELECT * FROM read_csv(?, all_varchar = true, header = true)', [
      join(folder, 'data', name),
    ]);
    const rows = async function* () {
      for await (const batch of result.yieldRowObjects()) yield* batch;
    };
    await writeRows(cluster, table, rows(), {}, new AbortController().signal);
  }
  await cluster.close();
}
