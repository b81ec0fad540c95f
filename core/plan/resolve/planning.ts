import type { Backend } from '../../sources/cluster/connection/backends.ts';
import type { CqlType } from '../../cql/cql-type.ts';
import type { Estimate } from '../../sources/cluster/connection/estimates.ts';
import type { Table } from '../../cql/table.ts';
import type { Functions } from '../../engine/functions.ts';
import type { Session } from '../../engine/session.ts';
import type { Partitioner } from '../../cql/partitioner.ts';
import type { Vnode } from '../../cql/ring.ts';
import type { MeaningfulColumn } from './meanings.ts';

export interface Topology {
  readonly partitioner: Partitioner;
  readonly vnodes: readonly Vnode[];
  readonly nodeCount: number;
  readonly datacenter: string;
  readonly backend: Backend;
}

/** All that the planner asks of the world. None of it reads a row of a user's table. */
export interface Catalog {
  table(keyspace: string, name: string): Promise<Table>;
  estimate(table: Table): Promise<Estimate>;
  topology(): Topology;
  /** Has the server check a statement, and gives the types of its markers, or its reason for refusing. */
  check(cql: string): Promise<{ readonly markers: readonly CqlType[] } | { readonly refusal: string }>;
  acceptsTokenRanges(table: Table): Promise<boolean>;
  /** The token of a partition key, given as the bytes of its columns. */
  tokenOf(key: readonly Buffer[]): bigint;
  /** The columns of a finished job's result. */
  snapshot(job: string): Promise<readonly MeaningfulColumn[]>;
}

export interface Planning {
  readonly session: Session;
  readonly functions: Functions;
  readonly catalog: Catalog;
}
