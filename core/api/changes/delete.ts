// Checks a delete, plans it, and runs its job.
import {
  type Column,
  columnsWithRole,
  parseTableName,
  requireKeyspace,
  type Table,
  refuseTwinColumns,
} from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Workplace } from '../../run/change-job.ts';
import { readTable } from '../../sources/cluster/connection/schema.ts';
import { validate } from '../../validate.ts';
import type { DeleteSpec } from '../../write/change-spec.ts';
import { bytesOf } from '../../write/copy/copy-plan.ts';
import { planSave } from '../../write/delete/saving.ts';
import { eachRow, tombstoneScopeOf } from '../../write/delete/tombstone-scope.ts';
import { type ChangeResult, runChange } from '../../write/run-change.ts';
import { isCounterTable } from '../../write/writer/mutations.ts';
import { type Step, unordered } from '../steps.ts';
import {
  createJob,
  planPicking,
  refuseUnless,
  type RowSelection,
  runnerOf,
  sharedOf,
  writable,
  writeSettings,
} from './change.ts';
import { type DeleteOptions, deleteOptionsSchema } from './options.ts';
import { chainOf, matchingKeys, pickingOf, selecting } from './picking.ts';

/** `namesOf` gives the columns of rows that are not the table's own, and so stand for keys. */
export async function deleteRows(
  picked: RowSelection,
  tableName: string,
  given: DeleteOptions,
  namesOf?: () => Promise<string[]>,
): Promise<ChangeResult> {
  const { connection, onProgress } = picked;
  return runnerOf(connection).inWorkplace(picked.signal, async (place, signal) => {
    const { order, step, target } = await planDelete(picked, tableName, given, place, namesOf);
    const plan = await planPicking(picked, step, { ...given, ...order }, place, signal);
    await picked.onPlanned?.();
    const job = await createJob(order, plan, picked, place);
    const [cluster, { warn }] = [await connection.cluster(), connection.platform];
    return runChange({ job, order, engine: place.engine, cluster, target, signal, warn, onProgress });
  });
}

/** Makes the checks that `deleteRows` makes before it reads a row. A risk that counting does not run is only told. */
export function checkDelete(
  picked: RowSelection,
  tableName: string,
  given: DeleteOptions,
): Promise<{ order: DeleteSpec; target: Table }> {
  return runnerOf(picked.connection).inWorkplace(picked.signal, async (place, signal) => {
    const planned = await planDelete(picked, tableName, { ...given, allowUnsafe: true }, place);
    await planPicking(picked, planned.step, given, place, signal);
    return planned;
  });
}

async function planDelete(
  picked: RowSelection,
  tableName: string,
  given: DeleteOptions,
  { engine }: Workplace,
  namesOf: () => Promise<string[]> = async () => [],
): Promise<{ order: DeleteSpec; step: Step; target: Table }> {
  const {
    save: file,
    allowUnsafe,
    maxRowsPerSecond,
    ...write
  } = validate(deleteOptionsSchema, given, 'delete options');
  const { connection, options } = picked;
  if (connection.backups)
    throw new RingscanError('USAGE', 'A delete picks its rows from the cluster, and not from a backup.');
  const [cluster, target] = [await connection.cluster(), await writable(connection, tableName)];
  refuseTwinColumns(target);
  const { timesElements, name: backend } = cluster.backend;
  const shared = sharedOf(picked, target, writeSettings(picked, connection, write), maxRowsPerSecond);
  const { takesTimes } = shared;
  const key = columnsWithRole(target, 'partition', 'clustering');
  const hazards = [
    !takesTimes &&
      `${tableName} takes no write time for a deletion, so writes that come while the job runs may be deleted too.`,
    isCounterTable(target) && 'A counter that was deleted cannot be relied on again.',
    key.some(({ isMasked }) => isMasked) &&
      'Unless this role has the UNMASK permission, it would delete by the masks of keys.',
  ].filter((hazard) => hazard !== false);
  refuseUnless(allowUnsafe, hazards, connection);

  const rows = (await isOwn(picked, target))
    ? once(unordered(picked.step))
    : matchingKeys(picked.step, await namesOf(), target, tableName);
  const picking = pickingOf(chainOf(rows)!);
  const conditions = [...(picking?.conditions ?? []), ...(options.filter ? [`(${options.filter}\n)`] : [])];
  // These two limit what one deletion may cover.
  const isNarrow = !picking || backend === 'keyspaces' || backend === 'cosmos';
  const cover = isNarrow
    ? eachRow(target)
    : await engine.run((session) => tombstoneScopeOf({ ...picking, conditions }, target, session));

  const [firstClustering] = columnsWithRole(target, 'clustering');
  // Static values go only with their whole partition, or where they are all that it has.
  const losesStatics =
    !firstClustering || (cover.fixed === 0 && !cover.isRange) ? 'true' : `${bytesOf(firstClustering)} IS NULL`;
  const saving = { timesElements, losesStatics, isProved: !allowUnsafe };
  const { save, selected: saved = [] } = file === undefined ? {} : await planSave(file, target, saving);
  const latest = takesTimes ? latestWriteIn(target, timesElements, losesStatics) : 'NULL::BIGINT';
  const isWide = cover.fixed < eachRow(target).fixed;
  const step = selecting(
    rows,
    target,
    [...saved, ...key.map(bytesOf), latest],
    isWide ? key.map((_, at) => saved.length + at) : [],
  );
  return { order: { kind: 'delete', cover, save, readsBack: takesTimes, ...shared }, step, target };
}

/** SQL for the latest write time of what is deleted with a row. It is null where CQL does not tell them all. */
function latestWriteIn(table: Table, timesElements: boolean, losesStatics: string): string {
  const latestOf = (role: Column['role']): string => {
    const timed = columnsWithRole(table, role).filter(({ multiCell }) => timesElements || !multiCell);
    return `greatest(${['NULL::BIGINT', ...timed.map(({ name }) => `maxwritetime(${quoteName(name)})`)].join(', ')})`;
  };
  if (!timesElements && table.columns.some(({ multiCell }) => multiCell)) return 'NULL::BIGINT';
  const [regular, statics] = [latestOf('regular'), latestOf('static')];
  const [clustering] = columnsWithRole(table, 'clustering');
  if (!clustering || columnsWithRole(table, 'static').length === 0) return regular;
  return `CASE WHEN ${bytesOf(clustering)} IS NULL THEN ${statics}
    WHEN ${losesStatics} AND ${regular} IS NOT NULL THEN greatest(${regular}, ${statics}) ELSE ${regular} END`;
}

async function isOwn({ connection, step, options }: RowSelection, target: Table): Promise<boolean> {
  const chain = chainOf(step);
  if (!chain) return false;
  const { keyspace = options.keyspace, name } = parseTableName(chain.table);
  const table = await readTable(await connection.cluster(), requireKeyspace(keyspace, name), name);
  return table.keyspace === target.keyspace && table.name === target.name;
}

/** A row that is joined to several is deleted once. */
function once(step: Step): Step {
  return step.kind === 'join' && step.type === 'inner' ? { ...step, type: 'semi' } : step;
}
