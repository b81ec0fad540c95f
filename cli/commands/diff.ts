import { type Command, InvalidArgumentError } from 'commander';
import type { Repair } from '../../core/api/changes/repair.ts';
import type { Connection } from '../../core/api/connection.ts';
import { type Compared, sideOf, stepOf } from '../../core/api/differences.ts';
import { noEffect } from '../../core/api/ineffective-options.ts';
import { statementOf } from '../../core/api/statement.ts';
import { parseTableName } from '../../core/cql/table.ts';
import { reworded, toRingscanError, usage } from '../../core/errors.ts';
import type { QueryRequest } from '../../core/plan/request.ts';
import { statsOnStack } from '../../core/run/runner.ts';
import type { DiffOptions, Side } from '../../core/sources/comparison.ts';
import { counted } from '../../core/values/quantities.ts';
import { addConditionFlags, type ChangeFlags, onlyOnce, pickedBy } from '../changes.ts';
import { withConnection } from '../connection.ts';
import {
  countOf,
  describeFindings,
  describeKinds,
  noteOutcome,
  type Outcome,
  summaryOfJob,
  writeDifferences,
} from '../differences.ts';
import { withProgress } from '../progress.ts';
import { addResultFlags, checkResultFlags, type ResultFlags } from '../results.ts';
import { addExportFlag, exportOnStack } from '../stack-export.ts';
import { note } from '../terminal.ts';

interface DiffFlags extends ChangeFlags, ResultFlags, Pick<DiffOptions, 'times' | 'ignore'> {
  readonly to?: string;
  readonly toBackupName?: string;
  readonly writetimeTolerance?: number;
  readonly expiryTolerance?: number;
  readonly recheckAfter?: number;
  readonly repair?: boolean;
  readonly deleteAdded?: boolean;
  readonly yes?: boolean;
  readonly export?: boolean;
}

const EXAMPLE = `
The exit status is 0 if the tables are equal, and 3 if they differ.

Example:
  ringscan diff shop.orders --to new-cluster --times
  ringscan diff shop.orders --backup s3://backups/prod --host 10.0.0.5 --repair
  ringscan diff shop.orders --backup s3://backups/prod --backup-name mon --to-backup-name tue --output changes/`;

export function addDiff(program: Command): void {
  const command = program
    .command('diff')
    .description('compare two tables, on clusters or in backups, and write the rows that differ')
    .argument('<source>', 'keyspace.table, on the cluster or in --backup')
    .argument('[target]', 'keyspace.table (default the same name)')
    .option('--to <connection>', 'where the target is: a connection of the config file')
    .option('--to-backup-name <name>', 'the target is in this backup')
    .option('--where <sql>', 'compare only the rows for which this condition holds, on either side', onlyOnce)
    .option('--ignore <columns>', 'leave these out; separate columns by commas', (text, before: string[] = []) => [
      ...before,
      ...text.split(',').map((name) => name.trim()),
    ])
    .option('--times', "compare each cell's write time and time of expiry too")
    .option('--writetime-tolerance <ms>', 'write times this close are equal (default 0)', amount)
    .option('--expiry-tolerance <seconds>', 'times of expiry this close are equal (default 3)', amount)
    .option(
      '--recheck-after <seconds>',
      'wait this long before reading a live row that differs again (default 1)',
      amount,
    )
    .option('--repair', "write the source's cells to the target, with their own times; without --yes, only count")
    .option('--delete-added', 'with --repair: also delete the rows that only the target has')
    .option('--yes', 'really repair')
    .option('--allow-unsafe', 'compare masked columns, and repair where copy would refuse')
    .addHelpText('after', EXAMPLE);
  addConditionFlags(addExportFlag(addResultFlags(command))).action(
    (source: string, target: string | undefined, flags: DiffFlags) => {
      refuseIdle(flags);
      const writes = flags.to === undefined && flags.toBackupName === undefined;
      return withConnection(flags, (connection, signal) => diff(source, target, flags, connection, signal), { writes });
    },
  );
}

function amount(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError('It must be a number, 0 or more.');
  return Number(text);
}

function refuseIdle(flags: DiffFlags): void {
  if (!flags.repair && (flags.yes ?? flags.deleteAdded))
    throw noEffect(flags.yes ? '--yes' : '--delete-added', 'there is no --repair');
  if (!flags.times && flags.writetimeTolerance !== undefined)
    throw noEffect('--writetime-tolerance', 'there is no --times');
  if (!flags.times && flags.expiryTolerance !== undefined) throw noEffect('--expiry-tolerance', 'there is no --times');
}

async function diff(
  source: string,
  target: string | undefined,
  flags: DiffFlags,
  connection: Connection,
  signal: AbortSignal,
): Promise<void> {
  const { runner, defaults } = connection;
  const { step, ...picked } = await pickedBy(source, flags, connection, signal);
  const compared: Compared = {
    comparison: {
      source: sideOf(source, defaults),
      target: await targetOf(source, target, flags, connection),
      ignore: flags.ignore,
      times: flags.times,
      writetimeToleranceMs: flags.writetimeTolerance,
      expiryToleranceSeconds: flags.expiryTolerance,
      recheckSeconds: flags.recheckAfter,
      allowUnsafe: flags.allowUnsafe,
    },
    alias: parseTableName(source).name,
    conditions: step.kind === 'filter' ? [step.condition] : [],
  };
  const title = `diff ${source} ${target ?? source}${flags.where === undefined ? '' : ` where ${flags.where}`}`;
  const write = async (what: Compared): Promise<Outcome> => {
    const { sql, params, sources } = await statementOf(stepOf(what), signal);
    const request: QueryRequest = {
      ...{ sql: `-- ${title.replace(/\s+/g, ' ')}\n${sql}`, params },
      ...{ sources: { ...picked.sources, ...sources }, options: defaults },
    };
    if (!flags.export)
      return writeDifferences(flags, connection, signal, (options) =>
        runner.run(request, { ...options, partitionBy: flags.partitionBy }).catch(withAdviceOnValues),
      );
    const status = await exportOnStack(flags, runner, request, signal);
    const [{ id }, stats] = [status, statsOnStack(status)];
    return { stats, summary: await summaryOfJob(id, stats, connection, signal) };
  };
  if (!flags.repair) return noteOutcome(await write(compared), flags);

  const { repairRows } = await import('../../core/api/changes/repair.ts');
  const { deleteAdded, allowUnsafe, yes } = flags;
  await checkResultFlags(flags, runner);
  const to = flags.to === undefined ? connection : await connection.others.named(flags.to);
  // For a backup, the level says how many replicas to merge, and nothing about writing.
  const options = {
    deleteAdded,
    allowUnsafe,
    dryRun: !yes,
    consistency: to.backups ? undefined : to.given.consistency,
  };
  const repair = await withProgress((onProgress) =>
    repairRows({ ...picked, title: `repair: ${title}`, onProgress }, compared, options),
  );
  // The repair compared them the other way round.
  const { rowsCompared, rowsChanging, source: repaired, target: from } = repair.stats.comparison!;
  const found = describeFindings(rowsCompared, from, repaired!, { ...repair.found, stillChanging: rowsChanging });
  if (yes) note(`${found}\nWrote ${counted(repair.written, 'row')} and ${counted(repair.deleted, 'deletion')}.`);
  const { stats, summary } = await write(repair.remaining);
  const left = {
    stats,
    summary: { ...summary!, compared: rowsCompared, stillChanging: Math.max(rowsChanging, summary!.stillChanging) },
  };
  if (yes) return noteOutcome(left, flags, describeLeft(left.summary, deleteAdded, repair));
  const plan = `A repair would write ${counted(repair.written, 'row')}, and delete ${counted(repair.deleted, 'row')}.`;
  noteOutcome(
    left,
    flags,
    [`${found}\n${plan}`, describeKeyless(repair.keyless), 'Nothing was changed. To go ahead, add --yes.']
      .filter(Boolean)
      .join(' '),
  );
}

/** A query's advice is to select something else, which a comparison cannot. */
function withAdviceOnValues(error: unknown): never {
  if (toRingscanError(error).code !== 'VALUE_OUT_OF_RANGE') throw error;
  const advice =
    'Leave that column out with --ignore. In the library, summary(), repair() and select() can go on without the value.';
  throw reworded(error, (message) => {
    const fault = /^.*?\.(?= [A-Z]|$)/s.exec(message)?.[0] ?? message;
    return `A row that differs holds a value that SQL cannot. ${fault.replace('column "_before"', "one of the source's columns")} ${advice}`;
  });
}

function describeKeyless(rows: number): string | false {
  return rows > 0 && `${counted(rows, 'row')} cannot be written, for a null or an empty value in the target's key.`;
}

function describeLeft(
  left: NonNullable<Outcome['summary']>,
  deleteAdded: boolean | undefined,
  { lists, keyless }: Repair,
): string {
  if (countOf(left) === 0) return 'No difference is left.';
  const reasons = [
    (deleteAdded ? countOf(left) : left.removed + left.changed) > lists + keyless &&
      'The target keeps a write or a deletion that is as new as the source, or newer.',
    describeKeyless(keyless),
    lists > 0 &&
      `In ${counted(lists, 'row')}, a list lacks elements that the target may have removed. To put them back, give --allow-unsafe.`,
    !deleteAdded && left.added > 0 && 'Added rows are deleted only with --delete-added.',
  ];
  return [`${counted(countOf(left), 'difference')} left: ${describeKinds(left)}.`, ...reasons.filter(Boolean)].join(
    ' ',
  );
}

async function targetOf(
  source: string,
  target: string | undefined,
  { to, toBackupName }: DiffFlags,
  connection: Connection,
): Promise<Side> {
  const { defaults } = connection;
  const other = to === undefined ? connection : await connection.others.named(to);
  const own = sideOf(source, defaults);
  const side = { ...sideOf(target ?? own.table, { keyspace: defaults.keyspace, ...other.defaults }), connection: to };
  if (toBackupName !== undefined) {
    if ((other.backups ?? other.defaults.backup) !== undefined) return { ...side, backupName: toBackupName };
    throw usage('--to-backup-name names a backup, and --backup must say where.');
  }
  if (to !== undefined) return side;
  if (defaults.backup !== undefined || (connection.backups && connection.hasHosts))
    return { table: side.table, cluster: true };
  if (side.table.toLowerCase() !== own.table.toLowerCase()) return side;
  throw usage(
    `${source} would be compared with itself. Name another table, or give --to, --to-backup-name, or --backup with --host.`,
  );
}
