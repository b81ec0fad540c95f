// LocalStack enforces no IAM. So this takes the calls that the functions logged in every file before it, and holds
// them to the policies that were deployed.
import { GetRolePolicyCommand, IAMClient, ListRolePoliciesCommand } from '@aws-sdk/client-iam';
import { beforeAll, expect, it } from 'vitest';
import { ACCOUNT, REGION } from '../../localstack/localstack.ts';
import { sayNotRun } from '../support/not-run.ts';
import { BACKUPS, KEYSPACE, PASSWORD } from './support/facts.ts';
import { config, ended, eventually, functions, logOf, stack, start, store } from './support/stack.ts';

const onObject = (action) => (key, bucket) => [action, `arn:aws:s3:::${bucket}/${key}`];
const onQueue = (action) => (url) => [action, `arn:aws:sqs:${REGION}:${ACCOUNT}:${url.split('/').at(-1)}`];

/** The permission that each command needs, by AWS's documentation. */
const PERMISSIONS = {
  GetObjectCommand: onObject('s3:GetObject'),
  HeadObjectCommand: onObject('s3:GetObject'),
  PutObjectCommand: onObject('s3:PutObject'),
  CreateMultipartUploadCommand: onObject('s3:PutObject'),
  UploadPartCommand: onObject('s3:PutObject'),
  AbortMultipartUploadCommand: onObject('s3:AbortMultipartUpload'),
  CompleteMultipartUploadCommand: onObject('s3:PutObject'),
  DeleteObjectCommand: onObject('s3:DeleteObject'),
  DeleteObjectsCommand: onObject('s3:DeleteObject'),
  ListObjectsV2Command: (prefix, bucket) => ['s3:ListBucket', `arn:aws:s3:::${bucket}`, { 's3:prefix': prefix }],
  SendMessageBatchCommand: onQueue('sqs:SendMessage'),
  ChangeMessageVisibilityCommand: onQueue('sqs:ChangeMessageVisibility'),
  ListRulesCommand: () => ['events:ListRules', '*'],
  ListRuleNamesByTargetCommand: () => ['events:ListRuleNamesByTarget', '*'],
  ListTargetsByRuleCommand: (rule) => ['events:ListTargetsByRule', `arn:aws:events:${REGION}:${ACCOUNT}:rule/${rule}`],
  InvokeCommand: (arn) => ['lambda:InvokeFunction', arn],
  // One test names a topic of another region, which no rule has.
  PublishCommand: (arn) => ['sns:Publish', arn.replace('eu-west-1', REGION)],
  GetSecretValueCommand: (name) => [
    'secretsmanager:GetSecretValue',
    `arn:aws:secretsmanager:${REGION}:${ACCOUNT}:secret:${name}-suffix`,
  ],
};

async function statementsOf(roleArn) {
  const iam = new IAMClient(config);
  const RoleName = roleArn.split('/').at(-1);
  const { PolicyNames } = await iam.send(new ListRolePoliciesCommand({ RoleName }));
  const policies = await Promise.all(
    PolicyNames.map((PolicyName) => iam.send(new GetRolePolicyCommand({ RoleName, PolicyName }))),
  );
  return policies.flatMap(({ PolicyDocument }) => JSON.parse(decodeURIComponent(PolicyDocument)).Statement);
}

function allows(statements, [action, resource, context = {}]) {
  const matches = (patterns, text) =>
    [patterns]
      .flat()
      .some((pattern) => new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`).test(text));
  const holds = ({ StringLike = {} } = {}) =>
    Object.entries(StringLike).every(([key, patterns]) => matches(patterns, context[key]));
  return statements.some(
    (each) =>
      each.Effect === 'Allow' &&
      matches(each.Action, action) &&
      matches(each.Resource, resource) &&
      holds(each.Condition),
  );
}

const logs = {};
let job;

beforeAll(async () => {
  job = await start(`SELECT count(*) FROM ${KEYSPACE}.sales`, { splits: 2 });
  await ended(job);
  for (const name of ['api', 'scan', 'reducer'])
    await eventually(async () => (await logOf(name)).some((line) => line.job === job));
  for (const name of Object.keys(functions)) logs[name] = await logOf(name);
});

/** With the job above, these make calls even if this file runs alone. The others need the files before it. */
const ALWAYS_CALLED = ['api', 'scan', 'reducer'];

it.for(Object.keys(functions))('gives %s a role that covers every call that it made', async (name, { skip }) => {
  const calls = logs[name].filter(({ message }) => message === 'Calling AWS');
  if (calls.length === 0 && !ALWAYS_CALLED.includes(name) && process.env.SLOW_TESTS !== 'yes') {
    sayNotRun(`the role of ${name}, which made no call in the test files that ran.`);
    skip();
  }
  const statements = await statementsOf(functions[name].Role);
  const needs = calls.map(({ command, bucket, target }) => PERMISSIONS[command](target, bucket));
  expect(needs).not.toEqual([]);
  expect(needs.filter((needed) => !allows(statements, needed))).toEqual([]);
});

it("would notice a call outside a role's prefixes", async () => {
  const statements = await statementsOf(functions.scan.Role);
  for (const key of ['reports/sales/latest.json', `jobs/${job}/plan.json`])
    expect(allows(statements, PERMISSIONS.PutObjectCommand(key, stack.bucket))).toBe(false);
  const listing = PERMISSIONS.ListObjectsV2Command(`${BACKUPS.prefix}-old/`, BACKUPS.bucket);
  expect(allows(await statementsOf(functions.api.Role), listing)).toBe(false);
});

it('kills no function for its memory or its disk', () => {
  const ends = Object.values(logs).flatMap((lines) => lines.filter(({ message }) => message === 'Invocation ended'));
  expect(ends.length).toBeGreaterThan(0);
  expect(ends.filter(({ error }) => /^Runtime\.OutOf/.test(error))).toEqual([]);
});

it('keeps the password out of variables, logs and stored records', async () => {
  const keys = (await store.list(`jobs/${job}/`)).filter((key) => key.endsWith('.json'));
  const records = await Promise.all(keys.map((key) => store.read(key)));
  expect(logs.api).toContainEqual(expect.objectContaining({ command: 'GetSecretValueCommand' }));
  expect(JSON.stringify([functions, logs, records])).not.toContain(PASSWORD);
});
