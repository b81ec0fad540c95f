// A query is first planned on its own, in two moves that each keep its answer. The optimizer says which rows and columns
// of each table can be left out; then what shrinks a table's remaining rows moves into its scans.
import { partType } from '../engine/parts.ts';
import { distinctNames, sameName } from '../names.ts';
import type { Need, StandIn } from '../sources/need.ts';
import { isNumberText } from '../sources/selectable.ts';
import type { Access } from '../sql/bound/accesses.ts';
import type { Session } from '../sql/session.ts';
import { print } from '../sql/syntax/parser.ts';
import type { Query } from '../sql/syntax/syntax-tree.ts';
import type { SqlColumn } from '../values/part.ts';
import { findAccesses, longestList } from './accesses.ts';
import { settleLocalTables } from './passes/tables/local-tables.ts';
import { Typing } from './passes/types/typing.ts';
import { EXECUTION_PASSES, runPasses, TYPE_PASSES } from './pipeline.ts';
import type { Plan, Relation } from './plan.ts';
import type { QueryRequest } from './request.ts';
import { resolve } from './resolve.ts';
import { canFilterAll, filteredRows } from './split/early-filter.ts';
import type { Reduction } from './split/reduction.ts';
import { findReductions, partialName } from './split/reductions.ts';
import { relationsIn } from './split/shapes.ts';
import { mayShuffle } from './stages/shuffles.ts';
import { sidesByDriver } from './stages/small-sides.ts';
import { createEmptyTable, type Planning, sqlColumnsOf } from './stand-in.ts';

/** One reference to a table: what it needs of the table, and what it makes of that. */
export interface Reference extends Need {
  readonly reduction: Reduction | undefined;
  readonly sql: string;
  readonly output: Relation;
  /** The sets of relations that its scans could join, the most rewarding first. */
  readonly sides: readonly (readonly string[])[];
  /** In a batch, the job that it belongs to. */
  readonly member?: string;
}

export interface Draft extends Pick<
  Plan,
  'reduce' | 'reads' | 'columns' | 'meanings' | 'snapshots' | 'locals' | 'mayShuffle' | 'textAsNumber' | 'maskedColumn'
> {
  readonly references: readonly Reference[];
}

/** A query as it will run, with what it needs of each table. */
export interface TypedQuery extends Pick<Draft, 'columns' | 'meanings' | 'snapshots' | 'locals' | 'textAsNumber'> {
  readonly query: Query;
  readonly standIns: readonly StandIn[];
  readonly accesses: ReadonlyMap<string, Access>;
  readonly longestList: number;
}

export async function typeQuery(request: QueryRequest, planning: Planning, startedAt: string): Promise<TypedQuery> {
  const { session } = planning;
  const { standIns, snapshots, ...resolved } = await resolve(request, planning);
  for (const standIn of standIns) await createEmptyTable(session, standIn.name, sqlColumnsOf(standIn));
  for (const { name, columns } of snapshots) await createEmptyTable(session, name, columns);
  const { query: written, locals } = await settleLocalTables(session, resolved, standIns);
  const writtenSql = await print(session, written);
  await session.fixClock(writtenSql, startedAt);

  const typing = new Typing(session, standIns, givenBy({ snapshots, locals }));
  const query = await runPasses(TYPE_PASSES, written, typing);
  const columns = await resultColumns(session, await print(session, query), writtenSql);

  return {
    accesses: await findAccesses(session, query, standIns),
    query: await runPasses(EXECUTION_PASSES, query, typing),
    standIns,
    longestList: longestList(query),
    textAsNumber: typing.textsAsNumbers.find((name) =>
      standIns.flatMap(sqlColumnsOf).some((column) => column.type === 'VARCHAR' && sameName(column.name, name)),
    ),
    columns,
    meanings: typing.meanings.couldBeIn(columns) ? await typing.meaningsOfResult() : undefined,
    snapshots,
    locals: locals.length > 0 ? locals : undefined,
  };
}

export async function draftQuery(
  { query, standIns, accesses, longestList: longest, ...typed }: TypedQuery,
  planning: Planning,
): Promise<Draft> {
  const { session, functions, catalog } = planning;
  const reducing = { session, functions, standIns, accesses, partitionsAreWhole: catalog.partitionsAreWhole };
  const { rest, byStandIn } = await findReductions(query, typed.columns, reducing);

  const sides = rest && sidesByDriver(rest, functions);
  const references: Reference[] = [];
  for (const standIn of standIns) {
    const [access, reduction, name] = [
      accesses.get(standIn.name),
      byStandIn.get(standIn.name),
      partialName(standIn.name),
    ];
    const needed = standIn.selectables.filter((selectable) => access?.columns.has(selectable.name));
    const written = (reduction?.columns ?? needed).map((column) => column.name);
    const isLooselyFiltered = (!reduction && access && !canFilterAll(access, planning)) || undefined;
    references.push({
      ...{ standIn, access, needed, reduction, longestList: longest },
      sql: reduction?.sql ?? (await filteredRows(standIn.name, written, access?.predicates ?? [], planning)),
      output: { name, columns: [...(reduction?.columns ?? sqlColumnsOf(standIn))], written, isLooselyFiltered },
      sides: reduction ? [] : (sides?.get(name) ?? []),
    });
  }
  return {
    references,
    reduce: rest ? await print(session, rest) : null,
    reads: rest ? [...new Set(relationsIn(rest))] : references.map(({ output }) => output.name),
    mayShuffle: (rest && references.length > 0 && mayShuffle(rest)) || undefined,
    maskedColumn: references
      .flatMap(({ needed }) => needed.map((each) => (isNumberText(each) ? each.derived!.of : each.column)))
      .find((column) => column?.isMasked)?.name,
    ...typed,
  };
}

/** The relations that a job has without scanning. */
export function givenBy({
  snapshots,
  locals = [],
}: Pick<Plan, 'snapshots' | 'locals'>): { name: string; columns: SqlColumn[] }[] {
  return [...snapshots, ...locals.map(({ name, stored }) => ({ name, columns: stored.columns }))];
}

/** Types come from the query that will run, and names from the one that the user wrote, if that binds as it is. */
async function resultColumns(session: Session, sql: string, writtenSql: string): Promise<SqlColumn[]> {
  const columns = await session.describe(sql);
  const asWritten = sql === writtenSql ? columns : await session.describe(writtenSql).catch(() => columns);
  const names = distinctNames(asWritten.map(({ name }) => name));
  return columns.map(({ type }, index) => ({ name: names[index]!, type: partType(type) }));
}
