// The real Medusa backs one node up to each cloud's emulator, through its own client for that cloud.
import { randomBytes } from 'node:crypto';
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Connection } from '../../../core/api/connection.ts';
import { Ringscan } from '../../../core/api/ringscan.ts';
import { nodePlatform } from '../../../platform/node.ts';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { runCli } from '../../support/cli.ts';
import { BUCKET, startAzurite, startGcs, startS3 } from '../../support/emulators.ts';
import { installMedusa, medusaBackup } from '../../support/medusa.ts';
import { startNodeWriting } from '../../support/random/histories/formats.ts';
import { ask, scratch } from './fixtures/reading.ts';

const ORDERS = 'SELECT *, writetime(note) AS written FROM shop.orders ORDER BY id';
const PHOTOS = 'SELECT count(*) AS n, bit_xor(hash(photo)) AS mixed FROM shop.photos';
/** Enough to be uploaded in parts, and scanned by a second thread. */
const [PHOTO_COUNT, PHOTO_BYTES] = [120, 256 * 1024];
const KEY = randomBytes(32).toString('base64');
const KEY_FILE = join(scratch, 'sse-c.key');
const DAYS = {
  monday: {
    mode: 'full',
    cql: `INSERT INTO orders (id, note) VALUES (1, 'old');
          INSERT INTO orders (id, note) VALUES (2, 'old');`,
  },
  tuesday: {
    mode: 'differential',
    cql: `DELETE FROM orders WHERE id = 1;
          INSERT INTO orders (id, note) VALUES (3, 'new');`,
  },
};
const [clouds, answers] = [{}, {}];

beforeAll(async () => {
  await using cleanup = new AsyncDisposableStack();
  const [node] = await Promise.all([startNodeWriting('nb', { heapMb: 512 }), installMedusa()]);
  cleanup.defer(() => node.stop());
  for (const [scheme, start] of Object.entries({ gs: startGcs, az: startAzurite, s3: startS3 })) {
    clouds[scheme] = await start();
    for (const [name, value] of Object.entries(clouds[scheme].envFor())) vi.stubEnv(name, value);
  }
  await writeFile(KEY_FILE, `${KEY}\n`);
  const admin = cleanup.adopt(await adminClient(node), (client) => client.shutdown());
  await createKeyspace(admin, 'shop');
  await admin.execute('CREATE TABLE shop.orders (id int PRIMARY KEY, note text)');
  await admin.execute('CREATE TABLE shop.photos (id int PRIMARY KEY, photo blob)');
  for (let id = 0; id < PHOTO_COUNT; id++)
    await admin.execute(`INSERT INTO shop.photos (id, photo) VALUES (${id}, ?)`, [randomBytes(PHOTO_BYTES)]);
  const cluster = { hosts: [node.host], port: node.port };
  answers.photos = await ask(cluster, PHOTOS);
  for (const [name, { mode, cql }] of Object.entries(DAYS)) {
    await runCql(admin, `USE shop;\n${cql}`);
    await node.nodetool('flush');
    answers[name] = await ask(cluster, ORDERS);
    for (const cloud of Object.values(clouds))
      await medusaBackup(node, {
        ...cloud,
        folder: undefined,
        bucket: BUCKET,
        prefix: 'prod',
        name,
        mode,
        sseCKey: KEY,
      });
  }
}, 900_000);

afterAll(async () => {
  for (const cloud of Object.values(clouds)) await cloud.stop();
});

describe.each([
  ['Google Cloud Storage', 'gs', undefined],
  ['Azure', 'az', undefined],
  ['S3 under an SSE-C key', 's3', KEY_FILE],
])('%s', (_, scheme, sseCKeyFile) => {
  const backup = { location: `${scheme}://${BUCKET}/prod`, sseCKeyFile };
  const flags = ['--backup', backup.location, ...(sseCKeyFile ? ['--sse-c-key-file', sseCKeyFile] : [])];
  const cli = (...args) => runCli([...args, ...flags], { env: clouds[scheme].envFor() });

  it('gives the rows of a full backup by its name, and of the later differential by default', async () => {
    expect(await ask({ backup: { ...backup, name: 'monday' } }, ORDERS)).toEqual(answers.monday);
    expect(await ask({ backup }, ORDERS)).toEqual(answers.tuesday);
    expect(answers.tuesday.map(({ id }) => id)).toEqual([2, 3]);
  });

  it('is scanned by a second thread too', async () => {
    let scansSent = 0;
    function startScanThread(engine) {
      const thread = nodePlatform.startScanThread(engine);
      const post = thread.postMessage.bind(thread);
      return Object.assign(thread, { postMessage: (...given) => (scansSent++, post(...given)) });
    }
    const connection = new Connection(
      { backup, splits: 16, concurrency: 8 },
      { ...nodePlatform, cores: 2, startScanThread },
    );
    onTestFinished(() => connection.close());
    expect(await new Ringscan(connection).sql(PHOTOS).collect()).toEqual(answers.photos);
    expect(scansSent).toBeGreaterThan(0);
  });

  it('is cached', async () => {
    const query = () => cli('query', PHOTOS, '--cache', join(scratch, `cache-${scheme}`), '--stats');
    const [first, second] = [await query(), await query()];
    expect(second).toMatchObject({ status: 0, stdout: first.stdout, stderr: expect.stringContaining('"bytesRead":0') });
  });

  it('is listed and verified', async () => {
    expect((await cli('backups', 'list')).stdout).toMatch(/tuesday.*finished.*monday.*finished/s);
    expect(await cli('backups', 'verify')).toMatchObject({ status: 0, stdout: expect.stringContaining('is sound') });
  });
});

it("keeps an SSE-C key out of a job's plan and records", async () => {
  const jobs = join(scratch, 'jobs');
  const env = { ...clouds.s3.envFor(), RINGSCAN_SSE_C_KEY: KEY, RINGSCAN_JOB_FOLDER: jobs };
  const rs = new Ringscan(
    new Connection(
      { backup: { location: `s3://${BUCKET}/prod`, sseCKeyFile: KEY_FILE }, tempFolder: scratch },
      nodePlatform,
      jobs,
    ),
  );
  onTestFinished(() => rs.close());
  await rs.table('shop.orders').persist('disk');
  const { status, stdout, stderr } = await runCli(['explain', ORDERS, '--backup', `s3://${BUCKET}/prod`], { env });
  expect(status).toBe(0);
  const files = (await readdir(scratch, { recursive: true, withFileTypes: true })).filter((each) => each.isFile());
  const paths = files.map(({ parentPath, name }) => join(parentPath, name)).filter((path) => path !== KEY_FILE);
  const written = [stdout, stderr, ...(await Promise.all(paths.map((path) => readFile(path, 'latin1'))))];
  expect(written.some((text) => text.includes('"versions"'))).toBe(true);
  expect(written.some((text) => text.includes(KEY))).toBe(false);
});
