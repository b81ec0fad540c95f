import type { Estimate } from '../cassandra/estimates.ts';
import type { Table } from '../cassandra/table.ts';
import type { Partitioner } from '../ring/partitioner.ts';
import type { Vnode } from '../ring/splits.ts';

export interface Topology {
  readonly partitioner: Partitioner;
  readonly vnodes: readonly Vnode[];
  readonly nodeCount: number;
}

/** All that the planner asks of the world. None of it reads a row of a user's table. */
export interface Catalog {
  table(keyspace: string, name: string): Promise<Table>;
  estimate(table: Table): Promise<Estimate>;
  topology(): Promise<Topology>;
}
