import { intervalOf } from '../../types/times.ts';
import { type Zone, zoneNamed } from '../../zone.ts';
import { convert, widens } from '../values/casts.ts';
import type { Context } from '../values/context.ts';
import { DAYS, intervalFrom, MICROS, MONTHS, partsOfInterval, scaled } from '../values/intervals.ts';
import { numeric } from '../values/numerics.ts';
import { constantOf, filled, FLOAT8, INT4, is, refuse, unless, type Value } from '../values/value.ts';
import { instantOf, localTime, offsetAt } from '../values/zones.ts';
import { readingFormat, writingSql } from './date-formats.ts';
import type { Making, Rules } from './signatures.ts';

const NOW = 'totimestamp(now())';
const MOST_UNCHECKED_DAYS = 1_700_000;
const MOMENT = 'timestamp|timestamptz';
const IN_OUR_ERA = (sql: string): string =>
  unless("@1 < '0001-01-01'", 'unsupported', 'This is not supported for a time before the year 1', sql);
/** The engine takes an infinite time for null, or for its last day. */
const ifFinite = (template: string, operands = ['@1']): string =>
  unless(
    operands.map((each) => `isinf(${each})`).join(' OR '),
    'unsupported',
    'This is not supported for an infinite time',
    template,
  );
const AGE = ifFinite('age(@1, @2)', ['@1', '@2']);

// prettier-ignore
const UNITS: readonly (readonly [RegExp, string])[] = [
  [/^(us|usecs?|useconds?|microseconds?)$/, 'microseconds'], [/^(ms|msecs?|mseconds?|milliseconds?)$/, 'milliseconds'],
  [/^(s|secs?|seconds?)$/, 'second'], [/^(m|mins?|minutes?)$/, 'minute'], [/^(h|hrs?|hours?)$/, 'hour'], [/^(d|days?)$/, 'day'],
  [/^(w|weeks?)$/, 'week'], [/^(mons?|months?)$/, 'month'], [/^(qtr|quarter)$/, 'quarter'], [/^(y|yrs?|years?)$/, 'year'],
  [/^(decs?|decades?)$/, 'decade'], [/^(c|cent|centur(y|ies))$/, 'century'], [/^(mils?|millenni(um|a))$/, 'millennium'],
];
const OF_CLOCK = ['microseconds', 'milliseconds', 'second', 'minute', 'hour'];
const OF_CALENDAR = ['day', 'week', 'month', 'quarter', 'dow', 'isodow', 'doy'];
const OF_YEARS = ['year', 'isoyear', 'decade', 'century', 'millennium'];

function unitOf(value: Value): string {
  const name = constantOf(value, 'A unit of time').toLowerCase();
  return UNITS.find(([pattern]) => pattern.test(name))?.[1] ?? name;
}

function local(value: Value, zone: Zone): string {
  return is(value, 'timestamptz') ? localTime(value.sql, zone) : value.sql;
}

/** An abbreviation such as CET is a fixed offset here, and a zone with summer time elsewhere. */
function zoneOf(value: Value): Zone {
  if (!is(value, 'interval'))
    return (
      zoneNamed(constantOf(value, 'A time zone')) ??
      refuse(`The time zone "${value.constant}"`, "Name one such as 'Europe/London'.")
    );
  const { months, days, micros } = intervalOf(constantOf(value, 'A time zone'));
  return months || days ? refuse('This offset') : { name: '', seconds: Number(micros / 1_000_000n) };
}

/** Months and then days move the local time, and the rest moves the instant. */
function movedBy(time: Value, interval: Value, sign: '+' | '-', { zone }: Context): string {
  if (!is(time, 'timestamptz') || zone.seconds !== undefined)
    return is(time, 'timestamptz')
      ? instantOf(`(${local(time, zone)} ${sign} ${interval.sql})`, zone)
      : `(${time.sql} ${sign} ${interval.sql})`;
  const by = (sql: string, amount: string): string => instantOf(`(${localTime(sql, zone)} ${sign} ${amount})`, zone);
  if (interval.constant !== undefined) {
    const { months, days, micros } = intervalOf(interval.constant!);
    const afterMonths = months ? by(time.sql, `to_months(${months})`) : time.sql;
    return `(${days ? by(afterMonths, `to_days(${days})`) : afterMonths} ${sign} to_microseconds(${micros}))`;
  }
  const step = (amount: string, unit: string): string =>
    `CASE WHEN ${amount} = 0 THEN @1 ELSE ${by('@1', `to_${unit}(CAST(${amount} AS INTEGER))`)} END`;
  const afterMonths = filled(step(MONTHS.replaceAll('@1', '@2'), 'months'), time.sql, interval.sql);
  const afterDays = filled(step("date_part('day', @2)", 'days'), afterMonths, interval.sql);
  return `(${afterDays} ${sign} to_microseconds(${filled(MICROS, interval.sql)}))`;
}

/** The engine's calendar starts long before PostgreSQL's, and its dates end later. */
function inCalendar(sql: string, type: 'date' | 'timestamp'): string {
  const isOutside =
    type === 'date'
      ? "NOT @1 BETWEEN DATE '4714-11-24 (BC)' AND DATE '5874897-12-31'"
      : "@1 < TIMESTAMP '4714-11-24 (BC)'";
  return filled(unless(`${isOutside} AND isfinite(@1)`, 'timeOutOfRange', `${type} out of range`, '@1'), sql);
}

/** A constant move that takes no time of our era out of the calendar. Checking it would keep it out of the scans. */
function isShort(amount: Value): boolean {
  if (amount.constant === undefined) return false;
  if (!is(amount, 'interval')) return Math.abs(Number(amount.constant)) < MOST_UNCHECKED_DAYS;
  const { months, days, micros } = intervalOf(amount.constant!);
  return Math.abs(months) * 31 + Math.abs(days) + Math.abs(Number(micros / 86_400_000_000n)) < MOST_UNCHECKED_DAYS;
}

function moved(time: Value, amount: Value, sign: '+' | '-', context: Context): string {
  if (!is(amount, 'interval')) {
    const sql = `(${time.sql} ${sign} CAST(${amount.sql} AS INTEGER))`;
    return isShort(amount) ? sql : inCalendar(sql, 'date');
  }
  const start = is(time, 'date') ? convert(time, { name: 'timestamp' }, context) : time;
  const sql = movedBy(start, amount, sign, context);
  return isShort(amount) || is(time, 'time', 'interval') ? sql : inCalendar(sql, 'timestamp');
}

const plus: Making = ([time, amount], context) => moved(time!, amount!, '+', context);
const minus: Making = ([time, amount], context) => moved(time!, amount!, '-', context);
const addedTo: Making = (operands, context) => plus(operands.toReversed(), context);

const extract: Making = ([field, value], { zone }) => {
  const unit = unitOf(field!);
  const fromMicros = (micros: string, digits: number): Value =>
    numeric(`(CAST(${micros} AS DECIMAL(20, 0)) * 0.${'1'.padStart(digits, '0')})`, digits);
  const whole = (template: string, sql = local(value!, zone)): Value => numeric(filled(template, sql), 0);
  if (unit === 'epoch' && is(value!, 'date')) return whole(ifFinite('epoch_us(CAST(@1 AS TIMESTAMP)) // 1000000'));
  if (unit === 'epoch') {
    const span = `${MONTHS} // 12 * 31557600000000 + (${MONTHS} % 12 * 30 + ${DAYS}) * 86400000000 + ${MICROS}`;
    const micros = filled(
      is(value!, 'interval') ? span : is(value!, 'time') ? MICROS : ifFinite('epoch_us(@1)'),
      value!.sql,
    );
    return { ...fromMicros(micros, 6), forms: { micros } };
  }
  if (unit.startsWith('timezone') && is(value!, 'timestamptz')) {
    const part = { timezone: '', timezone_hour: ' // 3600', timezone_minute: ' // 60 % 60' }[unit];
    if (part !== undefined) return whole(offsetAt('@1', zone) + part, value!.sql);
  }
  if (OF_CLOCK.includes(unit) && !is(value!, 'date')) {
    const digits = { second: 6, milliseconds: 3 }[unit];
    return digits
      ? fromMicros(`date_part('microseconds', ${local(value!, zone)})`, digits)
      : whole(`date_part('${unit}', @1)`);
  }
  if (is(value!, 'interval') ? /^(day|month|year)$/.test(unit) : !is(value!, 'time') && OF_CALENDAR.includes(unit))
    return whole(`date_part('${unit}', @1)`);
  if (OF_YEARS.includes(unit) && !is(value!, 'time', 'interval'))
    return whole(ifFinite(IN_OUR_ERA(`date_part('${unit}', @1)`)));
  return refuse(`The unit "${unit}" of ${value!.type.name}`);
};

function truncated(field: Value, value: Value, zone: Zone): string {
  const unit = unitOf(field);
  if (![...OF_CLOCK, 'day', 'week', 'month', 'quarter', 'year', 'decade'].includes(unit))
    refuse(`date_trunc to "${unit}"`);
  const cut = (sql: string): string => `date_trunc('${unit}', ${sql})`;
  if (!is(value, 'timestamptz')) return cut(value.sql);
  if (zone.seconds !== undefined || !OF_CLOCK.includes(unit)) return instantOf(cut(localTime(value.sql, zone)), zone);
  // Within a day the offset stays, also in an hour that comes twice.
  return filled(`@1 - (@2 - ${cut('@2')})`, value.sql, localTime(value.sql, zone));
}

function parsed([text, format]: Value[]): { sql: string; hasOffset: boolean } {
  const codes = readingFormat(constantOf(format!, 'A pattern'));
  return { sql: `totimestamp(strptime(${text!.sql}, ${codes.sql}))`, hasOffset: codes.hasOffset };
}

function clock(hour: string, minute: string, second: string, midnight: string): string {
  const isWrong = `NOT (${hour} BETWEEN 0 AND 23 AND ${minute} BETWEEN 0 AND 59 AND ${second} BETWEEN 0 AND 59.999999)`;
  const micros = `(CAST(${hour} AS BIGINT) * 60 + ${minute}) * 60000000 + CAST(${second} * 1000000 AS BIGINT)`;
  return unless(isWrong, 'timeOutOfRange', 'time field value out of range', `${midnight} + to_microseconds(${micros})`);
}

const MADE_DATE = unless(
  '@1 < 1',
  'unsupported',
  'A date can be made only from the year 1 on',
  'make_date(@1, @2, @3)',
);
const MADE_TIMESTAMP = clock('@4', '@5', '@6', `CAST(${MADE_DATE} AS TIMESTAMP)`);
const INTERVAL_FIELDS = ['years', 'months', 'weeks', 'days', 'hours', 'mins', 'secs'];

/** Its operands may be given by name. */
export function madeInterval(operands: readonly (Value & { readonly name?: string })[], context: Context): Value {
  const amounts = new Map(operands.map((each, at) => [each.name || INTERVAL_FIELDS[at], each]));
  const isFit = ([field = '', value]: [string | undefined, Value]): boolean =>
    INTERVAL_FIELDS.includes(field) && widens(value.type, field === 'secs' ? FLOAT8 : INT4);
  if (![...amounts].every(isFit)) refuse('make_interval of these arguments');
  const [years, months, weeks, days, hours, mins, secs] = INTERVAL_FIELDS.map((field) =>
    amounts.has(field)
      ? `CAST(${convert(amounts.get(field)!, field === 'secs' ? FLOAT8 : INT4, context).sql} AS ${field === 'secs' ? 'DOUBLE' : 'BIGINT'})`
      : '0',
  );
  const micros = `(${hours} * 60 + ${mins}) * 60000000 + CAST(${secs} * 1000000 AS BIGINT)`;
  return {
    sql: intervalFrom(`${years} * 12 + ${months}`, `${weeks} * 7 + ${days}`, micros),
    type: { name: 'interval' },
  };
}

export const TIME_RULES: Rules = {
  '+(date, int4) date': plus,
  '+(int4, date) date': addedTo,
  '-(date, int4) date': minus,
  '-(date, date) int4': ifFinite('@1 - @2', ['@1', '@2']),
  '+(date, time) timestamp': '@1 + @2',
  '+(date, interval) timestamp': plus,
  '-(date, interval) timestamp': minus,
  '+(interval, date) timestamp': addedTo,
  [`+(${MOMENT}|time|interval, interval) same`]: plus,
  [`-(${MOMENT}|time|interval, interval) same`]: minus,
  '+(interval, timestamp) timestamp': addedTo,
  '+(interval, timestamptz) timestamptz': addedTo,
  [`-(${MOMENT}, same) interval`]: '@1 - @2',
  '-(interval) interval': '-@1',
  '*(interval, float8) interval': ([interval, factor]) => scaled(partsOfInterval(interval!), '*', factor!.sql),
  '*(float8, interval) interval': ([factor, interval]) => scaled(partsOfInterval(interval!), '*', factor!.sql),
  '/(interval, float8) interval': ([interval, divisor]) => scaled(partsOfInterval(interval!), '/', divisor!.sql),
  [`age(${MOMENT}, same) interval`]: ([a, b], { zone }) => filled(AGE, local(a!, zone), local(b!, zone)),
  [`age(${MOMENT}) interval`]: ([time], { zone }) =>
    filled(AGE, `date_trunc('day', ${localTime(NOW, zone)})`, local(time!, zone)),
  [`isfinite(date|${MOMENT}) bool`]: 'isfinite(@1)',

  'now current_timestamp transaction_timestamp statement_timestamp clock_timestamp() timestamptz': NOW,
  'localtimestamp() timestamp': (_, { zone }) => localTime(NOW, zone),
  'current_date() date': (_, { zone }) => `CAST(${localTime(NOW, zone)} AS DATE)`,
  'localtime() time': (_, { zone }) => `CAST(${localTime(NOW, zone)} AS TIME)`,
  [`date(date|${MOMENT}) date`]: ([time], context) => convert(time!, { name: 'date' }, context),
  'make_date(int4, int4, int4) date': MADE_DATE,
  'make_time(int4, int4, float8) time': clock('@1', '@2', '@3', "CAST('00:00' AS TIME)"),
  'make_timestamp(int4, int4, int4, int4, int4, float8) timestamp': MADE_TIMESTAMP,
  'make_timestamptz(int4, int4, int4, int4, int4, float8) timestamptz': (operands, { zone }) =>
    instantOf(filled(MADE_TIMESTAMP, ...operands.map(({ sql }) => sql)), zone),
  'make_timestamptz(int4, int4, int4, int4, int4, float8, text) timestamptz': (operands) =>
    /^[a-z]/i.test(operands[6]!.constant ?? '')
      ? instantOf(filled(MADE_TIMESTAMP, ...operands.map(({ sql }) => sql)), zoneOf(operands[6]!))
      : refuse('This time zone'),
  '-(time, time) interval': ([a, b]) => `to_microseconds(${filled(MICROS, a!.sql)} - ${filled(MICROS, b!.sql)})`,
  'to_timestamp(float8) timestamptz': 'make_timestamp(CAST((@1 - 946684800) * 1000000 AS BIGINT) + 946684800000000)',

  [`extract(text, date|time|interval|${MOMENT}) numeric`]: extract,
  [`date_part(text, date|time|interval|${MOMENT}) float8`]: ([field, value], context) =>
    convert(
      extract(
        [field!, is(value!, 'date') ? convert(value!, { name: 'timestamp' }, context) : value!],
        context,
      ) as Value,
      FLOAT8,
      context,
    ),
  'date_trunc(text, timestamp) timestamp': ([field, value], { zone }) => truncated(field!, value!, zone),
  'date_trunc(text, timestamptz) timestamptz': ([field, value], { zone }) => truncated(field!, value!, zone),
  'date_trunc(text, timestamptz, text) timestamptz': ([field, value, zone]) => truncated(field!, value!, zoneOf(zone!)),
  ...Object.fromEntries(
    MOMENT.split('|').map((name): [string, Making] => [
      `date_bin(interval, ${name}, ${name}) ${name}`,
      ([stride, time, origin]) => {
        const { months, days, micros } = intervalOf(constantOf(stride!, 'A stride'));
        const width = BigInt(days) * 86_400_000_000n + micros;
        if (months || width <= 0n) refuse('This stride');
        const start = origin!.constant === undefined ? filled(ifFinite('@1'), origin!.sql) : origin!.sql;
        return `time_bucket(to_microseconds(${width}), ${time!.sql}, ${start})`;
      },
    ]),
  ),
  'timezone(text|interval, timestamptz) timestamp': ([zone, time]) => localTime(time!.sql, zoneOf(zone!)),
  'timezone(text|interval, timestamp) timestamptz': ([zone, time]) => instantOf(time!.sql, zoneOf(zone!)),

  [`to_char(${MOMENT}, text) text`]: ([time, format], { zone }) => {
    const template = writingSql(constantOf(format!, 'A pattern'));
    return filled(
      unless(
        "NOT @1 BETWEEN '1000-01-01' AND '9999-12-31'",
        'unsupported',
        'to_char takes the years 1000 to 9999',
        template,
      ),
      local(time!, zone),
    );
  },
  'to_date(text, text) date': (operands) => {
    const { sql, hasOffset } = parsed(operands);
    return hasOffset ? refuse('An offset in to_date') : `CAST(${sql} AS DATE)`;
  },
  'to_timestamp(text, text) timestamptz': (operands, { zone }) => {
    const { sql, hasOffset } = parsed(operands);
    return hasOffset ? sql : instantOf(sql, zone);
  },
};
