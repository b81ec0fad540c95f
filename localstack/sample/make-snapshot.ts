// Writes snapshot/ anew: a `nodetool` snapshot of the sample data with fewer sensors. Run it with `node`.
import { cp, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { startCassandra } from '../cassandra.ts';
import { inWorkspace } from '../host/workspace.ts';
import { loadSampleData, SMALL_SNAPSHOT } from './sample-data.ts';

/** The last three let a reader check that the snapshot covers the ring. */
const TABLES = ['books_ks.books', 'sensors.readings', 'system.local', 'system.peers', 'system_schema.keyspaces'];
const TAG = SMALL_SNAPSHOT.tag;

await inWorkspace(async ({ folder }) => {
  const node = await startCassandra({ dataDir: join(folder, 'node'), isLight: true });
  await loadSampleData(node, SMALL_SNAPSHOT.sensors);
  await node.nodetool('flush');
  await node.nodetool('compact');
  await node.nodetool('snapshot', '--tag', TAG, '--kt-list', TABLES.join());
  await node.stop();

  await rm(SMALL_SNAPSHOT.folder, { recursive: true, force: true });
  for (const [keyspace, table] of TABLES.map((name) => name.split('.') as [string, string])) {
    const source = join(folder, 'node/data', keyspace);
    const own = (await readdir(source)).find((name) => name.startsWith(`${table}-`))!;
    await cp(join(source, own, 'snapshots', TAG), join(SMALL_SNAPSHOT.folder, keyspace, table, 'snapshots', TAG), {
      recursive: true,
      filter: (path) => !/-(Filter\.db|Digest\.crc32|TOC\.txt)$/.test(path),
    });
  }
});
