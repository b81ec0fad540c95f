// What the demo deploys: a config file's settings, with a local stand-in for all that lies outside the stack.
import { App } from 'aws-cdk-lib';
import { messageOf, RingscanError } from '../core/errors.ts';
import { scratchFolder } from '../core/scratch-folder.ts';
import { chooseBackup } from '../core/sources/choose-backup.ts';
import { type Config, type ConfigFile, readConfig } from '../infra/config-file.ts';
import { RingscanStack } from '../infra/stack.ts';
import { LOOPBACK } from './host/ports.ts';
import { ACCOUNT, REGION } from './localstack.ts';
import { SMALL_SNAPSHOT } from './sample/sample-data.ts';
import { LOCAL_ARCHITECTURE, LOCAL_LIMITS } from './stack.ts';

/** On LocalStack. It holds the backups and the exports. */
export const DEMO_BUCKET = 'ringscan-demo';

/** The demo's, and the conformance suite's. */
const KEYSPACES = ['books_ks', 'sensors', 'nyc', 'edge'];
const REPORT_KEYSPACE = 'sensors';
const REPORT_SQL =
  'SELECT site, round(avg(celsius), 1) AS celsius, sum(kwh) AS kwh FROM sensors.readings GROUP BY site ORDER BY site';
const EACH_MINUTE = /^(rate\(1 minute\)|cron\((\*|[0*]\/1) \* (\* \* \?|\? \* \*) \*\))$/;
/** The sample is never taken again, so a report must not mind its age. */
const ANY_AGE_HOURS = 1_000_000;

type Settings = Omit<ConfigFile, 'version' | 'architecture'>;
type Report = Config['reports'][number];

export interface DemoConfig {
  readonly settings: Settings;
  /** The location that the demo's own report reads. */
  readonly backup: string;
  /** The reports that are due each minute, the demo's own first. */
  readonly awaited: readonly string[];
  /** How the deployment differs from the file, a line for each thing. */
  readonly notes: readonly string[];
}

export function demoConfig(file: string | undefined, cassandraPort: number): DemoConfig {
  if (file !== undefined) return madeLocal(checked(file), cassandraPort);
  const usual = { stackName: 'Ringscan', cassandra: {}, keyspaces: KEYSPACES, reports: [] };
  return { ...madeLocal({ version: 1, architecture: LOCAL_ARCHITECTURE, ...usual }, cassandraPort), notes: [] };
}

/** The construct makes the checks that span keys. Only the cdk command would look a VPC up, so this asks nothing of AWS. */
function checked(file: string): Config {
  const config = readConfig(file);
  const outdir = scratchFolder();
  try {
    const app = new App({ outdir: outdir.path, autoSynth: false, context: { 'aws:cdk:bundling-stacks': [] } });
    new RingscanStack(app, config, { env: { account: ACCOUNT, region: REGION } });
    return config;
  } catch (cause) {
    if (cause instanceof RingscanError) throw cause;
    throw new RingscanError('USAGE', `Invalid config file ${file}. ${messageOf(cause)}`, { cause });
  } finally {
    outdir.remove();
  }
}

/** Every key is named, so that a new one neither reaches LocalStack unchecked nor is dropped in silence. */
function madeLocal(config: Config, port: number): DemoConfig {
  const { stackName, cassandra, exports, operators, prices, dashboard, logDays, logLevel } = config;
  const notes: string[] = [];
  const leaveOut = (owner: string, given: object): void => {
    const keys = Object.entries(given).flatMap(([key, value]) => (value === undefined ? [] : key));
    if (keys.length > 0) notes.push(`${owner}${keys.join(', ')}: left out.`);
  };

  if (cassandra) {
    const { secret, tls, serverName, sigv4, backend, datacenter } = cassandra;
    notes.push(`cassandra: replaced by the node on ${LOOPBACK}:${port}, with the sample data.`);
    leaveOut('cassandra.', { secret, tls, serverName, sigv4, backend, datacenter });
  }
  leaveOut('', { vpc: config.vpc, alarmTopic: config.alarmTopic });

  const declared = Object.entries(config.backups ?? {});
  const backups: NonNullable<Settings['backups']> = {};
  for (const [name, { kmsKey, datacenter, coverageCheck, unmask, cacheDays }] of declared) {
    backups[name] = { ...backupFolder(name), coverageCheck, unmask, cacheDays };
    notes.push(`backups.${name}: replaced by the sample snapshot, in s3://${DEMO_BUCKET}/${backups[name].prefix}.`);
    leaveOut(`backups.${name}.`, { kmsKey, datacenter });
  }
  const backup = declared[0]?.[0] ?? 'nightly';
  if (declared.length === 0) {
    backups[backup] = backupFolder(backup);
    notes.push(`backups.${backup}: added, with the sample snapshot.`);
  }
  if (exports) notes.push(`exports: replaced by s3://${DEMO_BUCKET}.`);
  leaveOut('exports.', { kmsKey: exports?.kmsKey });

  const keyspaces = [...new Set([...config.keyspaces, REPORT_KEYSPACE])];
  if (!config.keyspaces.includes(REPORT_KEYSPACE)) notes.push(`keyspaces: ${REPORT_KEYSPACE} is added, for the demo.`);

  const sources = { hasCluster: cassandra !== undefined, backups: Object.keys(backups) };
  const given = config.reports.map(({ topic, topicKey, ...report }): Report => {
    const { name, schedule, changes, options = {} } = report;
    leaveOut(`reports.${name}.`, { topic, topicKey });
    if (!EACH_MINUTE.test(schedule)) notes.push(`reports.${name}: not waited for, as it runs at ${schedule}.`);
    if (!changes && chooseBackup(options, sources) === undefined) return report;
    notes.push(`reports.${name}.maxBackupAgeHours: raised, as the sample snapshot is old.`);
    return { ...report, maxBackupAgeHours: ANY_AGE_HOURS };
  });
  const reports = [ownReport(backup, given), ...given];
  notes.push(`reports.${reports[0]!.name}: added, to read the backup ${backup} each minute.`);

  const limits = config.limits && { ...config.limits };
  for (const key of ['concurrentScans', 'concurrentBackupScans', 'concurrentReducers'] as const) {
    if (!limits || limits[key] <= LOCAL_LIMITS[key]) continue;
    notes.push(`limits.${key}: lowered from ${limits[key]} to ${LOCAL_LIMITS[key]}, for one machine.`);
    limits[key] = LOCAL_LIMITS[key];
  }
  if (config.architecture !== LOCAL_ARCHITECTURE)
    notes.push(`architecture: replaced by this machine's, ${LOCAL_ARCHITECTURE}.`);

  return {
    settings: {
      ...{ stackName, backups, keyspaces, reports, limits, operators, prices, dashboard, logDays, logLevel },
      ...{ vpc: undefined, alarmTopic: undefined },
      cassandra: cassandra && { hosts: [LOOPBACK], port, readTimeoutMs: cassandra.readTimeoutMs },
      exports: exports && { bucket: DEMO_BUCKET },
    } satisfies Record<keyof Settings, unknown>,
    backup,
    awaited: reports.filter(({ schedule }) => EACH_MINUTE.test(schedule)).map(({ name }) => name),
    notes,
  };
}

function backupFolder(name: string): { bucket: string; prefix: string } {
  return { bucket: DEMO_BUCKET, prefix: `backups/${name}` };
}

function ownReport(backup: string, others: readonly Report[]): Report {
  let name = 'demo';
  for (let number = 2; others.some((other) => other.name === name); number++) name = `demo-${number}`;
  // Reports with equal options would wait for each other, to share a scan. Naming the snapshot sets this one apart.
  const options = { backup, backupName: SMALL_SNAPSHOT.tag };
  return { name, schedule: 'rate(1 minute)', sql: REPORT_SQL, options, maxBackupAgeHours: ANY_AGE_HOURS };
}
