// PostgreSQL's casts: those that it makes by itself, and those that a query asks for.
import { SqlError, STATES } from '../../sql-error.ts';
import { offsetText } from '../../zone.ts';
import type { Context } from './context.ts';
import { engineTypeOf } from './engine-types.ts';
import { partsOfInterval } from './intervals.ts';
import { literal, nullOf, written } from './literals.ts';
import { asText, commonDigits, isText, numeric, plain, rounded, textOf } from './numerics.ts';
import * as spellings from './spellings.ts';
import {
  arrayOf,
  describeType,
  elementOf,
  filled,
  is,
  isInteger,
  MOMENTS,
  NUMBERS,
  OPAQUE,
  refuse,
  TEXT,
  type Type,
  unless,
  type Value,
} from './value.ts';
import { instantOf, localTime, offsetAt } from './zones.ts';

const DAY = String.raw`\d{4}-\d\d-\d\d`;
const CLOCK = String.raw`([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?`;
const OFFSET = String.raw`(Z|[+-](0\d|1[0-5])(:[0-5]\d)?)`;
const DECIMAL = String.raw`[+-]?(\d+\.?\d*|\.\d+)`;

const NEAREST_FLOAT = `CASE WHEN postgres_type_scale(@1) <= 6 AND abs(CAST(@1 AS DOUBLE)) < 9000000000 THEN CAST(@1 AS DOUBLE)
  ELSE CAST(postgres_fixed(@1) AS DOUBLE) END`;

/** The texts that the engine reads as PostgreSQL does. Any other is an error. */
const READ_ALIKE: Partial<Record<Type['name'], string>> = {
  ...Object.fromEntries(['int2', 'int4', 'int8'].map((name) => [name, String.raw` *[+-]?\d+ *`])),
  float4: String.raw` *(${DECIMAL}([eE][+-]?[012]?\d)?|NaN|-?Infinity) *`,
  float8: String.raw` *(${DECIMAL}([eE][+-]?[012]?\d?\d)?|NaN|-?Infinity) *`,
  numeric: String.raw` *${DECIMAL}([eE][+-]?\d\d?)? *`,
  bool: '(?i)t|f|true|false|y|n|yes|no|0|1',
  uuid: String.raw`(?i)[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}`,
  bytea: String.raw`[^\\]*`,
  interval: String.raw` *-?\d{1,6} +(year|month|week|day|hour|minute|second)s? *`,
  time: CLOCK,
  ...Object.fromEntries(MOMENTS.map((name) => [name, `${DAY}([ T]${CLOCK}${OFFSET}?)?`])),
};

/** Whether PostgreSQL makes this conversion without being asked. */
export function widens(from: Type, to: Type): boolean {
  if (from.name === 'unknown') return true;
  if (Boolean(from.isArray) !== Boolean(to.isArray)) return false;
  const isLater = (line: readonly Type['name'][]): boolean =>
    line.includes(from.name) && line.indexOf(from.name) < line.indexOf(to.name);
  return from.name === to.name || isLater(NUMBERS) || isLater(MOMENTS);
}

/** The type that the branches of a CASE or a UNION are given. */
export function commonType(values: readonly Value[], what: string): Type {
  const known = values.filter(({ type }) => type.name !== 'unknown').map(({ type }) => type);
  if (known.some(({ name }) => name === 'opaque')) return OPAQUE;
  const type = known.reduce((widest, each) => (widens(each, widest) ? widest : each), known[0] ?? TEXT);
  const other = known.find((each) => !widens(each, type));
  if (other)
    throw new SqlError(
      STATES.typeMismatch,
      `${what} types ${describeType(type)} and ${describeType(other)} cannot be matched`,
    );
  const isOwn = values.every((each) => each.type.own === type.own || each.constant === null);
  return { name: type.name, isArray: type.isArray, own: isOwn ? type.own : undefined };
}

/** All of one type, and held in one way. */
export function unified(values: readonly Value[], what: string, context: Context): Value[] {
  const type = commonType(values, what);
  const converted = values.map((value) => convert(value, type, context));
  if (type.name !== 'numeric') return converted;
  const digits = commonDigits(converted);
  // The type of a null would widen the others to 38 digits, where the engine drops some of them.
  const sqlOf = ({ sql, constant }: Value): string => (constant === null && digits !== 0 ? 'NULL' : sql);
  return converted.map((value) =>
    digits === 'text' ? asText(value) : { sql: sqlOf(value), type: { ...type, digits }, constant: value.constant },
  );
}

export function convert(value: Value, to: Type, context: Context): Value {
  const { type: from, constant } = value;
  if (to.name === 'opaque') return plain(value);
  if (from.name === 'unknown') {
    context.onTyped(value, to);
    // The planner reads text as the types that only it has.
    return to.own && constant !== null ? { ...value, type: to } : literal(constant!, to, context);
  }
  if (
    from.name === to.name &&
    Boolean(from.isArray) === Boolean(to.isArray) &&
    (from.own === to.own || to.name === 'jsonb')
  )
    return value;
  if (constant === null) return nullOf(to);
  if (from.name === 'opaque') return fromOpaque(value, to, context);
  if (from.isArray && to.isArray) {
    if (value.items)
      return written(
        value.items.map((item) => convert(item, elementOf(to), context)),
        elementOf(to),
      );
    const each = plain(convert({ sql: '"#item"', type: elementOf(from) }, elementOf(to), context));
    return { sql: `list_transform(${value.sql}, lambda "#item": ${each.sql})`, type: arrayOf(each.type) };
  }
  if (to.name === 'text' && !to.isArray) return { sql: textFor(value, context), type: TEXT };
  if (is(value, 'text') && !from.own && constant !== undefined) return literal(constant, to, context);
  const converted = from.isArray || to.isArray ? undefined : convertScalar(value, to, context);
  if (converted === undefined) refuse(`A cast from ${describeType(from)} to ${describeType(to)}`);
  return typeof converted === 'string' ? { sql: converted, type: { name: to.name } } : converted;
}

/** What has a type of ringscan's own as the type that a client is told, and a literal as text. */
export function asTold(value: Value, context: Context): Value {
  return convert(value, value.type.name === 'unknown' ? TEXT : { ...value.type, own: undefined }, context);
}

function convertScalar(value: Value, to: Type, context: Context): string | Value | undefined {
  const { sql, type: from, constant, forms } = value;
  const { name } = to;
  const cast = (operand = sql): string => `CAST(${operand} AS ${engineTypeOf({ name })})`;
  if (name === 'float8' && forms?.float) return forms.float;
  if (is(value, 'text')) return fromText(asTold(value, context).sql, name, context);
  if (is(value, 'uuid')) return name === 'uuid' ? cast() : undefined;
  if (is(value, 'bool')) return name === 'int4' ? cast() : undefined;
  if (name === 'bool') return is(value, 'int4') ? `(${sql} <> 0)` : undefined;
  if (is(value, 'json', 'jsonb')) return fromJson(value, to, context);

  if (NUMBERS.includes(from.name) && NUMBERS.includes(name)) {
    const isExact = !is(value, 'float4', 'float8');
    if (constant !== undefined && isExact && (widens(from, to) || isInteger(value)))
      return literal(constant, to, context);
    if (name === 'numeric')
      return isExact ? numeric(sql, 0) : numeric(spellings.certainDigits(sql, is(value, 'float4') ? 6 : 15), 'text');
    // A comparison of a column with a wider integer needs no cast, and can then be pushed.
    if (isInteger(value) && name.startsWith('int') && widens(from, to)) return sql;
    if (name === 'float4' && is(value, 'float8'))
      return filled(
        unless('@1 <> 0 AND abs(@1) < 1e-45', 'outOfRange', 'value out of range: underflow', cast('@1')),
        sql,
      );
    if (!is(value, 'numeric')) return cast();
    if (name.startsWith('int')) return cast(rounded(value, 0).sql);
    // The engine's own cast of a long decimal is not to the nearest float.
    return name === 'float4' || isText(value)
      ? cast(isText(value) ? sql : `postgres_fixed(${sql})`)
      : filled(NEAREST_FLOAT, sql);
  }

  if (!MOMENTS.includes(from.name) || !(MOMENTS.includes(name) || (name === 'time' && from.name !== 'date')))
    return undefined;
  if (name === 'timestamptz') return instantOf(from.name === 'date' ? cast() : sql, context.zone);
  const local = from.name === 'timestamptz' ? localTime(sql, context.zone) : sql;
  return name === 'timestamp' && from.name !== 'date' ? local : cast(local);
}

function fromText(sql: string, name: Type['name'], context: Context): string | Value | undefined {
  const cast = (operand: string): string => `postgres_read(${operand}, CAST(NULL AS ${engineTypeOf({ name })}))`;
  if (name === 'json' || name === 'jsonb') return `CAST(${sql} AS JSON)`;
  const pattern = READ_ALIKE[name];
  if (pattern === undefined) return undefined;
  const message = `invalid input syntax for type ${name}, or a spelling that ringscan does not read`;
  const checked = (template: string): string =>
    filled(unless(`NOT regexp_full_match(@1, '${pattern}')`, 'invalidText', message, template), sql);
  if (name === 'bytea') return checked('encode(@1)');
  if (name === 'numeric') return numeric(checked("postgres_compute('pad', trim(@1), '0', 0)"), 'text');
  const local = cast(`regexp_extract(@1, '^${DAY}${name === 'date' ? '' : `([ T]${CLOCK})?`}')`);
  if (name !== 'timestamptz') return checked(MOMENTS.includes(name) ? local : cast('@1'));
  return checked(
    `CASE WHEN regexp_matches(@1, ':.*${OFFSET}$') THEN totimestamp(postgres_read(@1, CAST(NULL AS TIMESTAMPTZ))) ELSE ${instantOf(local, context.zone)} END`,
  );
}

function fromJson(value: Value, to: Type, context: Context): Value | undefined {
  const { sql, type } = value;
  if (to.name === 'json' || to.name === 'jsonb') return type.name === 'jsonb' ? undefined : { sql, type: to };
  if (type.own || type.name !== 'jsonb' || !(to.name === 'bool' || NUMBERS.includes(to.name))) return undefined;
  const kinds = to.name === 'bool' ? "'BOOLEAN'" : "'BIGINT', 'UBIGINT'";
  const text = filled(
    unless(
      `json_type(@1) NOT IN (${kinds})`,
      'invalidParameter',
      `cannot cast this jsonb to ${to.name}. Use ->>`,
      'CAST(@1 AS VARCHAR)',
    ),
    sql,
  );
  return convert({ sql: text, type: TEXT }, to, context);
}

/** The value is ringscan's own, and so is the cast. */
/** It might be an instant, which the engine holds in UTC. */
export function refuseUntypedTime(): never {
  return refuse('Outside UTC, a time from PIVOT, COLUMNS or UNION BY NAME', 'Cast it to timestamptz first.');
}

function fromOpaque({ sql }: Value, to: Type, context: Context): Value {
  if (context.zone.seconds !== 0 && /^(date|time|timestamp)$/.test(to.name)) refuseUntypedTime();
  if (to.name === 'numeric' && !to.isArray) return convert({ sql: `CAST(${sql} AS VARCHAR)`, type: TEXT }, to, context);
  return to.name === 'numeric'
    ? refuse('This cast to an array of numerics')
    : { sql: `CAST(${sql} AS ${engineTypeOf(to)})`, type: to };
}

/** As a cast spells it. */
function textFor(value: Value, context: Context): string {
  const { sql, type } = value;
  if (type.isArray) {
    const item = outputOf({ sql: '"#item"', type: elementOf(type) }, context);
    return spellings.arrayText(`list_transform(${sql}, lambda "#item": ${item})`);
  }
  const inRange = (template: string): string =>
    filled(
      unless(
        "NOT @1 BETWEEN '0001-01-02' AND '9999-12-30'",
        'unsupported',
        'Only a time in the years 1 to 9999 can be cast to text',
        template,
      ),
      sql,
    );
  switch (type.name) {
    case 'numeric':
      // The scan can give a stored number's text however long it is.
      if ((type.digits === 0 || type.digits === 'stored') && /^"[^"]*"\."[^"]*"$/.test(sql)) break;
      if (value.forms?.shown) return value.forms.shown;
      return type.digits === 'unsure'
        ? refuse('A cast to text of a computed numeric', 'Round it first, as in round(x, 2)::text.')
        : textOf(value);
    case 'float4':
    case 'float8':
      return spellings.floatText(sql, type.name === 'float4' ? 6 : 15);
    case 'bytea':
      return `('\\x' || lower(hex(${sql})))`;
    case 'date':
    case 'timestamp':
      return inRange('CAST(@1 AS VARCHAR)');
    case 'timestamptz': {
      const { zone } = context;
      const offset =
        zone.seconds === undefined ? spellings.offsetText(offsetAt('@1', zone)) : `'${offsetText(zone.seconds)}'`;
      return inRange(`CAST(${localTime('@1', zone)} AS VARCHAR) || ${offset}`);
    }
    case 'interval':
      return spellings.intervalText(partsOfInterval(value));
    case 'json':
    case 'jsonb':
    case 'record':
      if (type.name !== 'json' || value.forms?.path)
        refuse(`A cast from ${type.name} to text`, 'Select it as it is, or a part of it with ->>.');
  }
  return `CAST(${sql} AS VARCHAR)`;
}

/** As a client is sent it, which is what concat and array_to_string use. */
export function outputOf(value: Value, context: Context): string {
  return is(value, 'bool') ? `left(CAST(${value.sql} AS VARCHAR), 1)` : convert(value, TEXT, context).sql;
}
