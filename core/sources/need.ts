// What the planner tells a source of each reference to one of its tables.
import type { Column, Table } from '../cql/table.ts';
import { namesApartFrom } from '../names.ts';
import type { Access } from '../sql/bound/accesses.ts';
import type { Parameter } from '../values/parameter.ts';
import type { Selectable } from './selectable.ts';

/** CQL that only a server can apply. Its conditions are ANDed, and share the values in order. */
export interface RawCql {
  readonly conditions: readonly string[];
  readonly values: readonly Parameter[];
}

/** An empty table that takes the place of one reference to a Cassandra table while the query is planned. */
export interface StandIn {
  readonly name: string;
  readonly table: Table;
  readonly selectables: readonly Selectable[];
  readonly where: readonly RawCql[];
}

export const COMPUTES = ['rows', 'result', 'aggregates', 'distinct', 'groups', 'top', 'limit'] as const;

/** What the scans make of the rows, which may let a source give fewer. */
export interface Use {
  readonly computes: (typeof COMPUTES)[number];
  readonly limit?: number;
  readonly onlyCounts?: boolean;
  readonly ignoresRepeats?: boolean;
}

/** A row is needed only if these columns of its partition key equal those named, in some row of a relation. */
export interface JoinedKey {
  readonly relation: string;
  readonly columns: ReadonlyMap<Column, string>;
}

/** A row is needed only if this column equals `other` in some row of a relation. */
export interface JoinedColumn {
  readonly selectable: Selectable;
  readonly relation: string;
  readonly other: string;
}

export interface Need {
  readonly standIn: StandIn;
  /** Undefined if the query needs none of its rows. */
  readonly access: Access | undefined;
  readonly needed: readonly Selectable[];
  readonly reduction: Use | undefined;
  /** The longest range of integers that the optimizer could have made of one of the query's IN lists. */
  readonly longestList: number;
  /** Set if the scan will wait for that relation, so that it could look up its keys. */
  readonly joinedKey?: JoinedKey;
  /** Those whose range, once it is known, may leave out many rows. */
  readonly joinedColumns?: readonly JoinedColumn[];
  /** Set if only some of its splits' tokens will be read. */
  readonly readsPart?: boolean;
  /** Set if its rows are wanted as pages in the ring's order, which a cache does not give. */
  readonly skipsCache?: boolean;
}

/** What each page must hold: the columns needed, and the partition key if the scans finish whole partitions. */
export function neededInPages({ standIn, needed, reduction }: Need): Selectable[] {
  const key = reduction?.computes === 'groups' ? standIn.selectables : [];
  return [...new Set([...needed, ...key.filter(({ column }) => column?.role === 'partition')])];
}

/** The engine counts rows only by a column, so a page that needs none has this one, of nulls. */
export function fillerFor({ standIn }: Need): Selectable {
  return { name: namesApartFrom(standIn.selectables.map(({ name }) => name))('row'), type: { kind: 'boolean' } };
}

export function hasRawCql({ where }: StandIn): boolean {
  return where.some(({ conditions }) => conditions.length > 0);
}
