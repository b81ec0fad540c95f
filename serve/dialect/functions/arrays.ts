// PostgreSQL's arrays of one dimension, which are the engine's lists.
import { commonType, convert, outputOf } from '../values/casts.ts';
import type { Context } from '../values/context.ts';
import { commonDigits, plain } from '../values/numerics.ts';
import { joined as joinedTexts } from '../values/spellings.ts';
import { arrayOf, BOOL, elementOf, filled, INT4, is, TEXT, type Type, type Value } from '../values/value.ts';
import type { OpenRules } from './signatures.ts';

/** A null element is in no array. The engine would pass over it. */
const CONTAINS = 'list_has_all(@1, @2) AND list_count(@2) = len(@2)';

/** `kinds` has an `a` for each operand that is an array, and an `e` for an element. All get one element type. */
function over(kinds: string, template: string, result?: Type): OpenRules[string] {
  return (operands, context) => {
    const fits = (each: Value, at: number): boolean =>
      is(each, 'unknown') || Boolean(each.type.isArray) === (kinds[at] === 'a');
    if (operands.length !== kinds.length || !operands.every(fits) || !operands.some(({ type }) => type.isArray))
      return undefined;
    const element = commonType(
      operands.map((each) => ({ ...each, type: elementOf(each.type) })),
      'array',
    );
    const typed = operands.map((each, at) =>
      plain(convert(each, kinds[at] === 'a' ? arrayOf(element) : element, context)),
    );
    const type = result ?? { ...arrayOf(element), ...(element.name === 'numeric' && { digits: commonDigits(typed) }) };
    const sql = filled(template, ...typed.map((each) => each.sql));
    return { sql: type === INT4 ? `CAST(${sql} AS INTEGER)` : sql, type };
  };
}

function ofDimension(template: string): OpenRules[string] {
  return ([array, dimension, more], context) => {
    if (!array?.type.isArray || !dimension || more) return undefined;
    const sql = filled(
      `CASE WHEN @2 = 1 AND len(@1) > 0 THEN ${template} END`,
      array.sql,
      convert(dimension, INT4, context).sql,
    );
    return { sql: `CAST(${sql} AS INTEGER)`, type: INT4 };
  };
}

const joined = over('aa', 'CASE WHEN @1 IS NOT NULL OR @2 IS NOT NULL THEN list_concat(@1, @2) END');
const appended = over('ae', 'list_concat(@1, [@2])');
const prepended = over('ea', 'list_concat([@1], @2)');

export const OPEN_ARRAY_RULES: OpenRules = {
  '||': (...given) => joined(...given) ?? appended(...given) ?? prepended(...given),
  array_cat: joined,
  array_append: appended,
  array_prepend: prepended,
  '@>': over('aa', `CASE WHEN @1 IS NOT NULL THEN ${CONTAINS} END`, BOOL),
  '<@': (operands, context) => OPEN_ARRAY_RULES['@>']!(operands.toReversed(), context),
  '&&': over('aa', 'list_has_any(@1, @2)', BOOL),
  cardinality: over('a', 'len(@1)', INT4),
  array_ndims: over('a', 'CASE WHEN len(@1) > 0 THEN 1 END', INT4),
  array_length: ofDimension('len(@1)'),
  array_upper: ofDimension('len(@1)'),
  array_lower: ofDimension('1'),
  array_position: over('ae', 'list_position(@1, @2)', INT4),
  array_remove: over('ae', 'list_filter(@1, lambda "#item": "#item" IS DISTINCT FROM @2)'),
  array_replace: over(
    'aee',
    'list_transform(@1, lambda "#item": CASE WHEN "#item" IS DISTINCT FROM @2 THEN "#item" ELSE @3 END)',
  ),
  array_to_string: ([array, separator, forNull], context) => {
    if (!array?.type.isArray || !separator) return undefined;
    const item = outputOf({ sql: '"#item"', type: elementOf(array.type) }, context);
    const texts = `list_transform(${array.sql}, lambda "#item": ${item})`;
    const [between, other] = [separator, forNull].map((each) => each && convert(each, TEXT, context).sql);
    const all = other ? filled('list_transform(@1, lambda "#item": coalesce("#item", @2))', texts, other) : texts;
    return { sql: joinedTexts(all, between!), type: TEXT };
  },
};

/** The engine counts a subscript below 1 from the end. */
export function subscript(array: Value, index: Value, context: Context): Value {
  const { sql, constant } = convert(index, INT4, context);
  const at = Number(constant) >= 1 ? sql : filled('CASE WHEN @1 >= 1 THEN @1 END', sql);
  return { sql: `(${array.sql})[${at}]`, type: elementOf(array.type) };
}

export function slice(array: Value, bounds: readonly (Value | undefined)[], context: Context): Value {
  const [from = '1', to = '2147483647'] = bounds.map((each) => each && convert(each, INT4, context).sql);
  const template = 'list_slice(@1, CASE WHEN @2 < 1 THEN 1 ELSE @2 END, CASE WHEN @3 < 0 THEN 0 ELSE @3 END)';
  return { sql: filled(template, array.sql, from, to), type: array.type };
}
