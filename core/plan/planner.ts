import { readFunctions } from '../engine/functions.ts';
import { print } from '../engine/parser.ts';
import { partType } from '../engine/parts.ts';
import type { Session } from '../engine/session.ts';
import { RingscanError } from '../errors.ts';
import { distinctNames } from '../names.ts';
import { partitionColumns } from '../values/dataset.ts';
import type { SqlColumn } from '../values/part.ts';
import { findAccesses, longestList } from './accesses.ts';
import { withBoundsApart, withNarrowingHidden } from './engine-faults.ts';
import type { Plan, Scan } from './plan.ts';
import { planScan } from './plan-scan.ts';
import { findReductions } from './reduce/reductions.ts';
import { fingerprintOf, LIMITS, type QueryRequest } from './request.ts';
import { coerce } from './resolve/coercions.ts';
import { Meanings } from './resolve/meanings.ts';
import type { Planning } from './resolve/planning.ts';
import { resolve } from './resolve/resolve.ts';
import { createEmptyTable, sqlColumnsOf } from './resolve/stand-in.ts';

/**
 * Plans a query in two moves, each of which keeps its answer. The optimizer says which rows and columns of each table
 * can be left out; then what shrinks a table's remaining rows moves into its scans.
 */
export async function planQuery(
  request: QueryRequest,
  { catalog, session, snapshotColumns }: Omit<Planning, 'functions'>,
  startedAt: string,
): Promise<Plan> {
  const functions = await readFunctions(session);
  const planning = { session, functions, catalog, snapshotColumns };
  const { query: written, standIns, snapshots } = await resolve(request, planning);
  for (const standIn of standIns) await createEmptyTable(session, standIn.name, sqlColumnsOf(standIn));
  for (const { name, columns } of snapshots) await createEmptyTable(session, name, columns);
  const writtenSql = await print(session, written);
  await session.fixClock(writtenSql, startedAt);

  const inputs = [...standIns.flatMap(sqlColumnsOf), ...snapshots.flatMap(({ columns }) => columns)];
  const readsDecimals = inputs.some(({ type }) => type.includes('DECIMAL('));
  const meanings = new Meanings(session, standIns, snapshots);
  const { query, ordersNested, ...coerced } = await coerce(session, written, meanings, readsDecimals);
  const columns = await resultColumns(session, await print(session, query), writtenSql);

  const accesses = await findAccesses(session, query, standIns);
  const reducing = { session, functions, standIns, accesses, partitionsAreWhole: catalog.partitionsAreWhole };
  const { reduce, shuffles, byStandIn } = await findReductions(
    withNarrowingHidden(ordersNested ? withBoundsApart(query) : query),
    columns,
    reducing,
  );

  const { concurrency = catalog.concurrency, consistency = 'LOCAL_ONE' } = request.options ?? {};
  const longest = longestList(query);
  const needs = standIns.map((standIn) => {
    const access = accesses.get(standIn.name);
    const needed = standIn.selectables.filter(({ name }) => access?.columns.has(name));
    return { standIn, access, needed, reduction: byStandIn.get(standIn.name), longestList: longest };
  });
  const reads = await catalog.planReads(needs, { ...request.options, concurrency, consistency });
  const scans: Scan[] = [];
  for (const [index, need] of needs.entries()) scans.push(await planScan(need, reads[index]!, planning));
  const splitCount = countSplits(scans);
  const spareLanes = request.options?.splits === undefined ? Math.floor(concurrency / Math.max(splitCount, 1)) : 1;

  return {
    sql: request.sql,
    startedAt,
    backup: catalog.backup,
    consistency,
    concurrency,
    lanesPerSplit: Math.max(spareLanes, 1),
    maxRowsPerSecond: request.options?.maxRowsPerSecond,
    scans,
    shuffles,
    stage: 0,
    exchanges: [],
    finished: [],
    snapshots,
    reduce,
    columns,
    meanings: meanings.couldBeIn(columns) ? await coerced.meanings?.() : undefined,
    format: request.format === 'none' ? undefined : request.format,
    dataset: request.export && { partitionBy: partitionColumns(columns, request.export.partitionBy) },
    fingerprint: fingerprintOf(request),
  };
}

/** Types come from the query that will run, and names from the one that the user wrote, if that binds as it is. */
async function resultColumns(session: Session, sql: string, writtenSql: string): Promise<SqlColumn[]> {
  const columns = await session.describe(sql);
  const asWritten = sql === writtenSql ? columns : await session.describe(writtenSql).catch(() => columns);
  const names = distinctNames(asWritten.map(({ name }) => name));
  return columns.map(({ type }, index) => ({ name: names[index]!, type: partType(type) }));
}

function countSplits(scans: readonly Scan[]): number {
  const count = scans.reduce((sum, { splits, keyed }) => sum + (keyed?.ranges ?? splits).length, 0);
  if (count <= LIMITS.splits) return count;
  throw new RingscanError(
    'LIMIT_EXCEEDED',
    `This job would have ${count} splits, and the limit is ${LIMITS.splits}. Ask for fewer.`,
  );
}
