import { randomUUID } from 'node:crypto';
import * as s3 from '@aws-sdk/client-s3';
import * as sns from '@aws-sdk/client-sns';
import * as sqs from '@aws-sdk/client-sqs';
import { mapConcurrently } from '../../../core/concurrently.ts';
import { ACCOUNT, REGION } from '../../../localstack/localstack.ts';
import { modulesOf, TODAY } from './checkout.ts';
import { pack, packFolder, unpack } from './objects.ts';

const Bucket = 'ringscan';
const BACKUPS = 'backups';
export const EXPORTS = 'lake';
const CONSUMERS = { scan: 'scan', backupScan: 'backup-scan', reduce: 'reducer', report: 'reporter', tick: 'planner' };
export const TOPIC = `arn:aws:sns:${REGION}:${ACCOUNT}:notices`;

/**
 * A checkout's handlers, called in this process over LocalStack's S3, SQS and SNS. Nothing is delivered until the
 * caller says so, which lets a job be stopped, and taken up, between any two messages. A process can have only one.
 */
export class HandRunStack {
  /** What was taken from the queues and is not delivered yet, each as its `queue` and `body`. */
  waiting = [];
  #root;
  #s3 = new s3.S3Client({ forcePathStyle: true });
  #sqs = new sqs.SQSClient();
  #urls = {};

  static async open(root, localStack, { node, keyspaces, deadlineSeconds, backups = [], ...more }) {
    for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) Reflect.deleteProperty(process.env, name);
    Object.assign(process.env, localStack.env);
    const stack = new HandRunStack();
    stack.#root = root;
    await stack.#createResources();
    const { scan, backupScan, reduce, report, tick } = stack.#urls;
    const declared = Object.fromEntries(backups.map((name) => [name, { location: `s3://${BACKUPS}/${name}` }]));
    Object.assign(process.env, {
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '1024',
      RINGSCAN_PLANNER: `arn:aws:lambda:${REGION}:${ACCOUNT}:function:planner`,
      POWERTOOLS_LOG_LEVEL: 'SILENT',
      POWERTOOLS_METRICS_DISABLED: 'true',
      RINGSCAN_SETTINGS: JSON.stringify({
        version: 1,
        bucket: Bucket,
        queues: { scan, backupScan, reduce, report, tick },
        backups: { declared, concurrency: 4 },
        exports: `s3://${EXPORTS}/`,
        cassandra: { hosts: [node.host], port: node.port },
        keyspaces,
        patience: { deadlineSeconds, stallSeconds: 5400 },
        most: { concurrency: 32, splits: 20_000, resultBytes: 1e9, reducers: 16 },
        scanning: { gigabytes: 1, clusterFunctions: 8 },
        prices: {},
        ...more,
      }),
    });
    return stack;
  }

  async #createResources() {
    for (const name of [Bucket, BACKUPS, EXPORTS]) await this.#s3.send(new s3.CreateBucketCommand({ Bucket: name }));
    for (const QueueName of [...Object.keys(CONSUMERS), 'notices'])
      this.#urls[QueueName] = (await this.#sqs.send(new sqs.CreateQueueCommand({ QueueName }))).QueueUrl;
    const topics = new sns.SNSClient();
    await topics.send(new sns.CreateTopicCommand({ Name: 'notices' }));
    const inbox = {
      Protocol: 'sqs',
      Endpoint: TOPIC.replace('sns', 'sqs'),
      Attributes: { RawMessageDelivery: 'true' },
    };
    await topics.send(new sns.SubscribeCommand({ TopicArn: TOPIC, ...inbox }));
  }

  async invoke(name, event) {
    const { handler } = await modulesOf(this.#root, `functions/${name}.ts`);
    return handler(event, { awsRequestId: randomUUID(), functionName: name, getRemainingTimeInMillis: () => 240_000 });
  }

  /** `route` is as `GET /queries/{id}`. `identity` is what API Gateway says of the caller. */
  async call(route, { path, query, headers, body, identity = {} } = {}) {
    const [httpMethod, resource] = route.split(' ');
    const response = await this.invoke(this.#root === TODAY && route.includes('/reports') ? 'reports-api' : 'api', {
      httpMethod,
      resource,
      headers,
      pathParameters: path,
      queryStringParameters: query,
      body: body && JSON.stringify(body),
      requestContext: { identity },
    });
    return { status: response.statusCode, body: JSON.parse(response.body) };
  }

  async deliver({ queue, body }, consumer = CONSUMERS[queue]) {
    const record = { messageId: randomUUID(), body: JSON.stringify(body), messageAttributes: {} };
    const Records = [{ ...record, attributes: { ApproximateReceiveCount: '1' } }];
    const { batchItemFailures } = await this.invoke(consumer, { Records });
    if (batchItemFailures.length > 0) throw new Error(`The ${consumer} function failed on ${record.body}`);
  }

  /** Gives the first message whose body is `wanted`, if one has arrived. */
  async take(wanted) {
    if (!this.waiting.some(({ body }) => wanted(body))) await this.collect();
    const at = this.waiting.findIndex(({ body }) => wanted(body));
    return at < 0 ? undefined : this.waiting.splice(at, 1)[0];
  }

  /** Delivers the tasks of a job until there are none. Its watchdog is left waiting. */
  async finish(job) {
    for (let next; (next = await this.take((body) => isTaskOf(job, body)));) await this.deliver(next);
  }

  /** Delivers the tasks of a batch, and then those of its members. */
  async finishBatch(members) {
    await this.finish((await this.read(`jobs/${members[0]}/summary.json`)).batch);
    for (const id of members) await this.finish(id);
  }

  /** Finishes the job of a report's waiting run, delivers its follow-up, and gives what the topic is told. */
  async endRun(name) {
    const followUp = await this.take(({ report }) => report?.name === name);
    await this.finish(followUp.body.job);
    await this.deliver(followUp);
    return this.notice();
  }

  async collect() {
    for (const queue of Object.keys(CONSUMERS))
      for (let bodies; (bodies = await this.#receive(queue, 0, 10)).length > 0;)
        this.waiting.push(...bodies.map((body) => ({ queue, body })));
  }

  /** The next thing that the reports' topic is told. */
  async notice() {
    return (await this.#receive('notices', 20, 1))[0];
  }

  async #receive(queue, WaitTimeSeconds, MaxNumberOfMessages) {
    const asked = { QueueUrl: this.#urls[queue], WaitTimeSeconds, MaxNumberOfMessages, VisibilityTimeout: 3600 };
    const { Messages = [] } = await this.#sqs.send(new sqs.ReceiveMessageCommand(asked));
    return Messages.map(({ Body }) => JSON.parse(Body));
  }

  async read(Key, bucket = Bucket) {
    const { Body } = await this.#s3.send(new s3.GetObjectCommand({ Bucket: bucket, Key }));
    return pack(Key, Buffer.from(await Body.transformToByteArray()));
  }

  async objects(bucket = Bucket, Prefix = '') {
    const objects = {};
    for await (const { Contents = [] } of s3.paginateListObjectsV2({ client: this.#s3 }, { Bucket: bucket, Prefix }))
      for (const { Key } of Contents) objects[Key] = await this.read(Key, bucket);
    return objects;
  }

  async restore(objects, bucket = Bucket, prefix = '') {
    await mapConcurrently(Object.entries(objects), 8, ([key, packed]) =>
      this.#s3.send(new s3.PutObjectCommand({ Bucket: bucket, Key: prefix + key, Body: unpack(packed) })),
    );
  }

  /** Uploads a folder as the backup location of this name. */
  async addBackup(name, folder) {
    await this.restore(await packFolder(folder), BACKUPS, `${name}/`);
  }
}

export function isTaskOf(job, body) {
  return body.job === job && body.kind !== undefined && body.kind !== 'watch';
}
