import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { scratchFolder } from '../../../core/runner/scratch-folder.ts';
import { readConfig } from '../../../infra/config-file.ts';
import { RingscanStack } from '../../../infra/stack.ts';
import { LEAST, quickApp, resourcesOf } from './synthesis.ts';

const folder = scratchFolder();
afterAll(folder.remove);

const REPORT = { name: 'cities', schedule: 'rate(1 day)', sql: "SELECT 'Zürich 東京'" };
const CONFIG = { version: 1, ...LEAST, reports: [REPORT] };
const TEXT = JSON.stringify(CONFIG, null, 2);

function read(content) {
  const path = join(folder.path, 'deployment.json');
  writeFileSync(path, content);
  return readConfig(path);
}

it.each([
  ['a byte-order mark', `\uFEFF${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['UTF-16LE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
  ['UTF-16LE and no mark', Buffer.from(TEXT, 'utf16le')],
])('reads a file with %s the same', (_, content) => {
  expect(read(content)).toMatchObject(CONFIG);
});

it('refuses a legacy code page, which it could only guess', () => {
  expect(() => read(Buffer.from(TEXT, 'latin1'))).toThrow('Save it as UTF-8');
});

it.each([
  [{ version: 2 }, 'version: this ringscan reads version 1'],
  [{ keyspace: 'shop' }, '"keyspace"'],
  [{ cassandra: { hosts: 'db' } }, 'cassandra.hosts:'],
  [{ limits: { jobSeconds: '60' } }, 'limits.jobSeconds:'],
  [{ backups: { nightly: { bucket: 's3://backups/prod' } } }, "backups.nightly.bucket: give the bucket's name alone"],
  [{ backups: { nightly: { bucket: 'backups', kmsKey: 'alias/backups' } } }, 'backups.nightly.kmsKey:'],
  [{ logDays: 2 }, 'logDays:'],
  [{ reports: [{ ...REPORT, schedule: 'cron(0 6 * * *)' }] }, 'reports.0.schedule:'],
  [{ reports: [{ ...REPORT, schedule: 'rate(1 minutes)' }] }, 'reports.0.schedule:'],
])('names the key at fault in %j', (change, message) => {
  expect(() => read(JSON.stringify({ ...CONFIG, ...change }))).toThrow(message);
});

it('declares a backup by the name of its bucket and the ARN of its key, with no cluster', () => {
  const kmsKey = 'arn:aws:kms:eu-west-1:111111111111:key/1234abcd-12ab-34cd-56ef-1234567890ab';
  const backups = { nightly: { bucket: 'backups', prefix: 'prod', datacenter: 'east', kmsKey } };
  const config = read(JSON.stringify({ ...CONFIG, cassandra: undefined, backups }));
  const all = resourcesOf(new RingscanStack(quickApp(), config));
  expect(all('Lambda::Function')[0].Environment.Variables.RINGSCAN_SETTINGS['Fn::Join'][1].at(-1)).toContain(
    '{"nightly":{"location":"s3://backups/prod","datacenter":"east"}}',
  );
  expect(all('IAM::Policy')[0].PolicyDocument.Statement).toContainEqual({
    Effect: 'Allow',
    Action: 'kms:Decrypt',
    Resource: kmsKey,
  });
});

it('puts the functions in the subnets that it names, and opens the nodes to them', () => {
  const env = { account: '111111111111', region: 'eu-west-1' };
  const subnets = ['a', 'b'].map((zone) => ({
    subnetId: `subnet-0000000${zone}`,
    availabilityZone: env.region + zone,
    routeTableId: 'rtb-0123abcd',
  }));
  const lookUp = `vpc-provider:account=${env.account}:filter.vpc-id=vpc-0123abcd:region=${env.region}:returnAsymmetricSubnets=true`;
  const found = {
    vpcId: 'vpc-0123abcd',
    vpcCidrBlock: '10.0.0.0/16',
    availabilityZones: [],
    subnetGroups: [{ name: 'Data', type: 'Isolated', subnets }],
  };
  const vpc = { id: 'vpc-0123abcd', subnets: ['subnet-0000000b'], cassandraSecurityGroup: 'sg-0123abcd' };

  const all = resourcesOf(
    new RingscanStack(quickApp({ [lookUp]: found }), read(JSON.stringify({ ...CONFIG, vpc })), { env }),
  );
  expect(all('Lambda::Function').flatMap((each) => each.VpcConfig?.SubnetIds ?? [])).toEqual(
    Array(3).fill('subnet-0000000b'),
  );
  expect(all('EC2::SecurityGroupIngress')).toMatchObject([{ GroupId: 'sg-0123abcd', FromPort: 9042 }]);
});
