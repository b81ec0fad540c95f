import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CreateTopicCommand, SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import { CreateQueueCommand, SQSClient } from '@aws-sdk/client-sqs';
import { connect } from '../../../index.ts';
import { ACCOUNT, REGION, startLocalStack } from '../../../localstack/localstack.ts';
import { deployRingscan } from '../../../localstack/stack.ts';
import { adminClient, createKeyspace, runCql } from '../../support/admin.ts';
import { withFiles } from '../../support/backups.ts';
import {
  BACKUPS,
  CHANGING_KEYSPACE,
  clientConfig,
  EXPORTS,
  HISTORY,
  KEYSPACE,
  LIMITS,
  OPERATOR,
  PASSWORD,
  REPORT_SQL,
  RETURNS,
  SALES,
  UNLISTED_KEYSPACE,
} from './facts.ts';

/** One LocalStack and one deployment serve every e2e file. */
export default async function setup(project) {
  const node = project.getProvidedContext().cassandra;
  // Deploying is mostly waiting, and takes far longer than loading.
  const [{ stop, ...stack }, snapshot] = await Promise.all([
    deploy(node),
    loadTables(node).then(() => takeSnapshot(node)),
  ]);
  project.provide('stack', stack);
  project.provide('snapshot', snapshot);
  return stop;
}

async function deploy(node) {
  const localStack = await startLocalStack();
  const config = clientConfig(localStack.endpoint);
  const SecretString = JSON.stringify({ username: 'ringscan', password: PASSWORD });
  await new SecretsManagerClient(config).send(new CreateSecretCommand({ Name: 'cassandra', SecretString }));

  const { topic, inbox } = await topicWithInbox(config);

  const deployment = await deployRingscan(localStack, {
    cassandra: { hosts: [node.host], port: node.port, secret: 'cassandra' },
    backups: {
      nightly: BACKUPS,
      cached: { ...BACKUPS, cacheDays: 1 },
      lost: { bucket: 'no-such-bucket' },
      history: { ...HISTORY, cacheDays: 1 },
    },
    exports: EXPORTS,
    keyspaces: [KEYSPACE, CHANGING_KEYSPACE],
    operators: [`arn:aws:iam::111111111111:role/team/${OPERATOR}`],
    limits: LIMITS,
    logLevel: 'DEBUG',
    // Its minute passes while the other files run. With one split, no scan function that a test kills has a part in it.
    reports: [
      {
        name: 'each-minute',
        schedule: 'rate(1 minute)',
        sql: REPORT_SQL,
        options: { splits: 1 },
        formats: ['csv', 'jsonl', 'parquet', 'html'],
        topic,
      },
      // These run only by hand.
      { name: 'misspelt', schedule: 'cron(0 6 1 1 ? 2099)', sql: `SELECT totl FROM ${KEYSPACE}.sales` },
      { name: 'renamed', schedule: 'cron(0 6 1 1 ? 2099)', sql: `SELECT * FROM ${KEYSPACE}.sale` },
      {
        name: 'yearly',
        schedule: 'cron(0 6 1 1 ? 2099)',
        sql: `SELECT region, count(*) AS n, sum(CASE WHEN day($scheduled_time) = 13 THEN region::INTEGER END) AS unlucky
              FROM ${KEYSPACE}.returns GROUP BY region ORDER BY region`,
        options: { splits: 1, pageSize: 999 },
        formats: ['csv', 'xlsx'],
      },
      // A test sends this rule's input for each night that it plays.
      {
        name: 'orders',
        schedule: 'cron(0 6 1 1 ? 2099)',
        changes: { table: `${CHANGING_KEYSPACE}.orders`, ignore: ['seen'] },
        options: { backup: 'history', splits: 2 },
        export: {},
      },
    ],
  });
  const { pid, endpoint, env } = localStack;
  return { ...deployment, pid, endpoint, env, topic, inbox, stop: () => localStack.stop() };
}

/** `inbox` is a queue that gets whatever the topic is told. */
async function topicWithInbox(config) {
  const sns = new SNSClient(config);
  const { TopicArn } = await sns.send(new CreateTopicCommand({ Name: 'reports' }));
  const { QueueUrl } = await new SQSClient(config).send(new CreateQueueCommand({ QueueName: 'inbox' }));
  const Endpoint = `arn:aws:sqs:${REGION}:${ACCOUNT}:inbox`;
  await sns.send(
    new SubscribeCommand({ TopicArn, Protocol: 'sqs', Endpoint, Attributes: { RawMessageDelivery: 'true' } }),
  );
  return { topic: TopicArn, inbox: QueueUrl };
}

async function loadTables(node) {
  const admin = await adminClient(node);
  await createKeyspace(admin, KEYSPACE);
  await createKeyspace(admin, UNLISTED_KEYSPACE);
  await runCql(
    admin,
    `CREATE TABLE ${KEYSPACE}.sales (shop int, sale int, region text, amount decimal, units bigint, PRIMARY KEY (shop, sale));
     CREATE TABLE ${KEYSPACE}.returns (shop int, sale int, region text, amount decimal, units bigint, PRIMARY KEY (shop, sale));
     CREATE TABLE ${KEYSPACE}.wide (id int PRIMARY KEY, ${Array.from({ length: 999 }, (_, at) => `c${at} int`)});
     CREATE TABLE ${UNLISTED_KEYSPACE}.salaries (person text PRIMARY KEY, salary int);`,
  );
  await admin.shutdown();

  const regions = ['north', 'south', 'east', '<b>west</b>', '=1+1'];
  const sales = Array.from({ length: SALES }, (_, index) => ({
    shop: index % 500,
    sale: Math.floor(index / 500),
    region: regions[index % regions.length],
    amount: `${(index * 7919) % 1000}.${String(index % 100).padStart(2, '0')}`,
    units: 2n ** 53n + BigInt(index),
  }));
  const rs = await connect({ hosts: [node.host], port: node.port });
  await rs.fromRows(sales).saveTo(`${KEYSPACE}.sales`);
  await rs.fromRows(sales.slice(0, RETURNS)).saveTo(`${KEYSPACE}.returns`);
  // Its sample of rows puts it at twice what the deployment lets a job read.
  await rs.fromRows(sales.map((_, id) => ({ id }))).saveTo(`${KEYSPACE}.wide`);
  await rs.close();
}

/** It leaves out `sales`, since a flush would give that a size, and so change the splits of the other files' jobs. */
async function takeSnapshot(node) {
  const { nodetool, dataFolder } = await withFiles(node);
  const name = `e2e-${Date.now()}`;
  const tables = [`${KEYSPACE}.returns`, `${UNLISTED_KEYSPACE}.salaries`, 'system.local', 'system.peers'];
  await nodetool('snapshot', '--tag', name, '--kt-list', tables.join());
  return { location: dataFolder, name };
}
