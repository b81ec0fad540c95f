import { print } from '../../engine/parser.ts';
import type { Functions } from '../../engine/functions.ts';
import { partType, survivesPart } from '../../engine/parts.ts';
import { objectsIn } from '../../engine/serialized.ts';
import type { Described, Session } from '../../engine/session.ts';
import {
  isA,
  named,
  type Query,
  relation,
  type Select,
  select,
  STAR,
  type TableRef,
} from '../../engine/syntax-tree.ts';
import type { SqlColumn } from '../../engine/types.ts';
import { isBadRequest, RingscanError } from '../../errors.ts';
import type { Scan } from '../plan.ts';
import { createEmptyTable } from '../resolve/stand-in.ts';
import { splitAggregates, splitDistinct } from './groups.ts';
import { splitLimit } from './limits.ts';
import type { Candidate, Partial } from './partial.ts';
import { callsTo, expressionsIn, holds, laterClauses } from './shapes.ts';

/** What the scans of one table compute, in place of its plain rows. */
export interface Reduction extends Pick<Partial, 'limit' | 'onlyCounts' | 'ignoresRepeats'> {
  readonly computes: Scan['computes'];
  readonly sql: string;
  readonly columns: readonly SqlColumn[];
}

/** A SELECT that was cut in two, and found to bind. */
export interface Cut {
  readonly partial: Partial;
  readonly reduction: Reduction;
  /** What stands in the SELECT's place. */
  readonly rest: Select;
  /** The SELECT's own columns. */
  readonly columns: readonly Described[];
}

export interface Binder {
  readonly session: Session;
  readonly functions: Functions;
}

export async function describe(session: Session, query: Query): Promise<Described[]> {
  return session.describe(await print(session, query));
}

/** A part that does not bind on its own refers to something outside it, such as an outer query's column. */
export async function unlessUnbound<T>(attempt: () => Promise<T>): Promise<T | undefined> {
  try {
    return await attempt();
  } catch (error) {
    if (error instanceof RingscanError && isBadRequest(error)) return undefined;
    throw error;
  }
}

/** Makes an empty table for what `sql` writes, so that what reads it can be bound. Undefined if a part cannot hold it. */
export async function standInForOutput(session: Session, name: string, sql: string): Promise<SqlColumn[] | undefined> {
  const written = await session.describe(sql);
  if (!written.every(({ type }) => survivesPart(type))) return undefined;
  const columns = written.map((column) => ({ name: column.name, type: partType(column.type) }));
  await createEmptyTable(session, name, columns);
  return columns;
}

/** Whether `query` gives just these columns. */
export async function gives(session: Session, query: Query, columns: readonly Described[]): Promise<boolean> {
  const shape = (described: readonly Described[]): string =>
    described.map(({ name, type }) => `${name} ${type}`).join();
  return shape(await describe(session, query)) === shape(columns);
}

/** Cuts a SELECT in two, so that the first half can run on any share of its FROM and write the relation `name`. */
export async function cutSelect(node: Select, name: string, { session, functions }: Binder): Promise<Cut | undefined> {
  if (!isSafeToCut(node, functions)) return undefined;
  const sourceColumns = (await describe(session, select([STAR], node.from_table))).map((column) => column.name);
  if (new Set(sourceColumns.map((column) => column.toLowerCase())).size < sourceColumns.length) return undefined;

  const candidate: Candidate = { node, sourceColumns, session, functions };
  const partial = (await splitAggregates(candidate)) ?? splitDistinct(candidate) ?? splitLimit(candidate);
  if (!partial) return undefined;
  // An aggregate in a correlated subquery can belong to this SELECT, so each subquery must bind alone.
  for (const { subquery } of expressionsIn(laterClauses(node)).filter(isA('SUBQUERY')))
    await describe(session, subquery.node);

  const sql = await print(session, partial.scan);
  const written = await standInForOutput(session, name, sql);
  const columns = await describe(session, node);
  const rest = overPartial(partial, node, relation(name, node.from_table.alias), columns);
  if (!written || !(await gives(session, rest, columns))) return undefined;

  const { computes, limit, onlyCounts } = partial;
  const isVolatile = objectsIn(node).some(
    (child) => isA('FUNCTION')(child) && functions.volatile.has(child.function_name.toLowerCase()),
  );
  const reduction = {
    computes,
    sql,
    columns: written,
    limit,
    onlyCounts,
    ignoresRepeats: partial.ignoresRepeats && !isVolatile,
  };
  return { partial, reduction, rest, columns };
}

/** The later clauses run in the scans and again in the reducer, so they must give the same both times. */
export function isSafeToCut(node: Select, { volatile, unnesting }: Functions): boolean {
  return (
    node.sample === null &&
    !holds(node.where_clause, 'SUBQUERY') &&
    callsTo(new Set([...volatile, ...unnesting]), laterClauses(node)).length === 0 &&
    // A part does not keep a collation.
    !objectsIn(node).some(isA('COLLATE'))
  );
}

function overPartial({ rest }: Partial, original: Select, from: TableRef, columns: readonly Described[]): Select {
  const keepsNames = rest === original;
  const select_list = rest.select_list.map((item, index) =>
    keepsNames || item.alias || item.class === 'COLUMN_REF' ? item : named(item, columns[index]!.name),
  );
  return { ...rest, select_list, from_table: from, where_clause: null };
}
