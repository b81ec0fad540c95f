// jsonb's arrows. A map, a user type or a tuple is sent as jsonb, and is taken apart as what it is.
import { quoteText } from '../../../core/sql/literals.ts';
import { asTold, convert } from '../values/casts.ts';
import type { Context } from '../values/context.ts';
import { partsOf, typeOfEngine } from '../values/engine-types.ts';
import { nullOf } from '../values/literals.ts';
import { withoutExponent } from '../values/spellings.ts';
import { BOOL, constantOf, filled, INT4, is, isInteger, refuse, TEXT, unless, type Value } from '../values/value.ts';
import type { OpenRules } from './signatures.ts';

const JSONB = { name: 'jsonb' } as const;
const INDEX = /^-?\d{1,9}$/;
const DIFFERS =
  'This JSON repeats a key, or has an object, array or number here that PostgreSQL might spell otherwise. Use json_extract_string';

interface Part {
  /** Undefined if there can be none. */
  readonly sql?: string;
  readonly spelling: string;
  /** Tells a JSON null from no part at all. */
  readonly exists: string;
}

/** In a path, a key that is text may also be an index. */
function partOf(document: Value, keys: readonly Value[]): Part {
  return keys.reduce<Part>(
    ({ sql, spelling }, key) => {
      const nested = is({ sql: '', type: typeOfEngine(spelling) }, 'uuid', 'text') ? undefined : partsOf(spelling);
      const none = { spelling: 'VARCHAR', exists: 'false' };
      const isIndex = isInteger(key) || (is(key, 'unknown') && INDEX.test(key.constant ?? ''));
      if (sql !== undefined && !nested && isInteger(key)) refuse('An index into what is no list');
      if (sql === undefined || !nested || key.constant === null) return none;
      if (nested.kind === 'list') {
        const at = isIndex ? Number(constantOf(key, 'An index')) : NaN;
        return isIndex
          ? {
              sql: `(${sql})[${at < 0 ? at : at + 1}]`,
              spelling: nested.element,
              exists: `len(${sql}) > ${at < 0 ? -at - 1 : at}`,
            }
          : none;
      }
      if (nested.kind === 'map') {
        const keyType = typeOfEngine(nested.key);
        if (!/^(VARCHAR|(TINY|SMALL|BIG)INT|INTEGER|UUID)$/.test(nested.key))
          refuse(`A key of a map by ${keyType.name}`, 'Write map[key].');
        const wanted =
          nested.key === 'VARCHAR'
            ? key.sql
            : filled(
                `CASE WHEN CAST(TRY_CAST(@1 AS ${nested.key}) AS VARCHAR) = @1 THEN TRY_CAST(@1 AS ${nested.key}) END`,
                key.sql,
              );
        return isInteger(key)
          ? none
          : {
              sql: `map_extract_value(${sql}, ${wanted})`,
              spelling: nested.value,
              exists: `map_contains(${sql}, ${wanted})`,
            };
      }
      const names = [...nested.fields.keys()];
      const isTuple = names.every((name, at) => name === `_${at + 1}`);
      const text = constantOf(key, 'A key');
      const name = isTuple ? isIndex && names.at(Number(text)) : !isInteger(key) && names.find((each) => each === text);
      return name
        ? {
            sql: `struct_extract(${sql}, ${quoteText(name)})`,
            spelling: nested.fields.get(name)!,
            exists: `${sql} IS NOT NULL`,
          }
        : none;
    },
    { sql: document.sql, spelling: document.type.own!, exists: `${document.sql} IS NOT NULL` },
  );
}

function ofOwn(document: Value, keys: readonly Value[], wantsText: boolean, context: Context): Value {
  const { sql, spelling, exists } = partOf(document, keys);
  if (sql === undefined) return nullOf(wantsText ? TEXT : JSONB);
  const value: Value = { sql, type: typeOfEngine(spelling) };
  if (wantsText) return { sql: textInJson(value, context), type: TEXT };
  if (is(value, 'text', 'uuid', 'bool') || isInteger(value))
    return {
      sql: `CASE WHEN ${exists} THEN coalesce(to_json(${asTold(value, context).sql}), CAST('null' AS JSON)) END`,
      type: JSONB,
    };
  const message = 'A field is null here. Select it with ->> or by its name';
  return {
    sql: unless(`${exists} AND ${sql} IS NULL`, 'unsupported', message, sql),
    type: { ...JSONB, own: spelling },
  };
}

/** As the part is spelt in the jsonb that a client is sent. */
function textInJson(value: Value, context: Context): string {
  if (value.type.isArray || is(value, 'jsonb'))
    refuse('The text of a collection or user type within another', 'Select it with ->.');
  if (is(value, 'bytea')) return `('0x' || lower(hex(${value.sql})))`;
  if (is(value, 'timestamptz')) return `strftime(${value.sql}, '%Y-%m-%dT%H:%M:%S.%gZ')`;
  const { sql } = convert(value, TEXT, context);
  // In jsonb a number has no exponent.
  return is(value, 'float4', 'float8') ? withoutExponent(sql) : sql;
}

/** The engine takes the first of two equal keys, and spells numbers, objects and arrays in its own way. */
function ofText(document: Value, keys: readonly Value[], wantsText: boolean): Value {
  if (keys.some(({ constant }) => constant === null)) return nullOf(wantsText ? TEXT : document.type);
  let [path, last] = ['$', ''];
  const repeats: string[] = [];
  for (const key of keys) {
    const text = constantOf(key, 'A key');
    if (/["\\]|^\*?$/.test(text)) refuse(`The key ${JSON.stringify(text)}`);
    const isIndex = isInteger(key) || (is(key, 'unknown') && INDEX.test(text));
    const parent = quoteText(path);
    // To jsonb, a lone value is an array of one.
    if (isInteger(key) && /^(0|-1)$/.test(text)) repeats.push(`json_type(@1, ${parent}) NOT IN ('ARRAY', 'OBJECT')`);
    if (isIndex && !isInteger(key)) repeats.push(`json_type(@1, ${parent}) = 'OBJECT'`);
    if (!isIndex)
      repeats.push(
        `(len(string_split(@1, ${quoteText(`"${text}"`)})) > 2 AND list_count(list_filter(json_keys(@1, ${parent}), lambda "#key": "#key" = ${quoteText(text)})) > 1)`,
      );
    [path, last] = isIndex ? [`${path}[${text.replace('-', '#-')}]`, ''] : [`${path}."${text}"`, `"${text}":`];
  }
  const part = `json_extract${wantsText ? '_string' : ''}(@1, ${quoteText(path)})`;
  const type = `json_type(@1, ${quoteText(path)})`;
  const isWritten = [',', '}', ']']
    .map((end) => `contains(regexp_replace(@1, '\\s', '', 'g'), ${quoteText(last)} || ${part} || '${end}')`)
    .join(' OR ');
  const hasLongNumber = "regexp_matches(@1, '[:,[]\\s*-?[\\d.]{17}')";
  const differs =
    wantsText || document.type.name === 'json'
      ? `CASE ${type} WHEN 'DOUBLE' THEN contains(${part}, 'e') OR NOT (${isWritten}) ELSE ${type} IN ('OBJECT', 'ARRAY') END`
      : hasLongNumber;
  const checked = (condition: string, template: string): string =>
    filled(unless([...repeats, condition].join(' OR '), 'unsupported', DIFFERS, template), document.sql);
  const float = checked(
    `${type} NOT IN ('DOUBLE', 'BIGINT', 'UBIGINT', 'NULL', 'VARCHAR') OR NOT regexp_full_match(${part}, '-?[\\d.]+(e-?\\d+)?')`,
    `CAST(${part} AS DOUBLE)`,
  );
  return {
    sql: checked(differs, part),
    type: wantsText ? TEXT : document.type,
    forms: wantsText ? { float } : undefined,
  };
}

function following(
  wantsText: boolean,
  keysIn: (operands: Value[], context: Context) => readonly Value[],
): OpenRules[string] {
  return ([given, ...rest], context) => {
    if (!given || !is(given, 'json', 'jsonb')) return undefined;
    const { document = given, keys: before = [] } = given.forms?.path ?? {};
    const keys = [...before, ...keysIn(rest, context)];
    const value = document.type.own ? ofOwn(document, keys, wantsText, context) : ofText(document, keys, wantsText);
    return wantsText ? value : { ...value, forms: { path: { document, keys } } };
  };
}

function oneKey([key]: Value[], context: Context): Value[] {
  return [isInteger(key!) ? key! : asTold(key!, context)];
}

/** These stay unknown, as each may be a key or an index. */
function steps(keys: readonly Value[], context: Context): Value[] {
  return keys.map((key) => ({ ...convert(key, TEXT, context), type: { name: 'unknown' } }));
}

function path([given]: Value[], context: Context): Value[] {
  const { items, constant } = convert(given!, { ...TEXT, isArray: true }, context);
  return steps(items ?? (constant === null ? [nullOf(TEXT)] : refuse('A path that is not written out')), context);
}

export const OPEN_JSON_RULES: OpenRules = {
  '->': following(false, oneKey),
  '->>': following(true, oneKey),
  '#>': following(false, path),
  '#>>': following(true, path),
  jsonb_extract_path: following(false, steps),
  jsonb_extract_path_text: following(true, steps),
  json_extract_path_text: following(true, steps),
  jsonb_array_length: ([document]) => {
    if (!document || !is(document, 'jsonb') || document.type.own) return undefined;
    const template = unless(
      "json_type(@1) <> 'ARRAY'",
      'invalidParameter',
      'cannot get array length of what is no array',
      'json_array_length(@1)',
    );
    return { sql: `CAST(${filled(template, document.sql)} AS INTEGER)`, type: INT4 };
  },
  jsonb_typeof: ([document]) => {
    if (!document || !is(document, 'jsonb') || document.type.own) return undefined;
    const template =
      "CASE json_type(@1) WHEN 'VARCHAR' THEN 'string' ELSE regexp_replace(lower(json_type(@1)), 'u?bigint|double', 'number') END";
    return { sql: filled(template, document.sql), type: TEXT };
  },
  '?': ([document, key], context) => {
    if (!document?.type.own || !key || partsOf(document.type.own)?.kind !== 'map') return undefined;
    return { sql: `(${partOf(document, oneKey([convert(key, TEXT, context)], context)).exists})`, type: BOOL };
  },
  ...Object.fromEntries(
    (['json', 'jsonb'] as const).map((name): [string, OpenRules[string]] => [
      `to_${name}`,
      ([value], context) => {
        if (value?.type.name === 'jsonb' && name === 'jsonb') return { sql: value.sql, type: value.type };
        const isAlike = value && /^(text|uuid|bool|int\d)$/.test(value.type.name);
        return isAlike ? { sql: `to_json(${asTold(value, context).sql})`, type: { name } } : undefined;
      },
    ]),
  ),
};
