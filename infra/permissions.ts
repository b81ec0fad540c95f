import { Stack } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Function } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { cachePrefix } from '../core/sources/cache/store.ts';
import { type Backup, type Folder, grantBackup, grantExports } from './folders.ts';
import type { Functions, Queues } from './functions.ts';
import type { RingscanProps } from './props.ts';

interface Needs {
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  readonly removes?: readonly string[];
  readonly sendsTo: readonly (keyof Queues)[];
  readonly connects?: true;
  readonly readsBackups?: true;
  readonly caches?: true;
  readonly exports?: true;
  readonly readsRules?: true;
}

const FAILURES = 'reports/*/failure.json';
/** The records that say whether a run stands. */
const STANDING = ['reports/*/run.json', 'reports/*/baseline.json'];

const ofJobs = (...folders: string[]): string[] => folders.map((folder) => `jobs/*/${folder}/*`);

const SCANNED = ofJobs('partials', 'markers', 'totals', 'tallies', 'loans', 'outcomes');

/** All that each function may do, apart from writing its log, taking from its queue and telling a report's topic. */
const NEEDS: Readonly<Record<keyof Functions, Needs>> = {
  api: {
    reads: ['jobs/*', 'recent/*'],
    writes: ['jobs/*', 'recent/*'],
    removes: ['jobs/*', 'recent/*'],
    sendsTo: ['scan', 'backupScan', 'reduce'],
    connects: true,
    readsBackups: true,
    caches: true,
  },
  reportsApi: { reads: ['reports/*', 'schedules/*'], writes: [], sendsTo: [], readsRules: true },
  planner: {
    reads: ['jobs/*', 'reports/*/latest.json', FAILURES, ...STANDING],
    writes: ['jobs/*', 'recent/*', 'schedules/*'],
    removes: [FAILURES],
    sendsTo: ['scan', 'backupScan', 'reduce', 'report', 'tick'],
    connects: true,
    readsBackups: true,
    caches: true,
  },
  // It reads both sides where a backup is compared with the cluster. A comparison uses no cache.
  scan: { reads: ['jobs/*'], writes: SCANNED, sendsTo: ['scan', 'reduce'], connects: true, readsBackups: true },
  backupScan: {
    reads: ['jobs/*'],
    writes: SCANNED,
    sendsTo: ['backupScan', 'reduce'],
    readsBackups: true,
    caches: true,
  },
  // It also runs shuffles and exports, starts a job's later stages, sends a stalled job's scans again, and lists how each run ended.
  reducer: {
    reads: ['jobs/*', 'recent/*'],
    writes: [...ofJobs('results', 'manifests', 'stages', 'inputs', 'runs'), ...SCANNED, 'recent/*'],
    exports: true,
    sendsTo: ['scan', 'backupScan', 'reduce'],
  },
  reporter: { reads: ['jobs/*', 'reports/*'], writes: ['reports/*'], sendsTo: ['report'] },
  deadLetters: {
    reads: ['jobs/*', FAILURES, ...STANDING],
    writes: [...ofJobs('outcomes'), FAILURES],
    sendsTo: [],
  },
};

interface Resources {
  readonly bucket: IBucket;
  readonly queues: Queues;
  readonly backups: readonly Backup[];
  readonly exportLocation: Folder | undefined;
}

export function grantNeeds(
  functions: Functions,
  { bucket, queues, backups, exportLocation }: Resources,
  props: RingscanProps,
): void {
  const caches = backups.flatMap(({ name, cacheDays }) => (cacheDays ? `${cachePrefix(name)}*` : []));
  for (const [name, needs] of Object.entries(NEEDS)) {
    const grantee = functions[name as keyof Functions];
    if (!grantee) continue;
    const objects = (patterns: readonly string[] = []): string[] => patterns.map((key) => bucket.arnForObjects(key));
    const queueArns = needs.sendsTo.flatMap((queue) => queues[queue]?.queue.queueArn ?? []);
    // Without this on the whole bucket, S3 answers 403 for a key that is only missing.
    allow(grantee, ['s3:ListBucket'], [bucket.bucketArn]);
    allow(grantee, ['s3:GetObject'], objects(needs.reads));
    allow(grantee, ['s3:PutObject', 's3:AbortMultipartUpload'], objects(needs.writes));
    allow(grantee, ['s3:DeleteObject'], objects(needs.removes));
    allow(grantee, ['sqs:SendMessage'], queueArns);
    if (needs.connects) grantLogin(grantee, props);
    if (needs.readsBackups) for (const backup of backups) grantBackup(grantee, backup);
    if (needs.caches)
      allow(grantee, ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload', 's3:DeleteObject'], objects(caches));
    if (needs.exports && exportLocation) grantExports(grantee, exportLocation);
    if (needs.readsRules) grantRules(grantee, functions.planner);
  }
}

/** It finds the rules that start the planner, and starts that as they do. */
function grantRules(grantee: Function, planner: Function): void {
  // These two take no resource.
  allow(grantee, ['events:ListRuleNamesByTarget', 'events:ListRules'], ['*']);
  const rules = Stack.of(grantee).formatArn({ service: 'events', resource: 'rule', resourceName: '*' });
  allow(grantee, ['events:ListTargetsByRule'], [rules]);
  allow(grantee, ['lambda:InvokeFunction'], [planner.functionArn]);
}

function grantLogin(grantee: Function, { cassandra: { secret, sigv4 } = {}, keyspaces, vpc }: RingscanProps): void {
  secret?.grantRead(grantee);
  if (sigv4 === undefined) return;
  // The driver reads the ring and the schema from the system keyspaces.
  const arns = [...keyspaces, 'system*'].map((name) =>
    Stack.of(grantee).formatArn({ service: 'cassandra', region: sigv4, resource: `/keyspace/${name}/*` }),
  );
  allow(grantee, ['cassandra:Select'], arns);
  // Keyspaces fills system.peers with what the caller may see of its endpoint. These take no resource.
  if (vpc) allow(grantee, ['ec2:DescribeVpcEndpoints', 'ec2:DescribeNetworkInterfaces'], ['*']);
}

function allow(grantee: Function, actions: string[], resources: string[]): void {
  if (resources.length > 0) grantee.addToRolePolicy(new PolicyStatement({ actions, resources }));
}
