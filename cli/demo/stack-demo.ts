import { devNull } from 'node:os';
import { join } from 'node:path';
import { S3Client } from '@aws-sdk/client-s3';
import { RingscanError } from '../../core/errors.ts';
import { counted } from '../../core/values/quantities.ts';
import { connect } from '../../index.ts';
import { startCassandra } from '../../localstack/cassandra.ts';
import { DEMO_BUCKET, type DemoConfig, demoConfig } from '../../localstack/demo-config.ts';
import { isListening, LOOPBACK } from '../../localstack/host/ports.ts';
import { probe } from '../../localstack/host/programs.ts';
import { clientVariables, isHealthy, REGION, startLocalStack } from '../../localstack/localstack.ts';
import { EXPLAINED, QUESTIONS } from '../../localstack/sample/questions.ts';
import { loadSampleData } from '../../localstack/sample/sample-data.ts';
import { deployRingscan, type LocalDeployment } from '../../localstack/stack.ts';
import { note, output } from '../terminal.ts';
import { type DemoServer, keepStack, refuseIfTaken, STOP_COMMAND } from './kept-stacks.ts';
import { ask, connected } from './run-demo.ts';
import { nextRun, savePage, uploadSample } from './stack-report.ts';

interface DemoOptions {
  readonly keep: boolean;
  readonly attach: boolean;
  readonly port: number;
  readonly cassandraPort: number;
  /** The path of a deployment's config file. */
  readonly file: string | undefined;
}

const PAGES = join(import.meta.dirname, '../../localstack.out');

export async function demo({ keep, attach, port, file, ...options }: DemoOptions): Promise<void> {
  const config = demoConfig(file, options.cassandraPort);
  if (file !== undefined)
    note([`To keep it on this machine, ${file} is deployed with changes:`, ...config.notes].join('\n  '));
  const cassandraPort = config.settings.cassandra?.port;
  const endpoint = `http://${LOOPBACK}:${port}`;
  const servers = attach ? await noServers(endpoint, cassandraPort) : await startServers(port, cassandraPort);

  // The clients sign with the usual credentials, and the user's own have no business here.
  const env = clientVariables(endpoint);
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, env, { AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull });
  const s3 = new S3Client({ endpoint, region: REGION, forcePathStyle: true });

  let deployment: LocalDeployment | undefined;
  try {
    note('Loading sample data, and running cdk deploy...');
    const prefixes = Object.values(config.settings.backups!).map(({ prefix }) => prefix!);
    await uploadSample(s3, DEMO_BUCKET, prefixes);
    const loading = cassandraPort === undefined ? undefined : loadOnce(cassandraPort);
    [deployment] = await Promise.all([deployRingscan({ endpoint, env }, config.settings), loading]);
    // Servers that were attached to may hold runs of an earlier deployment.
    const since = attach ? Date.now() : 0;
    await askQuestions(deployment, config);
    await showReports(deployment, config, since);
  } finally {
    s3.destroy();
    // A stack whose report failed is worth looking into, so it stays too.
    if (deployment && (keep || attach)) {
      if (!attach) await keepStack(servers);
      await output(await nextSteps(deployment, config, endpoint, attach));
    } else {
      await Promise.all(servers.map((server) => server.stop()));
    }
  }
}

async function startServers(port: number, cassandraPort: number | undefined): Promise<DemoServer[]> {
  if (port === cassandraPort) throw new RingscanError('USAGE', '--port and --cassandra-port must differ.');
  // Both are checked first, so that a taken port is told before anything is installed.
  await refuseIfTaken(port);
  if (cassandraPort !== undefined) await refuseIfTaken(cassandraPort);
  note(`Starting ${cassandraPort === undefined ? '' : 'Cassandra and '}LocalStack...`);
  const starts: Promise<DemoServer>[] = [
    startLocalStack({ port }).then((server) => ({ ...server, name: 'LocalStack', port })),
  ];
  if (cassandraPort !== undefined)
    starts.push(startCassandra({ port: cassandraPort }).then((server) => ({ ...server, name: 'Cassandra' })));
  return Promise.all(starts);
}

async function noServers(endpoint: string, cassandraPort: number | undefined): Promise<DemoServer[]> {
  const missing = (server: string): RingscanError =>
    new RingscanError('SETUP', `There is no ${server}: start it, or leave out --attach.`);
  if (!(await isHealthy(endpoint))) throw missing(`LocalStack at ${endpoint}`);
  if (cassandraPort !== undefined && !(await isListening(cassandraPort)))
    throw missing(`Cassandra on port ${cassandraPort}`);
  return [];
}

/** A node that was attached to may have the data from an earlier run. */
async function loadOnce(port: number): Promise<void> {
  const rs = await connect({ hosts: [LOOPBACK], port });
  const loaded = await rs
    .sql("SELECT 1 FROM system_schema.keyspaces WHERE keyspace_name = 'sensors'")
    .collect()
    .finally(() => rs.close());
  if (loaded.length === 0) await loadSampleData({ host: LOOPBACK, port, datacenter: 'datacenter1' });
}

async function askQuestions({ api }: LocalDeployment, { settings, backup }: DemoConfig): Promise<void> {
  const { cassandra, keyspaces } = settings;
  const questions = QUESTIONS.filter((question) => cassandra !== undefined || question !== EXPLAINED).filter(
    ({ sql }) => keyspaces.some((keyspace) => sql.includes(`FROM ${keyspace}.`)),
  );
  await connected({ api, backup: cassandra ? undefined : backup }, async (rs) => {
    for (const question of questions) await ask(rs, question, ' through the API');
  });
}

async function showReports(deployment: LocalDeployment, config: DemoConfig, since: number): Promise<void> {
  for (const name of config.awaited) {
    note(`\nWaiting for the schedule to run the report ${name}, which is due each minute...`);
    const run = await nextRun(deployment, name, since);
    const path = await savePage(run, PAGES);
    const source = run.backup ? `the backup ${run.backup.name}` : 'the cluster';
    await output(
      `The report ${name} has ${counted(run.rows, 'row')}, from ${source}.${path ? ` Saved ${path}` : ''}\n`,
    );
  }
}

async function nextSteps(
  { api, planner, bucket }: LocalDeployment,
  { settings, backup, awaited }: DemoConfig,
  endpoint: string,
  isAttached: boolean,
): Promise<string> {
  const sql = 'SELECT site, avg(celsius) FROM sensors.readings GROUP BY site';
  const request = JSON.stringify({ sql, options: settings.cassandra ? undefined : { backup } });
  const [hasCurl, hasAws] = await Promise.all(['curl', 'aws'].map((program) => probe(program, ['--version'])));
  const commands = [
    'unset AWS_PROFILE AWS_SESSION_TOKEN',
    `export AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_REGION=${REGION} AWS_DEFAULT_REGION=${REGION}`,
    `export API=${api} PLANNER=${planner}`,
    settings.cassandra && `npx ringscan query --api $API "${sql}"`,
    `npx ringscan query --api $API --backup ${backup} "${sql}"`,
    'npx ringscan jobs list --api $API',
    'npx ringscan reports list --api $API',
    hasCurl && `curl -sS "\${API}queries?wait=20" --header 'content-type: application/json' --data '${request}'`,
    hasCurl && `curl -sS "\${API}reports/${awaited[0]}"`,
    hasAws && `aws --endpoint-url ${endpoint} s3 ls --recursive s3://${bucket}/reports/`,
  ];
  const lines = ['\nThe stack is still up. Try:', ...commands.filter(Boolean)].join('\n  ');
  return `${lines}\n${isAttached ? '' : `Stop it with: ${STOP_COMMAND}\n`}`;
}
