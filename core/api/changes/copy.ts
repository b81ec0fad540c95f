// Checks a copy, plans it, and runs its job.
import { cqlName, parseTableName, requireKeyspace, type Table } from '../../cql/table.ts';
import { VALUES } from '../../engine/vectors/read-values.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { isDenial } from '../../sources/cluster/connection/failures.ts';
import { timeFeaturesOf } from '../../sources/cluster/connection/write-limits.ts';
import { validate } from '../../validate.ts';
import { type CopySpec, storedTable } from '../../write/change-spec.ts';
import { type Check, checksOf } from '../../write/copy/copy-checks.ts';
import { type Copying, planCopy } from '../../write/copy/copy-plan.ts';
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
  refuseTwinColumns,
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
  const options = validate(copyOptionsSchema, given, 'copy options');
  const { asNew = false, allowUnsafe, maxRowsPerSecond, create, dryRun, ...write } = options;
  const settings = writeSettings(picked, to.connection, write);
  refuseUnmet(settings, asNew);
  const { ttl } = settings;
  const { connection } = picked;
  const chain = chainOf(picked.step);
  if (!chain) {
    const picks = "copyTo() takes a table's own rows, picked by where, filter, join, limit and a select of columns";
    throw new RingscanError('USAGE', `${picks}. To write any other rows, use saveTo().`);
  }
  const runner = runnerOf(connection);
  return runner.inWorkplace(picked.signal, async (place, signal) => {
    const catalog = await runner.source.open(picked.options);
    const { keyspace = picked.options.keyspace, name } = parseTableName(chain.table);
    const source = await catalog.table(requireKeyspace(keyspace, name), name);
    refuseTwinColumns(source);
    await requireNamedBackup(picked);
    const cluster = await to.connection.cluster();
    const offered = offeredBy(chain.steps, source);
    const creation = create ? await tableToCreate(picked, source, offered, to.connection, tableName) : undefined;
    const target = creation?.table ?? (await writable(to.connection, tableName));
    const { backup, timesElements } = catalog;
    const isOneCluster = !backup && to.connection === connection;
    if (isOneCluster && source.keyspace === target.keyspace && source.name === target.name)
      throw new RingscanError(
        'USAGE',
        `${tableName} would be copied onto itself. Name another table, cluster or a backup.`,
      );
    if (ttl && isCounterTable(target)) throw new RingscanError('USAGE', 'Counters cannot have a TTL.');
    const problem = problemWithExpiry(target, { ttl });
    if (problem) throw new RingscanError('USAGE', problem);

    const copying: Copying = {
      ...{ source, target, backup, isOneCluster, timesElements, asNew, ttl },
      offered,
      tellsTimes: backup !== undefined || (await timeFeaturesOf(await connection.cluster(), source)).takesTimes,
      targetRows: creation ? 'none' : await rowsIn(target, cluster, signal),
    };
    const { selected, origins, notices, hazards, ...copy } = planCopy(copying);
    refuseUnless(allowUnsafe, [...hazards, ...(creation?.hazards ?? [])], connection);
    const order: CopySpec = {
      ...{ kind: 'copy', ...copy, ttl, to: to.name, isStrict: !allowUnsafe },
      source: backup ? undefined : storedTable(source),
      writesNulls: asNew && settings.ignoreNulls !== true && copying.targetRows !== 'none',
      ...sharedOf(picked, target, settings, maxRowsPerSecond),
    };
    const rows = unordered(picked.step);
    const picking = selecting(rows, source, selected);
    const plan = await planPicking(picked, picking, { ...order, allowUnsafe }, place, signal);
    const checking = { ...picked, options: { ...picked.options, maxRowsPerSecond: order.maxRowsPerSecond }, signal };
    refuseUnless(allowUnsafe, await hazardsInRows(checking, rows, source, checksOf(copying, origins)), connection);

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

async function hazardsInRows(
  picked: RowSelection,
  rows: Step,
  source: Table,
  checks: readonly Check[],
): Promise<string[]> {
  if (checks.length === 0) return [];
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
    let totals: readonly (bigint | number | null)[] = [];
    for await (const [row] of answer.rows(VALUES)) totals = row as typeof totals;
    return [
      ...new Set(checks.flatMap((check, at) => (totals[at] === null ? [] : (check.hazard(BigInt(totals[at]!)) ?? [])))),
    ];
  } finally {
    await answer.dispose();
  }
}
