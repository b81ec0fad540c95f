import * as z from 'zod';
import { usage } from '../core/errors.ts';

const UNIT_MS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d):?(\d\d)(:\d\d(?:\.\d+)?)?(Z|[+-]\d\d:\d\d)?)?$/i;

/** Milliseconds since 1970, from an age such as `12h`, or a time. One with no zone is in UTC, as schedules are. */
export function instantOf(text: string, flag: string): number {
  const [, count, unit] = /^(\d+)([smhdw])$/.exec(text) ?? [];
  if (unit) return Math.max(0, Date.now() - Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS]);
  const [, day, hour = '00', minute = '00', second = ':00', zone = 'Z'] = TIME.exec(text) ?? [];
  const time = `${day}T${hour}:${minute}${second}${zone.toUpperCase()}`;
  if (z.iso.datetime({ offset: true }).safeParse(time).success) return Date.parse(time);
  throw usage(`${flag} takes a time such as 2026-01-31T06:00Z, or an age such as 30m, 12h or 7d, not "${text}".`);
}
