// Cassandra counts a page in rows, however large they are. So a scan whose rows could be large starts with a few, and
// sizes each page by the bytes of the one before.
import type { RawPage } from '../../../cql/decode/cells.ts';
import type { ClusterRead } from '../../reads.ts';
import type { Split } from '../../split.ts';

/** What a page of large rows is cut down to. */
export const PAGE_BYTES = 4 * 1024 * 1024;
const MOST_GROWTH = 16;

export function pageSizeFor(scan: ClusterRead, split: Split): number {
  return Math.min(split.pageSize ?? scan.pageSize, split.rowsThatFit ?? scan.firstPageSize ?? Infinity);
}

/** The split with the size of its next page, given the page that it has just read. */
export function sizedBy({ rowCount, bytes }: RawPage, scan: ClusterRead, split: Split): Split {
  if (rowCount <= 0) return split;
  const fit = Math.max(1, Math.floor((PAGE_BYTES * rowCount) / bytes.length));
  const rows = Math.min(fit, (split.rowsThatFit ?? scan.firstPageSize ?? Infinity) * MOST_GROWTH);
  const isUnhindered = rows >= scan.pageSize && scan.firstPageSize === undefined;
  return { ...split, rowsThatFit: isUnhindered ? undefined : Math.min(rows, scan.pageSize) };
}
