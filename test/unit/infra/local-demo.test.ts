import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it, onTestFinished } from 'vitest';
import { demoConfig } from '../../../localstack/demo-config.ts';
import { claimPort } from '../../../localstack/host/ports.ts';

const folder = mkdtempSync(join(tmpdir(), 'local-demo-'));
afterAll(() => rmSync(folder, { recursive: true }));

function fileOf(config) {
  writeFileSync(join(folder, 'aws.json'), JSON.stringify({ version: 1, keyspaces: ['shop'], ...config }));
  return join(folder, 'aws.json');
}

function demo(...flags) {
  const { status, stderr } = spawnSync(process.execPath, ['cli/demo/stack-main.ts', ...flags.map(String)], {
    encoding: 'utf8',
    env: { ...process.env, INIT_CWD: folder },
  });
  return { status, lines: stderr.trimEnd().split('\n') };
}

it('says in one line that a port is taken, before it starts anything', async () => {
  const taken = await claimPort();
  const server = createServer();
  await once(server.listen(taken, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  expect(demo('--port', await claimPort(), '--cassandra-port', taken)).toEqual({
    status: 1,
    lines: [expect.stringContaining(`Port ${taken} is taken`)],
  });
});

describe('--config', () => {
  const ACCOUNT = '111111111111';
  const topic = `arn:aws:sns:eu-west-1:${ACCOUNT}:acme`;
  const kmsKey = `arn:aws:kms:eu-west-1:${ACCOUNT}:key/acme`;
  const cassandra = { hosts: ['acme.invalid'] };
  const backups = { prod: { bucket: 'acme-backups' } };
  const report = { name: 'daily', schedule: 'cron(0 6 * * ? *)', sql: 'SELECT 1' };
  const local = (config) => demoConfig(fileOf(config), 29_042);

  it('keeps nothing that lies outside the stack, and names each change', () => {
    const { settings, notes, awaited } = local({
      stackName: 'Mine',
      cassandra: { ...cassandra, port: 9142, secret: 'acme', tls: true, serverName: 'acme', datacenter: 'acme' },
      vpc: { id: 'vpc-acme', subnets: ['subnet-acme'], cassandraSecurityGroup: 'sg-acme' },
      backups: { prod: { bucket: 'acme-backups', prefix: 'acme', kmsKey, datacenter: 'acme', cacheDays: 2 } },
      exports: { bucket: 'acme-exports', prefix: 'acme', kmsKey },
      alarmTopic: topic,
      dashboard: false,
      limits: { concurrentScans: 4, jobDays: 3 },
      reports: [
        { ...report, topic, topicKey: kmsKey },
        { ...report, name: 'demo', schedule: 'rate(1 minute)', options: { backup: 'prod' } },
      ],
    });
    expect(JSON.stringify(settings)).not.toMatch(/acme|arn:|9142/);
    expect(settings).toMatchObject({
      stackName: 'Mine',
      cassandra: { hosts: ['127.0.0.1'], port: 29_042 },
      backups: { prod: { cacheDays: 2 } },
      keyspaces: ['shop', 'sensors'],
      dashboard: false,
      limits: { concurrentScans: 4, concurrentBackupScans: 4, jobDays: 3 },
      reports: [{ name: 'demo-2', options: { backup: 'prod' } }, report, { name: 'demo' }],
    });
    expect(awaited).toEqual(['demo-2', 'demo']);
    expect(notes.map((note) => note.split(':')[0])).toEqual(
      expect.arrayContaining([
        'cassandra',
        'cassandra.secret, tls, serverName, datacenter',
        'vpc, alarmTopic',
        'backups.prod',
        'backups.prod.kmsKey, datacenter',
        'exports',
        'exports.kmsKey',
        'keyspaces',
        'reports.daily',
        'reports.daily.topic, topicKey',
        'reports.demo.maxBackupAgeHours',
        'limits.concurrentBackupScans',
      ]),
    );
  });

  it('does not sign in to Amazon Keyspaces', () => {
    const { settings } = local({ cassandra: { ...cassandra, sigv4: 'eu-west-1', backend: 'keyspaces' } });
    expect(settings.cassandra).toEqual({ hosts: ['127.0.0.1'], port: 29_042 });
  });

  it('adds no cluster, and no second location, to a stack of one backup', () => {
    const { settings } = local({ backups, reports: [report] });
    expect([settings.cassandra, Object.keys(settings.backups)]).toEqual([undefined, ['prod']]);
  });

  it.each([
    [{ cassandra: { ...cassandra, password: 'x' } }, /password/],
    [{}, /Give cassandra, backups or both/],
    [{ cassandra: {} }, /Give cassandra.hosts/],
    [{ cassandra: { ...cassandra, secret: 'arn:wrong' } }, /Invalid config file/],
    [{ backups, vpc: { id: 'vpc-1' } }, /vpc/],
    [{ cassandra, reports: [{ ...report, options: { backup: 'nightly' } }] }, /declares no backups/],
    [{ cassandra, reports: [report, report] }, /another report has it/],
  ])('refuses %j as a deploy would, though its stand-ins would hide the fault', (config, message) => {
    expect(() => local(config)).toThrow(message);
  });

  it('is found from where the command was typed, and checked before a server starts', async () => {
    fileOf({ cassandra, keyspace: 'shop' });
    expect(demo('--config', 'aws.json', '--port', await claimPort(), '--cassandra-port', await claimPort())).toEqual({
      status: 2,
      lines: [expect.stringMatching(/aws\.json.*keyspace/)],
    });
  });
});
