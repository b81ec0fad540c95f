// Dates and times as PostgreSQL writes them, in its ISO style. Counts are from 1970.
import { dayAndTime, formatDate, formatTime, MICROS_PER_DAY, parseDate, parseTime } from '../../core/values/time.ts';
import { offsetIn, offsetText, UTC, type Zone } from '../zone.ts';

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
}

export const FIRST_DAY = parseDate('0001-01-01')!;
const MICROS_PER_HOUR = 3_600_000_000n;

/** `rest` goes between the date and its era. */
export function dateText(days: number, rest = ''): string {
  const iso = formatDate(days);
  if (days > FIRST_DAY && iso.length === 10) return iso + rest;
  const year = Number(iso.slice(0, -6));
  return `${String(year > 0 ? year : 1 - year).padStart(4, '0')}${iso.slice(-6)}${rest}${year > 0 ? '' : ' BC'}`;
}

export function timeText(micros: bigint | number): string {
  const text = formatTime(Number(micros) * 1000);
  return text.length > 8 ? text.replace(/0+$/, '') : text;
}

const NANOS_PER_DAY = 86_400e9;

/** With a `zone`, it is an instant. */
export function dayAndTimeText(days: number, nanos: number, zone?: Zone): string {
  const offset = zone ? offsetIn(zone, days * 86_400_000 + Math.floor(nanos / 1e6)) : 0;
  const carried = Math.floor((nanos + offset * 1e9) / NANOS_PER_DAY);
  const clock = timeText(Math.floor((nanos + offset * 1e9 - carried * NANOS_PER_DAY) / 1000));
  return dateText(days + carried, ` ${clock}${!zone ? '' : offset === 0 ? '+00' : offsetText(offset)}`);
}

export function timestampText(micros: bigint, isInstant: boolean): string {
  return dayAndTimeText(...dayAndTime(micros * 1000n), isInstant ? UTC : undefined);
}

export function intervalText({ months, days, micros }: Interval): string {
  const amounts = { year: Math.trunc(months / 12), mon: months % 12, day: days };
  const parts: string[] = [];
  const signOf = (isNegative: boolean): string => (isNegative ? '-' : parts.at(-1)?.startsWith('-') ? '+' : '');
  for (const [unit, amount] of Object.entries(amounts))
    if (amount !== 0) parts.push(`${signOf(amount < 0)}${Math.abs(amount)} ${unit}${amount === 1 ? '' : 's'}`);
  if (micros === 0n && parts.length > 0) return parts.join(' ');
  const length = micros < 0n ? -micros : micros;
  const hours = String(length / MICROS_PER_HOUR).padStart(2, '0');
  return [...parts, signOf(micros < 0n) + hours + timeText(length % MICROS_PER_HOUR).slice(2)].join(' ');
}

// The rest read what those write.

export function daysOf(text: string): number {
  const [, digits = '', monthAndDay] = /^(\d+)(-\d\d-\d\d)/.exec(text) ?? [];
  const year = text.endsWith(' BC') ? 1 - Number(digits) : Number(digits);
  return parseDate(`${year < 0 ? '-' : '+'}${String(Math.abs(year)).padStart(4, '0')}${monthAndDay}`)!;
}

export function microsOfClock(text: string): bigint {
  const [, sign, hours = '0', rest = ':00'] = /(-?)(\d+)(:\d\d:[\d.]+)/.exec(text) ?? [];
  return (BigInt(hours) * MICROS_PER_HOUR + parseTime(`00${rest}`)! / 1000n) * (sign ? -1n : 1n);
}

export function microsOfTimestamp(text: string): bigint {
  const [, sign, hours = '0', minutes = '0', seconds = '0'] =
    /:[\d.]+([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?/.exec(text) ?? [];
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1e6 : 1e6);
  return BigInt(daysOf(text)) * MICROS_PER_DAY + microsOfClock(text) - BigInt(offset);
}

export function intervalOf(text: string): Interval {
  const amountOf = (unit: string): number => Number(new RegExp(`(-?\\d+) ${unit}`).exec(text)?.[1] ?? 0);
  return { months: amountOf('year') * 12 + amountOf('mon'), days: amountOf('day'), micros: microsOfClock(text) };
}
