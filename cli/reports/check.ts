// `ringscan reports check`: plans the reports of a deployment's config file, and scans nothing for them.
import * as z from 'zod';
import { Connection } from '../../core/api/connection.ts';
import { backupOptionsOf, type ConnectOptions } from '../../core/api/options.ts';
import { isBadRequest, RingscanError, toRingscanError } from '../../core/errors.ts';
import { readJsonFile } from '../../core/files/json-file.ts';
import { printable } from '../../core/files/output/table-text.ts';
import { formatDollars } from '../../core/job/cost.ts';
import { readingOf, refusalOf } from '../../core/job/estimate.ts';
import { planJob } from '../../core/job/submit.ts';
import { checkedReport, invalidReport, type Offered, type Report, reportIn } from '../../core/reports/declaration.ts';
import { requestToCheck } from '../../core/reports/query.ts';
import type { EmbeddedRunner } from '../../core/run/embedded-runner.ts';
import { ApiClient } from '../../core/run/remote/api-client.ts';
import { ReportsClient } from '../../core/run/remote/reports-client.ts';
import { clusterOptionsSchema } from '../../core/sources/cluster/connection/cluster-options.ts';
import { withoutUndefined } from '../../core/validate.ts';
import { partitionColumns } from '../../core/values/dataset.ts';
import { counted, formatAge, formatBytes } from '../../core/values/quantities.ts';
import type { Flags } from '../connection.ts';
import { readSettings } from '../settings.ts';
import { cliPlatform, interruptibly, note, output, USAGE_STATUS } from '../terminal.ts';

/** Only what bears on a report. A deploy checks the rest. */
const fileSchema = z.object({
  version: z.literal(1, 'this ringscan reads version 1'),
  cassandra: z
    .object({
      ...clusterOptionsSchema.pick({ hosts: true, port: true, datacenter: true, sigv4: true, backend: true }).shape,
      tls: z.boolean().optional(),
      serverName: z.string().optional(),
    })
    .optional(),
  backups: z
    .record(
      z.string(),
      z.object({
        bucket: z.string(),
        prefix: z.string().default(''),
        datacenter: z.string().optional(),
        coverageCheck: z.boolean().optional(),
        unmask: z.boolean().optional(),
      }),
    )
    .default({}),
  exports: z.object({}).optional(),
  keyspaces: z.array(z.string()),
  limits: z.object({ readGb: z.number().default(Infinity) }).prefault({}),
  reports: z.array(z.looseObject({ name: z.string() })).default([]),
});

type Deployment = z.output<typeof fileSchema>;

/** Gives a line on the plan. */
type Planner = (report: Report, signal: AbortSignal) => Promise<string>;

export async function check(file: string, flags: Flags): Promise<void> {
  const deployment = readJsonFile(fileSchema, file, 'config file');
  const { cassandra, backups, reports } = deployment;
  const offered = {
    hasCluster: cassandra !== undefined,
    backups: Object.keys(backups),
    hasExports: deployment.exports !== undefined,
  };
  const settings = await readSettings(flags, { writes: true });
  const plan = settings.api === undefined ? planningHere(deployment, settings) : planningOn(settings.api, offered);
  const errors: RingscanError[] = [];

  await interruptibly(async (signal) => {
    for (const [at, given] of reports.entries()) {
      const { name } = given;
      try {
        const report = reportIn(given);
        if (reports.findIndex((each) => each.name === name) < at)
          throw invalidReport(name, 'name: another report has it');
        await output(`${printable(`ok      ${name}: ${await plan(checkedReport(report, offered), signal)}`)}\n`);
      } catch (thrown) {
        if (signal.aborted) throw thrown;
        const error = toRingscanError(thrown);
        errors.push(error);
        await output(`${printable(`FAILED  ${name}: ${error.code}: ${error.message}`, '\n')}\n`);
      }
    }
  });
  if (reports.length === 0) note(`${file} declares no reports.`);
  if (errors.length === 0) return;
  note(`ringscan: ${errors.length} of ${counted(reports.length, 'report')} cannot be planned.`);
  process.exitCode = errors.every(isBadRequest) ? USAGE_STATUS : 1;
}

/** The stack's own keyspaces, backups and limits then count, as they are deployed now. */
function planningOn(api: string, offered: Offered): Planner {
  return async ({ query }, signal) => {
    const reports = new ReportsClient(new ApiClient(api, cliPlatform), signal);
    const { columns, estimate, refusal } = await reports.explain(requestToCheck(query, offered));
    if (refusal !== undefined) throw new RingscanError('LIMIT_EXCEEDED', refusal);
    const amounts = estimate && [
      formatBytes(estimate.bytes),
      formatAge(estimate.seconds * 1000),
      formatDollars(estimate.dollars),
    ];
    return counted(columns.length, 'column') + (amounts ? `; each run takes about ${amounts.join(', ')}` : '');
  };
}

function planningHere(deployment: Deployment, settings: ConnectOptions): Planner {
  return async ({ query, backup }, signal) => {
    const options = backup === undefined ? clusterOf(deployment, settings) : backupOf(deployment, backup, settings);
    const connection = new Connection(options, cliPlatform);
    try {
      const { export: exported, ...request } = requestToCheck(query);
      const runner = connection.runner as EmbeddedRunner;
      const plan = await runner.inWorkplace(signal, ({ services }, own) => planJob(request, services, own));
      const { columns, scans, backup: label } = plan;
      partitionColumns(columns, exported?.partitionBy);
      const hidden = scans.find(({ keyspace }) => !deployment.keyspaces.includes(keyspace));
      if (hidden)
        throw new RingscanError(
          'NOT_ALLOWED',
          `It reads ${hidden.keyspace}.${hidden.table}, and keyspaces does not have ${hidden.keyspace}.`,
        );
      const refusal = refusalOf(await readingOf(plan, () => runner.source.open({})), deployment.limits.readGb * 1e9);
      if (refusal) throw refusal;
      const source = label ? `backup ${label.name}` : `the cluster at ${options.hosts?.join(', ') ?? options.bundle}`;
      return `${counted(columns.length, 'column')}, from ${source}`;
    } finally {
      await connection.close();
    }
  };
}

/** The file's cluster, unless the settings name another. Its login is in a secret, so that comes from the settings. */
function clusterOf({ cassandra }: Deployment, settings: ConnectOptions): ConnectOptions {
  const { serverName, tls, ...address } = cassandra!;
  const own = (settings.hosts ?? settings.bundle) === undefined && {
    ...address,
    tls: serverName === undefined ? tls : { serverName },
  };
  return { ...own, ...withoutUndefined(settings), backup: undefined, backupName: undefined };
}

/** `--backup` may name a copy of the location, which is then read by the file's rules. */
function backupOf({ backups }: Deployment, name: string, settings: ConnectOptions): ConnectOptions {
  const { bucket, prefix, datacenter, ...allowed } = backups[name]!;
  const location = `s3://${bucket}/${prefix.replace(/^\//, '')}`;
  return { datacenter, backup: { location, ...backupOptionsOf(settings), ...allowed, cache: false } };
}
