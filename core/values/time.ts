// Dates and times as ISO 8601 text, in UTC. These reach further than `Date`, as Cassandra's do.

const MILLIS_PER_DAY = 86_400_000;
export const MICROS_PER_DAY = 86_400_000_000n;
/** An expiry counts from this second since 1970, so that it fits the int that a TTL comes in. */
export const EXPIRY_EPOCH = 2_000_000_000;

export const NANOS_PER_DAY = 86_400_000_000_000n;

/** The Gregorian calendar repeats every 400 years, which brings any day within reach of `Date`. */
const DAYS_PER_CYCLE = 146_097;
const YEARS_PER_CYCLE = 400;

export function floorDivide(value: bigint, divisor: bigint): bigint {
  return value / divisor - (value % divisor < 0n ? 1n : 0n);
}

/** A result has few dates and many rows. */
const DATES_KEPT = 8192;
const known = { days: new Float64Array(DATES_KEPT).fill(NaN), texts: new Array<string>(DATES_KEPT).fill('') };
const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

export function formatDate(days: number): string {
  const slot = days & (DATES_KEPT - 1);
  if (known.days[slot] !== days) known.texts[slot] = spellDate((known.days[slot] = days));
  return known.texts[slot]!;
}

function spellDate(days: number): string {
  const cycles = Math.floor(days / DAYS_PER_CYCLE);
  const date = new Date((days - cycles * DAYS_PER_CYCLE) * MILLIS_PER_DAY);
  const year = date.getUTCFullYear() + cycles * YEARS_PER_CYCLE;
  const yearText =
    year >= 0 && year <= 9999
      ? String(year).padStart(4, '0')
      : `${year < 0 ? '-' : '+'}${String(Math.abs(year)).padStart(6, '0')}`;
  return yearText + date.toISOString().slice(4, 10);
}

/** Days since 1970. */
export function parseDate(text: string): number | undefined {
  const match = /^([+-]\d{4,7}|\d{4})-(\d\d)-(\d\d)$/.exec(text);
  if (!match) return undefined;
  const [year, month, day] = match.slice(1).map(Number) as [number, number, number];
  const cycles = Math.floor((year - 2000) / YEARS_PER_CYCLE);
  const date = new Date(Date.UTC(year - cycles * YEARS_PER_CYCLE, month - 1, day));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  return date.getTime() / MILLIS_PER_DAY + cycles * DAYS_PER_CYCLE;
}

/** Shows the fraction in groups of three digits, as many as it needs and at least `leastDigits`. */
export function formatTime(sinceMidnight: bigint | number, leastDigits: 0 | 3 = 0): string {
  const nanos = Number(sinceMidnight) % 1e9;
  const seconds = (Number(sinceMidnight) - nanos) / 1e9;
  const clock = `${TWO_DIGITS[(seconds / 3600) | 0]}:${TWO_DIGITS[((seconds / 60) | 0) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  if (nanos === 0) return leastDigits === 0 ? clock : `${clock}.000`;
  return `${clock}.${String(1e9 + nanos).slice(1, nanos % 1e6 === 0 ? 4 : nanos % 1e3 === 0 ? 7 : 10)}`;
}

/** Nanoseconds since midnight. */
export function parseTime(text: string): bigint | undefined {
  const match = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?$/.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = '0', fraction = ''] = match;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return BigInt(whole) * 1_000_000_000n + BigInt(fraction.padEnd(9, '0'));
}

/** Of nanoseconds since 1970: the day, and the nanoseconds since its midnight. */
export function dayAndTime(nanos: bigint): [days: number, nanos: number] {
  const days = floorDivide(nanos, NANOS_PER_DAY);
  return [Number(days), Number(nanos - days * NANOS_PER_DAY)];
}

export function formatDayAndTime(days: number, nanos: number): string {
  return `${formatDate(days)}T${formatTime(nanos, 3)}Z`;
}

export function formatInstant(nanos: bigint): string {
  return formatDayAndTime(...dayAndTime(nanos));
}

/** Nanoseconds since 1970. With no offset given, the text is in UTC. */
export function parseInstant(text: string): bigint | undefined {
  const match = /^([+-]?\d+-\d\d-\d\d)(?:[T ]([\d:.]+) ?(?:Z|([+-])(\d\d):?(\d\d)?)?)?$/.exec(text);
  if (!match) return undefined;
  const [, date = '', time = '00:00', sign, hours = '0', minutes = '0'] = match;
  const days = parseDate(date);
  const nanos = parseTime(time);
  if (days === undefined || nanos === undefined) return undefined;
  const offset = BigInt((Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -60 : 60)) * 1_000_000_000n;
  return BigInt(days) * NANOS_PER_DAY + nanos - offset;
}
