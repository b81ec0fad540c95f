// The macros behind CQL's functions on times, and behind the planner's handling of time zones.
import { EXPIRY_EPOCH } from '../../values/time.ts';
import { spellType, TIMEUUID } from '../types.ts';

/** A timeuuid counts tenths of a microsecond from October 1582. */
const MILLIS_FROM_1582_TO_1970 = 12_219_292_800_000;
const LAST_TICK = 2n ** 60n - 1n;

const LOCAL_TIMES = ['TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS', 'DATE', 'VARCHAR'];

/** DuckDB drops the minutes of an offset, and gives these abbreviations Java's meanings, such as Bangladesh for BST. */
export const MISREAD_ZONE =
  /^(UTC[+-](\d\d?:|\d\d)(0[1-9]|[1-5]\d)(:\d\d)?|UTC[+-]\d[1-5]\d|ACT|ART|AST|BST|ECT|NST|SST)$/i;
export const ZONE_ADVICE = 'Write a zone by its name, such as Asia/Kolkata or Europe/London.';

/** DuckDB would read it as a year of the first century, a month and a day. */
export const SHORT_YEAR = /^\s*\d\d?(-\d\d?-|\/\d\d?\/| \d\d? )\d\d?\b/;

export const TIME_MACROS = `
  -- As with a zone below, DuckDB quotes the text that it cannot read.
  CREATE MACRO with_whole_year(text) AS
    CASE WHEN regexp_matches(text, '${SHORT_YEAR.source}') THEN 'a year needs four digits: ' || text ELSE text END;

  CREATE MACRO states_offset(text) AS regexp_matches(text, '(:[\\d.]+ ?[+-]\\d[\\d:]*|\\d ?(Z|UTC))\\s*$', 'i');

  CREATE MACRO as_local_text(text) AS CASE WHEN states_offset(text)
    THEN error('The text ' || text || ' is an instant, and AT TIME ZONE would take it for a local time. Cast it to TIMESTAMPTZ.')
    ELSE text
  END;

  -- The binder reports a cast of text at now(), which is a time already. So what is not text passes.
  CREATE MACRO with_bare_offset(other) AS other, (text VARCHAR) AS
    regexp_replace(with_whole_year(text), ' ?UTC([+-]\\d\\d:?\\d\\d)$', '\\1');

  -- CQL takes an offset straight after the minutes or the date, and DuckDB does not.
  CREATE MACRO with_seconds(text) AS regexp_replace(
    regexp_replace(with_bare_offset(text), '^(\\d+-\\d+-\\d+)([+-]\\d{4}|Z)$', '\\1 00:00\\2'),
    '([ T]\\d\\d?:\\d\\d) ?([+Z-])', '\\1:00\\2'
  );

  CREATE MACRO without_offset(other) AS other, (text VARCHAR) AS CASE
    WHEN regexp_matches(text, ':[\\d.]+ ?[+-]\\d[\\d:]*$')
    THEN coalesce(CAST(CAST(TRY_CAST(with_seconds(text) AS TIMESTAMPTZ) AS TIMESTAMP) AS VARCHAR), with_whole_year(text))
    ELSE with_whole_year(text)
  END;

  CREATE MACRO totimestamp
    (id ${spellType(TIMEUUID)}) AS epoch_ms(id.ticks // 10000 - ${MILLIS_FROM_1582_TO_1970}),
    (id UUID) AS epoch_ms(timeuuid_fields(id).ticks // 10000 - ${MILLIS_FROM_1582_TO_1970}),
    (id TIMESTAMP) AS id,
    (id TIMESTAMPTZ) AS CAST(id AS TIMESTAMP),
    (id DATE) AS CAST(id AS TIMESTAMP),
    (id BIGINT) AS epoch_ms(id),
    (id VARCHAR) AS CASE
      WHEN TRY_CAST(id AS UUID) IS NOT NULL
      THEN epoch_ms(timeuuid_fields(TRY_CAST(id AS UUID)).ticks // 10000 - ${MILLIS_FROM_1582_TO_1970})
      ELSE CAST(CAST(with_seconds(id) AS TIMESTAMPTZ) AS TIMESTAMP)
    END;

  CREATE MACRO expiry_time
    (second INTEGER) AS epoch_ms((CAST(second AS BIGINT) + ${EXPIRY_EPOCH}) * 1000),
    (seconds INTEGER[]) AS list_transform(seconds, lambda second: epoch_ms((CAST(second AS BIGINT) + ${EXPIRY_EPOCH}) * 1000));

  -- A time before 1582 or after 5236 gives the first or the last of all ticks.
  CREATE MACRO timeuuid_at(moment, ticks, tail) AS timeuuid_fields(CAST(regexp_replace(
    lpad(hex(CAST(list_transform(
      [(CAST(epoch_us(CAST(moment AS TIMESTAMP)) AS HUGEINT) + ${MILLIS_FROM_1582_TO_1970}000) // 1000 * 10000 + ticks],
      lambda tick: CASE WHEN tick < 0 THEN 0 WHEN tick > ${LAST_TICK} THEN ${LAST_TICK} ELSE tick END
    )[1] AS BIGINT)), 15, '0'),
    '(.{3})(.{4})(.{8})', '\\3-\\2-1\\1-'
  ) || tail AS UUID));

  -- The next three average as DuckDB does, which takes an infinite time for the largest number.
  CREATE MACRO micros_of(moment) AS coalesce(
    epoch_us(moment), CASE WHEN moment IS NOT NULL THEN if(moment > 'epoch', 1, -1) * 9223372036854775807 END
  );

  CREATE MACRO mean_micros(total, n) AS CAST(total // n + CAST(total % n > n // 2 AS INTEGER) AS BIGINT);

  CREATE MACRO mean_interval(months, days, micros, n) AS
    to_months(CAST(months // n AS INTEGER)) + to_days(CAST(days // n + months % n * 30 // n AS INTEGER))
    + to_microseconds(CAST(micros // n + micros % n + (days % n + months % n * 30 % n) * 86400000000 // n AS BIGINT));

  -- DuckDB quotes a zone that it does not know. A call of error() would keep the expression out of the scans.
  CREATE MACRO checked_zone(other) AS other, (zone VARCHAR) AS
    CASE WHEN regexp_matches(zone, '${MISREAD_ZONE.source}', 'i') THEN zone || '. ${ZONE_ADVICE}' ELSE zone END;

  CREATE MACRO instant_in(zone, moment) AS timezone(CAST(zone AS VARCHAR), CAST(moment AS TIMESTAMP));

  CREATE MACRO as_instant(x TIMESTAMP) AS CAST(x AS TIMESTAMPTZ), (x) AS x;

  CREATE MACRO same_kind_of_time
    (x TIMESTAMPTZ) AS x, ${LOCAL_TIMES.map((type) => `(x ${type}) AS CAST(x AS TIMESTAMP)`).join(', ')},
    (x) AS CAST(x AS TIMESTAMP);
`;
