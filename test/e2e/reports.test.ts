import { GetQueueAttributesCommand, ReceiveMessageCommand, SendMessageCommand } from '@aws-sdk/client-sqs';
import { expect, it } from 'vitest';
import { CONTRACTS } from '../../functions/http/contracts.ts';
import { KEYSPACE, REPORT_SQL } from './support/facts.ts';
import { call, embeddedRows, eventually, invokePlanner, logOf, settings, sqs, stack, store } from './support/stack.ts';

const COUNT = `SELECT count(*) AS n FROM ${KEYSPACE}.sales`;
const notices = [];

function tickOf(name, scheduledTime, sql, options = { splits: 1 }) {
  return { version: 1, report: { name, formats: ['csv'], topic: stack.topic }, scheduledTime, query: { sql, options } };
}

/** What the topic has been told of a report, once that is at least `least` notices. */
function noticesOf(name, least = 1) {
  return eventually(async () => {
    const receive = new ReceiveMessageCommand({
      QueueUrl: stack.inbox,
      MaxNumberOfMessages: 10,
      VisibilityTimeout: 3600,
    });
    notices.push(...((await sqs.send(receive)).Messages ?? []).map(({ Body }) => JSON.parse(Body)));
    const own = notices.filter((notice) => notice.name === name);
    return own.length >= least && own;
  });
}

async function reportQueue() {
  const asked = new GetQueueAttributesCommand({ QueueUrl: settings.queues.report, AttributeNames: ['All'] });
  return (await sqs.send(asked)).Attributes;
}

it('runs a tick once, though it is delivered twice', async () => {
  const tick = tickOf('twice', '2026-01-31T06:00:07Z', `${COUNT} -- no $scheduled_time here`, { splits: 2 });
  const [first, second] = [await invokePlanner(tick), await invokePlanner(tick)];
  expect(second.body.job).toBe(first.body.job);

  await eventually(async () => {
    const counts = Object.entries(await reportQueue()).filter(([name]) => name.startsWith('ApproximateNumber'));
    return counts.every(([, count]) => count === '0');
  });
  expect(await noticesOf('twice')).toMatchObject([{ state: 'succeeded', job: first.body.job, rows: 1 }]);
  expect(await store.list('reports/twice/')).toEqual(
    ['2026-01-31T0600Z/run.json', '2026-01-31T0600Z/twice.csv', 'latest.json'].map((key) => `reports/twice/${key}`),
  );
});

it('moves the latest pointer only forward, and only to whole runs', async () => {
  const ticks = [
    ['2026-02-02T00:00:00Z', 'SELECT 2'],
    ['2026-02-01T00:00:00Z', 'SELECT 1'],
    ['2026-02-03T00:00:00Z', `SELECT region::INTEGER FROM ${KEYSPACE}.sales`],
  ];
  for (const [index, [time, sql]] of ticks.entries()) {
    await invokePlanner(tickOf('ordered', time, sql));
    await noticesOf('ordered', index + 1);
  }
  expect((await noticesOf('ordered')).map(({ state }) => state)).toEqual(['succeeded', 'succeeded', 'failed']);
  expect((await call('GET', 'reports/ordered')).body).toMatchObject({
    state: 'failing',
    lastRun: { scheduledTime: '2026-02-03T00:00:00.000Z' },
    scheduledTime: '2026-02-02T00:00:00.000Z',
  });
});

it('tells the topic, and counts a failure for the alarm, when a query cannot be planned', async () => {
  await invokePlanner(tickOf('broken', '2026-01-31T06:00:00Z', `SELECT * FROM ${KEYSPACE}.sale`));
  expect(await noticesOf('broken')).toMatchObject([{ state: 'failed', error: { code: 'UNKNOWN_NAME' } }]);
  const { status, text } = await call('GET', 'reports/broken');
  expect([status, text]).toEqual([404, expect.stringContaining('It is failing. UNKNOWN_NAME')]);
  expect((await call('GET', 'reports/broken/status')).body).toMatchObject({
    state: 'failing',
    error: { code: 'UNKNOWN_NAME' },
  });
  const counted = expect.objectContaining({ ReportsFailed: 1, service: expect.stringContaining('Ringscan') });
  await expect.poll(() => logOf('reporter'), { timeout: 60_000, interval: 500 }).toContainEqual(counted);
});

it('fails a run whose tick was given up on', async () => {
  const name = JSON.parse((await reportQueue()).RedrivePolicy)
    .deadLetterTargetArn.split(':')
    .at(-1);
  await sqs.send(
    new SendMessageCommand({
      QueueUrl: settings.queues.report.replace(/[^/]+$/, name),
      MessageBody: JSON.stringify(tickOf('lost', '2026-01-31T06:00:00Z', COUNT)),
      MessageAttributes: { ErrorMessage: { DataType: 'String', StringValue: 'Cannot reach db:9042.' } },
    }),
  );
  const [{ error }] = await noticesOf('lost');
  expect(error).toEqual({ code: 'WORKER_LOST', message: 'The report failed on every try. Cannot reach db:9042.' });
});

it('lets a run stand whose topic cannot be told, and logs that once', async () => {
  const tick = tickOf('untold', '2026-01-31T06:00:00Z', COUNT);
  tick.report.topic = stack.topic.replace('us-east-1', 'eu-west-1');
  await invokePlanner(tick);
  const complaints = async () => (await logOf('reporter')).filter((line) => line.topic === tick.report.topic);
  await expect
    .poll(complaints, { timeout: 60_000, interval: 500 })
    .toMatchObject([{ error: { name: 'NotFoundException' } }]);
  expect((await store.list('reports/untold/')).join()).not.toContain('failure');
  expect((await call('GET', 'reports/untold')).status).toBe(200);
});

it('refuses a tick from the future', async () => {
  const { body } = await invokePlanner(tickOf('early', '2999-01-01T00:00:00Z', COUNT));
  expect(body.errorMessage).toContain('has not come yet');
});

it('publishes a report in every format when its one-minute rule fires', async () => {
  expect((await noticesOf('each-minute'))[0]).toMatchObject({ state: 'succeeded', bucket: stack.bucket });
  const run = CONTRACTS['GET /reports/{name}'].response.parse((await call('GET', 'reports/each-minute')).body);
  expect(Date.parse(run.nextRun) - Date.parse(run.scheduledTime)).toBeGreaterThanOrEqual(60_000);
  const responses = await Promise.all(run.files.map(({ url }) => fetch(url)));
  const [csv, jsonl, parquet, html] = await Promise.all(responses.map((response) => response.text()));

  const expected = await embeddedRows(REPORT_SQL.replace('$scheduled_time', `TIMESTAMP '${run.scheduledTime}'`));
  expect(`[${jsonl.trim().split('\n')}]`).toBe(expected);
  expect(csv).toMatch(/^region,amount,yesterday\n<b>west<\/b>,.*\n'=1\+1,/);
  expect(parquet).toMatch(/^PAR1/);
  expect(html).toContain('aria-label="amount by region"');
  expect(html).not.toContain('<b>');
  expect(responses[3].headers.get('content-type')).toBe('text/html; charset=utf-8');
});
