import { Stack } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { describe, expect, it } from 'vitest';
import { unpackChanges } from '../../../core/reports/query.ts';
import { Ringscan } from '../../../infra/index.ts';
import { backupsOnly, DAILY, fullest, quickApp, resourcesOf, smallest } from './synthesis.ts';

function inspect({ stack }) {
  const all = resourcesOf(stack);
  const functions = Object.fromEntries(all('Lambda::Function').map((each) => [each.Handler.split('.')[0], each]));
  const statementsOf = (name) =>
    all('IAM::Policy').find(({ Roles }) => Roles[0].Ref === functions[name].Role['Fn::GetAtt'][0]).PolicyDocument
      .Statement;
  const mappingOf = (name) =>
    all('Lambda::EventSourceMapping').find(({ FunctionName }) => FunctionName.Ref === functions[name].id);
  return { all, functions, statementsOf, mappingOf };
}

describe('a stack with only backups', () => {
  const built = backupsOnly({ limits: { concurrentBackupScans: 1000 } });
  const { all, functions, mappingOf } = inspect(built);

  it('has no VPC, no secret, no endpoint and nothing that scans a cluster', () => {
    expect(Object.keys(functions)).toEqual([
      'api',
      'reports-api',
      'planner',
      'backup-scan',
      'reducer',
      'reporter',
      'dead-letters',
    ]);
    expect(Object.values(functions).filter((each) => each.VpcConfig)).toEqual([]);
    expect([...all('EC2::VPCEndpoint'), ...all('EC2::SecurityGroup')]).toEqual([]);
    expect(JSON.stringify(all('IAM::Policy'))).not.toMatch(/ec2:|secretsmanager:|cassandra:/);
  });

  it('scans as many splits at once as its limit says', () => {
    expect(mappingOf('backup-scan').ScalingConfig).toEqual({ MaximumConcurrency: 1000 });
  });

  it.each([
    [undefined, /Invalid report daily\. .*one of: "nightly", "archive"/],
    [{ backup: 'nighty' }, /Invalid report daily\. .*Did you mean "nightly"/],
  ])('refuses a report with the options %j', (options, message) => {
    expect(() => built.ringscan.addReport('daily', { ...DAILY, options })).toThrow(message);
  });
});

describe('a stack with a cluster and backups', () => {
  const { all, functions, statementsOf, mappingOf } = inspect(fullest({ withBackups: true }));
  const onBackups = (name) =>
    statementsOf(name).filter(({ Resource }) => /Theirs:\w+(Backups|Key)|:::archive/.test(JSON.stringify(Resource)));
  const joinOf = (last) => ({ 'Fn::Join': ['', expect.arrayContaining([last])] });
  const imported = (id) => ({ 'Fn::ImportValue': expect.stringContaining(id) });

  it.each(['api', 'planner', 'scan', 'backup-scan'])(
    'lets %s list and read the declared prefixes, and no more',
    (name) => {
      const Condition = { StringLike: { 's3:prefix': 'cassandra/prod/*' } };
      expect(onBackups(name)).toEqual(
        [
          { Action: 's3:ListBucket', Resource: imported('Backups'), Condition },
          { Action: 's3:GetObject', Resource: joinOf('/cassandra/prod/*') },
          { Action: 'kms:Decrypt', Resource: imported('Key') },
          { Action: 's3:ListBucket', Resource: joinOf(':s3:::archive') },
          { Action: 's3:GetObject', Resource: joinOf(':s3:::archive/*') },
        ].map((statement) => ({ Effect: 'Allow', ...statement })),
      );
    },
  );

  it.each(['reducer', 'reporter', 'dead-letters'])('lets %s read no backup', (name) => {
    expect(onBackups(name)).toEqual([]);
  });

  it("keeps the backups' scans from the VPC, the secret and the cluster's queue", () => {
    expect(functions['backup-scan'].VpcConfig).toBeUndefined();
    expect(JSON.stringify(statementsOf('backup-scan'))).not.toMatch(/ec2:|secretsmanager:|AnalyticsScansQueue/);
  });

  it('caps each kind of scan on a queue of its own, and reserves nothing that would lower a cap', () => {
    const [cluster, backup] = ['scan', 'backup-scan'].map(mappingOf);
    expect(cluster).toMatchObject({ BatchSize: 4, ScalingConfig: { MaximumConcurrency: 8 } });
    expect(backup).toMatchObject({ BatchSize: 1, ScalingConfig: { MaximumConcurrency: 200 } });
    expect(backup.EventSourceArn).not.toEqual(cluster.EventSourceArn);
    expect(Object.values(functions).filter((each) => 'ReservedConcurrentExecutions' in each)).toEqual([]);
  });

  it("lets a backup's scan hand on, and buries and alarms on those that are given up", () => {
    const isOwn = ({ id }) => id.includes('BackupScans');
    expect(functions['backup-scan'].RecursiveLoop).toBe('Allow');
    expect(all('CloudWatch::Alarm').filter(isOwn)).toHaveLength(1);
    expect(
      all('Lambda::EventSourceMapping')
        .filter(isOwn)
        .map(({ FunctionName }) => FunctionName.Ref),
    ).toEqual([functions['backup-scan'].id, functions['dead-letters'].id]);
  });

  it('puts no policy on the S3 endpoint, through which the functions in the VPC reach the backups', () => {
    const forS3 = all('EC2::VPCEndpoint').filter(({ id }) => id.includes('S3'));
    expect(forS3.map(({ PolicyDocument }) => PolicyDocument)).toEqual([undefined]);
  });
});

describe('a report of changes', () => {
  const bucket = Bucket.fromBucketName(new Stack(quickApp(), 'Theirs'), 'Bucket', 'backups');
  const changes = { table: 'shop.orders', ignore: ['<notes>'] };
  const options = { backup: 'nightly' };
  const report = { schedule: DAILY.schedule, changes, options };

  it('travels in its rule, and neither waits for other reports nor is waited for', () => {
    const { stack, ringscan } = smallest({ backups: { nightly: { bucket } } });
    ringscan.addReport('orders', report);
    ringscan.addReport('again', report);
    ringscan.addReport('totals', { ...DAILY, options });
    const ticks = resourcesOf(stack)('Events::Rule')
      .filter(({ id }) => id.includes('Report'))
      .map(({ Targets }) => JSON.parse(Targets[0].InputTransformer.InputTemplate.replace('<time>', '""')));
    expect(ticks.map(({ query }) => unpackChanges(query))).toEqual([
      { changes, options },
      { changes, options },
      undefined,
    ]);
    expect(ticks.filter(({ among }) => among)).toEqual([]);
  });

  const { ringscan } = smallest({ backups: { nightly: { bucket } } });
  it.each([
    [{ sql: 'SELECT 1' }, 'Give either sql or changes'],
    [{ changes: undefined }, 'Give either sql or changes'],
    [{ options: {} }, 'so set options.backup'],
    [{ options: { ...options, backupName: 'monday' } }, 'options.backupName:'],
    [{ options: { ...options, filter: 'id = 1' } }, 'options.filter:'],
    [{ changes: { table: 'orders' } }, 'write it as keyspace.table'],
    [{ changes: { ...changes, generation: 0 } }, 'changes.generation:'],
  ])('is refused with %j', (more, message) => {
    expect(() => ringscan.addReport('orders', { ...report, ...more })).toThrow(message);
  });
});

describe('the props', () => {
  const theirs = new Stack(quickApp(), 'Theirs');
  const bucket = Bucket.fromBucketName(theirs, 'Bucket', 'backups');
  const many = (count) =>
    Object.fromEntries(
      Array.from({ length: count }, (_, n) => [`cluster-${n}`, { bucket, prefix: `cassandra/cluster-${n}` }]),
    );

  it.each([
    ['neither a cluster nor a backup', { backups: {} }, /Give cassandra, backups or both/],
    ['a VPC with no cluster', { vpc: new Vpc(theirs, 'Vpc') }, /Backups need none/],
    [
      "a bucket's name for the bucket",
      { backups: { a: { bucket: 'backups' } } },
      /backups\.a\.bucket: give an IBucket/,
    ],
    ['a backup in Azure', { backups: { a: { bucket: 'az://backups/prod' } } }, /a stack reaches only S3/],
    ['a name like a path', { backups: { 'a/b': { bucket } } }, /backups\.a\/b: use up to 64/],
    ['an unknown key', { backups: { a: { bucket, folder: 'prod' } } }, /"folder"/],
    ['more than the environment holds', { backups: many(50) }, /Lambda holds 4096/],
  ])('cannot have %s', (_, props, message) => {
    expect(() => backupsOnly(props)).toThrow(message);
  });

  it.each(['prod*', 'pro?', '${aws:username}', 's3://backups/prod', 'prod/../test'])(
    'cannot have the prefix %s',
    (prefix) => {
      expect(() => smallest({ backups: { a: { bucket, prefix } } })).toThrow('backups.a.prefix: give a plain folder');
    },
  );

  it('can have 25 backups beside a cluster', () => {
    expect(() => smallest({ backups: many(25) })).not.toThrow();
  });
});

it('tells its functions to unmask only the backup that is declared so', () => {
  const stack = new Stack(quickApp(), 'Test');
  const bucket = Bucket.fromBucketName(stack, 'Backups', 'backups');
  const backups = { open: { bucket, unmask: true, coverageCheck: false }, closed: { bucket } };
  new Ringscan(stack, 'Ringscan', { backups, keyspaces: ['shop'] });
  const variables = JSON.stringify(inspect({ stack }).functions.planner.Environment).replaceAll('\\', '');
  expect(variables).toContain('"open":{"location":"s3://backups","coverageCheck":false,"unmask":true}');
  expect(variables).toContain('"closed":{"location":"s3://backups"}');
});

describe("a backup's cache", () => {
  function withBackups(declared) {
    const stack = new Stack(quickApp(), 'Test');
    const bucket = Bucket.fromBucketName(stack, 'Backups', 'backups');
    const backups = Object.fromEntries(Object.entries(declared).map(([name, more]) => [name, { bucket, ...more }]));
    new Ringscan(stack, 'Ringscan', { cassandra: { hosts: ['db'] }, backups, keyspaces: ['shop'] });
    const { all, functions, statementsOf } = inspect({ stack });
    const rules = all('S3::Bucket')[0].LifecycleConfiguration.Rules.filter(({ Prefix }) => Prefix?.startsWith('cache'));
    return {
      days: Object.fromEntries(rules.map(({ Prefix, ExpirationInDays }) => [Prefix, ExpirationInDays])),
      variables: JSON.stringify(functions.planner.Environment).replaceAll('\\', ''),
      grants: Object.keys(functions).flatMap((name) =>
        statementsOf(name).flatMap(({ Action, Resource }) =>
          (JSON.stringify(Resource).match(/\/cache\/[^"]*/g) ?? []).map((prefix) => `${name} ${prefix} ${Action}`),
        ),
      ),
    };
  }

  it('expires after its days, and is open only to the functions that query backups alone', () => {
    const { days, variables, grants } = withBackups({ a: { cacheDays: 3 }, ab: { cacheDays: 7 }, c: {} });
    expect(days).toEqual({ 'cache/a/': 3, 'cache/ab/': 7, 'cache/': 7 });
    expect(variables).toContain('"ab":{"location":"s3://backups","isCached":true},"c":{"location":"s3://backups"}');
    const actions = 's3:GetObject,s3:PutObject,s3:AbortMultipartUpload,s3:DeleteObject';
    expect(grants).toEqual(
      ['api', 'planner', 'backup-scan'].flatMap((name) =>
        ['a', 'ab'].map((each) => `${name} /cache/${each}/* ${actions}`),
      ),
    );
  });

  it('does not exist without cacheDays, and what an earlier one left expires', () => {
    const { days, variables, grants } = withBackups({ a: {} });
    expect({ days, grants }).toEqual({ days: { 'cache/': 1 }, grants: [] });
    expect(variables).not.toContain('isCached');
  });

  it.each([0, 1.5])('cannot last %s days', (cacheDays) => {
    expect(() => withBackups({ a: { cacheDays } })).toThrow(/backups\.a\.cacheDays/);
  });
});
