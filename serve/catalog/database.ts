// PGlite, which is PostgreSQL in WebAssembly. It holds its files in memory, and has no other.
import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { cachePath } from '../../platform/cache.ts';
import { CONNECTION_FUNCTIONS } from './connection-functions.ts';
import { READER } from './definitions.ts';
import { DATABASE } from './schema.ts';

/** Making a database takes ten times as long as loading one. One that cannot be loaded is made again. */
const SAVED = 'empty-catalog-1.tar.gz';

export async function openDatabase(): Promise<PGlite> {
  const path = join(cachePath(), SAVED);
  const load = (bytes: Uint8Array): Promise<PGlite> =>
    PGlite.create({ loadDataDir: new Blob([bytes]), database: DATABASE });
  const database = await readFile(path)
    .then(load)
    .catch(async () => load(await makeAndSave(path)));
  await database.exec(`CREATE ROLE ${READER} LOGIN; ${CONNECTION_FUNCTIONS}`);
  return database;
}

async function makeAndSave(path: string): Promise<Uint8Array> {
  const first = await PGlite.create();
  await first.exec(`CREATE DATABASE ${DATABASE}`);
  await first.exec(
    "UPDATE pg_database SET datistemplate = true, datallowconn = false WHERE datname = 'postgres'; CHECKPOINT",
  );
  const bytes = new Uint8Array(await (await first.dumpDataDir('gzip')).arrayBuffer());
  await first.close();
  const draft = `${path}.${randomUUID()}`;
  // Where nothing can be kept, each start is only slower.
  await mkdir(dirname(path), { recursive: true })
    .then(() => writeFile(draft, bytes))
    .then(() => rename(draft, path))
    .catch(() => {});
  return bytes;
}
