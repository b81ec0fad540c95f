// These run in order, since the last one puts a proxy in front of the stack's S3 and SQS.
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { copyFromS3 } from '../../e2e/support/objects.ts';
import { node, useKeyspace } from '../../support/cassandra.ts';
import { home } from '../../support/cli.ts';
import { readBack } from '../../support/datasets.ts';
import { flakyProxy } from './flaky-proxy.ts';
import { deployed } from './local-stack.ts';

const ROWS = 20_000;
const SUM = 'SELECT count(*) AS n, sum(price) AS total FROM large.t';
/** Each tenth row has three decimals, so the splits' partials differ in scale. */
const priceOf = (k) => (k % 10 === 0 ? `${k}.125` : String(k));
const ANSWER = { n: ROWS, total: (ROWS * (ROWS - 1)) / 2 + (ROWS / 10) * 0.125 };

const context = useKeyspace('large', 'CREATE TABLE t (k int PRIMARY KEY, price decimal)');
let stack;

beforeAll(async () => {
  const cassandra = { hosts: [node.host], port: node.port };
  [stack] = await Promise.all([
    deployed({ cassandra, keyspaces: ['large'], exports: { bucket: 'lake' } }),
    context.rs.fromRows(Array.from({ length: ROWS }, (_, k) => ({ k, price: priceOf(k) }))).saveTo('t'),
  ]);
  await stack.s3.send(new CreateBucketCommand({ Bucket: 'lake' }));
});
afterAll(() => stack?.stop());

it(
  'gives the exact answer from 1,000 splits, whose reducer fetches few partials',
  { timeout: 1_800_000 },
  async ({ annotate }) => {
    const { id, stats } = await stack.run({ sql: SUM, options: { splits: 1000 } });
    expect((await stack.get(`queries/${id}/rows`)).rows).toEqual([ANSWER]);
    expect(JSON.parse(await stack.store.read(`jobs/${id}/totals/job/0.json`)).parts.length).toBeLessThanOrEqual(32);
    const usage = await stack.usage();
    await annotate(JSON.stringify({ seconds: stats.seconds, usage }));
    expect(Object.values(usage).flatMap(({ errors }) => errors)).toEqual([]);
  },
);

it('gives exact answers, with no wait for a visibility timeout, when 5% of requests go wrong', async ({
  annotate,
  onTestFinished,
}) => {
  const proxy = await flakyProxy(stack.endpoint, 0.05);
  onTestFinished(proxy.stop);
  await stack.changeVariables((variables) => ({
    ...variables,
    AWS_ENDPOINT_URL_S3: proxy.url,
    AWS_ENDPOINT_URL_SQS: proxy.url,
    RINGSCAN_SETTINGS: variables.RINGSCAN_SETTINGS.replaceAll(stack.endpoint, proxy.url),
  }));

  // A message stays hidden for six minutes, which is longer than this test may take.
  const sum = await stack.run({ sql: SUM, options: { splits: 70 } });
  expect((await stack.get(`queries/${sum.id}/rows`)).rows).toEqual([ANSWER]);
  const exported = await stack.run({
    sql: 'SELECT k % 20 AS g, * FROM large.t',
    options: { splits: 40 },
    export: { partitionBy: ['g'] },
  });
  await copyFromS3(stack.s3, exported.location, home);
  expect((await readBack(home, 'SELECT count(*), sum(price) FROM files'))[0].map(Number)).toEqual(
    Object.values(ANSWER),
  );

  await annotate(JSON.stringify({ seconds: [sum.stats.seconds, exported.stats.seconds], faults: proxy.faults }));
  expect(Math.min(...Object.values(proxy.faults))).toBeGreaterThan(0);
});
