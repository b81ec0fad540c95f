// PostgreSQL's aggregates and window functions.
import { asTold, convert, unified } from '../values/casts.ts';
import { groupable, sortKeyOf } from '../values/comparisons.ts';
import type { Context } from '../values/context.ts';
import { engineTypeOf } from '../values/engine-types.ts';
import { intervalFrom, partsOfInterval, scaled } from '../values/intervals.ts';
import { arithmetic, asText, computed, isText, numeric, plain, textOf } from '../values/numerics.ts';
import {
  arrayOf,
  BOOL,
  constantOf,
  FLOAT8,
  INT4,
  INT8,
  is,
  isInteger,
  NUMBERS,
  NUMERIC,
  refuse,
  TEXT,
  type Type,
  unless,
  type Value,
} from '../values/value.ts';

export interface Aggregating {
  readonly operands: readonly Value[];
  readonly isDistinct: boolean;
  /** Those of its ORDER BY or WITHIN GROUP. */
  readonly orders: readonly { readonly value: Value; readonly direction: string }[];
  /** Writes one of the engine's aggregates over the same rows. */
  readonly call: (name: string, operands: string, options?: { isDistinct?: boolean; order?: string }) => string;
}

type Aggregate = (aggregating: Aggregating, context: Context) => Value | undefined;

const MOST_FLOAT = Number.MAX_VALUE;

function of(type: Type, result: Type, name: string): Aggregate {
  return ({ operands, call }, context) => ({
    sql: call(name, operands.map((each) => convert(each, type, context).sql).join(', ')),
    type: result,
  });
}

/** The size of the largest of these floats. NaN is larger than any. */
function largestOf(floats: string, { call }: Aggregating): string {
  return call('max', `abs(${floats})`, { isDistinct: false, order: '' });
}

/** PostgreSQL sums squares even for a mean, and fails if they overflow. */
function ofFloats(name: string, value: Value, aggregating: Aggregating, context: Context): Value {
  const { sql } = convert(value, FLOAT8, context);
  const [result, largest] = [aggregating.call(name, sql), largestOf(sql, aggregating)];
  // Of one value, the engine's spread is zero whatever that is.
  const exact = name.endsWith('_pop')
    ? `CASE WHEN NOT isfinite(${largest}) THEN CAST('NaN' AS DOUBLE) ELSE ${result} END`
    : result;
  if (is(value, 'float4')) return { sql: exact, type: FLOAT8 };
  const message = `${name} of numbers beyond 1e145 is not supported`;
  return { sql: unless(`${largest} BETWEEN 1e145 AND ${MOST_FLOAT}`, 'unsupported', message, exact), type: FLOAT8 };
}

function sumOf(given: Value, { call }: Aggregating, context: Context): Value {
  const value = convert(given, NUMERIC, context);
  const { digits } = value.type;
  if (typeof digits === 'number') return numeric(call('sum', value.sql), digits);
  const sum = numeric(call('sum', plain(value).sql), 'unsure');
  if (digits === 'unsure') return sum;
  // A sum has the scale of its finest term. Up to four digits, that decides no quotient's.
  const ofText = `length(split_part(${textOf(value)}, '.', 2))`;
  const padded = (scale: string): Value => computed('pad', sum, undefined, call('max', scale, { isDistinct: false }));
  if (isText(value)) return padded(ofText);
  const text = padded(`CASE WHEN postgres_type_scale(${value.sql}) > 4 THEN ${ofText} ELSE 0 END`).sql;
  return { ...sum, forms: { text, shown: padded(ofText).sql } };
}

function totalsOf(interval: Value, { call, isDistinct }: Aggregating): [string, string, string] {
  if (isDistinct) refuse('A sum of distinct intervals');
  return partsOfInterval(interval).map((part) => call('sum', part)) as [string, string, string];
}

const sum: Aggregate = (aggregating, context) => {
  const {
    operands: [value],
    call,
  } = aggregating;
  if (!value) return undefined;
  if (is(value, 'interval')) return { sql: intervalFrom(...totalsOf(value, aggregating)), type: value.type };
  if (is(value, 'int8', 'numeric')) return sumOf(value, aggregating, context);
  if (is(value, 'float8')) {
    const total = call('sum', value.sql);
    const overflows = `NOT isfinite(${total}) AND isfinite(${largestOf(value.sql, aggregating)})`;
    return { sql: unless(overflows, 'outOfRange', 'value out of range: overflow', total), type: FLOAT8 };
  }
  const type = isInteger(value) ? INT8 : value.type;
  return is(value, ...NUMBERS) ? { sql: `CAST(${call('sum', value.sql)} AS ${engineTypeOf(type)})`, type } : undefined;
};

const average: Aggregate = (aggregating, context) => {
  const {
    operands: [value],
    call,
  } = aggregating;
  if (!value || !is(value, ...NUMBERS, 'interval')) return undefined;
  if (is(value, 'float4', 'float8')) return ofFloats('avg', value, aggregating, context);
  const count = call('count', plain(value).sql);
  if (is(value, 'interval')) return { sql: scaled(totalsOf(value, aggregating), '/', count), type: value.type };
  return arithmetic('/', sumOf(value, aggregating, context), numeric(count, 0));
};

/** Of exact numbers, PostgreSQL divides n·Σx² − (Σx)² by n·(n − 1), or by n². */
function spread(name: string): Aggregate {
  return (aggregating, context) => {
    const {
      operands: [given],
      call,
      isDistinct,
    } = aggregating;
    if (!given || !is(given, ...NUMBERS)) return undefined;
    if (is(given, 'float4', 'float8')) return ofFloats(name, given, aggregating, context);
    const value = convert(given, NUMERIC, context);
    if (isDistinct || isText(value) || value.type.digits === 'unsure')
      refuse(`This ${name} of numerics`, 'Cast them to double precision.');
    const total = sumOf(value, aggregating, context);
    const squares = numeric(call('sum', arithmetic('*', value, value).sql), value.type.digits === 0 ? 0 : 'unsure');
    return computed(name, total, squares, call('count', value.sql));
  };
}

function extreme(name: 'min' | 'max'): Aggregate {
  return ({ operands: [given, more], call }, context) => {
    if (!given || more) return undefined;
    const value = is(given, 'unknown') ? asTold(given, context) : given;
    const key = is(value, 'jsonb') ? value.sql : sortKeyOf(value);
    return {
      sql: key === value.sql ? call(name, key) : call(`arg_${name}`, `${value.sql}, ${key}`, { isDistinct: false }),
      type: value.type,
    };
  };
}

/** PostgreSQL finds the distinct values by sorting them, and gives them so. */
function inOrder(value: Value, { orders, isDistinct }: Aggregating): { order?: string } {
  if (!isDistinct) return {};
  return { order: `${value.sql} ${orders[0]?.direction ?? 'ASC NULLS LAST'}` };
}

function percentile(name: string, type?: Type): Aggregate {
  return ({ operands: [fraction, more], orders: [order], call }, context) => {
    if (!fraction || more || !order) return undefined;
    const value = type ? convert(order.value, type, context) : plain(order.value);
    const shares = fraction.type.isArray ? (fraction.items ?? refuse('These fractions')) : [fraction];
    const texts = shares
      .map((share) => convert(share, FLOAT8, context))
      .map((share) => (share.constant === null ? '0.5' : constantOf(share, 'A fraction')));
    if (
      texts.some((text) => !(Number(text) >= 0 && Number(text) <= 1)) ||
      shares.some(({ constant, parameter }) => constant === null && !parameter)
    )
      refuse('A fraction that is not between 0 and 1');
    const isDescending = order.direction.startsWith('DESC');
    if (sortKeyOf(value) !== value.sql || (isDescending && !type)) refuse('This order in WITHIN GROUP');
    const list = texts.map((text) => `CAST('${isDescending ? 1 - Number(text) : text}' AS DOUBLE)`).join(', ');
    const sql = call(name, `${value.sql}, ${fraction.type.isArray ? `[${list}]` : list}`, { order: '' });
    const result = fraction.type.isArray ? arrayOf(value.type) : value.type;
    if (!type || !is(order.value, 'float4', 'float8')) return { sql, type: result };
    // PostgreSQL interpolates by the difference of two neighbours, and the engine by weighing them. In a descending
    // order they may also differ on whether a fraction meets a row exactly, or takes in a NaN beside it.
    const size = isDescending ? `abs(${value.sql})` : `nullif(abs(${value.sql}), CAST('NaN' AS DOUBLE))`;
    const isUnsafe = `${call('max', size, { order: '' })} > ${MOST_FLOAT / 2}`;
    const message = 'percentile_cont of numbers that are not finite is not supported. Use percentile_disc';
    return { sql: unless(isUnsafe, 'unsupported', message, sql), type: result };
  };
}

/** The engine casts the default of `lag` to the type that it holds the value in, which may be narrower than both's. */
function inOwnWidth(value: Value): Value {
  if (is(value, 'numeric')) return value.type.digits === 'unsure' ? plain(asText(value)) : asText(value);
  if (value.type.isArray && value.type.name === 'numeric') refuse('A default that is an array of numerics');
  return isInteger(value) ? { sql: `CAST(${value.sql} AS ${engineTypeOf(value.type)})`, type: value.type } : value;
}

const passing =
  (name: string): Aggregate =>
  ({ operands: [given, ...rest], call }, context) => {
    if (!given) return undefined;
    const [offset, fallback] = rest;
    const [value, other] = fallback
      ? unified([given, fallback], name, context).map(inOwnWidth)
      : [is(given, 'unknown') ? asTold(given, context) : given];
    const list = [value, offset && convert(offset, INT4, context), other].flatMap((each) => each?.sql ?? []);
    if (name === 'nth_value' && !(Number(offset?.constant ?? 1) > 0)) refuse('nth_value before the first');
    return { sql: call(name, list.join(', ')), type: value!.type };
  };

/**
 * The engine gives NaN where PostgreSQL has no value. The two also differ once a number is not finite, or a product of
 * two sums of squares overflows.
 */
function ofPairs(name: string, isUndefined?: (variance: (operand: 0 | 1) => string) => string): Aggregate {
  return (aggregating, context) => {
    const { operands, call } = aggregating;
    if (operands.length !== 2) return undefined;
    const [y, x] = operands.map((each) => convert(each, FLOAT8, context).sql) as [string, string];
    const paired = (operand: 0 | 1): string => `CASE WHEN ${operand ? y : x} IS NOT NULL THEN ${operand ? x : y} END`;
    const result = call(name, `${y}, ${x}`);
    const sql = isUndefined
      ? `CASE WHEN NOT (${isUndefined((operand) => call('var_pop', paired(operand)))}) THEN ${result} END`
      : result;
    const isUnsafe = ([0, 1] as const)
      .map((operand) => `${largestOf(paired(operand), aggregating)} > 1e70`)
      .join(' OR ');
    const message = `${name} of numbers that are beyond 1e70, or not finite, is not supported`;
    return { sql: unless(isUnsafe, 'unsupported', message, sql), type: FLOAT8 };
  };
}

export const AGGREGATES: Readonly<Record<string, Aggregate>> = {
  count_star: ({ call }) => ({ sql: call('count', '*'), type: INT8 }),
  count: ({ operands: [value], isDistinct, call }) => ({
    sql: call('count', value ? (isDistinct ? groupable(value) : value).sql : '*'),
    type: INT8,
  }),
  sum,
  avg: average,
  min: extreme('min'),
  max: extreme('max'),
  any_value: passing('any_value'),
  ...Object.fromEntries(['stddev_samp', 'stddev_pop', 'var_samp', 'var_pop'].map((name) => [name, spread(name)])),
  stddev: spread('stddev_samp'),
  variance: spread('var_samp'),
  covar_pop: ofPairs('covar_pop'),
  covar_samp: ofPairs('covar_samp'),
  corr: ofPairs('corr', (variance) => `${variance(0)} = 0 OR ${variance(1)} = 0`),
  regr_slope: ofPairs('regr_slope', (variance) => `${variance(1)} = 0`),
  regr_intercept: ofPairs('regr_intercept', (variance) => `${variance(1)} = 0`),
  bool_and: of(BOOL, BOOL, 'bool_and'),
  every: of(BOOL, BOOL, 'bool_and'),
  bool_or: of(BOOL, BOOL, 'bool_or'),
  ...Object.fromEntries(
    ['bit_and', 'bit_or', 'bit_xor'].map((name): [string, Aggregate] => [
      name,
      ({ operands: [value], call }) =>
        value && isInteger(value) ? { sql: call(name, value.sql), type: value.type } : undefined,
    ]),
  ),
  array_agg: (aggregating, context) => {
    const [given] = aggregating.operands;
    if (!given || given.type.isArray || /^(jsonb?|record|opaque)$/.test(given.type.name)) return undefined;
    const value = plain(is(given, 'unknown') ? asTold(given, context) : given);
    return { sql: aggregating.call('array_agg', value.sql, inOrder(value, aggregating)), type: arrayOf(value.type) };
  },
  string_agg: (aggregating, context) => {
    const [given, separator] = aggregating.operands;
    if (!given || !separator || !is(given, 'text', 'unknown')) return undefined;
    const [value, between] = [given, separator].map((each) => convert(each, TEXT, context)) as [Value, Value];
    return {
      sql: aggregating.call(
        'string_agg',
        `${value.sql}, ${between.constant === null ? "''" : between.sql}`,
        inOrder(value, aggregating),
      ),
      type: TEXT,
    };
  },
  // The parser gives percentile_cont and percentile_disc these names.
  quantile_cont: percentile('quantile_cont', FLOAT8),
  quantile_disc: percentile('quantile_disc'),
  // Of equally common values, the engine gives the first that it met.
  mode: ({ operands, orders: [order], call }) => {
    if (operands.length > 0 || !order) return undefined;
    const value = groupable(order.value);
    const sorted = `list_sort(${call('list', value.sql, { order: '' })}, '${order.direction.split(' ')[0]}')`;
    return { sql: `list_aggregate(${sorted}, 'mode')`, type: value.type };
  },

  ...Object.fromEntries(['row_number', 'rank', 'dense_rank'].map((name) => [name, of(INT8, INT8, name)])),
  percent_rank: of(FLOAT8, FLOAT8, 'percent_rank'),
  cume_dist: of(FLOAT8, FLOAT8, 'cume_dist'),
  ntile: (aggregating, context) => ({
    sql: `CAST(${of(INT4, INT4, 'ntile')(aggregating, context)!.sql} AS INTEGER)`,
    type: INT4,
  }),
  ...Object.fromEntries(['lag', 'lead', 'first_value', 'last_value', 'nth_value'].map((name) => [name, passing(name)])),
};
