// Walks two sides that come in one order, and finds the rows that differ. It holds a page of each.
import { type Page, viewOf } from '../cql/decode/cells.ts';
import type { Diff } from '../sources/reads.ts';
import { countAlike, type Pair, type Row, type ViewedRow } from './rows.ts';
import { differs } from './verdict.ts';

/** Each page lasts until the next is asked for. */
export type Pages = AsyncGenerator<Page>;

export interface Merging {
  readonly diff: Diff;
  /** Negative if the first comes first, and zero for rows of one key. */
  readonly order: (a: Row, b: Row) => number;
  readonly onCompared: (rows: number) => void;
  /** If given, the merge may end early, with a whole partition. */
  readonly handOn?: { readonly isDue: () => boolean; readonly tokenOf: (row: Row) => bigint };
}

/** Rows are compared a column at a time, in runs that grow while they are found equal. */
const LONGEST_RUN = 1024;

class Cursor implements ViewedRow {
  page: Page = { rowCount: 0, columns: [] };
  view = viewOf(new Uint8Array());
  at = 0;
  /** Rows left in the page. */
  left = 0;
  isLastPage = false;
  readonly #pages: Pages;

  constructor(pages: Pages) {
    this.#pages = pages;
  }

  get row(): Row | undefined {
    return this.left > 0 ? { page: this.page, at: this.at } : undefined;
  }

  get needsPage(): boolean {
    return this.left === 0 && !this.isLastPage;
  }

  skip(rows: number): void {
    this.at += rows;
    this.left -= rows;
  }

  async fill(): Promise<void> {
    while (this.needsPage) {
      const { done, value } = await this.#pages.next();
      if (done) this.isLastPage = true;
      else [this.page, this.view, this.at, this.left] = [value, viewOf(value.columns[0]!.bytes), 0, value.rowCount];
    }
  }

  endBefore(isPast: (row: Row) => boolean): void {
    for (; this.left > 0 && isPast({ page: this.page, at: this.at + this.left - 1 }); this.left--)
      this.isLastPage = true;
  }
}

/** Yields the pairs that differ, which last until the next are asked for. Returns the last token, if it ended early. */
export async function* mergeSides(
  sourcePages: Pages,
  targetPages: Pages,
  merging: Merging,
): AsyncGenerator<Pair[], bigint | undefined> {
  const { handOn } = merging;
  const cursors = [new Cursor(sourcePages), new Cursor(targetPages)] as const;
  let last: bigint | undefined;
  try {
    for (;;) {
      await Promise.all(cursors.map((cursor) => cursor.fill()));
      const rows = cursors.flatMap(({ row }) => row ?? []);
      if (rows.length === 0) return last;
      if (handOn?.isDue()) last ??= rows.map(handOn.tokenOf).reduce((a, b) => (b < a ? b : a));
      if (last !== undefined) for (const cursor of cursors) cursor.endBefore((row) => handOn!.tokenOf(row) > last!);
      const pairs = mergePages(...cursors, merging);
      if (pairs.length > 0) yield pairs;
    }
  } finally {
    // One may still be waiting for a page, which only the end of its scan interrupts.
    for (const pages of [sourcePages, targetPages]) pages.return(undefined).catch(() => {});
  }
}

/** Goes on until a side needs its next page. */
function mergePages(from: Cursor, to: Cursor, { diff, order, onCompared }: Merging): Pair[] {
  const pairs: Pair[] = [];
  let compared = 0;
  for (let most = LONGEST_RUN; !from.needsPage && !to.needsPage && from.left + to.left > 0;) {
    const run = countEqualRows(from, to, Math.min(most, from.left, to.left), diff);
    most = Math.min(2 * run + 1, LONGEST_RUN);
    compared += run || 1;
    from.skip(run);
    to.skip(run);
    if (run > 0) continue;
    const [source, target] = [from.row, to.row];
    const place = !source ? 1 : !target ? -1 : order(source, target);
    const pair = { source: place <= 0 ? source : undefined, target: place >= 0 ? target : undefined };
    if (differs(pair, diff)) pairs.push(pair);
    if (pair.source) from.skip(1);
    if (pair.target) to.skip(1);
  }
  onCompared(compared);
  return pairs;
}

function countEqualRows(from: Cursor, to: Cursor, most: number, { width, gained }: Diff): number {
  let run = most;
  for (let column = 0; column < width && run > 0; column++) run = countAlike(from, to, column, run);
  for (const { value } of gained)
    for (let row = 0; row < run; row++) if (to.page.columns[value]!.lengths[to.at + row]! >= 0) run = row;
  return run;
}
