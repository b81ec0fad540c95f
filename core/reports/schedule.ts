// When an EventBridge schedule fires next.
import { Cron } from 'croner';

const UNIT_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };
/** The least and the greatest of a cron's minutes, hours, days, months and weekdays. */
const BOUNDS = [
  [0, 59],
  [0, 23],
  [1, 31],
  [1, 12],
  [1, 7],
] as const;

/** A rate counts from its rule's making, which only an earlier tick tells. Undefined if there is none, or no next. */
export function nextRunOf(schedule: string, now: number, lastTick?: string): string | undefined {
  const [, count, unit] = /^rate\((\d+) (minute|hour|day)s?\)$/.exec(schedule) ?? [];
  if (unit === undefined) return nextOfCron(schedule.slice('cron('.length, -1), now);
  const period = Number(count) * UNIT_MS[unit as keyof typeof UNIT_MS];
  const last = period === UNIT_MS.minute ? 0 : Date.parse(lastTick ?? '');
  return isNaN(last) ? undefined : new Date(last + (Math.floor((now - last) / period) + 1) * period).toISOString();
}

/** Why EventBridge would refuse the schedule or never fire it, if it would. */
export function faultOfSchedule(schedule: string, now: number): string | undefined {
  if (schedule.startsWith('rate')) return undefined;
  const [, , day, , weekday] = schedule.split(' ');
  if ((day === '?') === (weekday === '?')) return 'write ? for either the day of the month or that of the week';
  return nextRunOf(schedule, now) === undefined ? 'it has a field out of range, or never fires again' : undefined;
}

/** EventBridge lets a range wrap around, as in `20-2`, and takes a lone `L` for the last day of the week. */
function nextOfCron(expression: string, now: number): string | undefined {
  const fields = expression.split(' ').map((field, at) => {
    const [least, greatest] = BOUNDS[at] ?? [];
    if (at === 4 && field === 'L') return '7';
    return field.replace(/(?<=^|,)(\d+)-(\d+)(?=$|,)/g, (range, from: string, to: string) =>
      Number(from) > Number(to) ? `${from}-${greatest},${least}-${to}` : range,
    );
  });
  try {
    const cron = new Cron(`0 ${fields.join(' ')}`, { utcOffset: 0, alternativeWeekdays: true, sloppyRanges: true });
    return cron.nextRun(new Date(now))?.toISOString();
  } catch {
    return undefined;
  }
}
