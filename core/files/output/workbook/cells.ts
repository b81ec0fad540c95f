// A value is typed where a spreadsheet keeps it exactly, and is otherwise text, spelt as in CSV.
import { Id } from '../../../engine/vectors/type-ids.ts';
import { parseDate, parseTime } from '../../../values/time.ts';
import { mayBeRoundedId, MILLIS_PER_DAY, MOST_SHEET_DIGITS, SERIALS, significantDigits } from '../../sheet-limits.ts';
import { MOST_PLACES, STYLES } from './package.ts';

/** Takes a value as CSV spells it, and gives a cell's XML after its address. Undefined if it must be text. */
type Typing = (text: string) => string | undefined;

export interface CellForm {
  readonly typed: Typing;
  /** In characters. A number or a date that does not fit its column shows as ####. */
  readonly leastWidth: number;
}

/** Excel's bounds, which are a little narrower than a double's. */
const [SMALLEST, LARGEST] = [2.2251e-308, 9.99999999999999e307];

const numberCell = (style: number, value: string | number): string => ` s="${style}"><v>${value}</v></c>`;

export function cellFormOf(typeId: Id, scale: number): CellForm {
  switch (typeId) {
    case Id.BOOLEAN:
      return { typed: (text) => ` t="b"><v>${Number(text === 'true')}</v></c>`, leastWidth: 8 };
    case Id.TINYINT:
    case Id.SMALLINT:
    case Id.UTINYINT:
    case Id.USMALLINT:
    case Id.INTEGER:
    case Id.UINTEGER:
      return { typed: exactNumber(0), leastWidth: 11 };
    case Id.BIGINT:
    case Id.UBIGINT:
    case Id.HUGEINT:
    case Id.UHUGEINT:
    case Id.BIGNUM:
    case Id.DECIMAL:
      return { typed: exactNumber(scale), leastWidth: 17 };
    case Id.FLOAT:
    case Id.DOUBLE:
      return { typed: floatingNumber, leastWidth: 12 };
    case Id.DATE:
      return { typed: date, leastWidth: 10 };
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ:
    case Id.TIMESTAMP_S:
    case Id.TIMESTAMP_MS:
    case Id.TIMESTAMP_NS:
      return { typed: instant, leastWidth: 23 };
    case Id.TIME:
    case Id.TIME_NS:
      return { typed: time, leastWidth: 12 };
    default:
      return { typed: () => undefined, leastWidth: 8 };
  }
}

function exactNumber(scale: number): Typing {
  const mostWithPlaces = scale > MOST_PLACES ? 0 : 10 ** (MOST_SHEET_DIGITS - scale);
  return (text) => {
    const size = Math.abs(Number(text));
    if (size >= 10 ** MOST_SHEET_DIGITS || hasTooManyDigits(text)) return undefined;
    return numberCell(size < mostWithPlaces ? STYLES.places + scale : STYLES.general, text);
  };
}

/** A cell is a double, so it keeps all the digits of one, though it shows only fifteen. */
export function floatingNumber(text: string): string | undefined {
  const size = Math.abs(Number(text));
  const isHeld = text === '0' || (size >= SMALLEST && size <= LARGEST);
  return isHeld && !mayBeRoundedId(size) ? numberCell(STYLES.general, text) : undefined;
}

function hasTooManyDigits(text: string): boolean {
  return text.length > MOST_SHEET_DIGITS && significantDigits(text) > MOST_SHEET_DIGITS;
}

function serialOf(day: string): number | undefined {
  const serial = (parseDate(day) ?? NaN) + SERIALS.of1970;
  return serial >= SERIALS.first && serial <= SERIALS.last ? serial : undefined;
}

function date(text: string): string | undefined {
  const serial = serialOf(text);
  return serial === undefined ? undefined : numberCell(STYLES.date, serial);
}

/** Undefined if the time is finer than that. */
function millisOf(clock: string): number | undefined {
  const nanos = clock.length <= 'hh:mm:ss.000'.length ? parseTime(clock) : undefined;
  return nanos === undefined ? undefined : Number(nanos) / 1e6;
}

function instant(text: string): string | undefined {
  const [serial, millis] = [serialOf(text.slice(0, 10)), millisOf(text.slice(11, -1))];
  if (serial === undefined || millis === undefined) return undefined;
  return numberCell(millis % 1000 === 0 ? STYLES.instant : STYLES.fineInstant, serial + millis / MILLIS_PER_DAY);
}

function time(text: string): string | undefined {
  const millis = millisOf(text);
  if (millis === undefined) return undefined;
  return numberCell(millis % 1000 === 0 ? STYLES.time : STYLES.fineTime, millis / MILLIS_PER_DAY);
}

/* eslint-disable no-control-regex */
const NEEDS_CARE = /[&<>\0-\x1f\ufffe\uffff]|_x|^ | $/i;
const ESCAPED = /[&<>\0-\x08\x0b-\x1f\ufffe\uffff]/g;
/** Within text that would read as an escape, such as `_x0041_`. */
const IN_LOOKALIKE = /(?<=_)(?=x[\da-f]{1,4}[_\0-\x1f\ufffe\uffff])/i;
/* eslint-enable no-control-regex */
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

/** A cell's XML after its address. The text is in the cell, since a table of shared strings would grow with the rows. */
export function textCell(text: string, style: number): string {
  return ` s="${style}" t="inlineStr"><is>${NEEDS_CARE.test(text) ? runsOf(text) : `<t>${text}</t>`}</is></c>`;
}

/** Readers disagree on an escaped underscore. All of them join runs, so a lookalike is cut in two. */
function runsOf(text: string): string {
  const runs = text.split(IN_LOOKALIKE).map((run) => `<t xml:space="preserve">${run.replace(ESCAPED, escaped)}</t>`);
  return runs.length === 1 ? runs[0]! : runs.map((run) => `<r>${run}</r>`).join('');
}

function escaped(character: string): string {
  return ENTITIES[character] ?? `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`;
}
