import type { Functions } from '../../engine/functions.ts';
import { print } from '../../engine/parser.ts';
import { partType, survivesPart } from '../../engine/parts.ts';
import { objectsIn, rewrite } from '../../engine/serialized.ts';
import type { Described, Session } from '../../engine/session.ts';
import {
  isA,
  isSelect,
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
import { callsTo, expressionsIn, holds, isRowByRow, laterClauses, soleTable } from './shapes.ts';

/** What the scans of one table compute, in place of its plain rows. */
export interface Reduction {
  readonly computes: Scan['computes'];
  readonly sql: string;
  readonly columns: readonly SqlColumn[];
  readonly enough?: number;
}

export interface Reductions {
  /** What is left for the reducer, if anything. It reads `partialName(standIn)` for a table that is reduced. */
  readonly rest: Query | undefined;
  readonly byStandIn: ReadonlyMap<string, Reduction>;
}

interface Context {
  readonly session: Session;
  readonly functions: Functions;
  readonly standIns: ReadonlySet<string>;
}

export function partialName(standIn: string): string {
  return standIn.replace('scan', 'partial');
}

/** Moves into the scans whatever shrinks their output. A SELECT that cannot be split with certainty is left whole. */
export async function findReductions(
  query: Query,
  columns: readonly SqlColumn[],
  context: Context,
): Promise<Reductions> {
  const { session, functions, standIns } = context;
  const tableUnder = (node: Select): string | undefined => {
    const name = soleTable(node.from_table, functions);
    return name !== undefined && standIns.has(name) ? name : undefined;
  };

  if (
    isSelect(query) &&
    query.modifiers.length === 0 &&
    query.cte_map.map.length === 0 &&
    isRowByRow(query, functions)
  ) {
    const standIn = tableUnder(query);
    const reduction: Reduction = { computes: 'result', sql: await print(session, query), columns };
    if (standIn !== undefined) return { rest: undefined, byStandIn: new Map([[standIn, reduction]]) };
  }

  const byStandIn = new Map<string, Reduction>();
  let rest = query;
  for (const standIn of standIns) {
    // Only the outermost SELECT over a table can be more than row by row.
    const node = objectsIn(rest)
      .filter(isSelect)
      .find((candidate) => tableUnder(candidate) === standIn);
    const split = node && (await unlessUnbound(() => splitSelect(node, partialName(standIn), context)));
    if (!split) continue;
    byStandIn.set(standIn, split.reduction);
    rest = rewrite(rest, (child) => (child === node ? split.rest : undefined));
  }
  return { rest, byStandIn };
}

/** A part that does not bind on its own refers to something outside it, such as an outer query's column. */
async function unlessUnbound<T>(attempt: () => Promise<T>): Promise<T | undefined> {
  try {
    return await attempt();
  } catch (error) {
    if (error instanceof RingscanError && isBadRequest(error)) return undefined;
    throw error;
  }
}

async function splitSelect(
  node: Select,
  name: string,
  { session, functions }: Context,
): Promise<{ reduction: Reduction; rest: Select } | undefined> {
  if (!isSafeToSplit(node, functions)) return undefined;
  const describe = async (query: Query): Promise<Described[]> => session.describe(await print(session, query));
  const sourceColumns = (await describe(select([STAR], node.from_table))).map((column) => column.name);
  if (new Set(sourceColumns.map((column) => column.toLowerCase())).size < sourceColumns.length) return undefined;

  const candidate: Candidate = { node, sourceColumns, session, functions };
  const partial = (await splitAggregates(candidate)) ?? splitDistinct(candidate) ?? splitLimit(candidate);
  if (!partial) return undefined;
  // An aggregate in a correlated subquery can belong to this SELECT, so each subquery must bind alone.
  for (const { subquery } of expressionsIn(laterClauses(node)).filter(isA('SUBQUERY'))) await describe(subquery.node);

  const sql = await print(session, partial.scan);
  const written = await session.describe(sql);
  if (!written.every(({ type }) => survivesPart(type))) return undefined;
  const columns = written.map((column) => ({ name: column.name, type: partType(column.type) }));
  await createEmptyTable(session, name, columns);

  const before = await describe(node);
  const rest = overPartial(partial, node, relation(name, node.from_table.alias), before);
  const shape = (described: readonly Described[]): string =>
    described.map((column) => `${column.name} ${column.type}`).join();
  if (shape(await describe(rest)) !== shape(before)) return undefined;
  return { reduction: { computes: partial.computes, sql, columns, enough: partial.enough }, rest };
}

/** The later clauses run in the scans and again in the reducer, so they must give the same both times. */
function isSafeToSplit(node: Select, { volatile, unnesting }: Functions): boolean {
  const later = laterClauses(node);
  return (
    node.sample === null &&
    !holds(node.where_clause, 'SUBQUERY') &&
    callsTo(new Set([...volatile, ...unnesting]), later).length === 0 &&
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
