import type { Need } from '../sources/need.ts';
import type { TableRead } from '../sources/reads.ts';
import type { Scan } from './plan.ts';
import type { Binder } from './reduce/binder.ts';
import { filteredRows } from './reduce/early-filter.ts';
import type { Reduction } from './reduce/reduction.ts';
import { partialName } from './reduce/reductions.ts';
import { sqlColumnsOf } from './resolve/stand-in.ts';

/** Joins how a table reference is read with what its scans compute. */
export async function planScan(
  { standIn, access, needed, reduction }: Need & { readonly reduction: Reduction | undefined },
  read: TableRead,
  binder: Binder,
): Promise<Scan> {
  const columns = sqlColumnsOf(standIn);
  const written = (reduction?.columns ?? needed).map(({ name }) => name);
  const edge = reduction?.edge;
  const key = standIn.selectables.filter(({ column }) => column?.role === 'partition').map(({ name }) => name);
  return {
    ...read,
    input: { name: standIn.name, columns: edge ? [...columns, edge] : columns },
    partitionKey: edge && read.read.flatMap(({ name }, at) => (key.includes(name) ? at : [])),
    sql: reduction?.sql ?? (await filteredRows(standIn.name, written, access?.predicates ?? [], binder)),
    output: { name: partialName(standIn.name), columns: [...(reduction?.columns ?? columns)], written },
    enough: reduction?.computes === 'limit' ? reduction.limit : undefined,
    computes: reduction?.computes ?? 'rows',
  };
}
