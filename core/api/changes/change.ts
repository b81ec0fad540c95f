// What a copy and a delete share, up to the start of their job.
import type { Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Plan } from '../../plan/plan.ts';
import type { QueryRequest, Statement } from '../../plan/request.ts';
import { ChangeJob, type Workplace } from '../../run/change-job.ts';
import { EmbeddedRunner } from '../../run/embedded-runner.ts';
import type { QueryOptions } from '../../sources/options.ts';
import { type ChangeSpec, type DeleteSpec, storedTable } from '../../write/change-spec.ts';
import type { ChangeRun } from '../../write/run-change.ts';
import { isCounterTable, mutationsOfCells } from '../../write/writer/mutations.ts';
import type { WriteOptions } from '../../write/writer/write-options.ts';
import type { Connection } from '../connection.ts';
import { statementOf } from '../statement.ts';
import type { Step } from '../steps.ts';
import { planIfSafe } from './unsafe-conditions.ts';

/** Some rows, and whoever waits on their change. */
export interface RowSelection extends Pick<ChangeRun, 'onProgress'> {
  readonly connection: Connection;
  readonly step: Step;
  readonly options: QueryOptions;
  /** More tables that a condition may name. */
  readonly sources?: Statement['sources'];
  /** Stands for the job where jobs are listed. */
  readonly title?: string;
  /** Awaited once a delete has passed its checks, before it reads a row. */
  readonly onPlanned?: () => Promise<void>;
  readonly signal?: AbortSignal;
}

/** Smaller than a query's, since a split that was begun is done again on resuming. */
const SPLIT_MB = 8;

export function runnerOf({ runner }: Connection): EmbeddedRunner {
  if (runner instanceof EmbeddedRunner) return runner;
  throw new RingscanError(
    'USAGE',
    'A copy, a repair or a delete runs in this process. Connect to the cluster, and not to a stack.',
  );
}

export async function writable(connection: Connection, name: string): Promise<Table> {
  const table = await connection.table(name);
  mutationsOfCells(table, {});
  return table;
}

/** Refuses, unless the user has accepted such risks, and is then told of them. */
export function refuseUnless(
  isAllowed: boolean | undefined,
  hazards: readonly string[],
  { platform }: Connection,
): void {
  if (isAllowed || hazards.length === 0) return hazards.forEach((hazard) => platform.warn(hazard));
  const advice = 'Nothing was changed. To go ahead all the same, give --allow-unsafe, or the option allowUnsafe.';
  throw new RingscanError('NOT_ALLOWED', `${hazards.join(' ')} ${advice}`);
}

/** A setting of the source's connection counts too, since the flags of a command describe only that one. */
export function writeSettings({ connection }: RowSelection, to: Connection, given: WriteOptions): WriteOptions {
  const settings = { ...connection.writeOptions({}), ...to.writeOptions(given) };
  if (settings.writetime !== undefined || settings.writetimeField !== undefined)
    throw unmetSetting('spark.cassandra.output.timestamp', 'it chooses its own write times');
  return settings;
}

export function unmetSetting(name: string, reason: string): RingscanError {
  return new RingscanError('UNSUPPORTED', `This command cannot honour ${name}: ${reason}. Nothing was changed.`);
}

export function sharedOf(
  { options }: RowSelection,
  target: Table,
  { consistency, batchRows, batchBuffer, concurrentWrites, throughputMbPerSecond }: WriteOptions,
  maxRowsPerSecond: number | undefined,
): Omit<DeleteSpec, 'kind' | 'cover'> {
  return {
    // The end of this millisecond, so that whatever was written before the call is older.
    start: Date.now() * 1000 + 999,
    target: storedTable(target),
    takesTimes: target.limits!.takesTimes && !isCounterTable(target),
    write: { consistency, batchRows, batchBuffer, concurrentWrites, throughputMbPerSecond },
    maxRowsPerSecond: maxRowsPerSecond ?? options.maxRowsPerSecond,
  };
}

/** One replica may lack a write or a deletion, so a quorum is read unless the user says otherwise. */
export async function requestOf(
  { options, sources }: RowSelection,
  step: Step,
  signal?: AbortSignal,
): Promise<QueryRequest> {
  const statement = await statementOf(step, signal);
  const defaults: QueryOptions = { splitSizeMb: SPLIT_MB, consistency: 'LOCAL_QUORUM' };
  return { ...statement, sources: { ...sources, ...statement.sources }, options: { ...defaults, ...options } };
}

/**
 * For a further query beside one that has passed its checks, and so depends on no empty line, and on no column that can
 * be read in two ways. Such a column is held as it was written, so it can be shown.
 */
export function withSettledFiles(picked: RowSelection): RowSelection {
  const settled = Object.entries(picked.sources ?? {}).map(([name, source]) => [
    name,
    'columns' in source
      ? { ...source, doubts: source.doubts?.filter(({ use }) => use !== 'read' && use !== 'nulls') }
      : source,
  ]);
  return { ...picked, sources: Object.fromEntries(settled) };
}

/** Plans the query that gives the rows of this step. */
export async function planPicking(
  picked: RowSelection,
  step: Step,
  { maxRowsPerSecond, allowUnsafe }: { maxRowsPerSecond?: number; allowUnsafe?: boolean },
  place: Workplace,
  signal: AbortSignal,
): Promise<Plan> {
  const request = await requestOf(picked, step, signal);
  const plan = await planIfSafe({ ...request, options: { ...request.options, maxRowsPerSecond } }, place, signal);
  // A backup has the clear values.
  const masked = plan.backup || plan.maskedColumn === undefined ? [] : [quoteName(plan.maskedColumn)];
  const hazard = (name: string): string =>
    `${name} is masked. Unless this role has the UNMASK permission, the rows would be picked by its masks.`;
  refuseUnless(allowUnsafe, masked.map(hazard), picked.connection);
  return plan;
}

export function createJob(
  order: ChangeSpec,
  plan: Plan,
  { title }: RowSelection,
  place: Workplace,
): Promise<ChangeJob> {
  // A condition may look at the table itself, so a delete must know all its rows before it removes one.
  const isStreamed = order.kind === 'copy' && plan.reduce === null;
  return ChangeJob.create({ plan, isStreamed, order }, (title ?? order.kind).slice(0, 1000), place);
}
