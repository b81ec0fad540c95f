// Totals that were pasted as values, or written by a program. Their label only hints, so their numbers must prove it.
import { Digits } from '../json-values.ts';
import type { FileRow, RowFile } from '../row-file.ts';

/** Of each column's numbers, over some rows. */
interface Tally {
  rows: number;
  readonly sums: number[];
  readonly counts: number[];
}

const TOTAL = /\b(sub-?)?totals?\b/i;
const MEAN = /^\s*(average|avg|mean)\s*:?\s*$/i;
const LONGEST_LABEL = 80;
/** Half a cent. */
const TOLERANCE = 0.005;

const numberOf = (value: unknown): number =>
  value instanceof Digits ? Number(value.text) : typeof value === 'string' && value.trim() ? Number(value) : NaN;

/** Empty for a row of only numbers, with nothing in the first column. */
function labelOf({ values }: FileRow): string | undefined {
  const first = values[0] ?? values.find((value) => value !== null);
  if (values[0] === null && values.every((value) => value === null || !Number.isNaN(numberOf(value)))) return '';
  if (typeof first !== 'string' || first.length > LONGEST_LABEL) return undefined;
  return first === 'All' || TOTAL.test(first) || MEAN.test(first) ? first : undefined;
}

export function mayBeTypedTotals(row: FileRow): boolean {
  return labelOf(row) !== undefined;
}

/** The lines that sum up all the rows above them, those since the last such line, or from the top, all the others. */
export async function findTypedTotals(source: RowFile): Promise<Set<number>> {
  const found = new Set<number>();
  const fresh = (): Tally => ({ rows: 0, sums: [], counts: [] });
  const [all, belowFirst] = [fresh(), fresh()];
  let recent = fresh();
  let [first, previous]: (FileRow | undefined)[] = [];
  let hasAllKeys = true;
  for await (const rows of source.rows()) {
    for (const row of rows) {
      first ??= row;
      const label = labelOf(row);
      // A group of one row has its subtotal too.
      const least = label === `${previous?.values[0] as string} Total` ? 1 : 2;
      const isTotal = label !== undefined && (label !== '' || hasAllKeys);
      if (row.looksLike || (isTotal && [all, recent].some((tally) => tally.rows >= least && sumsUp(row, tally)))) {
        if (!row.looksLike) found.add(row.line);
        recent = fresh();
        continue;
      }
      for (const tally of row === first ? [all, recent] : [all, recent, belowFirst]) add(row, tally);
      hasAllKeys &&= row.values[0] !== null;
      previous = row;
    }
  }
  if (first && labelOf(first) && belowFirst.rows > 1 && sumsUp(first, belowFirst)) found.add(first.line);
  return found;
}

function add({ values }: FileRow, tally: Tally): void {
  tally.rows++;
  values.map(numberOf).forEach((number, at) => {
    if (Number.isNaN(number)) return;
    tally.sums[at] = (tally.sums[at] ?? 0) + number;
    tally.counts[at] = (tally.counts[at] ?? 0) + 1;
  });
}

/** Beside the word itself, one sum is proof enough, since rates and prices do not add up. */
function sumsUp(row: FileRow, { sums, counts }: Tally): boolean {
  const label = labelOf(row)!;
  const fits = row.values.map(numberOf).flatMap((number, at) => {
    const expected = sums[at]! / (MEAN.test(label) ? counts[at]! : 1);
    return number ? [Math.abs(number - expected) <= Math.min(TOLERANCE, Math.abs(number) * TOLERANCE)] : [];
  });
  return fits.includes(true) && (TOTAL.test(label) || !fits.includes(false));
}
