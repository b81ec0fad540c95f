// Checks a copy, plans it, and runs its job.
import { cqlName, parseTableName, requireKeyspace, type Table, refuseTwinColumns, nameOf } from '../../cql/table.ts';
import { VALUES } from '../../engine/vectors/read-values.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Stats } from '../../run/runner.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { isDenial } from '../../sources/cluster/connection/failures.ts';
import { timeFeaturesOf } from '../../sources/cluster/connection/write-limits.ts';
import { validate } from '../../validate.ts';
import type { Value } from '../../values/value.ts';
import { type CopySpec, storedTable } from '../../write/change-spec.ts';
import { type Check, checksOf, type Total } from '../../write/copy/copy-checks.ts';
import { type Copying, type CopyPlan, planCopy } from '../../write/copy/copy-plan.ts';
import { createTable } from '../../write/copy/create-table.ts';
import { countRows } from '../../write/copy/dry-run.ts';
import { advanceOf, type ChangeResult, runChange } from '../../write/run-change.ts';
import { isCounterTable } from '../../write/writer/mutations.ts';
import { readCells } from '../../write/writer/read-cells.ts';
import { problemWithExpiry } from '../../write/writer/time-limits.ts';
import type { WriteOptions } from '../../write/writer/write-options.ts';
import type { Connection } from '../connection.ts';
import { type Step, unordered } from '../steps.ts';
import {
  createJob,
  planPicking,
  refuseUnless,
  requestOf,
  type RowSelection,
  runnerOf,
  sharedOf,
  unmetSetting,
  writable,
  writeSettings,
} from './change.ts';
import { tableToCreate } from './new-target.ts';
import { type CopyOptions, copyOptionsSchema } from './options.ts';
import { aliasesIn, chainOf, offeredBy, selecting } from './picking.ts';

/** `name` is the connection's in the config file. */
export interface Destination {
  readonly connection: Connection;
  readonly name?: string;
}

export interface CopyResult extends ChangeResult {
  /** The CQL that made the target, or in a dry run, that would. */
  readonly statements: readonly string[];
}

export async function copyRows(
  picked: RowSelection,
  tableName: string,
  given: CopyOptions,
  to: Destination,
): Promise<CopyResult> {
  const { create, dryRun, ...options } = validate(copyOptionsSchema, given, 'copy options');
  const { allowUnsafe } = options;
  const { connection } = picked;
  const chain = chainOf(picked.step);
  if (!chain) {
    const picks = "copyTo() takes a table's own rows, picked by where, filter, join, limit and a select of columns";
    throw new RingscanError('USAGE', `${picks}. To write any other rows, use saveTo().`);
  }
  return runnerOf(connection).inWorkplace(picked.signal, async (place, signal) => {
    const opened = await openSource(picked, chain.table);
    const { source } = opened;
    const cluster = await to.connection.cluster();
    const offered = offeredBy(chain.steps, source);
    const creation = create ? await tableToCreate(picked, source, offered, to.connection, tableName) : undefined;
    const target = creation?.table ?? (await writable(to.connection, tableName));
    const copied = { ...opened, offered, target, isNew: creation !== undefined };
    const { copying, order, selected, origins, notices, hazards } = await orderCopy(
      { ...picked, signal },
      copied,
      options,
      to,
    );
    refuseUnless(allowUnsafe, [...hazards, ...(creation?.hazards ?? [])], connection);
    const rows = unordered(picked.step);
    const picking = selecting(rows, source, selected);
    const plan = await planPicking(picked, picking, { ...order, allowUnsafe }, place, signal);
    const checking = { ...picked, options: { ...picked.options, maxRowsPerSecond: order.maxRowsPerSecond }, signal };
    const checks = checksOf(copying, origins);
    if (checks.length > 0)
      refuseUnless(allowUnsafe, hazardsIn(checks, (await totalsOf(checking, rows, source, checks)).totals), connection);

    const { warn } = connection.platform;
    const { statements = [], notices: ofCreation = [] } = creation ?? {};
    for (const notice of [...notices, ...ofCreation]) warn(notice);
    if (dryRun) return { ...(await countOnly(checking, picking, order, target)), statements };

    // The table comes after every check, so that a refusal leaves none behind.
    const made = creation ? await createTable(cluster, creation, signal, warn) : target;
    const final: CopySpec = { ...order, target: storedTable(made) };
    const job = await createJob(final, plan, picked, place);
    const { onProgress } = picked;
    const running = { job, order: final, engine: place.engine, cluster, target: made, signal, warn, onProgress };
    return { ...(await runChange(running)), statements };
  });
}

export async function openSource(
  picked: RowSelection,
  tableName: string,
): Promise<Pick<Copying, 'source' | 'backup' | 'timesElements'>> {
  const catalog = await runnerOf(picked.connection).source.open(picked.options);
  const { keyspace = picked.options.keyspace, name } = parseTableName(tableName);
  const source = await catalog.table(requireKeyspace(keyspace, name), name);
  refuseTwinColumns(source);
  await requireNamedBackup(picked);
  return { source, backup: catalog.backup, timesElements: catalog.timesElements };
}

/** Settles what is written, and how. `isNew` says that the target is yet to be made. */
export async function orderCopy(
  picked: RowSelection & { readonly signal: AbortSignal },
  {
    isNew,
    ...tables
  }: Pick<Copying, 'source' | 'backup' | 'timesElements' | 'offered' | 'target'> & { isNew?: boolean },
  { asNew = false, allowUnsafe, maxRowsPerSecond, ...write }: Omit<CopyOptions, 'create' | 'dryRun'>,
  to: Destination,
): Promise<Omit<CopyPlan, keyof CopySpec> & { copying: Copying; order: CopySpec }> {
  const { connection, signal } = picked;
  const { source, target, backup } = tables;
  const settings = writeSettings(picked, to.connection, write);
  refuseUnmet(settings, asNew);
  const { ttl } = settings;
  const isOneCluster = !backup && to.connection === connection;
  if (isOneCluster && nameOf(source) === nameOf(target))
    throw new RingscanError(
      'USAGE',
      `${nameOf(target)} would be copied onto itself. Name another table, cluster or a backup.`,
    );
  if (ttl && isCounterTable(target)) throw new RingscanError('USAGE', 'Counters cannot have a TTL.');
  const problem = problemWithExpiry(target, { ttl });
  if (problem) throw new RingscanError('USAGE', problem);

  const copying: Copying = {
    ...{ ...tables, isOneCluster, asNew, ttl },
    tellsTimes: backup !== undefined || (await timeFeaturesOf(await connection.cluster(), source)).takesTimes,
    targetRows: isNew ? 'none' : await rowsIn(target, await to.connection.cluster(), signal),
  };
  const { selected, origins, notices, hazards, ...copy } = planCopy(copying);
  const order: CopySpec = {
    ...{ kind: 'copy', ...copy, ttl, to: to.name, isStrict: !allowUnsafe },
    source: backup ? undefined : storedTable(source),
    writesNulls: asNew && settings.ignoreNulls !== true && copying.targetRows !== 'none',
    ...sharedOf(picked, target, settings, maxRowsPerSecond),
  };
  return { copying, order, selected, origins, notices, hazards };
}

async function countOnly(picked: RowSelection, step: Step, order: CopySpec, target: Table): Promise<ChangeResult> {
  const { connection, signal, onProgress } = picked;
  const answer = await connection.runner.run(await requestOf(picked, step, signal), {
    signal,
    stream: true,
    onProgress: (progress) => onProgress?.(advanceOf('reading', progress)),
  });
  return countRows(answer.rows(VALUES), order, target).finally(() => answer.dispose());
}

/** The latest backup may have been taken after the accident. */
async function requireNamedBackup({ connection: { backups }, options }: RowSelection): Promise<void> {
  const names = !backups || backups.isNamed || options.backupName !== undefined ? [] : await backups.names();
  if (names.length < 2) return;
  const advice = 'Name the one to copy from, with --backup-name or the option backup.name.';
  throw new RingscanError(
    'USAGE',
    `There are several backups, the latest of them ${names.slice(0, 5).join(', ')}. ${advice}`,
  );
}

function refuseUnmet({ ifNotExists, ignoreNulls, ttlField }: WriteOptions, asNew: boolean): void {
  if (ifNotExists)
    throw unmetSetting(
      'spark.cassandra.output.ifNotExists',
      'a transaction takes no write time. Without it, later writes still stay',
    );
  if (ignoreNulls === false && !asNew)
    throw unmetSetting(
      'spark.cassandra.output.ignoreNulls',
      'a null has no write time to keep. To write nulls, give --as-new',
    );
  if (ttlField !== undefined) throw unmetSetting('ttlField', 'each cell keeps its own TTL, or all take one');
}

async function rowsIn(table: Table, cluster: Cluster, signal: AbortSignal): Promise<Copying['targetRows']> {
  const cql = `SELECT ${quoteName(table.columns[0]!.name)} FROM ${cqlName(table)} LIMIT 1`;
  return readCells(cluster, { cql, values: [], keyspace: table.keyspace, consistency: 'LOCAL_QUORUM' }, signal).then(
    (rows) => (rows.length > 0 ? 'some' : 'none'),
    // A read also fails on a long run of tombstones, which a table that was purged has.
    (error: unknown) => (isDenial(error) ? 'unknown' : 'some'),
  );
}

export function hazardsIn(checks: readonly Check[], totals: readonly Value[]): string[] {
  const hazards = checks.map((check, at) =>
    totals[at] === null ? undefined : check.hazard(BigInt(totals[at] as bigint)),
  );
  return [...new Set(hazards.filter((hazard) => hazard !== undefined))];
}

export async function totalsOf(
  picked: RowSelection,
  rows: Step,
  source: Table,
  checks: readonly Total[],
): Promise<{ totals: readonly Value[]; stats: Stats }> {
  const { connection, signal, onProgress } = picked;
  const selected = checks.flatMap(({ of }) => of);
  const names = aliasesIn(source, selected.length).map(quoteName);
  const columns = checks.map((check) => ({ sql: check.total(names.splice(0, check.of.length)), values: [] }));
  const step: Step = { kind: 'aggregate', input: selecting(rows, source, selected), keys: [], columns };
  const answer = await connection.runner.run(await requestOf(picked, step, signal), {
    signal,
    onProgress: (progress) => onProgress?.(advanceOf('checking', progress)),
  });
  try {
    let totals: readonly Value[] = [];
    for await (const [row] of answer.rows(VALUES)) totals = row!;
    return { totals, stats: answer.stats() };
  } finally {
    await answer.dispose();
  }
}
