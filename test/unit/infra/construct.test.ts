import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { unpackQuery } from '../../../core/reports/query.ts';
import { ROUTES } from '../../../functions/http/routes.ts';
import { limitsSchema, patienceOf } from '../../../infra/limits.ts';
import { DAILY, fullest, LEAST, resourcesOf, smallest } from './synthesis.ts';

const { stack, ringscan } = fullest();
ringscan.grantQuery(new Role(stack, 'Analyst', { assumedBy: new ServicePrincipal('ec2.amazonaws.com') }));
const all = resourcesOf(stack);
const functions = Object.fromEntries(all('Lambda::Function').map((each) => [each.Handler.split('.')[0], each]));
const namesWith = (has) =>
  Object.keys(functions)
    .filter((name) => has(functions[name], name))
    .sort();

/** What a function's role may do `action` to: the key patterns of objects, and the logical ids of the rest. */
function granted(name, action) {
  const role = functions[name].Role['Fn::GetAtt'][0];
  const { PolicyDocument } = all('IAM::Policy').find(({ Roles }) => Roles[0].Ref === role);
  return PolicyDocument.Statement.filter(({ Action }) => [Action].flat().includes(action))
    .flatMap(({ Resource }) => Resource)
    .map((arn) => arn['Fn::Join']?.[1].at(-1) ?? arn['Fn::GetAtt']?.[0].replace(/^Analytics|[\dA-F]{8}$/g, '') ?? arn);
}

describe('the API', () => {
  it('needs IAM authorisation on every route', () => {
    expect(all('ApiGateway::Method').map((method) => method.AuthorizationType)).toEqual(ROUTES.map(() => 'AWS_IAM'));
  });

  it('limits the rate of requests', () => {
    expect(all('ApiGateway::Stage')[0].MethodSettings).toMatchObject([{ ResourcePath: '/*', ThrottlingRateLimit: 50 }]);
  });

  it('is all that grantQuery allows', () => {
    const { PolicyDocument } = all('IAM::Policy').find(({ id }) => id.startsWith('Analyst'));
    expect(PolicyDocument.Statement).toMatchObject([{ Action: 'execute-api:Invoke' }]);
    expect(PolicyDocument.Statement[0].Resource['Fn::Join'][1].at(-1)).toBe('/v1/*/*');
  });
});

describe('each role', () => {
  const ofJobs = (...folders) => folders.map((folder) => `/jobs/*/${folder}/*`);
  const SCANNED = ofJobs('partials', 'markers', 'totals', 'tallies', 'loans', 'outcomes');

  it.each([
    ['api', ['/jobs/*', '/recent/*'], ['ScansQueue', 'ReductionsQueue']],
    ['reports-api', [], []],
    [
      'planner',
      ['/jobs/*', '/recent/*', '/schedules/*'],
      ['ReportsDeadLetters', 'ScansQueue', 'ReductionsQueue', 'ReportsQueue', 'TicksQueue'],
    ],
    ['scan', SCANNED, ['ScansQueue', 'ReductionsQueue']],
    [
      'reducer',
      [...ofJobs('results', 'manifests', 'stages', 'inputs', 'runs'), ...SCANNED, '/recent/*'],
      ['ScansQueue', 'ReductionsQueue'],
    ],
    ['reporter', ['/reports/*'], ['ReportsQueue']],
    ['dead-letters', [...ofJobs('outcomes'), '/reports/*/failure.json'], []],
  ])('lets %s write only its own prefixes and queues', (name, prefixes, queues) => {
    expect(granted(name, 's3:PutObject')).toEqual(prefixes);
    expect(granted(name, 'sqs:SendMessage')).toEqual(queues);
  });

  it.each([
    ['secretsmanager:GetSecretValue', ['api', 'planner', 'scan']],
    ['s3:DeleteObject', ['api', 'planner']],
    ['lambda:InvokeFunction', ['reports-api']],
    ['sns:Publish', ['dead-letters', 'reporter']],
  ])('has %s only if it needs it', (action, names) => {
    expect(namesWith((_, name) => granted(name, action).length > 0)).toEqual(names);
  });

  it('has no managed policy, no wildcard action, and every resource only for network interfaces and the list of rules', () => {
    const statements = all('IAM::Policy').flatMap(({ PolicyDocument }) => PolicyDocument.Statement);
    const actions = (some) => some.flatMap(({ Action }) => Action);
    expect(all('IAM::Role').filter((role) => role.ManagedPolicyArns)).toEqual([]);
    expect(actions(statements).filter((action) => action.includes('*'))).toEqual([]);
    expect(
      actions(statements.filter(({ Resource }) => Resource === '*')).filter((action) => !action.startsWith('ec2:')),
    ).toEqual(['events:ListRuleNamesByTarget', 'events:ListRules']);
  });

  it('may only select from the listed keyspaces on Amazon Keyspaces', () => {
    const { stack: own } = smallest({ cassandra: { hosts: ['keyspaces.example.com'], sigv4: 'eu-west-1' } });
    const text = JSON.stringify(resourcesOf(own)('IAM::Policy'));
    expect(new Set(text.match(/"cassandra:\w+|\/keyspace\/[^"]+/g))).toEqual(
      new Set(['"cassandra:Select', '/keyspace/shop/*', '/keyspace/system*/*']),
    );
  });
});

describe('the functions', () => {
  it('may loop only where they feed their own queue', () => {
    expect(namesWith((each) => each.RecursiveLoop === 'Allow')).toEqual(['reducer', 'reporter', 'scan']);
  });

  it("report failures message by message, and end within their queues' timeouts", () => {
    const mappings = all('Lambda::EventSourceMapping');
    expect(mappings).toHaveLength(8);
    for (const { EventSourceArn, FunctionName, FunctionResponseTypes } of mappings) {
      const queue = all('SQS::Queue').find(({ id }) => id === EventSourceArn['Fn::GetAtt'][0]);
      const consumer = all('Lambda::Function').find(({ id }) => id === FunctionName.Ref);
      expect(FunctionResponseTypes).toEqual(['ReportBatchItemFailures']);
      expect(queue.VisibilityTimeout).toBeGreaterThan(consumer.Timeout);
    }
  });

  it("are watched with a patience that outlasts every queue's redeliveries", () => {
    const { stallSeconds } = patienceOf(limitsSchema.parse({}));
    const retried = all('SQS::Queue').filter((queue) => queue.RedrivePolicy);
    expect(retried).toHaveLength(4);
    for (const { VisibilityTimeout, RedrivePolicy } of retried)
      expect(stallSeconds).toBeGreaterThan(VisibilityTimeout * RedrivePolicy.maxReceiveCount);
  });

  it.each([2, 7, 32])('never scan more than %i splits at once, if that is the cap', (concurrentScans) => {
    const mappings = resourcesOf(smallest({ limits: { concurrentScans } }).stack)('Lambda::EventSourceMapping');
    const { BatchSize, ScalingConfig } = mappings.find(({ id }) => id.startsWith('AnalyticsScan'));
    expect(ScalingConfig.MaximumConcurrency).toBeGreaterThanOrEqual(2);
    expect(BatchSize * ScalingConfig.MaximumConcurrency).toBeLessThanOrEqual(concurrentScans);
  });

  it('keep their logs for a month', () => {
    expect(namesWith((each) => each.LoggingConfig.LogGroup)).toHaveLength(7);
    expect(all('Logs::LogGroup').map((group) => group.RetentionInDays)).toEqual(Array(7).fill(30));
  });

  it('are in the VPC only if they connect to Cassandra, with the endpoints and the rule that they need', () => {
    expect(namesWith((each) => each.VpcConfig)).toEqual(['api', 'planner', 'scan']);
    const services = all('EC2::VPCEndpoint').map(({ ServiceName }) => ServiceName['Fn::Join'][1].at(-1));
    expect(services).toEqual(['.s3', '.sqs', '.secretsmanager']);
    expect(all('EC2::SecurityGroupIngress')).toMatchObject(
      [9142, 443, 443, 443].map((port) => ({ FromPort: port, ToPort: port })),
    );
  });
});

it('keeps the bucket private, encrypted and TLS-only, and expires jobs but not reports', () => {
  const [bucket] = all('S3::Bucket');
  expect(Object.values(bucket.PublicAccessBlockConfiguration)).toEqual([true, true, true, true]);
  expect(JSON.stringify(bucket.BucketEncryption)).toContain('AES256');
  expect(all('S3::BucketPolicy')[0].PolicyDocument.Statement).toMatchObject([
    { Effect: 'Deny', Action: 's3:*', Condition: { Bool: { 'aws:SecureTransport': 'false' } } },
  ]);
  expect(bucket.LifecycleConfiguration.Rules.filter((rule) => rule.ExpirationInDays)).toMatchObject([
    { Prefix: 'jobs/', ExpirationInDays: 7 },
    { Prefix: 'recent/', ExpirationInDays: 7 },
    { Prefix: 'cache/', ExpirationInDays: 1 },
  ]);
});

it("tells the alarm topic of each queue's dead letters and of failed reports", () => {
  expect(
    all('CloudWatch::Alarm')
      .map((alarm) => [alarm.MetricName, alarm.AlarmActions.length])
      .sort(),
  ).toEqual([...Array(4).fill(['NumberOfMessagesReceived', 1]), ['ReportsFailed', 1]]);
});

it.each([
  [{ cassandra: { ...LEAST.cassandra, password: 'hunter2' } }, /^(?!.*hunter2).*cassandra: .*"password"/],
  [{ cassandra: {} }, /cassandra\.hosts/],
  [{ keyspaces: [] }, /keyspaces: name at least one/],
  [{ limits: { scanSeconds: 901 } }, /scanSeconds/],
])('refuses the props %j', (props, message) => {
  expect(() => smallest(props)).toThrow(message);
});

describe('a report', () => {
  it("sends its query and the tick's own time to the planner", () => {
    const [{ ScheduleExpression, Targets }] = all('Events::Rule');
    const { InputPathsMap, InputTemplate } = Targets[0].InputTransformer;
    const [, query] = /"scheduledTime":<time>,"query":"(.*)"/.exec(InputTemplate['Fn::Join'][1].at(-1));
    expect([ScheduleExpression, InputPathsMap]).toEqual(['cron(0 6 * * ? *)', { time: '$.time' }]);
    expect(Targets[0].Arn['Fn::GetAtt'][0]).toBe(functions.planner.id);
    expect(unpackQuery(query)).toEqual({ sql: DAILY.sql });
  });

  it('says how many reports have its options, those added later too, unless it is the only one', () => {
    const own = smallest();
    const options = [
      { keyspace: 'shop', splits: 2 },
      undefined,
      { splits: 3 },
      { splits: 2, keyspace: 'shop' },
      {},
      {},
    ];
    options.forEach((each, at) => own.ringscan.addReport(`r${at}`, { ...DAILY, options: each }));
    const inputs = resourcesOf(own.stack)('Events::Rule').map(({ Targets }) => Targets[0].InputTransformer);
    const ticks = inputs.map(({ InputTemplate }) => JSON.parse(InputTemplate.replace('<time>', '""')));
    expect(ticks.map(({ among }) => among)).toEqual([2, 3, undefined, 2, 3, 3]);
  });

  it.each([
    ['../jobs', {}, /name: use up to 64/],
    ['daily-sales', {}, /another report has it/],
    ['sheet', { formats: ['ods'] }, /formats\.0/],
    ['token', { sql: `SELECT '${stack.region}'` }, /CDK token/],
    ['long', { sql: `SELECT '${randomBytes(8000).toString('hex')}'` }, /a rule holds 7500/],
  ])('named %s is refused', (name, report, message) => {
    expect(() => ringscan.addReport(name, { ...DAILY, ...report })).toThrow(message);
  });
});
