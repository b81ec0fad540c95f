// Reads text as a value of a type, as PostgreSQL would. It reads the usual spellings itself, and asks for the rest.
import { quoteText } from '../../../core/sql/literals.ts';
import { formatWithScale, parseDecimal } from '../../../core/values/decimal.ts';
import { MOST_DIGITS } from '../../../core/values/precision.ts';
import { shortestFloat } from '../../../core/values/value.ts';
import { SqlError, STATES } from '../../sql-error.ts';
import { parseArray } from '../../types/arrays.ts';
import { floatText } from '../../types/cells.ts';
import { intervalOf, intervalText } from '../../types/times.ts';
import type { Context } from './context.ts';
import { engineTypeOf } from './engine-types.ts';
import { arrayOf, elementOf, refuse, type Type, UNKNOWN, type Value } from './value.ts';
import { instantOf } from './zones.ts';

const MOST_EXPONENT = 1000;
const BITS: Partial<Record<Type['name'], number>> = { int2: 16, int4: 32, int8: 64 };
const NUMBER = /^\s*[+-]?(?=\.?\d)\d*(\.\d*)?(e[+-]?\d+)?\s*$/i;
const MOMENT =
  /^(\d{4,6}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?))?(?: ?(Z|[+-](?:0\d|1[0-5])(?::[0-5]\d){0,2}))?( BC)?$/;
const AMOUNT = /^(-?\d{1,6}) ?(year|month|week|day|hour|minute|second)s?$/;
// prettier-ignore
const UNITS: Readonly<Record<string, readonly [months: number, days: number, seconds: number]>> = {
  year: [12, 0, 0], month: [1, 0, 0], week: [0, 7, 0], day: [0, 1, 0], hour: [0, 0, 3600], minute: [0, 0, 60], second: [0, 0, 1],
};

/** The spellings that need no asking. */
const USUAL: Partial<Record<Type['name'], RegExp>> = {
  bool: /^(t|f|true|false)$/,
  bytea: /^\\x([\da-fA-F]{2})*$/,
  uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
  time: /^([01]\d|2[0-3]):[0-5]\d:[0-5]\d$/,
  date: MOMENT,
  timestamp: MOMENT,
  timestamptz: MOMENT,
  interval: AMOUNT,
};

export function untyped(text: string | null): Value {
  return { sql: text === null ? 'NULL' : quoteText(text), type: UNKNOWN, constant: text };
}

export function nullOf(given: Type): Value {
  const type = given.name === 'numeric' ? { ...given, digits: 0 } : given;
  return { sql: type.name === 'opaque' ? 'NULL' : `CAST(NULL AS ${engineTypeOf(type)})`, type, constant: null };
}

/** A number as it is written in a query. */
export function numberOf(text: string): Value {
  const name = (['int4', 'int8'] as const).find((each) => /^-?\d+$/.test(text) && fits(text, each));
  return name ? { sql: signed(text), type: { name }, constant: text } : numericOf(text);
}

export function literal(text: string | null, type: Type, context: Context): Value {
  if (text === null) return nullOf(type);
  if (type.isArray) {
    const items = parseArray(text) ?? refuse('An array of several dimensions, or one that is malformed,');
    return {
      ...written(
        items.map((item) => literal(item, elementOf(type), context)),
        elementOf(type),
      ),
      constant: text,
    };
  }
  const { name } = type;
  const asked = (): string => context.evaluate(`CAST($1 AS ${name})`, [text]).text!;
  if (name === 'text') return { sql: quoteText(text), type: { name }, constant: text };
  if (name in BITS) return integerOf(text, name);
  if (name === 'numeric') return numericOf(text);
  if (name === 'float4' || name === 'float8') return floatOf(text, name, asked);
  return fromText(USUAL[name]?.test(text) ? text : asked(), name, context);
}

/** From PostgreSQL's own text of a value, or a usual one. */
export function fromText(text: string, name: Type['name'], context: Context): Value {
  const type = { name };
  const cast = (given: string): string => `CAST(${quoteText(given)} AS ${engineTypeOf(type)})`;
  switch (name) {
    case 'bool':
      return { sql: String(text.startsWith('t')), type, constant: text[0] };
    case 'bytea':
      return { sql: `unhex('${text.slice(2)}')`, type, constant: text };
    case 'interval': {
      const [, amount, unit] = AMOUNT.exec(text) ?? [];
      const [months = 0, days = 0, seconds = 0] = (UNITS[unit!] ?? []).map((each) => each * Number(amount));
      if (text.includes('infinity')) refuse('An infinite interval');
      const parts = unit ? { months, days, micros: BigInt(seconds) * 1_000_000n } : intervalOf(text);
      return {
        sql: cast(`${parts.months} months ${parts.days} days ${parts.micros} microseconds`),
        type,
        constant: intervalText(parts),
      };
    }
    case 'date':
    case 'timestamp':
    case 'timestamptz': {
      const [, date, time = '00:00', offset, era] = MOMENT.exec(text) ?? [];
      if (date === undefined) return { sql: cast(text), type, constant: text };
      const day = era ? `${date} (BC)` : date;
      if (name === 'date') return { sql: cast(day), type, constant: text };
      const [hours = 0, minutes = 0, seconds = 0] = offset?.slice(1).split(':').map(Number) ?? [];
      const stated = {
        name: '',
        seconds: (hours * 3600 + minutes * 60 + seconds) * (offset?.startsWith('-') ? -1 : 1),
      };
      const local = cast(`${day} ${time.length === 5 ? `${time}:00` : time}`);
      return {
        sql: name === 'timestamp' ? local : instantOf(local, offset ? stated : context.zone),
        type,
        constant: text,
      };
    }
    default:
      return { sql: cast(text), type, constant: text };
  }
}

/** An array of items that are all of one type. */
export function written(items: readonly Value[], element: Type): Value {
  const list = `[${items.map(({ sql }) => sql).join(', ')}]`;
  if (element.name !== 'numeric')
    return {
      sql: element.own ? list : `CAST(${list} AS ${engineTypeOf(arrayOf(element))})`,
      type: arrayOf(element),
      items,
    };
  if (items.some(({ type }) => type.digits === 'text')) refuse('An array of such numerics');
  const [digits = 0, ...others] = new Set(
    items.flatMap(({ type, constant }) => (constant === null ? [] : type.digits!)),
  );
  const type: Type = { name: 'numeric', isArray: true, digits: others.length > 0 ? 'unsure' : digits };
  return { sql: type.digits === 0 ? `CAST(${list} AS HUGEINT[])` : list, type, items };
}

function integerOf(text: string, name: Type['name']): Value {
  if (!/^\s*[+-]?\d+\s*$/.test(text)) throw invalid(text, name);
  const digits = String(BigInt(text));
  if (!fits(digits, name))
    throw new SqlError(STATES.outOfRange, `value "${text.slice(0, 100)}" is out of range for type ${name}`);
  return { sql: signed(digits), type: { name }, constant: digits };
}

function numericOf(text: string): Value {
  if (/^\s*(nan|[+-]?inf(inity)?)\s*$/i.test(text))
    refuse('A numeric that is NaN or infinite', 'Use double precision.');
  if (!NUMBER.test(text)) throw invalid(text, 'numeric');
  const number = parseDecimal(text.trim());
  if (!number || Math.abs(Number(/e(.*)/i.exec(text)?.[1] ?? 0)) > MOST_EXPONENT)
    refuse('A number with so large an exponent');
  const [plain, scale] = [formatWithScale(number), Math.max(number.scale, 0)];
  const isHeld = plain.replace(/\D/g, '').length <= MOST_DIGITS;
  return {
    sql: isHeld ? signed(plain) : `'${plain}'`,
    type: { name: 'numeric', digits: isHeld ? scale : 'text' },
    constant: plain,
  };
}

function floatOf(text: string, name: 'float4' | 'float8', asked: () => string): Value {
  const size = NUMBER.test(text) ? Math.abs(Number(text)) : NaN;
  const isUsual = (size > 1e-30 && size < 1e30) || /^0(\.0*)?$/.test(text);
  const number = Number(isUsual ? text : asked());
  const constant = name === 'float4' ? floatText(shortestFloat(Math.fround(number)), true) : floatText(number);
  return { sql: `CAST('${isUsual ? text.trim() : constant}' AS ${engineTypeOf({ name })})`, type: { name }, constant };
}

function fits(digits: string, name: Type['name']): boolean {
  return BigInt.asIntN(BITS[name]!, BigInt(digits)) === BigInt(digits);
}

function signed(number: string): string {
  return number.startsWith('-') ? `(${number})` : number;
}

function invalid(text: string, name: string): SqlError {
  return new SqlError(STATES.invalidText, `invalid input syntax for type ${name}: "${text.slice(0, 100)}"`);
}
