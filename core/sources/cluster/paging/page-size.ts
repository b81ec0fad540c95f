// Cassandra counts a page in rows, however large they are. So a scan whose rows could be large starts with a few, and
// sizes each page by the bytes of the one before.
import type { RawPage } from '../connection/driver-internals.ts';
import type { Scan, Split } from '../../../plan/plan.ts';
import { PAGE_BYTES } from '../pushdown/scan-query.ts';

const MOST_GROWTH = 16;

export function pageSizeFor(scan: Scan, split: Split): number {
  return Math.min(split.pageSize ?? scan.pageSize, split.rowsThatFit ?? scan.firstPageSize ?? Infinity);
}

/** The split with the size of its next page, given the page that it has just read. */
export function sizedBy({ rowCount, bytes }: RawPage, scan: Scan, split: Split): Split {
  if (rowCount <= 0) return split;
  const fit = Math.max(1, Math.floor((PAGE_BYTES * rowCount) / bytes.length));
  const rows = Math.min(fit, (split.rowsThatFit ?? scan.firstPageSize ?? Infinity) * MOST_GROWTH);
  const isUnhindered = rows >= scan.pageSize && scan.firstPageSize === undefined;
  return { ...split, rowsThatFit: isUnhindered ? undefined : Math.min(rows, scan.pageSize) };
}
