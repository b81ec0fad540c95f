import { type Page, valueAt } from '../cql/decode/cells.ts';

const FALSE_AND_TRUE = Buffer.of(0, 1);

/** Adds a boolean column that is true for the rows of the batch's first and last partitions. No page may be empty. */
export function withEdgeMarks<T extends Page>(pages: readonly T[], keyColumns: readonly number[]): T[] {
  const keyAt = ({ columns }: Page, row: number): Buffer[] =>
    keyColumns.map((column) => valueAt(columns[column]!, row));
  const first = keyAt(pages[0]!, 0);
  const last = keyAt(pages.at(-1)!, pages.at(-1)!.rowCount - 1);

  return pages.map((page) => {
    const isIn = (key: readonly Buffer[], row: number): boolean =>
      keyAt(page, row).every((value, at) => value.equals(key[at]!));
    // A partition's rows lie together, so each edge is a run at one end of a page.
    const marks = new Int32Array(page.rowCount)
      .fill(
        1,
        0,
        firstWhere(page.rowCount, (row) => !isIn(first, row)),
      )
      .fill(
        1,
        firstWhere(page.rowCount, (row) => isIn(last, row)),
      );
    const lengths = new Int32Array(page.rowCount).fill(1);
    return { ...page, columns: [...page.columns, { bytes: FALSE_AND_TRUE, starts: marks, lengths }] };
  });
}

/** The first row from which on `holds` is true, or `count`. */
function firstWhere(count: number, holds: (row: number) => boolean): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
