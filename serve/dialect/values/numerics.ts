// PostgreSQL's numeric, digit for digit. The engine's decimals hold what has one scale, and text holds the rest.
import { type Digits, DIVISOR, filled, refuse, unless, type Value } from './value.ts';

const MOST_DIGITS = 38;
/** Leaves a rounded number room to be mixed with finer ones. */
const WHOLE_DIGITS = 26;
/** What a text is held in when it must meet the engine's decimals. One that does not fit is an error. */
const COMMON = 'DECIMAL(38, 24)';

export function numeric(sql: string, digits: Digits): Value {
  return { sql, type: { name: 'numeric', digits } };
}

export function isText({ type }: Value): boolean {
  return type.digits === 'text';
}

/** As PostgreSQL shows it, but that an unsure one has no trailing zeros. */
export function textOf({ sql, type: { digits }, forms, constant }: Value): string {
  if (typeof constant === 'string') return `'${constant}'`;
  if (digits === 'text') return sql;
  if (typeof digits !== 'number') return forms?.text ?? `decimal_text(${sql})`;
  return digits === 0
    ? `CAST(CAST(${sql} AS HUGEINT) AS VARCHAR)`
    : `postgres_fixed(CAST(${sql} AS DECIMAL(38, ${digits})))`;
}

export function asText(value: Value): Value {
  return isText(value) ? value : numeric(textOf(value), 'text');
}

/** As a number of the engine's, for whatever knows nothing of the text. Any other type stays as it is. */
export function plain(value: Value): Value {
  if (!isText(value)) return value;
  const isTooFine = String.raw`length(@1) > 26 AND regexp_matches(@1, '\.\d{24}\d*[1-9]')`;
  const template = unless(
    isTooFine,
    'outOfRange',
    'A numeric here can have 24 digits after the point. Round it first',
    cutTo(24),
  );
  return numeric(value.forms?.plain ?? filled(template, value.sql), 'unsure');
}

/** In a template: a text as a decimal, cut toward zero. The engine's own cast to a wide one is thirty times as slow. */
function cutTo(places: number): string {
  const unit = `CAST('1e-${places}' AS DECIMAL(38, ${places}))`;
  return `postgres_scaled(split_part(@1, '.', 1) || rpad(split_part(@1, '.', 2), ${places}, '0'), ${unit})`;
}

/** Two numerics as SQL that compares as they do. */
export function comparable(a: Value, b: Value): [string, string] {
  if (isText(a) === isText(b)) return isText(a) ? [orderOf(a), orderOf(b)] : [a.sql, b.sql];
  const common = (value: Value): string => (isText(value) ? plain(value).sql : `CAST(${value.sql} AS ${COMMON})`);
  if ([a, b].some(({ type }) => typeof type.digits === 'number' && type.digits > 24))
    return [orderOf(asText(a)), orderOf(asText(b))];
  return [common(a), common(b)];
}

/** One of the operations of core/values/postgres-numeric.ts. */
export function computed(operation: string, a: Value, b?: Value, more = '0'): Value {
  return numeric(`postgres_compute('${operation}', ${textOf(a)}, ${b ? textOf(b) : "'0'"}, ${more})`, 'text');
}

/** Its whole part and its fraction. */
export function orderOf(text: Value): string {
  const fraction = `regexp_extract(@1, '^-') || rpad(split_part(@1, '.', 2), ${MOST_DIGITS}, '0')`;
  return filled(
    `CASE WHEN @1 IS NOT NULL THEN [CAST(split_part(@1, '.', 1) AS HUGEINT), CAST(${fraction} AS HUGEINT)] END`,
    text.sql,
  );
}

/** What holds them all. */
export function commonDigits(values: readonly Value[]): Digits {
  const all = new Set(values.flatMap(({ type, constant }) => (constant === null ? [] : (type.digits ?? 0))));
  if (all.size <= 1) return [...all][0] ?? 0;
  if (all.has('text')) return 'text';
  if ([...all].every((digits) => digits === 0 || digits === 'stored')) return 'stored';
  return 'unsure';
}

export function arithmetic(operator: string, a: Value, b: Value): Value {
  if (operator === '/') return quotient(a, b);
  const [first, second] = [a.type.digits!, b.type.digits!];
  if (isText(a) || isText(b)) return computed(operator, a, b);
  const areFixed = typeof first === 'number' && typeof second === 'number';
  const digits = areFixed ? (operator === '*' ? first + second : Math.max(first, second)) : 'unsure';
  // The engine gives a double for the remainder of wide decimals.
  if (operator === '%' && digits !== 0) return computed('%', a, b);
  const [left, right] = [a, b].map(({ sql }) => (digits === 0 ? `CAST(${sql} AS HUGEINT)` : sql));
  return numeric(
    operator === '%' ? filled(`@1 % ${DIVISOR}`, left!, right!) : `(${left} ${operator} ${right})`,
    digits,
  );
}

/** Its scale follows from its operands' values and scales. Where one's scale is unsure and matters, it is an error. */
function quotient(a: Value, b: Value): Value {
  const unsure = [a, b].filter(({ type, forms }) => type.digits === 'unsure' && !forms?.text);
  const mostScale = `greatest(${[...unsure.map(({ sql }) => `postgres_type_scale(${sql})`), 0].join(', ')})`;
  const result = computed('/', a, b, unsure.length > 0 ? mostScale : '0');
  // Dashboards put rows in buckets by floor(extract(epoch FROM t) / 300). The quotient's digits never round that up.
  if (!a.forms?.micros || !/^[1-9]\d{0,8}$/.test(b.constant ?? '')) return result;
  const width = `${b.constant}000000`;
  return { ...result, forms: { floor: filled(`@1 // ${width} - CAST(@1 % ${width} < 0 AS INTEGER)`, a.forms.micros) } };
}

/** Halves go away from zero. */
export function rounded(value: Value, places: number, width = Math.min(WHOLE_DIGITS + places, MOST_DIGITS)): Value {
  if (Math.abs(places) > MOST_DIGITS) refuse('Rounding to so many places');
  if (places < 0) return numeric(`round(CAST(${towards('trunc', value).sql} AS HUGEINT), ${places})`, 0);
  const finer = isText(value) && places <= 24 ? filled(cutTo(places + 1), value.sql) : value.sql;
  const sql = `CAST(${finer} AS DECIMAL(${width}, ${places}))`;
  return numeric(places === 0 ? `CAST(${sql} AS HUGEINT)` : sql, places);
}

export function truncated(value: Value, places: number): Value {
  if (places < 0 || places > MOST_DIGITS) refuse('trunc to so many places');
  // NaN and the infinities stay, and fail in the cast.
  const cut = String.raw`regexp_replace(${textOf(value)}, '(\.\d{${places}})\d+$', '\1')`;
  return rounded(numeric(cut, 'text'), places);
}

export function towards(how: 'floor' | 'ceil' | 'trunc', value: Value): Value {
  if (how === 'floor' && value.forms?.floor) return numeric(value.forms.floor, 0);
  if (value.type.digits === 0) return numeric(value.sql, 0);
  if (!isText(value)) return numeric(`CAST(${how}(${value.sql}) AS HUGEINT)`, 0);
  const step = { floor: ' - CAST(@1[2] < 0 AS INTEGER)', ceil: ' + CAST(@1[2] > 0 AS INTEGER)', trunc: '' }[how];
  return numeric(filled(`@1[1]${step}`, orderOf(value)), 0);
}

export function negated(value: Value): Value {
  if (isText(value)) return arithmetic('-', { ...numeric('0', 0), constant: '0' }, value);
  return numeric(value.type.digits === 0 ? `(-CAST(${value.sql} AS HUGEINT))` : `(-${value.sql})`, value.type.digits!);
}
