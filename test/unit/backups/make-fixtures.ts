// Writes fixtures/ anew: the same small table as real nodes store it in two formats. Run it with `node`.
import { cp, glob, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { adminClient, createKeyspace } from '../../support/admin.ts';
import { takeSnapshot } from '../../support/backups.ts';
import { startNodeWriting } from '../../support/random/histories/formats.ts';

const COMPRESSION = { nb: "{'class': 'LZ4Compressor', 'chunk_length_in_kb': 1}", da: "{'enabled': false}" };
const range = (count) => [...Array(count).keys()];

const FLUSHES = [
  [
    ...range(150).map((k) => `INSERT INTO things (k, c, v, n) VALUES (${k}, 'a', 'value ${k}', ${k})`),
    ...range(60).map((c) => `INSERT INTO things (k, c, v, tags, s) VALUES (7, 'row ${c}', 'wide', {'x', 'y'}, 1)`),
    "UPDATE things USING TTL 86400 SET m[1] = 1.5, n = 5 WHERE k = 8 AND c = 'b'",
  ],
  [
    ...range(30).map((k) => `UPDATE things SET v = 'newer', tags = tags + {'z'} WHERE k = ${k * 5} AND c = 'a'`),
    "DELETE FROM things WHERE k = 7 AND c > 'row 2' AND c <= 'row 3'",
    "DELETE FROM things WHERE k = 1 AND c = 'a'",
    "DELETE n FROM things WHERE k = 2 AND c = 'a'",
    'DELETE FROM things WHERE k = 3',
    'UPDATE things SET s = 2 WHERE k = 1000',
  ],
];

for (const [format, compression] of Object.entries(COMPRESSION)) {
  const node = await startNodeWriting(format, { heapMb: 512 });
  const admin = await adminClient(node);
  await createKeyspace(admin, 'shop');
  await admin.execute('USE shop');
  await admin.execute(`CREATE TABLE things (k int, c text, s int STATIC, v text, n bigint, tags set<text>,
    m map<int, decimal>, PRIMARY KEY (k, c)) WITH compression = ${compression}`);
  for (const statements of FLUSHES) {
    await Promise.all(statements.map((statement) => admin.execute(statement)));
    await node.nodetool('flush', 'shop');
  }
  const { location } = await takeSnapshot(node, 'fixture', ['shop']);
  const target = join(import.meta.dirname, 'fixtures', format);
  await rm(target, { recursive: true, force: true });
  for await (const folder of glob(`${location}/shop/*/snapshots/fixture`))
    await cp(folder, target, { recursive: true, filter: (path) => !/Filter|Digest|TOC/.test(path) });
  await admin.shutdown();
  await node.stop();
}
