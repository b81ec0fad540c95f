// Time zones as PostgreSQL's clients name them.

/** One of the IANA database, or a fixed number of seconds east of Greenwich. `name` is what a client is told. */
export type Zone = { readonly name: string; readonly seconds?: number };

export const UTC: Zone = { name: 'UTC', seconds: 0 };

const ZERO = /^(etc\/)?(utc|uct|gmt0?|greenwich|universal|zulu)$|^z$/i;
/** As in POSIX, its sign says how far west. */
const WESTWARD = /^(?:etc\/)?(?:[a-z]{3,}|<[\w+-]+>)?([+-]?)(\d\d?)(?::(\d\d))?$/i;
/** Shorter names may be abbreviations too, which PostgreSQL and ICU read differently. */
const IN_DATABASE = /^(?!systemv\/)([a-z]+\/[\w/+-]+|[a-z]{5,}|cuba|eire|iran|gb|nz|prc|rok|[ecmp]st\d[ecmp]dt)$/i;
const DAY_MS = 86_400_000;
const MOST_DAYS_REMEMBERED = 50_000;

const offsetsByZone = new Map<string, (milliseconds: number) => number>();

/** Undefined if it is none, or if it might not mean here what it does in PostgreSQL. */
export function zoneNamed(name: string): Zone | undefined {
  if (ZERO.test(name)) return UTC;
  const [, sign, hours, minutes = '0'] = WESTWARD.exec(name) ?? [];
  if (hours !== undefined) {
    const west = (Number(hours) * 3600 + Number(minutes) * 60) * (sign === '-' ? -1 : 1);
    return Number(hours) < 16 && Number(minutes) < 60 ? { name, seconds: -west || 0 } : undefined;
  }
  try {
    const known = IN_DATABASE.test(name) && formatIn(name).resolvedOptions().timeZone;
    return known ? { name: known.toLowerCase() === name.toLowerCase() ? known : name } : undefined;
  } catch {
    return undefined;
  }
}

/** As PostgreSQL names the zone of `SET TIME ZONE 5.5`. */
export function zoneEastBy(seconds: number): Zone {
  const spelt = offsetText(seconds);
  return { name: `<${spelt}>${spelt.startsWith('-') ? '+' : '-'}${spelt.slice(1)}`, seconds };
}

/** `+09`, `-03:30` or `+09:18:59`. */
export function offsetText(seconds: number): string {
  const size = Math.abs(seconds);
  const parts = [size / 3600, (size / 60) % 60, size % 60].map((part) => String(Math.floor(part)).padStart(2, '0'));
  return (seconds < 0 ? '-' : '+') + parts.join(':').replace(/(:00)+$/, '');
}

/** The seconds that its clocks were ahead of UTC at an instant. */
export function offsetIn({ name, seconds }: Zone, milliseconds: number): number {
  if (seconds !== undefined) return seconds;
  const key = name.toLowerCase();
  return (offsetsByZone.get(key) ?? offsetsByZone.set(key, offsetsOf(name)).get(key)!)(milliseconds);
}

function offsetsOf(name: string): (milliseconds: number) => number {
  const format = formatIn(name);
  const exact = (milliseconds: number): number => {
    const [, sign, hours = '0', minutes = '0', seconds = '0'] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(Math.max(Math.min(milliseconds, 8e15), -8e15))) ?? [];
    return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1 : 1);
  };
  const atMidnight = new Map<number, number>();
  const ofDay = (day: number): number => atMidnight.get(day) ?? atMidnight.set(day, exact(day * DAY_MS)).get(day)!;
  // Asking takes microseconds, and no zone has changed its clocks and changed them back within a day.
  return (milliseconds) => {
    if (atMidnight.size > MOST_DAYS_REMEMBERED) atMidnight.clear();
    const day = Math.floor(milliseconds / DAY_MS);
    return ofDay(day) === ofDay(day + 1) ? ofDay(day) : exact(milliseconds);
  };
}

function formatIn(timeZone: string): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset', year: 'numeric' });
}
