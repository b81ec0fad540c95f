// SQL that spells values as PostgreSQL does.
import { filled, shared, unless } from './value.ts';

const MANTISSA = "replace(ltrim(split_part(@1, 'e', 1), '-'), '.', '')";
const SIGN = "CASE WHEN starts_with(@1, '-') THEN '-' ELSE '' END";
const WHOLE = "ltrim(split_part(@1, '.', 1), '-')";
const REAL_DIGITS = 6;

const EXPONENT = `'e' || (CAST(split_part(@1, 'e+', 2) AS INTEGER) + 1 - length(${MANTISSA}))`;
const JUST_BELOW = `CAST((CAST(${MANTISSA} AS BIGINT) - 1) || '.${'9'.repeat(24)}' || ${EXPONENT} AS DOUBLE)`;
const JUST_ABOVE = `CAST(${MANTISSA} || '.${'0'.repeat(23)}1' || ${EXPONENT} AS DOUBLE)`;
/** Whether the text of a double lies halfway to the next, as 1e+23 does. PostgreSQL then gives more digits. */
const IS_HALFWAY = `CASE WHEN contains(@1, 'e+') THEN ${JUST_BELOW} <> ${JUST_ABOVE} END`;

/** It passes over nulls, and gives '' for no texts. */
export function joined(texts: string, separator: string): string {
  const all = `list_aggregate(list_transform(@1, lambda "#piece": @2 || "#piece"), 'string_agg', '')`;
  return filled(`CASE WHEN @1 IS NOT NULL THEN substr(coalesce(${all}, ''), length(@2) + 1) END`, texts, separator);
}

export function arrayText(texts: string): string {
  const item = String.raw`CASE WHEN "#text" IS NULL THEN 'NULL' WHEN regexp_matches("#text", '(?i)^$|^null$|[{},"\\\s\v]')
    THEN '"' || regexp_replace("#text", '["\\]', '\\\0', 'g') || '"' ELSE "#text" END`;
  return `('{' || ${joined(`list_transform(${texts}, lambda "#text": ${item})`, "','")} || '}')`;
}

/** From `digits` before the point on, it has an exponent. */
export function floatText(float: string, digits: number): string {
  const template = String.raw`CASE WHEN contains(@1, 'nan') THEN 'NaN' WHEN contains(@1, 'e') OR length(${WHOLE}) <= ${digits} THEN replace(@1, 'inf', 'Infinity')
    ELSE ${SIGN} || rtrim(regexp_replace(rtrim(${MANTISSA}, '0'), '^.', '\0.'), '.') || printf('e+%02d', length(${WHOLE}) - 1) END`;
  const textOf = (double: string): string => String.raw`regexp_replace(CAST(${double} AS VARCHAR), '\.0$', '')`;
  if (digits === REAL_DIGITS) return filled(template, textOf(shortestOfReal(float)));
  const message = 'This float cannot be spelt as text here. Cast it to numeric first';
  // The engine spells a few powers of two, such as 2^81, as twice their value.
  const text = filled(unless(`CAST(${textOf('@1')} AS DOUBLE) <> @1`, 'unsupported', message, textOf('@1')), float);
  return filled(unless(IS_HALFWAY, 'unsupported', message, template), text);
}

/**
 * The double that has a real's fewest digits, since for some reals the engine gives more. PostgreSQL takes no digits
 * that lie halfway to the next real. The engine's are right for the smallest reals, which need fewer than six.
 */
function shortestOfReal(real: string): string {
  const times = (double: string, factor: string): string => `${double} * CAST('${factor}' AS DOUBLE)`;
  const roundedTo = (digits: number, double = 'CAST(@1 AS DOUBLE)'): string =>
    `CAST(printf('%.${digits}g', ${double}) AS DOUBLE)`;
  // A power of two has more room above it than below, so digits that are not the nearest may do.
  const candidates = [roundedTo(6), roundedTo(7), roundedTo(8), roundedTo(8, times('@1', '1.000000015'))];
  const tries = candidates.map((each) => {
    const sides = ['0.9999999999999997', '1.0000000000000003'].map(
      (nudge) => `TRY_CAST(${times(each, nudge)} AS FLOAT) = @1`,
    );
    return `WHEN ${sides.join(' AND ')} THEN ${each}`;
  });
  return filled(
    `CASE WHEN abs(@1) < 1.17e-38 THEN CAST(CAST(@1 AS VARCHAR) AS DOUBLE) ${tries.join(' ')} ELSE ${roundedTo(9)} END`,
    real,
  );
}

/** The text of a float as that of a numeric, which has no exponent. */
export function withoutExponent(text: string): string {
  return filled("CASE WHEN contains(@1, 'e') THEN postgres_compute('pad', @1, '0', 0) ELSE @1 END", text);
}

/** PostgreSQL keeps only the digits of a float that are certain. */
export function certainDigits(float: string, digits: number): string {
  const printed = String.raw`regexp_replace(printf('%.${digits}g', CAST(${float} AS DOUBLE)), '^-(0|nan)$', '\1')`;
  return withoutExponent(`replace(replace(${printed}, 'nan', 'NaN'), 'inf', 'Infinity')`);
}

export function offsetText(seconds: string): string {
  return filled(
    "CASE WHEN @1 < 0 THEN '-' ELSE '+' END || regexp_replace(CAST(to_seconds(abs(@1)) AS VARCHAR), '(:00)+$', '')",
    seconds,
  );
}

/** `parts` are its months, days and microseconds. After a negative part, a positive one has a plus. */
export function intervalText(parts: readonly string[]): string {
  return shared(parts, (months, days, micros) => {
    const amounts = [`(${months} // 12)`, `(${months} % 12)`, days];
    const last = (count: number): string =>
      `coalesce(${[
        ...amounts
          .slice(0, count)
          .map((each) => `nullif(${each}, 0)`)
          .reverse(),
        0,
      ].join(', ')})`;
    const plus = (at: number, amount: string): string => `CASE WHEN ${last(at)} < 0 AND ${amount} > 0 THEN '+' END`;
    const words = ['year', 'mon', 'day'].map(
      (unit, at) =>
        `CASE WHEN ${amounts[at]} <> 0 THEN concat(${plus(at, amounts[at]!)}, ${amounts[at]}, ' ${unit}', CASE WHEN ${amounts[at]} <> 1 THEN 's' END) END`,
    );
    const clock = `CASE WHEN ${micros} <> 0 OR ${last(3)} = 0 THEN concat(${plus(3, micros)}, to_microseconds(${micros})) END`;
    return `CASE WHEN ${micros} IS NOT NULL THEN concat_ws(' ', ${[...words, clock].join(', ')}) END`;
  });
}
