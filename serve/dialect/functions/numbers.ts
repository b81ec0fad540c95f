import { convert } from '../values/casts.ts';
import { operandType } from '../values/comparisons.ts';
import { engineTypeOf } from '../values/engine-types.ts';
import * as numerics from '../values/numerics.ts';
import { constantOf, DIVISOR, filled, is, isInteger, NUMBERS, refuse, unless, type Value } from '../values/value.ts';
import type { OpenRules, Rules } from './signatures.ts';

const { isText, numeric } = numerics;
const INTEGER = 'int2|int4|int8';
const OUT_OF_RANGE = 'value out of range: overflow or underflow';

/** PostgreSQL fails where finite operands give an infinity, or a zero that is only too small to hold. */
function checked(sql: string, mayVanish = '', finite = 'isfinite(@1) AND isfinite(@2)'): string {
  const vanishes = mayVanish && ` OR ${sql} = 0 AND ${mayVanish}`;
  return unless(`isinf(${sql}) AND ${finite}${vanishes}`, 'outOfRange', OUT_OF_RANGE, sql);
}

const OF_FLOATS: Readonly<Record<string, string>> = {
  '+': checked('@1 + @2'),
  '-': checked('@1 - @2'),
  '*': checked('@1 * @2', '@1 <> 0 AND @2 <> 0'),
  '/': unless(
    '@2 = 0 AND NOT isnan(@1)',
    'divisionByZero',
    'division by zero',
    checked('@1 / @2', '@1 <> 0 AND isfinite(@2)'),
  ),
};

function arithmetic(operator: string): OpenRules[string] {
  return (operands, context) => {
    const [a, b] = operands;
    if (
      !a ||
      !b ||
      !operands.every((each) => is(each, ...NUMBERS, 'unknown')) ||
      operands.every((each) => is(each, 'unknown'))
    )
      return undefined;
    const type = operandType(a, b, operator);
    const [left, right] = operands.map((each) => convert(each, type, context)) as [Value, Value];
    if (type.name === 'numeric') return numerics.arithmetic(operator, left, right);
    const [x, y] = [left, right].map(({ sql }) =>
      isInteger(left) ? `CAST(${sql} AS ${engineTypeOf(type)})` : sql,
    ) as [string, string];
    const isSafe = Boolean(Number(right.constant));
    if (isInteger(left)) {
      const divisor = /[/%]/.test(operator) && !isSafe ? DIVISOR : '@2';
      return { sql: filled(`@1 ${operator === '/' ? '//' : operator} ${divisor}`, x, y), type };
    }
    // A constant can only take a number that is near the limit over it.
    const isHarmless = /[+-]/.test(operator) && [left, right].some(({ constant }) => Math.abs(Number(constant)) < 1e20);
    const template = isHarmless ? `@1 ${operator} @2` : OF_FLOATS[operator];
    return template === undefined ? undefined : { sql: filled(template, x, y), type };
  };
}

export const OPEN_NUMBER_RULES: OpenRules = {
  ...Object.fromEntries(['+', '-', '*', '/', '%'].map((operator) => [operator, arithmetic(operator)])),
  mod: arithmetic('%'),
};

const SIGN_OF_TEXT = unless(
  "@1 = 'NaN'",
  'unsupported',
  'The sign of a numeric NaN is not supported',
  'sign(CAST(@1 AS DOUBLE))',
);

const places = (value: Value | undefined): number => (value ? Number(constantOf(value, 'A number of places')) : 0);
const own = (value: Value): string => `CAST(${value.sql} AS ${engineTypeOf(value.type)})`;
const inexact = (): never => refuse('This function of a numeric', 'Cast it to double precision.');

export const NUMBER_RULES: Rules = {
  [`+(${INTEGER}|numeric|float4|float8) same`]: ([value]) => value!,
  [`-(${INTEGER}|float4|float8) same`]: ([value]) => `(-${own(value!)})`,
  '-(numeric) numeric': ([value]) => numerics.negated(value!),
  [`abs @(${INTEGER}|float4|float8) same`]: ([value]) => `abs(${own(value!)})`,
  'abs @(numeric) numeric': ([value]) =>
    numeric(
      isText(value!) ? `ltrim(${value!.sql}, '-')` : `abs(${value!.type.digits === 0 ? own(value!) : value!.sql})`,
      value!.type.digits!,
    ),
  'sign(float8) float8': 'CAST(sign(@1) AS DOUBLE)',
  'sign(numeric) numeric': ([value]) => numeric(filled(isText(value!) ? SIGN_OF_TEXT : 'sign(@1)', value!.sql), 0),

  'round(float8) float8': 'CASE WHEN abs(@1 - trunc(@1)) = 0.5 THEN 2 * round(@1 / 2) ELSE round(@1) END',
  'round(numeric) numeric': ([value]) => (value!.type.digits === 0 ? value! : numerics.rounded(value!, 0)),
  'round(numeric, int4) numeric': ([value, count]) => numerics.rounded(value!, places(count)),
  'trunc(numeric, int4) numeric': ([value, count]) => numerics.truncated(value!, places(count)),
  'trunc(float8) float8': 'trunc(@1)',
  'floor(float8) float8': 'floor(@1)',
  'ceil ceiling(float8) float8': 'ceil(@1)',
  'trunc(numeric) numeric': ([value]) => numerics.towards('trunc', value!),
  'floor(numeric) numeric': ([value]) => numerics.towards('floor', value!),
  'ceil ceiling(numeric) numeric': ([value]) => numerics.towards('ceil', value!),
  'div(numeric, numeric) numeric': ([a, b]) => numerics.computed('div', a!, b),
  'sqrt(numeric) numeric': ([value]) =>
    value!.type.digits === 'unsure' ? inexact() : numerics.computed('sqrt', value!),
  'trim_scale(numeric) numeric': ([value]) => numeric(`decimal_text(${value!.sql})`, 'text'),

  '^ power pow(float8, float8) float8': unless(
    '@1 < 0 AND @2 <> floor(@2)',
    'dataException',
    'a negative number raised to a non-integer power yields a complex result',
    unless(
      '@1 = 0 AND @2 < 0',
      'dataException',
      'zero raised to a negative power is undefined',
      checked('pow(@1, @2)', '@1 <> 0 AND isfinite(@1) AND isfinite(@2)'),
    ),
  ),
  'sqrt |/(float8) float8': 'sqrt(@1)',
  'cbrt ||/(float8) float8': 'cbrt(@1)',
  'exp(float8) float8': checked('exp(@1)', 'isfinite(@1)', 'isfinite(@1)'),
  'ln(float8) float8': 'ln(@1)',
  'log log10(float8) float8': 'log10(@1)',
  'exp ln log log10(numeric) numeric': inexact,
  '^ power pow log(numeric, numeric) numeric': inexact,
  ...Object.fromEntries(
    ['sin', 'cos', 'tan', 'asin', 'acos', 'atan', 'sinh', 'cosh', 'tanh'].map((name) => [
      `${name}(float8) float8`,
      `${name}(@1)`,
    ]),
  ),
  'atan2(float8, float8) float8': 'atan2(@1, @2)',
  'degrees(float8) float8': checked("@1 / CAST('0.017453292519943295' AS DOUBLE)", '', 'isfinite(@1)'),
  'radians(float8) float8': "@1 * CAST('0.017453292519943295' AS DOUBLE)",
  'pi() float8': 'pi()',
  'random() float8': 'random()',
  'gen_random_uuid() uuid': 'gen_random_uuid()',
  'gcd(int4|int8, same) same': 'gcd(CAST(@1 AS BIGINT), CAST(@2 AS BIGINT))',
  'lcm(int4|int8, same) same': 'lcm(CAST(@1 AS BIGINT), CAST(@2 AS BIGINT))',
  'width_bucket(float8, float8, float8, int4) int4': unless(
    'NOT (@2 < @3 AND @4 > 0 AND isfinite(@3 - @2) AND NOT isnan(@1))',
    'dataException',
    'width_bucket needs a number, a lower bound, a greater upper bound and a count above zero',
    'CASE WHEN @1 < @2 THEN 0 WHEN @1 >= @3 THEN @4 + 1 ELSE floor(@4 * (@1 - @2) / (@3 - @2)) + 1 END',
  ),
  'width_bucket(numeric, numeric, numeric, int4) int4': inexact,

  [`&(${INTEGER}, same) same`]: 'CAST(@1 AS BIGINT) & @2',
  [`|(${INTEGER}, same) same`]: 'CAST(@1 AS BIGINT) | @2',
  [`#(${INTEGER}, same) same`]: 'xor(CAST(@1 AS BIGINT), CAST(@2 AS BIGINT))',
  [`~(${INTEGER}) same`]: '~ CAST(@1 AS BIGINT)',
  // What PostgreSQL would shift out is an error here.
  [`<<(${INTEGER}, int4) same`]: unless(
    '@2 NOT BETWEEN 0 AND 31',
    'unsupported',
    'A shift must be of 0 to 31 bits',
    'CAST(@1 AS BIGINT) << @2',
  ),
  [`>>(${INTEGER}, int4) same`]: unless(
    '@2 NOT BETWEEN 0 AND 31',
    'unsupported',
    'A shift must be of 0 to 31 bits',
    'CAST(@1 AS BIGINT) >> @2',
  ),
  'to_hex(int4) text': 'lower(to_hex(CAST(@1 AS BIGINT) & 4294967295))',
  'to_hex(int8) text': 'lower(to_hex(CAST(@1 AS BIGINT)))',
};
