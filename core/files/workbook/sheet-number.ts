import { formatDecimal, parseDecimal } from '../../values/decimal.ts';
import { Digits } from '../json-values.ts';
import { MOST_SHEET_DIGITS, significantDigits } from '../sheet-limits.ts';

export const ROUNDED_IN_SHEET =
  'may have lost digits, since a spreadsheet rounds long numbers. Enter the column as text, or to take it as it stands, give --allow-rounded';

/**
 * A number in a cell, which no decimal mark or grouping leaves in doubt. Its `text` is what the sheet shows of it where
 * the rest is only the error of binary fractions, so 0.1 + 0.2 is 0.3.
 */
export class SheetNumber extends Digits {
  /** With every digit, for a column of doubles. */
  readonly exact: string;
  /** Whether it may be an id that has lost digits. */
  readonly isRounded: boolean;

  /** With `isMeant`, it was not computed in a sheet, and every digit stands. */
  constructor(value: number, { isRounded = false, isMeant = false } = {}) {
    const exact = String(value);
    const shown = exact.length > MOST_SHEET_DIGITS ? String(Number(value.toPrecision(MOST_SHEET_DIGITS))) : exact;
    const text =
      shown !== exact && !isRounded && !isMeant && significantDigits(shown) < MOST_SHEET_DIGITS - 1 ? shown : exact;
    // JavaScript gives 0.0000001 an exponent, which would pass for the sign of a double.
    super(/e-[12]?\d$/.test(text) ? formatDecimal(parseDecimal(text)!) : text);
    [this.exact, this.isRounded] = [exact, isRounded];
  }

  /** Whether it has more digits than anyone could have typed into the sheet. */
  get isComputed(): boolean {
    return this.text.length > MOST_SHEET_DIGITS && significantDigits(this.text) > MOST_SHEET_DIGITS;
  }
}
