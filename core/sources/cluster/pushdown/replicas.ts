// Above consistency ONE, each replica filters its own copy of a row before the copies are merged. If one holds `a = 1`
// and another `b = 2`, neither passes `a = 1 AND b = 2`, and the row is lost (CASSANDRA-19007). A filter on one cell is
// safe, since the replica with the newest value passes it. A static cell is not: it may lie apart from its rows.
import type { Consistency } from '../../../cql/consistency.ts';
import type { Column, Table } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Condition } from '../../predicates/condition.ts';
import type { RawFilter } from '../raw/raw-filter.ts';

export const LOST_BETWEEN_REPLICAS = 'above consistency ONE, replicas that differ could each drop a row that matches';

export function mergesReplicas(level: Consistency): boolean {
  return level !== 'ONE' && level !== 'LOCAL_ONE';
}

function isCell({ role }: Column): boolean {
  return role === 'regular' || role === 'static';
}

/** The restrictions that must not be pushed beside the others. The one that promises to drop most rows stays. */
export function unsafeAcrossReplicas<T extends Condition & { readonly servedBy: string }>(
  restrictions: readonly T[],
  raw: RawFilter,
): T[] {
  const onCells = restrictions.filter(({ column }) => isCell(column));
  const promise = ({ servedBy, constraint }: T): number =>
    (servedBy === 'index' ? 2 : 0) + (constraint.kind === 'values' ? 1 : 0);
  const [kept] =
    raw.cellsTested > 0
      ? []
      : onCells.filter(({ column }) => column.role === 'regular').sort((a, b) => promise(b) - promise(a));
  return onCells.filter((each) => each !== kept);
}

/** Raw CQL cannot be applied here in the server's place, so where it could lose a row it is refused. */
export function refuseIfUnsafe({ restricts, cellsTested }: RawFilter, { replicas }: Table, level: Consistency): void {
  const hasOthers = Object.values(replicas ?? {}).reduce((sum, count) => sum + count, 0) > 1;
  const columns = [...restricts.keys()];
  const isStaticBeside =
    columns.some(({ role }) => role === 'static') && columns.some(({ role }) => role === 'clustering');
  if (!mergesReplicas(level) || !hasOthers || (cellsTested <= 1 && !isStaticBeside)) return;
  throw new RingscanError(
    'UNSUPPORTED',
    `At ${level}, Cassandra can lose rows under a CQL filter on several cells, since each replica filters its own ` +
      `copy. Leave one of them in the CQL. For the others, use SQL: filter(), or WHERE in the query.`,
  );
}
