import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { scratchFolder } from '../../../core/scratch-folder.ts';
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
  [{ operators: ['arn:aws:iam::111111111111:root'] }, 'operators.0:'],
  [{ operators: ['arn:aws:iam::111111111111:role/*'] }, 'operators.0:'],
  [{ operators: ['arn:aws:sts::111111111111:assumed-role/ops/ann'] }, 'operators.0:'],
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

it("carries a report's age for backups in its rule, and refuses one that would have no effect", () => {
  const stackOf = (options) => {
    const reports = [{ ...REPORT, options, maxBackupAgeHours: 192 }];
    const config = { ...CONFIG, backups: { weekly: { bucket: 'backups' } }, reports };
    return new RingscanStack(quickApp(), read(JSON.stringify(config)));
  };
  const rule = resourcesOf(stackOf({ backup: 'weekly' }))('Events::Rule').at(-1);
  expect(rule.Targets[0].InputTransformer.InputTemplate).toContain('"maxBackupAgeHours":192');
  expect(() => stackOf({})).toThrow('the report reads no backup');
});

it('lets only the reducer write to the export location, and the tellers use the key of a topic', () => {
  const [kmsKey, topicKey] = ['1', '2'].map((id) => `arn:aws:kms:eu-west-1:111111111111:key/${id}`);
  const reports = [{ ...REPORT, export: {}, topic: 'arn:aws:sns:eu-west-1:111111111111:told', topicKey }];
  const exports = { bucket: 'lake', prefix: '/cassandra/', kmsKey };
  const all = resourcesOf(new RingscanStack(quickApp(), read(JSON.stringify({ ...CONFIG, exports, reports }))));
  const naming = (text) =>
    all('IAM::Policy')
      .filter((policy) => JSON.stringify(policy).includes(text))
      .map(({ id }) => /^Service(\w+?)Role/.exec(id)[1]);
  expect([naming(':lake'), naming(kmsKey), naming(topicKey)]).toEqual([
    ['Reducer'],
    ['Reducer'],
    ['Reporter', 'DeadLetters'],
  ]);
  expect(JSON.stringify(all('IAM::Policy')).match(/:lake[^"]*/g)).toEqual([
    ':lake/cassandra/exports/*',
    ':lake/cassandra/reports/*',
  ]);
});

it('refuses a report that exports where no location is declared', () => {
  const config = read(JSON.stringify({ ...CONFIG, reports: [{ ...REPORT, export: {} }] }));
  expect(() => new RingscanStack(quickApp(), config)).toThrow('declares no exports');
});
