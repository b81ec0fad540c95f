import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Connection } from '../../core/api/connection.ts';
import { loadFile } from '../../core/load/load.ts';
import { nodePlatform } from '../../platform/node.ts';
import { adminClient, runCql } from '../support/admin.ts';

const SCRIPTS = ['books.cql', 'edge.cql', 'nyc.cql'];

export async function loadSuite(folder, node) {
  const admin = await adminClient(node);
  for (const script of SCRIPTS) await runCql(admin, await readFile(join(folder, script), 'utf8'));
  await admin.shutdown();

  const connection = await Connection.open({ hosts: [node.host], port: node.port }, nodePlatform);
  for (const name of await readdir(join(folder, 'data')))
    await loadFile(connection, { input: join(folder, 'data', name), table: `nyc.${name.split('.')[0]}` });
  await connection.close();
}
