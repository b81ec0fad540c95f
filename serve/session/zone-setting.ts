// What a client may give as its time zone.
import { SqlError, STATES } from '../sql-error.ts';
import { type Zone, zoneEastBy, zoneNamed } from '../zone.ts';

const HOURS = /^[+-]?(\d+\.?\d*|\.\d+)$/;
const INTERVAL = /^interval\s*'([^']*)'\s*(hour|hour to minute|)$/i;
const CLOCK = /^([+-]?)(\d+):([0-5]?\d)(?::([0-5]\d))?$/;
const AMOUNT = /([+-]?\d+(?:\.\d+)?)\s*(?:(h)(?:ours?|rs?)?|(m)(?:inutes?|ins?)?|s(?:econds?|ecs?)?)\b\s*/gi;
const MOST_SECONDS = 16 * 3600;

/** A name, or how far east it is, in hours or as an interval. */
export function zoneOf(written: string): Zone {
  const text = written.trim();
  const seconds = secondsIn(text);
  const zone =
    seconds === undefined ? zoneNamed(text) : Math.abs(seconds) < MOST_SECONDS && zoneEastBy(Math.trunc(seconds) || 0);
  if (zone) return zone;
  const message = `invalid value for parameter "TimeZone": "${written}". Name it in full, such as Europe/Paris.`;
  throw new SqlError(STATES.invalidParameter, message);
}

function secondsIn(text: string): number | undefined {
  if (HOURS.test(text)) return Number(text) * 3600;
  const [, interval, fields] = INTERVAL.exec(text) ?? [];
  if (interval !== undefined) return secondsOfInterval(interval.trim(), fields!.toLowerCase());
  // A client may give back the name that it was told.
  const [, offset] = /^<([+-][\d:]+)>/.exec(text) ?? [];
  const seconds = offset && secondsOfInterval(offset.includes(':') ? offset : `${offset}:00`, '');
  return typeof seconds === 'number' && zoneEastBy(seconds).name === text ? seconds : undefined;
}

function secondsOfInterval(text: string, fields: string): number {
  const unit = fields === '' ? 1 : fields === 'hour' ? 3600 : 60;
  const whole = (seconds: number): number => Math.trunc(seconds / unit) * unit;
  if (HOURS.test(text)) return whole(Number(text) * unit);
  const [, sign, hours, minutes, seconds = '0'] = CLOCK.exec(text) ?? [];
  if (hours) return whole((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1 : 1));
  if (text === '' || text.replace(AMOUNT, '') !== '') return NaN;
  const parts = [...text.matchAll(AMOUNT)].map(([, amount, h, m]) => Number(amount) * (h ? 3600 : m ? 60 : 1));
  return whole(parts.reduce((sum, part) => sum + part));
}
