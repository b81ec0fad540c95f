import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { adminClient, runCql } from '../../support/admin.ts';
import { releases } from './releases.ts';

export async function loadTables(node, folder) {
  const admin = await adminClient(node);
  await runCql(admin, await readFile(join(folder, 'tables.cql'), 'utf8')).finally(() => admin.shutdown());
}

export default async function setup(project) {
  for (const { folder } of releases()) await loadTables(project.getProvidedContext().cassandra, folder);
}
