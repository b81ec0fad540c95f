// A stack with no cluster, and the embedded engine, on what the real Medusa puts in LocalStack's S3. These run in order.
import { CloudWatchLogsClient, FilterLogEventsCommand } from '@aws-sdk/client-cloudwatch-logs';
import { LambdaClient, ListFunctionsCommand } from '@aws-sdk/client-lambda';
import { CreateBucketCommand, ListObjectsV2Command, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import cassandra from 'cassandra-driver';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { connect } from '../../../index.ts';
import { startCluster } from '../../../localstack/cassandra.ts';
import { startLocalStack } from '../../../localstack/localstack.ts';
import { deployRingscan } from '../../../localstack/stack.ts';
import { clientConfig } from '../../e2e/support/facts.ts';
import { readings, sumOf } from '../../integration/faults/fixtures/readings.ts';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { runCli } from '../../support/cli.ts';
import { installMedusa, medusaBackup } from '../../support/medusa.ts';

const HOSTS = ['127.0.0.2', '127.0.0.3'];
const NIGHTLY = { bucket: 'backups', prefix: 'prod' };
/** A table for each, since their decoders have to survive the bundling of the functions. */
const CODECS = ['LZ4', 'Snappy', 'Zstd', 'Deflate'];
const ROWS = readings(200, 20);
const DELETED_SITE = ROWS[0].site;
const TUESDAY = ROWS.filter(({ site }) => site !== DELETED_SITE);

const sumIn = (table) => `SELECT sum(v) AS v FROM shop.${table}`;
const answerOf = (rows) => [{ v: Number(sumOf(rows)) }];

let cluster, localStack, config, api;

beforeAll(async () => {
  [cluster, localStack] = await Promise.all([
    startCluster(HOSTS, { heapMb: 512, tokens: 8, isLight: true }),
    startLocalStack(),
    installMedusa(),
  ]);
  config = clientConfig(localStack.endpoint);
  await new S3Client(config).send(new CreateBucketCommand({ Bucket: NIGHTLY.bucket }));
  const limits = { concurrentScans: 2, concurrentBackupScans: 6 };
  [{ api }] = await Promise.all([
    deployRingscan(localStack, { backups: { nightly: NIGHTLY }, keyspaces: ['shop'], limits }),
    makeBackups(),
  ]);
  await cluster.stop();
}, 600_000);

afterAll(() => Promise.all([cluster?.stop(), localStack?.stop()]));

async function makeBackups() {
  for (const node of cluster.nodes)
    await vi.waitUntil(async () => (await node.nodetool('status')).match(/^UN/gm)?.length === HOSTS.length, 120_000);
  const [{ host, port }] = cluster.nodes;
  const admin = await adminClient({ host, port }, { queryOptions: { consistency: cassandra.types.consistencies.all } });
  await createKeyspace(admin, 'shop', HOSTS.length);
  for (const codec of CODECS)
    await runCql(
      admin,
      `CREATE TABLE shop.${codec} (site text, seq int, kind int, v int, PRIMARY KEY (site, seq))
                         WITH compression = {'class': '${codec}Compressor'};`,
    );
  const rs = await connect({ hosts: [host], port });
  for (const codec of CODECS)
    await rs.fromRows(ROWS).saveTo(`shop.${codec}`, { consistency: 'ALL', concurrentWrites: 8 });
  await rs.close();

  const place = { endpoint: localStack.endpoint, ...NIGHTLY };
  await medusaBackup(cluster.nodes, { ...place, name: 'monday', mode: 'full' });
  for (const codec of CODECS) await admin.execute(`DELETE FROM shop.${codec} WHERE site = '${DELETED_SITE}'`);
  await admin.shutdown();
  await medusaBackup(cluster.nodes, { ...place, name: 'tuesday' });
}

async function post(path, body) {
  return (await fetch(api + path, { method: 'POST', body: JSON.stringify(body) })).json();
}

async function ask(sql, options) {
  const { id } = await post('queries', { sql, options });
  const get = async (path) => (await fetch(`${api}queries/${id}${path}`)).json();
  await vi.waitUntil(async () => (await get('')).state !== 'running', { timeout: 180_000, interval: 250 });
  return { ...(await get('')), rows: (await get('/rows')).rows };
}

/** Keeps each file's size, so that only a checksum can tell. */
async function damage(host, table) {
  const s3 = new S3Client(config);
  const Bucket = NIGHTLY.bucket;
  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket, Prefix: `prod/${host}/data/shop/${table}-` }));
  for (const { Key, Size } of Contents.filter((each) => each.Key.endsWith('-Data.db')))
    await s3.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.alloc(Size, 7) }));
}

async function warningsOfScans() {
  const { Functions } = await new LambdaClient(config).send(new ListFunctionsCommand());
  const logGroupName = `/aws/lambda/${Functions.find(({ Handler }) => Handler === 'backup-scan.handler').FunctionName}`;
  const { events } = await new CloudWatchLogsClient(config).send(new FilterLogEventsCommand({ logGroupName }));
  return events.flatMap(({ message }) => message.split(/[\r\n]/)).filter((line) => line.includes('"level":"WARN"'));
}

it.each(CODECS)('answers from the latest of its only backups, unasked, under %s', async (codec) => {
  expect(await ask(sumIn(codec), { splits: 3, consistency: 'QUORUM' })).toMatchObject({
    rows: answerOf(TUESDAY),
    stats: { rowsRead: TUESDAY.length, backup: { name: 'tuesday', notes: [] } },
  });
});

it("runs more splits at once than the cluster's cap, up to the backups' own", async () => {
  expect((await post('explain', { sql: sumIn('lz4') })).plan).toContain('6 splits at once');
});

it.each([
  ['through the stack', () => ['--api', api, '--backup', 'nightly']],
  ['embedded', () => ['--backup', 's3://backups/prod']],
])('gives the CLI an earlier backup by name, %s', async (_, flags) => {
  const args = ['query', sumIn('lz4'), ...flags(), '--backup-name', 'monday', '--format', 'csv'];
  expect(await runCli(args, { env: localStack.env })).toEqual({
    status: 0,
    stdout: `v\n${sumOf(ROWS)}\n`,
    stderr: expect.stringContaining('From backup monday'),
  });
});

it('reads another replica in place of a damaged file, and logs a warning', async () => {
  // One node's file of each table, since either node may be the one that is read first.
  await damage(HOSTS[0], 'lz4');
  await damage(HOSTS[1], 'zstd');
  for (const table of ['lz4', 'zstd']) expect((await ask(sumIn(table), { splits: 2 })).rows).toEqual(answerOf(TUESDAY));
  const warning = expect.stringMatching(/-Data\.db is damaged.*Another replica/);
  await expect.poll(warningsOfScans, { timeout: 60_000, interval: 500 }).toContainEqual(warning);
});

it('fails the job, and names the file, once no replica is sound', async () => {
  await damage(HOSTS[1], 'lz4');
  expect((await ask(sumIn('lz4'), { splits: 2 })).error).toEqual({
    code: 'CORRUPT_DATA',
    message: expect.stringMatching(/s3:\/\/backups\/prod\/.*-Data\.db is damaged at offset/),
  });
});
