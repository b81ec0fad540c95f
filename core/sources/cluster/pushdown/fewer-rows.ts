// Ways to have the server send fewer rows than pass the filters. Each needs a query that cannot tell the difference.
import { innerTypes } from '../../../cql/cql-type.ts';
import { type Column, columnsWithRole } from '../../../cql/table.ts';
import { quoteName } from '../../../names.ts';
import { isSingleValue } from '../../predicates/constraint.ts';
import { isFloating, sortsAlike } from '../../predicates/domain.ts';
import type { ClusterRead } from '../../reads.ts';
import { buildCql, type CqlParts } from './cql.ts';
import { emptyIsNull } from './quirks.ts';
import type { ScanDraft } from './scan-draft.ts';

/** A server-side count is one request, which must end within the server's timeout. */
const MOST_BYTES_COUNTED = 128 * 1024 * 1024;

/** Whether the rows that Cassandra sends are just those that the reduction takes in. */
function isExact({ access, pushdown, raw, pushes }: ScanDraft): boolean {
  return (
    pushes &&
    access?.isDirect === true &&
    raw.checks.length === 0 &&
    pushdown.verdicts.every(({ kind }) => kind === 'exact')
  );
}

export function usesIndex({ pushdown, raw }: ScanDraft): boolean {
  return [...pushdown.restrictions.map(({ column }) => column), ...raw.restricts.keys()].some(({ index }) => index);
}

/** Whether one row of each partition will do. */
export function needsOnlyPartitions(draft: ScanDraft): boolean {
  const { reduction, needed, raw, backend, pushes } = draft;
  const onlyKey =
    needed.every(({ column }) => column?.role === 'partition' && !column.isMasked) &&
    raw.relations.length + raw.checks.length === 0;
  return pushes && backend.listsPartitions && reduction?.ignoresRepeats === true && onlyKey && !usesIndex(draft);
}

export function countShortcut(draft: ScanDraft, parts: CqlParts, bytesPerSplit: number): ClusterRead['shortcut'] {
  const applies = draft.backend.counts && draft.reduction?.onlyCounts && parts.extent === 'ranges' && isExact(draft);
  if (!applies || bytesPerSplit > MOST_BYTES_COUNTED) return undefined;
  return { kind: 'count', statement: buildCql({ ...parts, selectors: ['count(*)'] }) };
}

/** A LIMIT for each range or key, or for each key, an ORDER BY with LIMIT. */
export function limitShortcut(
  draft: ScanDraft,
  parts: CqlParts,
  read: readonly { column?: Column }[],
  pageSize: number,
): ClusterRead['shortcut'] {
  const { computes, limit: rows = 0 } = draft.reduction ?? {};
  if (rows === 0 || rows > pageSize || !isExact(draft)) return undefined;
  if (computes === 'limit')
    return { kind: 'limit', rows, orderedBy: [], statement: buildCql({ ...parts, limits: ` LIMIT ${rows}` }) };

  const order = clusteringOrder(draft);
  const namesOnePartition = parts.extent === 'keys' && ![...draft.raw.restricts.values()].includes('in');
  if (!order || !namesOnePartition || usesIndex(draft)) return undefined;
  const [first] = columnsWithRole(draft.standIn.table, 'clustering') as [Column];
  const orderBy = order.isReversed ? ` ORDER BY ${quoteName(first.name)} ${first.descending ? 'ASC' : 'DESC'}` : '';
  const orderedBy = order.columns.filter(emptyIsNull).map((column) => read.findIndex((each) => each.column === column));
  return { kind: 'limit', rows, orderedBy, statement: buildCql({ ...parts, limits: `${orderBy} LIMIT ${rows}` }) };
}

/** The top rows of a ring are among the first few of each partition, unless a null could come before them. */
export function partitionLimit(draft: ScanDraft, { extent }: CqlParts): string | undefined {
  const { computes, limit = 0 } = draft.reduction ?? {};
  const order =
    computes === 'top' && limit > 0 && limit < 2 ** 31 && extent === 'ranges' && isExact(draft)
      ? clusteringOrder(draft)
      : undefined;
  if (!order || order.isReversed || !draft.backend.pagesByPosition || usesIndex(draft)) return undefined;
  const hasNullsLast = (column: Column): boolean =>
    !emptyIsNull(column) || (column.descending === true && draft.backend.emptiesDescendLast);
  // A paging state counts down the partition's limit, so this CQL could not be relaxed midway.
  return order.columns.every(hasNullsLast) && draft.pushdown.restrictions.length === 0
    ? ` PER PARTITION LIMIT ${limit}`
    : undefined;
}

/** The clustering columns that the query sorts a partition by, if it sorts as Cassandra does or in just the reverse. */
function clusteringOrder({
  access,
  standIn,
  pushdown,
}: ScanDraft): { columns: Column[]; isReversed: boolean } | undefined {
  const isFixed = (column: Column): boolean =>
    column.role === 'partition' ||
    pushdown.restrictions.some((each) => each.column === column && isSingleValue(each.constraint));
  const free = columnsWithRole(standIn.table, 'clustering').filter((column) => !isFixed(column));
  const keys = (access?.order ?? [])
    .map((order) => ({
      ...order,
      column: standIn.selectables.find(({ name }) => order.key.kind === 'column' && order.key.name === name)?.column,
    }))
    .filter(({ column }) => !column || !isFixed(column))
    .slice(0, free.length);
  const isReversed = keys[0]?.descending !== Boolean(free[0]?.descending);
  const follows = keys.every(
    ({ column, descending, nullsFirst }, at) =>
      column === free[at] &&
      !nullsFirst &&
      (descending !== Boolean(column!.descending)) === isReversed &&
      sortsAsSql(column!),
  );
  return keys.length > 0 && follows ? { columns: free.slice(0, keys.length), isReversed } : undefined;
}

function sortsAsSql({ type, isMasked, isCustom }: Column): boolean {
  return !isMasked && !isCustom && sortsAlike(type) && !isFloating(type) && innerTypes(type).length === 0;
}
