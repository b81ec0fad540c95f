// What a cell holds, by its stored value and its format.
import { formatDate, formatTime, parseDate, parseTime } from '../../values/time.ts';
import type { Book } from './book.ts';
import { mayBeRoundedId, MILLIS_PER_DAY, SERIALS, significantDigits } from '../sheet-limits.ts';
import { asCode, type NumberFormat } from './number-formats.ts';
import { isTrue, unescaped } from './xml.ts';

/** Booleans and dates are text, in the spelling that has one reading. */
export type Cell =
  | string
  | number
  | { readonly kind: 'code'; readonly text: string; readonly number: number }
  | { readonly kind: 'rounded'; readonly text: string; readonly number: number }
  | { readonly kind: 'clock'; readonly text: string; readonly millis: number }
  | { readonly kind: 'error'; readonly text: string }
  | { readonly kind: 'bad'; readonly text: string; readonly problem: string };

/** As the XML has it. */
export interface StoredCell {
  type: string | undefined;
  format: NumberFormat;
  value: string | undefined;
  formula: string | undefined;
}

const DAYS_1900_TO_1904 = 1462;
const LEAP_DAY = 60;
/** A spreadsheet shows a longer number in this many digits, and so saves it in CSV. */
const SHORTENED = { from: 1e11, digits: 6 };
const ISO_DATE = /^(\d{4}-\d\d-\d\d)?T?(?:(\d\d:\d\d(?::\d\d)?)(\.\d+)?)?Z?$/;
const RECALCULATE = 'Recalculate the workbook in a spreadsheet, and save it.';

const bad = (text: string, problem: string): Cell => ({ kind: 'bad', text, problem });

/** Undefined if it is blank. */
export function cellOf({ type, format, value, formula }: StoredCell, book: Book): Cell | undefined {
  const isText = type === 'str' || type === 'inlineStr';
  if (formula !== undefined) {
    if (value === undefined || (value === '' && !isText))
      return bad(`=${formula}`, `is a formula whose value was never calculated. ${RECALCULATE}`);
    // XlsxWriter gives every formula this value, unless it is told another.
    if (value === '0' && book.awaitsCalculation && (type ?? 'n') === 'n')
      return bad(`=${formula}`, `is a formula whose 0 may only stand in for a value never calculated. ${RECALCULATE}`);
  }
  if (value === undefined || (value === '' && !isText)) return undefined;
  switch (type) {
    case 's':
    case 'str':
    case 'inlineStr': {
      const text = type === 's' ? book.strings[Number(value)] : type === 'str' ? unescaped(value) : value;
      if (text === undefined) return bad('', 'refers to a text that the workbook lacks.');
      // pandas and formulas give empty text for no value.
      return text === '' && (format.kind !== 'text' || formula !== undefined) ? undefined : text;
    }
    case 'b':
      return isTrue(value.trim().toLowerCase()) ? 'TRUE' : 'FALSE';
    case 'e':
      return { kind: 'error', text: value };
    case 'd':
      return isoCell(value.trim(), format);
    default:
      return numberCell(value, format, book);
  }
}

function numberCell(value: string, format: NumberFormat, book: Book): Cell {
  const number = value.trim() === '' ? NaN : Number(value);
  if (!Number.isFinite(number))
    return bad(value, `is stored as a number, but holds ${JSON.stringify(value.slice(0, 60))}.`);
  switch (format.kind) {
    case 'date':
    case 'instant':
    case 'time':
    case 'elapsed':
      return serialCell(number, format.kind, book);
    case 'scientific':
      if (Math.abs(number) >= SHORTENED.from && Math.abs(number) < 1e21 && significantDigits(value) <= SHORTENED.digits)
        return { kind: 'rounded', text: String(number), number };
      break;
    case 'code': {
      const text = Number.isInteger(number) && number >= 0 && number < 1e15 && asCode(number, format.sections);
      if (text) return { kind: 'code', text, number };
    }
  }
  return mayBeRoundedId(number) ? { kind: 'rounded', text: String(number), number } : number;
}

/** A spreadsheet keeps time to the millisecond, and what a serial has beyond that is the error of its fraction. */
function serialCell(serial: number, kind: NumberFormat['kind'], { is1904, application }: Book): Cell {
  const whole = Math.floor(serial);
  const millis = whole * MILLIS_PER_DAY + Math.round((serial - whole) * MILLIS_PER_DAY);
  const days = Math.floor(millis / MILLIS_PER_DAY);
  const noDate = (problem: string): Cell =>
    bad(String(serial), `${problem}. Write the date as text, or format the cell as a number.`);
  if (Math.abs(days) > SERIALS.last) return noDate(`is formatted as a date or a time, but holds ${serial}`);
  if (kind === 'elapsed' || (kind === 'time' && days === 0)) return clockCell(millis);

  let day = is1904 ? days + DAYS_1900_TO_1904 : days;
  if (day < SERIALS.first && !/LibreOffice|Collabora/.test(application)) {
    if (day === LEAP_DAY) return noDate('is 29 February 1900, a day that only Excel has');
    if (day < 1) return noDate(`is formatted as a date or a time, but holds ${serial}, which is before 1900`);
    day++;
  }
  return dateText(day - SERIALS.of1970, millis - days * MILLIS_PER_DAY, kind);
}

function clockCell(millis: number): Cell {
  const size = Math.abs(millis);
  const hours = String(Math.floor(size / 3_600_000)).padStart(2, '0');
  return {
    kind: 'clock',
    text: `${millis < 0 ? '-' : ''}${hours}${formatTime((size % 3_600_000) * 1e6).slice(2)}`,
    millis,
  };
}

/** A time of day is kept even where the format hides it. */
function dateText(days: number, millis: number, kind: NumberFormat['kind']): string {
  return millis === 0 && kind === 'date' ? formatDate(days) : `${formatDate(days)} ${formatTime(millis * 1e6)}`;
}

/** Excel spells out a serial's error here too, in many digits. A program that means microseconds writes six. */
function isoCell(text: string, { kind }: NumberFormat): Cell {
  const [whole, date, clock, fraction = ''] = ISO_DATE.exec(text) ?? [];
  const [days, nanos] = [date === undefined ? 0 : parseDate(date), parseTime(clock ?? '00:00')];
  if (!whole || days === undefined || nanos === undefined || /^\.\d{3}(?!0*$)\d{1,3}$/.test(fraction)) return text;
  const millis = Number(nanos) / 1e6 + Math.round(Number(`0${fraction}`) * 1000);
  if (date === undefined || (kind === 'time' && /^(1899-12-3.|1904-01-01)$/.test(date))) return clockCell(millis);
  return dateText(days + Math.floor(millis / MILLIS_PER_DAY), millis % MILLIS_PER_DAY, clock ? kind : 'date');
}

export function textOfCell(cell: Cell): string {
  return typeof cell === 'object' ? cell.text : String(cell);
}
