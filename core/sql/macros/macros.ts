import { NANOS_PER_DAY } from '../../values/time.ts';
import { DURATION, spellType, TIMEUUID } from '../types.ts';
import { POSTGRES_MACROS } from './postgres-macros.ts';
import { NARROW_INTEGERS, once, retyped, withRetyping } from './retyping.ts';
import { ROOM_MACROS } from './size-checks.ts';
import { STORED_PLAN_MACROS } from './stored-plan-macros.ts';
import { TIME_MACROS } from './time-macros.ts';

const INTERPOLABLE = ['DOUBLE', 'FLOAT', 'DATE', 'TIME', 'TIMESTAMP', 'TIMESTAMPTZ', 'INTERVAL'];

/** The functions that ringscan adds to DuckDB's. docs/sql.md lists those for users; the planner calls the rest. */
export const MACROS = withRetyping(`
  CREATE MACRO timeuuid_fields(id) AS CASE WHEN id IS NOT NULL THEN {
    ticks: CAST('0x' || regexp_replace(CAST(id AS VARCHAR), '(.{8})-(.{4})-.(.{3}).*', '\\3\\2\\1') AS BIGINT),
    tiebreak: xor(
      CAST('0x' || replace(right(CAST(id AS VARCHAR), 17), '-', '') AS UBIGINT),
      CAST('0x8080808080808080' AS UBIGINT)
    ),
    timeuuid: id
  } END;

  CREATE MACRO as_timeuuid
    (id ${spellType(TIMEUUID)}) AS id,
    (id UUID) AS timeuuid_fields(id),
    (id VARCHAR) AS timeuuid_fields(CAST(id AS UUID));

  -- A blob of no bytes is null, as a value of any type that is stored so.
  CREATE MACRO blob_bits(bytes, size) AS CASE octet_length(CAST(bytes AS BLOB))
    WHEN size THEN CAST(CAST(bytes AS BLOB) AS BIT)
    WHEN 0 THEN NULL
    ELSE CAST(CAST('a blob of ' || octet_length(CAST(bytes AS BLOB)) || ' bytes, where its type has ' || size AS INTEGER) AS BIT)
  END;

  CREATE MACRO time_of_day(nanos) AS CASE
    WHEN nanos BETWEEN 0 AND ${NANOS_PER_DAY} - 1 THEN CAST(make_timestamp_ns(nanos) AS TIME_NS)
    ELSE CAST(nanos || ' nanoseconds' AS TIME_NS)
  END;

  CREATE MACRO to_interval(duration ${spellType(DURATION)}) AS
    to_months(duration.months) + to_days(duration.days) + to_microseconds(duration.nanoseconds // 1000);

  CREATE MACRO nominal_span
    (duration ${spellType(DURATION)}) AS duration.span,
    (duration INTERVAL) AS
      CAST(year(duration) * 360 + month(duration) * 30 + day(duration) AS HUGEINT) * ${NANOS_PER_DAY}
      + CAST((hour(duration) * 60 + minute(duration)) * 60000000 + microsecond(duration) AS HUGEINT) * 1000;

  CREATE MACRO as_duration(length) AS CASE WHEN length IS NOT NULL THEN CAST(row(
    nominal_span(length),
    year(length) * 12 + month(length),
    day(length),
    ((hour(length) * 60 + minute(length)) * 60000000 + microsecond(length)) * 1000
  ) AS ${spellType(DURATION)}) END;

  CREATE MACRO amount_of(amount, unit) AS CASE WHEN amount = 0 THEN '' ELSE abs(amount) || unit END;

  CREATE MACRO duration_text(d ${spellType(DURATION)}) AS CASE WHEN d.span = 0 THEN '0s' ELSE
    if(d.span < 0, '-', '') || amount_of(d.months // 12, 'y') || amount_of(d.months % 12, 'mo') || amount_of(d.days, 'd')
    || amount_of(d.nanoseconds // 3600000000000, 'h') || amount_of(d.nanoseconds // 60000000000 % 60, 'm')
    || amount_of(d.nanoseconds // 1000000000 % 60, 's') || amount_of(d.nanoseconds // 1000000 % 1000, 'ms')
    || amount_of(d.nanoseconds // 1000 % 1000, 'us') || amount_of(d.nanoseconds % 1000, 'ns')
  END;

  -- Makes a double of a decimal, which has no overload here, and changes nothing else that can be interpolated.
  CREATE MACRO continuous ${INTERPOLABLE.map((type) => `(x ${type}) AS x`).join(', ')};

  CREATE MACRO escaped_if_hex(other) AS other, (text VARCHAR) AS CASE
    WHEN regexp_full_match(text, '0[xX]([0-9a-fA-F]{2})*') THEN CAST(unhex(substr(text, 3)) AS VARCHAR)
    ELSE text
  END;

  -- DuckDB's cast gives other digits for just these three, which its JSON spells rightly.
  CREATE MACRO double_text(x) AS ${once(
    'x',
    `CASE WHEN abs(given) IN (pow(2, 81), pow(2, 91), pow(2, 807))
     THEN replace(CAST(to_json(given) AS VARCHAR), 'e', 'e+') ELSE CAST(given AS VARCHAR) END`,
  )};

  CREATE MACRO decimal_text(number) AS regexp_replace(
    regexp_replace(CAST(number AS VARCHAR), '^(-?)\\.', '\\10.'), '\\.0*$|(\\.\\d*[1-9])0+$', '\\1'
  );

  -- JSON with no trailing zeros in its numbers.
  CREATE MACRO json_decimals(document) AS CAST(array_to_string(list_transform(
    regexp_extract_all(document, '"(?:[^"\\\\]|\\\\.)*"|[-+.\\de]+|[^-+."\\de]+'),
    lambda token: CASE WHEN regexp_full_match(token, '-?\\d*\\.\\d+') THEN decimal_text(token) ELSE token END
  ), '') AS JSON);

  -- For the planner, which finds the type of x by its label.
  CREATE MACRO labelled(x, name) AS struct_extract_at(row(x, name), 1);

  CREATE MACRO widest_integer(x) AS ${once('x', retyped('given', 'given', { HUGEINT: [...NARROW_INTEGERS, 'BIGINT'] }))};

  -- DuckDB's round wraps an integer that it takes past its type's range. This makes that an error.
  CREATE MACRO round_in_range(x, digits) AS cast_to_type(round(widest_integer(x), digits), round(x, digits));

  -- The mean of equal values must be that value exactly, or a constant column would seem to vary between splits.
  CREATE MACRO steady_mean(x, keep) AS
    CASE WHEN min(x) FILTER (keep) = max(x) FILTER (keep) THEN min(x) FILTER (keep) ELSE avg(x) FILTER (keep) END;

  -- An infinity has no distance from its mean. DuckDB's covar_pop gives NaN for it unless it is the last value of y.
  CREATE MACRO moments_where(x, y, keep) AS {
    n: CAST(count(*) FILTER (keep) AS DOUBLE),
    x: steady_mean(x, keep),
    y: steady_mean(y, keep),
    xy: CASE
      WHEN isinf(min(y) FILTER (keep)) OR isinf(max(y) FILTER (keep)) THEN CAST('NaN' AS DOUBLE)
      ELSE covar_pop(x, y) FILTER (keep) * count(*) FILTER (keep)
    END
  };

  CREATE MACRO moments(x, y, keep) AS
    moments_where(CAST(x AS DOUBLE), CAST(y AS DOUBLE), keep AND x IS NOT NULL AND y IS NOT NULL);

  -- Chan's update for centred moments, which keeps its precision where sums of squares would cancel.
  CREATE MACRO merge_moments(state) AS list_reduce(
    list(state) FILTER (struct_extract(state, 'n') > 0),
    lambda a, b: {
      n: a.n + b.n,
      x: a.x + (b.x - a.x) * b.n / (a.n + b.n),
      y: a.y + (b.y - a.y) * b.n / (a.n + b.n),
      xy: a.xy + b.xy + (b.x - a.x) * (b.y - a.y) * a.n * b.n / (a.n + b.n)
    }
  );

  -- As in DuckDB, one value does not vary whatever it is, and among several, NaN or an infinity is an error.
  CREATE MACRO variance_of(m, degrees) AS CASE
    WHEN m.n <= degrees OR m.n IS NULL THEN NULL
    WHEN m.n = 1 THEN 0
    WHEN isfinite(m.xy) THEN m.xy / (m.n - degrees)
    ELSE error('A variance is out of range: its values hold NaN or an infinity, or lie too far apart.')
  END;

  CREATE MACRO correlation_of(xy, x, y) AS CASE
    WHEN least(variance_of(x, 0), variance_of(y, 0)) = 0
    THEN CAST('NaN' AS DOUBLE)
    ELSE xy.xy / (sqrt(x.xy) * sqrt(y.xy))
  END;

  CREATE MACRO median_of_two(low, high) AS list_aggregate([low, high], 'median');

  -- Whether a value that occurs n times, and ends a run of upto values, stands at this rank, counted from 0.
  CREATE MACRO holds_rank(n, upto, rank) AS upto - n <= CAST(rank AS BIGINT) AND CAST(rank AS BIGINT) < upto;

  CREATE MACRO between_ranks(low, high, rank) AS
    CASE WHEN rank = floor(rank) THEN low ELSE low * (1 - (rank - floor(rank))) + high * (rank - floor(rank)) END;

  ${ROOM_MACROS}
  ${TIME_MACROS}
  ${POSTGRES_MACROS}
  ${STORED_PLAN_MACROS}
`);

const READS_CLOCK =
  /\b(now|today|ago|age|current_\w+|get_current_\w+|localtime\w*|transaction_timestamp|pg_\w+_time)\b/i;

/**
 * Shadows every function that reads the clock, so that all steps of a job see one time. `current_date` and its
 * kin are looked up as functions too, unless a column has that name.
 */
export function clockMacros(sql: string, time: string): string | undefined {
  if (!READS_CLOCK.test(sql)) return undefined;
  const now = `TIMESTAMPTZ '${new Date(time).toISOString()}'`;
  const values = {
    now,
    get_current_timestamp: now,
    transaction_timestamp: now,
    today: `CAST(${now} AS DATE)`,
    current_date: `CAST(${now} AS DATE)`,
    get_current_time: `CAST(${now} AS TIMETZ)`,
    current_localtimestamp: `CAST(${now} AS TIMESTAMP)`,
    current_localtime: `CAST(CAST(${now} AS TIMESTAMP) AS TIME)`,
  };
  return [
    ...Object.entries(values).map(([name, value]) => `CREATE OR REPLACE TEMP MACRO "${name}"() AS ${value}`),
    `CREATE OR REPLACE TEMP MACRO age(a) AS system.main.age(CAST(today() AS TIMESTAMP), a), (a, b) AS system.main.age(a, b)`,
  ].join(';');
}
