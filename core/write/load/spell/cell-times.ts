import type { CellTimes } from '../../timed-mutations.ts';
import { MOST_TTL_SECONDS } from '../../write-options.ts';
import { floorDivide, parseInstant } from '../../../values/time.ts';
import type { TimeField } from '../column-names.ts';
import { stringifyJson } from '../json-values.ts';

/** Adds a field's value to a cell's times, or else says what is wrong with it. */
export function withTime(times: CellTimes = {}, kind: TimeField['kind'], value: unknown): CellTimes | string {
  const text = value === null ? '' : (typeof value === 'string' ? value : stringifyJson(value)).trim();
  if (kind === 'ttl') {
    const isValid = /^\d*$/.test(text) && Number(text) <= MOST_TTL_SECONDS;
    // A cell with no TTL never expires, whatever the table's default is.
    return isValid ? { ...times, ttl: Number(text) } : 'is not a TTL in seconds, of up to 20 years.';
  }
  if (text === '') return times;
  // DSBulk writes a time, and CQL gives microseconds.
  const nanos = /^-?\d+$/.test(text) ? BigInt(text) * 1000n : parseInstant(text);
  const writetime = nanos === undefined ? undefined : floorDivide(nanos, 1000n);
  const isValid = writetime !== undefined && BigInt.asIntN(64, writetime) === writetime;
  return isValid ? { ...times, writetime } : 'is neither a time nor a count of microseconds.';
}
