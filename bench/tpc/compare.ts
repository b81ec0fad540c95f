import type { Reference, Row } from './reference.ts';

type Equality = (value: string, wanted: string, isFloat: boolean) => boolean;

const isWithin = (value: string, wanted: string, share: number, least = 0): boolean =>
  Math.abs(Number(value) - Number(wanted)) <= Math.max(share * Math.abs(Number(wanted)), least);

export const EXACTLY: Equality = (value, wanted, isFloat) =>
  value === wanted || (isFloat && isWithin(value, wanted, 1e-9));

/** The peers give text without quotes, and round decimals: Spark to six places, and Trino to a double. */
export const ROUGHLY: Equality = (value, wanted) =>
  value === wanted || JSON.stringify(value) === wanted || isWithin(value, wanted, 1e-6, 1e-6);

/** Says how the rows differ from every answer that the query allows, if they do. */
export function differenceFrom(reference: Reference, rows: readonly Row[], equal = EXACTLY): string | undefined {
  const { ties, rowCount, isFloat } = reference;
  if (rows.length !== rowCount) return `${rows.length} rows, not ${rowCount}`;
  const same = (row: Row, wanted: Row): boolean =>
    row.length === wanted.length && row.every((value, at) => equal(value, wanted[at]!, isFloat[at]!));
  let seen = 0;
  for (const tie of ties) {
    const unmatched = [...tie];
    for (const row of rows.slice(seen, seen + tie.length)) {
      seen++;
      const at = unmatched.findIndex((wanted) => same(row, wanted));
      const others = unmatched.length > 1 ? ' or a row that ties with it' : '';
      if (at < 0) return `row ${seen} is [${row.join()}], not [${unmatched[0]!.join()}]${others}`;
      unmatched.splice(at, 1);
    }
  }
  return undefined;
}
