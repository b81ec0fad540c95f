import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Connection } from '../../core/api/connection.ts';
import { loadFile } from '../../core/write/load/load.ts';
import { nodePlatform } from '../../platform/node.ts';
import { adminClient, runCql } from '../support/admin.ts';

export async function loadSuite(folder, node) {
  const admin = await adminClient(node);
  const entries = await readdir(folder);
  for (const script of entries.filter((name) => name.endsWith('.cql')).sort())
    await runCql(admin, await readFile(join(folder, script), 'utf8'));
  await admin.shutdown();

  if (!entries.includes('data')) return;
  const connection = await Connection.open({ hosts: [node.host], port: node.port }, nodePlatform);
  for (const name of await readdir(join(folder, 'data')))
    await loadFile(connection, { input: join(folder, 'data', name), table: `nyc.${name.split('.')[0]}` });
  await connection.close();
}
