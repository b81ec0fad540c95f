// Each cloud's SDK against its emulator, through a proxy that spoils the answers that a test picks.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { RestoreObjectCommand } from '@aws-sdk/client-s3';
import { ContainerSASPermissions } from '@azure/storage-blob';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { storageWith } from '../../../platform/storage.ts';
import { home, runCli } from '../../support/cli.ts';
import { BUCKET, startAzurite, startGcs, startS3 } from '../../support/emulators.ts';
import { FIXTURE_ROWS } from '../../unit/backups/in-memory.ts';
import { both } from '../../unit/backups/layouts.ts';
import { refusal } from './fixtures/reading.ts';

const BYTES = randomBytes(100_000);
const COUNT = ['query', 'SELECT count(v) >= 0 AS read, count(*) AS n FROM shop.things', '--format', 'csv'];
const COUNTED = { status: 0, stdout: `read,n\ntrue,${FIXTURE_ROWS}\n` };
const clouds = {};
let cloud, env, proxy, requests, spoil;

/** `spoil` is given the request, the emulator's answer and the response, and says whether it has answered. */
async function forward(from, to) {
  const { method, url, headers } = from;
  requests.push(from);
  const [got] = await once(request(cloud.endpoint + url, { method, headers }).end(), 'response');
  const answer = { status: got.statusCode, headers: got.headers, body: await buffer(got) };
  if (!(await spoil(from, answer, to))) to.writeHead(answer.status, answer.headers).end(answer.body);
}

beforeAll(async () => {
  await Promise.all(
    Object.entries({ gs: startGcs, az: startAzurite, s3: startS3 }).map(async ([scheme, start]) => {
      clouds[scheme] = await start();
    }),
  );
  proxy = createServer(forward);
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
});

afterAll(async () => {
  proxy?.close().closeAllConnections();
  for (const each of Object.values(clouds)) await each.stop();
});

afterEach(() => vi.unstubAllEnvs());

const proxied = () => `http://127.0.0.1:${proxy.address().port}`;
const at = (key) => `${cloud.scheme}://${BUCKET}/${key}`;
const isDownload = ({ headers }) => 'range' in headers || 'x-ms-range' in headers;

function use(scheme, variables = clouds[scheme].envFor(proxied())) {
  [cloud, env, requests, spoil] = [clouds[scheme], variables, [], () => false];
  vi.unstubAllEnvs();
  for (const name of Object.keys(process.env))
    if (/^(AWS|AZURE|GOOGLE|RINGSCAN)_/.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
}

/** Spoils the next downloads, each in its own way. */
function spoilDownloads(...ways) {
  spoil = async (from, answer, to) => isDownload(from) && ways.length > 0 && (await ways.shift()(answer, to), true);
}

const breakOff = ({ status, headers, body }, to) =>
  to.writeHead(status, headers).write(body.subarray(0, body.length >> 1), () => setTimeout(() => to.destroy(), 50));

async function read(key, offset, length, { pin, signal } = {}) {
  const into = Buffer.alloc(length);
  const count = await storageWith().read(at(key), offset, into, signal, pin);
  return count === undefined ? count : into.subarray(0, count);
}

/** Two nodes that both have every row. */
async function uploadBackup(prefix, optionsFor = () => undefined) {
  for (const [path, bytes] of both()) await cloud.put(prefix + path.slice('/b'.length), bytes, optionsFor(path));
  return ['--backup', at(prefix)];
}

describe.each(['gs', 'az', 's3'])('%s://', (scheme) => {
  beforeEach(async () => {
    use(scheme);
    await cloud.put('file', BYTES);
  });

  it('lists the files under a folder, whatever their names, and none beside it', async () => {
    const names = ['a b+c%20.db', 'deep/er/é&=#?.db'];
    for (const name of names) await cloud.put(`odd/${name}`, Buffer.from(name));
    await cloud.put('odder/file', BYTES);
    const modified = expect.closeTo(Date.now(), -5);
    expect(await storageWith().list(at('odd'))).toEqual(
      names.map((name) => ({ name, bytes: Buffer.byteLength(name), modified })),
    );
    for (const name of names) expect(String(await read(`odd/${name}`, 0, 100))).toBe(name);
    expect(await storageWith().list(at('none'))).toEqual([]);
    expect(await storageWith().list(`${scheme}://${BUCKET}`)).toContainEqual(expect.objectContaining({ name: 'file' }));
  });

  it('reads ranges, up to the end of a file', async () => {
    for (const [offset, length] of [
      [0, 1],
      [1, 1],
      [0, 100_000],
      [777, 70_000],
      [99_999, 10],
      [100_000, 10],
      [200_000, 10],
    ])
      expect((await read('file', offset, length)).equals(BYTES.subarray(offset, offset + length))).toBe(true);
    expect(await read('absent', 0, 10)).toBeUndefined();
  });

  it('names a bucket that is not there', async () => {
    const location = `${scheme}://absent/prod`;
    await expect(storageWith().list(location)).rejects.toMatchObject(refusal('NOT_FOUND', location));
  });

  it('goes on after a busy server, a reset, a body that breaks off and one that ends early', async () => {
    spoilDownloads(
      (_, to) => to.writeHead(503).end(),
      (_, to) => to.destroy(),
      breakOff,
      ({ status, headers, body }, to) =>
        to.writeHead(status, { ...headers, 'content-length': 9 }).end(body.subarray(0, 9)),
    );
    expect((await read('file', 10, 90_000)).equals(BYTES.subarray(10, 90_010))).toBe(true);
    expect(requests.filter(isDownload)).toHaveLength(5);
  });

  it('gives up on a server that stays busy, and does not call the file damaged', async () => {
    spoil = (_, __, to) => to.writeHead(503).end();
    await expect(read('file', 0, 10)).rejects.toMatchObject(refusal('READ_FAILED', at('file')));
  });

  it('refuses an answer from the start of the file, when the middle was asked for', async () => {
    spoilDownloads(({ headers: { etag = '', 'last-modified': time = '' } }, to) =>
      to.writeHead(200, { etag, 'last-modified': time, 'content-length': BYTES.length }).end(BYTES),
    );
    await expect(read('file', 10, 10)).rejects.toMatchObject(refusal('READ_FAILED', 'must honour Range'));
  });

  it('fails if the file is replaced between two reads, or within one', async () => {
    const pin = {};
    await read('file', 0, 10, { pin });
    await cloud.put('file', randomBytes(BYTES.length));
    await expect(read('file', 10, 10, { pin })).rejects.toMatchObject(refusal('CONFLICT', at('file'), 'overwritten'));
    spoilDownloads(async (...given) => (await cloud.put('file', BYTES), breakOff(...given)));
    await expect(read('file', 0, 90_000)).rejects.toMatchObject(refusal('CONFLICT', 'overwritten'));
  });

  it('stops waiting when it is cancelled', async () => {
    const controller = new AbortController();
    spoilDownloads(() => controller.abort());
    await expect(read('file', 0, 10, controller)).rejects.toMatchObject({ code: 'CANCELLED' });
  });

  it('says which rights it lacks', async () => {
    spoil = (_, __, to) => to.writeHead(403).end();
    const right = { gs: 'storage.objects.get', az: 'Storage Blob Data Reader', s3: 's3:GetObject' }[scheme];
    await expect(storageWith().list(at('x'))).rejects.toMatchObject(refusal('ACCESS_DENIED', at('x'), right));
    await expect(read('file', 0, 10)).rejects.toMatchObject(refusal('ACCESS_DENIED', at('file'), right));
  });

  it('answers a query', async () => {
    expect(await runCli([...COUNT, ...(await uploadBackup('plain'))], { env })).toMatchObject(COUNTED);
  });
});

describe.each([
  ['az', { tier: 'Archive' }, (key) => cloud.container.getBlobClient(key).setAccessTier('Hot')],
  [
    's3',
    { StorageClass: 'GLACIER' },
    (Key) => cloud.client.send(new RestoreObjectCommand({ Bucket: BUCKET, Key, RestoreRequest: { Days: 1 } })),
  ],
])('an archived file in %s://', (scheme, archiving, restore) => {
  beforeEach(() => use(scheme));

  it('is read from another replica', async () => {
    const backup = await uploadBackup('half', (path) => (/^\/b\/a\/.*Data\.db$/.test(path) ? archiving : undefined));
    expect(await runCli([...COUNT, ...backup], { env })).toMatchObject({
      ...COUNTED,
      stderr: expect.stringMatching(/half\/a\/.*Data\.db is archived.*Another replica/),
    });
    const verified = await runCli(['backups', 'verify', ...backup], { env });
    expect(verified).toMatchObject({ status: 2, stderr: expect.stringContaining('is archived') });
  });

  it('must be restored if every replica has one', async () => {
    const backup = await uploadBackup('cold', (path) => (path.endsWith('Data.db') ? archiving : undefined));
    expect(await runCli([...COUNT, ...backup], { env })).toMatchObject({
      stdout: '',
      stderr: expect.stringMatching(/Data\.db is archived.*Restore it/),
    });
    for (const [path] of both()) if (path.endsWith('Data.db')) await restore(`cold${path.slice('/b'.length)}`);
    expect(await runCli([...COUNT, ...backup], { env })).toMatchObject(COUNTED);
  });
});

describe('Google Cloud Storage', () => {
  beforeEach(() => use('gs'));

  // The emulator gives every listing as one page.
  it('is listed a page at a time, and leaps over the backups that are not wanted', async () => {
    const keys = Array.from({ length: 40 }, (_, day) => `index/day${day}/file`).sort();
    spoil = ({ url }, _, to) => {
      const asked = new URL(url, proxied()).searchParams;
      const rest = keys.filter((key) => key >= (asked.get('pageToken') ?? asked.get('startOffset') ?? ''));
      const items = rest.slice(0, 4).map((name) => ({ name, size: '1', updated: '2026-01-01T00:00:00Z' }));
      return to.setHeader('content-type', 'application/json').end(JSON.stringify({ items, nextPageToken: rest[4] }));
    };
    expect(await storageWith().list(at('index'))).toHaveLength(40);
    const some = await storageWith().list(at('index'), { among: /index$/, name: 'day25' });
    expect(some.map(({ name }) => name)).toContain('day25/file');
    expect(some.length).toBeLessThan(10);
  });

  it('goes on after an answer that stalls', async () => {
    await cloud.put('file', BYTES);
    spoilDownloads(({ status, headers, body }, to) => to.writeHead(status, headers).write(body.subarray(0, 100)));
    expect((await read('file', 0, BYTES.length)).equals(BYTES)).toBe(true);
  });
});

describe('Azure', () => {
  const account = (more) => ({
    AZURE_STORAGE_ACCOUNT: clouds.az.account,
    AZURE_STORAGE_SERVICE_ENDPOINT: `${proxied()}/${clouds.az.account}`,
    ...more,
  });
  async function tokenTo(rights) {
    const permissions = ContainerSASPermissions.parse(rights);
    const url = await clouds.az.container.generateSasUrl({ permissions, expiresOn: new Date(Date.now() + 600_000) });
    return new URL(url).search;
  }
  const failure = () =>
    storageWith()
      .list(at('x'))
      .catch((error) => error);

  it("takes an account's key, or a SAS alone or in a connection string", async () => {
    const token = await tokenTo('rl');
    await clouds.az.put('login/file', BYTES);
    for (const variables of [
      account({ AZURE_STORAGE_KEY: clouds.az.key }),
      account({ AZURE_STORAGE_SAS_TOKEN: token }),
      account({ AZURE_STORAGE_SAS_TOKEN: token.slice(1) }),
      {
        AZURE_STORAGE_CONNECTION_STRING: `BlobEndpoint=${proxied()}/${clouds.az.account};SharedAccessSignature=${token.slice(1)}`,
      },
    ]) {
      use('az', variables);
      expect(await storageWith().list(at('login'))).toHaveLength(1);
      expect(await read('login/file', 5, 5)).toEqual(BYTES.subarray(5, 10));
    }
  });

  it('shows no key or token in any part of an error', async () => {
    const [key, token] = [randomBytes(64).toString('base64'), await tokenTo('r')];
    const signature = /sig=([^&]+)/.exec(token)[1];
    const echo = ({ url }, _, to) => to.writeHead(400, { 'content-type': 'text/plain' }).end(`Bad request ${url}`);
    for (const [variables, expected, spoiling] of [
      [account({ AZURE_STORAGE_KEY: key }), refusal('ACCESS_DENIED', 'az://backups/x', 'AZURE_STORAGE_KEY')],
      [account({ AZURE_STORAGE_SAS_TOKEN: token }), refusal('ACCESS_DENIED', 'read and list')],
      [account({ AZURE_STORAGE_SAS_TOKEN: token }), refusal('READ_FAILED', 'az://backups/x'), echo],
      [{ AZURE_STORAGE_CONNECTION_STRING: key }, refusal('USAGE', 'not a connection string')],
      [{ AZURE_STORAGE_KEY: key }, refusal('USAGE', 'AZURE_STORAGE_ACCOUNT')],
    ]) {
      use('az', variables);
      spoil = spoiling ?? spoil;
      const error = await failure();
      expect(error).toMatchObject(expected);
      for (const secret of [key, signature, decodeURIComponent(signature)])
        expect(inspect(error, { depth: 20 })).not.toContain(secret);
    }
  });

  it('lists past a page, and without the blobs that stand for folders', async () => {
    use('az');
    await cloud.put('tree/folder', Buffer.alloc(0), { metadata: { hdi_isfolder: 'true' } });
    await cloud.put('tree/folder/a', BYTES);
    await cloud.put('tree/folder/b', BYTES);
    spoil = ({ url }, answer) => {
      if (url.includes('marker=')) return false;
      const first = String(answer.body).replace(/<Blob><Name>tree\/folder\/b<.*?<\/Blob>/s, '');
      answer.body = first.replace(
        /<NextMarker ?\/>|<NextMarker><\/NextMarker>/,
        '<NextMarker>tree/folder/a</NextMarker>',
      );
      delete answer.headers['content-length'];
    };
    expect((await storageWith().list(at('tree'))).map(({ name }) => name)).toEqual(['folder/a', 'folder/b']);
    expect(requests).toHaveLength(2);
  });
});

describe('S3', () => {
  beforeEach(() => use('s3'));
  const regionOf = ({ headers }) => /\/([\w-]+)\/s3\/aws4_request/.exec(headers.authorization)[1];
  const xml = (to, status, code, headers = {}) =>
    to.writeHead(status, headers).end(`<Error><Code>${code}</Code></Error>`);

  it("signs for the profile's region, unless a variable names one", async () => {
    const backup = await uploadBackup('plain');
    const config = join(home, 'aws-config');
    const keys = 'aws_access_key_id = test\naws_secret_access_key = test';
    await writeFile(config, `[profile far]\nregion = eu-north-1\n${keys}\n[profile bare]\n${keys}\n`);
    const { AWS_ENDPOINT_URL, AWS_EC2_METADATA_DISABLED } = env;
    for (const [variables, region] of [
      [{ AWS_PROFILE: 'far' }, 'eu-north-1'],
      [{ AWS_PROFILE: 'far', AWS_DEFAULT_REGION: 'us-west-2' }, 'us-west-2'],
      [{ AWS_PROFILE: 'bare' }, 'us-east-1'],
    ]) {
      requests = [];
      const own = { AWS_ENDPOINT_URL, AWS_EC2_METADATA_DISABLED, AWS_CONFIG_FILE: config, ...variables };
      expect(await runCli(['backups', 'list', ...backup], { env: own })).toMatchObject({ status: 0 });
      expect(new Set(requests.map(regionOf))).toEqual(new Set([region]));
    }
  });

  // LocalStack serves a bucket from any region and makes nobody pay, so the proxy refuses as S3 is documented to.
  it.each([
    [301, 'PermanentRedirect'],
    [400, 'AuthorizationHeaderMalformed'],
  ])("learns a bucket's region once from a %s", async (status, code) => {
    const backup = await uploadBackup('plain');
    const isAstray = (from) => regionOf(from) !== 'ap-south-1';
    spoil = (from, _, to) => isAstray(from) && xml(to, status, code, { 'x-amz-bucket-region': 'ap-south-1' });
    expect(await runCli([...COUNT, ...backup], { env })).toMatchObject(COUNTED);
    expect(requests.filter(isAstray)).toHaveLength(1);
  });

  it("agrees to pay only when it is asked to, and only for the backup's bucket", async () => {
    const backup = await uploadBackup('plain');
    const pays = ({ headers }) => headers['x-amz-request-payer'] === 'requester';
    spoil = (from, _, to) => !pays(from) && xml(to, 403, 'AccessDenied');
    expect((await runCli([...COUNT, ...backup], { env })).stderr).toContain('--requester-pays');
    expect(requests.some(pays)).toBe(false);
    expect(await runCli([...COUNT, ...backup, '--requester-pays'], { env })).toMatchObject(COUNTED);
    await expect(storageWith({ paidFor: [at('plain')] }).list('s3://other')).rejects.toMatchObject({
      code: 'ACCESS_DENIED',
    });
  });

  it('reads a backup of which only some files have an SSE-C key, and refuses a wrong key', async () => {
    const key = randomBytes(32).toString('base64');
    const backup = await uploadBackup('mixed', (path) =>
      /Data|tokenmap/.test(path) ? { SSECustomerAlgorithm: 'AES256', SSECustomerKey: key } : undefined,
    );
    // LocalStack ignores a key that an object does not need, where S3 refuses it.
    spoil = ({ url, headers }, _, to) =>
      'x-amz-server-side-encryption-customer-key' in headers &&
      !/Data|tokenmap/.test(url) &&
      xml(to, 400, 'InvalidRequest');
    const withKey = (RINGSCAN_SSE_C_KEY) => runCli([...COUNT, ...backup], { env: { ...env, RINGSCAN_SSE_C_KEY } });
    expect(await withKey(key)).toMatchObject(COUNTED);
    expect((await withKey('')).stderr).toContain('RINGSCAN_SSE_C_KEY');
    for (const [wrong, words] of [
      [randomBytes(32).toString('base64'), 'the right SSE-C key'],
      [key.slice(4), 'does not hold an SSE-C key'],
    ]) {
      const { stderr } = await withKey(wrong);
      expect(stderr).toContain(words);
      expect(stderr).not.toContain(wrong);
      vi.stubEnv('RINGSCAN_SSE_C_KEY', wrong);
      const error = await read('mixed/index/backup_index/night/tokenmap_a.json', 0, 10).catch((thrown) => thrown);
      expect(inspect(error, { depth: 20 })).toSatisfy((shown) => shown.includes(words) && !shown.includes(wrong));
    }
  });
});
