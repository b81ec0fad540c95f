import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, beforeEach, expect, it, vi } from 'vitest';
import { recoverFolder, replaceableFolder } from '../../cli/folder-output.ts';
import { startLocalStack } from '../../localstack/localstack.ts';
import { S3Folder } from '../../platform/s3-folder.ts';
import { usualS3Client } from '../../platform/s3-storage.ts';
import { node } from '../support/cassandra.ts';
import { home, runCli } from '../support/cli.ts';
import { filesOf, NEW, OLD, writing } from '../unit/overwrite/exports.ts';

const HIDDEN = { _SUCCESS: 'a', 'day=1/.note': 'b' };
const [BEFORE, AFTER] = [filesOf('old', OLD), filesOf('new', NEW)];
let localStack, proxy, folder;
let [folders, changesLeft] = [0, Infinity];

/** Once it has let some changes through, it lets no more, which leaves what a killed process would. */
function forward(from, to) {
  if (from.method !== 'GET' && changesLeft-- <= 0)
    return from.resume().on('end', () => to.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>'));
  const { method, headers } = from;
  from.pipe(
    request(localStack.endpoint + from.url, { method, headers }, (got) =>
      got.pipe(to.writeHead(got.statusCode, got.headers)),
    ),
  );
}

beforeAll(async () => {
  localStack = await startLocalStack();
  proxy = createServer(forward);
  await new Promise((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  const endpoint = `http://127.0.0.1:${proxy.address().port}`;
  const env = { ...localStack.env, AWS_ENDPOINT_URL: endpoint, AWS_ENDPOINT_URL_S3: endpoint };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  await usualS3Client().send(new CreateBucketCommand({ Bucket: 'lake' }));
});

afterAll(async () => {
  proxy?.close().closeAllConnections();
  await localStack?.stop();
});

function startOver() {
  folder = new S3Folder(`s3://lake/a b+${++folders}/`);
}

beforeEach(startOver);

async function held() {
  const names = await folder.names();
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await folder.read(name)])));
}

async function overwrite(files) {
  await recoverFolder(folder.location);
  const inFolder = await replaceableFolder(folder.location);
  await inFolder(async (destination) => {
    const { '_manifest.json': manifest, ...parts } = files;
    for (const [name, text] of Object.entries(parts)) {
      writeFileSync(join(home, 'part'), text);
      await destination.upload(name, join(home, 'part'));
    }
    await destination.write('_manifest.json', manifest);
  });
}

it.each([
  ['an export', { ...BEFORE, ...HIDDEN }, HIDDEN, ['old', 'unfinished', 'new']],
  ['nothing', {}, {}, ['unfinished', 'new']],
])('replaces %s, wherever the run before had stopped', async (_, before, kept, states) => {
  const seen = new Set();
  for (let nth = 0, hasFailed = true; hasFailed; nth++) {
    startOver();
    await writing(before)(folder);
    changesLeft = nth;
    hasFailed = await overwrite(AFTER).then(
      () => false,
      (error) => (expect(error.code).toBe('ACCESS_DENIED'), true),
    );
    changesLeft = Infinity;

    const left = await held();
    const state = left['_manifest.json'] ? JSON.parse(left['_manifest.json']).job : 'unfinished';
    seen.add(state);
    const visible = Object.keys(left).filter((name) => /^day.*parquet$/.test(name));
    if (state !== 'unfinished')
      expect(visible.map((name) => [name, left[name]])).toEqual(
        (state === 'old' ? OLD : NEW).map((name) => [name, state]),
      );
    // The old export is touched only once the new one is all there, and can be finished.
    await recoverFolder(folder.location);
    expect(await held()).toMatchObject(nth <= NEW.length ? before : AFTER);

    const third = filesOf('third', ['part-00000.parquet']);
    await overwrite(third);
    expect(await held()).toEqual({ ...third, ...kept });
  }
  expect([...seen]).toEqual(states);
});

it.each([
  ['files with no manifest', { 'part-00000.parquet': 'theirs' }, 'no _manifest.json'],
  ['a file that would be read too', { ...BEFORE, 'more.parquet': 'theirs' }, 'holds more.parquet'],
  [
    'a manifest that points outside',
    { '_manifest.json': filesOf('old', ['../part-00000.parquet'])['_manifest.json'] },
    'no _manifest.json',
  ],
])('refuses %s, before the query and after it', async (_, files, message) => {
  const inFolder = await replaceableFolder(folder.location);
  await writing(files)(folder);
  await expect(replaceableFolder(folder.location)).rejects.toThrow(message);
  writeFileSync(join(home, 'part'), 'new');
  await expect(inFolder((to) => to.upload(NEW[0], join(home, 'part')))).rejects.toMatchObject({ code: 'WRITE_FAILED' });
  expect(await held()).toEqual(files);
});

it('replaces from the command line an export that the query reads', async () => {
  const query = (...args) => runCli(['query', ...args, '--port', String(node.port)], { env: localStack.env });
  const [to, from] = [
    ['--output', folder.location],
    ['--with', `old=${folder.location}`],
  ];
  expect(await query("SELECT 1 AS n, 'a/ü b' AS v", ...to, '--partition-by', 'v')).toMatchObject({ status: 0 });
  const sql = "SELECT n + 1 AS n, v || '%' AS v FROM old";
  expect(await query(sql, ...from, ...to, '--partition-by', 'v', '--overwrite')).toMatchObject({
    status: 0,
    stderr: '',
  });
  expect((await query('FROM old', ...from, '--format', 'csv')).stdout).toBe('n,v\n2,a/ü b%\n');
  expect(await folder.names()).toEqual(['_manifest.json', 'v=a%2Fü%20b%25/part-00000.parquet']);
  expect(JSON.parse(await folder.read('_manifest.json')).sql).toBe(sql);
});
