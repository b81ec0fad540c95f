// What a sheet holds. The writer and the reader go by the same bounds, so that one reads whatever the other writes.
import { RingscanError } from '../errors.ts';
import { counted } from '../values/quantities.ts';

export const MOST_ROWS = 1_048_576;
export const MOST_COLUMNS = 16_384;
/** In UTF-16 units. */
export const MOST_CHARACTERS = 32_767;
/** A spreadsheet shows and saves no more of a number. */
export const MOST_SHEET_DIGITS = 15;
/** Of all a workbook's parts together. */
export const MOST_UNPACKED_BYTES = 2e9;

/** Spreadsheets count days from 1899-12-30, but disagree before March 1900, since Excel has a 29 February there. */
export const SERIALS = { of1970: 25_569, first: 61, last: 2_958_465 } as const;
export const MILLIS_PER_DAY = 86_400_000;

/** Each program that saves a workbook names itself in it. */
export const APPLICATION = 'ringscan';

export function tooMuchForSheet(problem: string, advice: string): RingscanError {
  return new RingscanError('LIMIT_EXCEEDED', `${problem}. ${advice}, or write CSV or Parquet.`);
}

export function requireRoomInSheet(rows: number, columns: number): void {
  if (columns > MOST_COLUMNS) {
    const problem = `The result has ${counted(columns, 'column')}, and a sheet holds ${counted(MOST_COLUMNS, 'column')}`;
    throw tooMuchForSheet(problem, 'Select fewer');
  }
  if (rows < MOST_ROWS) return;
  const problem = `The result has ${counted(rows, 'row')}, and a sheet holds ${counted(MOST_ROWS - 1, 'row')} under its header`;
  throw tooMuchForSheet(problem, 'Add a filter or a LIMIT');
}

/** Of a numeral, without the zeros at either end. */
export function significantDigits(numeral: string): number {
  return numeral.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '').length;
}

/** Whether a number in a cell could be what is left of a long id. Round numbers from 1e21 on are measurements. */
export function mayBeRoundedId(value: number): boolean {
  const size = Math.abs(value);
  if (size < 10 ** MOST_SHEET_DIGITS || size >= 1e39) return false;
  return size < 1e21 || significantDigits(String(size)) > MOST_SHEET_DIGITS - 3;
}

/** `A` for 0, and `AA` for 26. */
export function columnLetters(column: number): string {
  return (column < 26 ? '' : columnLetters(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));
}

/** Of an address such as `AB12`, from 0. */
export function columnOf(address: string): number {
  let column = 0;
  for (let at = 0; address.charCodeAt(at) >= 65; at++) column = column * 26 + (address.charCodeAt(at) & 31);
  return column - 1;
}

/** As the days from 1927 to 2173 are, once their cell has lost its format. */
export function looksLikeSerial(text: string): boolean {
  return /^[1-9]\d{4}(\.\d+)?$/.test(text);
}

export const LOST_FORMAT = 'looks like a date that lost its format in a spreadsheet. Format its cell as a date';
