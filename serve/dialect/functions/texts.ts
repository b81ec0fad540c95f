import { quoteText } from '../../../core/sql/literals.ts';
import { convert, outputOf } from '../values/casts.ts';
import { constantOf, filled, is, refuse, TEXT, unless, type Value } from '../values/value.ts';
import type { OpenRules, Rules } from './signatures.ts';

/** The engine has a capital for ß. */
const UPPER = (text: string): string =>
  `CASE WHEN contains(${text}, 'ß') THEN array_to_string(list_transform(string_split(${text}, 'ß'), lambda "#piece": upper("#piece")), 'ß') ELSE upper(${text}) END`;
const glued = (pieces: string): string =>
  `CASE WHEN @1 = '' THEN '' ELSE list_aggregate(${pieces}, 'string_agg', '') END`;
const NEGATIVE_LENGTH = 'negative substring length not allowed';
/** The engine counts a start below 1 from the end. */
const SUBSTRING = unless(
  '@3 < 0 AND @1 IS NOT NULL AND @2 IS NOT NULL',
  'dataException',
  NEGATIVE_LENGTH,
  'substr(@1, CASE WHEN @2 < 1 THEN 1 ELSE @2 END, CASE WHEN @2 >= 1 THEN @3 WHEN CAST(@2 AS BIGINT) + @3 <= 1 THEN 0 ELSE @2 + @3 - 1 END)',
);
const overlay = (length: string): string =>
  unless(
    '@3 < 1',
    'dataException',
    NEGATIVE_LENGTH,
    `left(@1, @3 - 1) || @2 || substr(@1, CASE WHEN @3 + ${length} < 1 THEN 1 ELSE @3 + ${length} END)`,
  );
const PIECES =
  "CASE WHEN @1 = '' THEN [] WHEN @1 IS NULL THEN NULL WHEN @2 = '' THEN [@1] WHEN @2 IS NOT NULL THEN string_split(@1, @2) END";
const padded = (name: string): string =>
  `CASE WHEN @3 = '' THEN left(@1, CASE WHEN @2 < 0 THEN 0 ELSE @2 END) ELSE ${name}(@1, @2, @3) END`;

export const TEXT_RULES: Rules = {
  '||(text, text) text': '@1 || @2',
  '||(bytea, bytea) bytea': '@1 || @2',
  'length char_length character_length(text) int4': 'length(@1)',
  'octet_length(text) int4': 'strlen(@1)',
  'bit_length(text) int4': '8 * strlen(@1)',
  'length octet_length(bytea) int4': 'octet_length(@1)',
  'lower(text) text': 'lower(@1)',
  'upper(text) text': UPPER('@1'),
  'initcap(text) text': unless(
    String.raw`regexp_matches(@1, '[\pM\p{Lt}\p{Nl}ßǄ-ǌǱ-ǳ]')`,
    'unsupported',
    'A text has a character that initcap might treat otherwise than in PostgreSQL',
    glued(
      String.raw`list_transform(regexp_extract_all(@1, '[\pL\p{Nd}]+|[^\pL\p{Nd}]+'), lambda "#word": upper(left("#word", 1)) || lower(substr("#word", 2)))`,
    ),
  ),
  'substr substring(text, int4) text': 'substr(@1, CASE WHEN @2 < 1 THEN 1 ELSE @2 END)',
  'substr substring(text, int4, int4) text': ([text, start, length]) =>
    Number(start!.constant) >= 1 && Number(length!.constant) >= 0
      ? `substr(${text!.sql}, ${start!.sql}, ${length!.sql})`
      : filled(SUBSTRING, text!.sql, start!.sql, length!.sql),
  'overlay(text, text, int4) text': overlay('length(@2)'),
  'overlay(text, text, int4, int4) text': overlay('@4'),
  'left(text, int4) text': 'left(@1, @2)',
  'right(text, int4) text': 'right(@1, @2)',
  'strpos position(text, text) int4': 'strpos(@1, @2)',
  'starts_with ^@(text, text) bool': 'starts_with(@1, @2)',
  'replace(text, text, text) text': 'replace(@1, @2, @3)',
  'translate(text, text, text) text': 'translate(@1, @2, @3)',
  'repeat(text, int4) text': 'repeat(@1, @2)',
  // The engine keeps an accent with its letter.
  'reverse(text) text': glued("list_reverse(regexp_extract_all(@1, '(?s).'))"),
  'lpad(text, int4) text': "lpad(@1, @2, ' ')",
  'rpad(text, int4) text': "rpad(@1, @2, ' ')",
  'lpad(text, int4, text) text': padded('lpad'),
  'rpad(text, int4, text) text': padded('rpad'),
  'trim btrim(text) text': "trim(@1, ' ')",
  'ltrim(text) text': "ltrim(@1, ' ')",
  'rtrim(text) text': "rtrim(@1, ' ')",
  'trim btrim(text, text) text': 'trim(@1, @2)',
  'ltrim(text, text) text': 'ltrim(@1, @2)',
  'rtrim(text, text) text': 'rtrim(@1, @2)',
  'split_part(text, text, int4) text': unless(
    '@3 = 0 AND @1 || @2 IS NOT NULL',
    'invalidParameter',
    'field position must not be zero',
    `CASE WHEN @1 IS NOT NULL AND @2 IS NOT NULL AND @3 IS NOT NULL THEN coalesce((${PIECES})[@3], '') END`,
  ),
  'ascii(text) int4': 'ascii(@1)',
  'chr(int4) text': unless('@1 < 1', 'limitExceeded', 'null or negative character not permitted', 'chr(@1)'),
  'md5(text|bytea) text': 'md5(@1)',
  'sha256(bytea) bytea': 'unhex(sha256(@1))',
  'encode(bytea, text) text': ([bytes, format]) => {
    const name = constantOf(format!, 'An encoding').toLowerCase();
    if (name === 'base64') return `regexp_replace(base64(${bytes!.sql}), '.{76}', '\\0' || chr(10), 'g')`;
    return name === 'hex' ? `lower(hex(${bytes!.sql}))` : refuse(`The encoding ${name}`);
  },
  'decode(text, text) bytea': ([text, format]) =>
    /^hex$/i.test(constantOf(format!, 'An encoding'))
      ? filled(
          unless(
            "NOT regexp_full_match(@1, '([0-9a-fA-F]{2})*')",
            'invalidParameter',
            'invalid hexadecimal data',
            'unhex(@1)',
          ),
          text!.sql,
        )
      : refuse(`The encoding ${format!.constant}`),
  'convert_to(text, text) bytea': ([text, name]) => `encode(${inUtf8(text!, name!)})`,
  'convert_from(bytea, text) text': ([bytes, name]) =>
    filled(
      unless(
        'contains(decode(@1), chr(0))',
        'invalidEncoding',
        'invalid byte sequence for encoding "UTF8": 0x00',
        'decode(@1)',
      ),
      inUtf8(bytes!, name!),
    ),
};

export const OPEN_TEXT_RULES: OpenRules = {
  '||': (operands, context) => {
    const isJoined =
      operands.some((each) => is(each, 'text', 'unknown')) &&
      !operands.some((each) => each.type.isArray || is(each, 'bytea', 'jsonb'));
    return isJoined
      ? { sql: `(${operands.map((each) => convert(each, TEXT, context).sql).join(' || ')})`, type: TEXT }
      : undefined;
  },
  concat: (operands, context) => ({
    sql: `concat(${operands.map((each) => outputOf(each, context)).join(', ')})`,
    type: TEXT,
  }),
  concat_ws: (operands, context) => ({
    sql: `concat_ws(${operands.map((each) => outputOf(each, context)).join(', ')})`,
    type: TEXT,
  }),
  string_to_array: (operands, context) => {
    if (operands.length !== 2 || !operands.every((each) => is(each, 'text', 'unknown'))) return undefined;
    const template = `CASE WHEN @2 IS NULL THEN regexp_extract_all(@1, '(?s).') ELSE ${PIECES} END`;
    return {
      sql: filled(template, ...operands.map((each) => convert(each, TEXT, context).sql)),
      type: { ...TEXT, isArray: true },
    };
  },
  format: ([format, ...operands], context) => {
    if (!format) return undefined;
    const { constant } = convert(format, TEXT, context);
    const texts = operands.map((each) => outputOf(each, context));
    if (constant === null) return { sql: 'CAST(NULL AS VARCHAR)', type: TEXT };
    const pieces = (constantOf(format, 'A format').match(/%[^]?|[^%]+/g) ?? ['']).map((piece) => {
      if (!piece.startsWith('%') || piece === '%%') return quoteText(piece.replace('%%', '%'));
      return (piece === '%s' ? texts.shift() : undefined) ?? refuse('A format with more than one %s for each value');
    });
    return { sql: `concat(${pieces.join(', ')})`, type: TEXT };
  },
};

function inUtf8({ sql }: Value, encoding: Value): string {
  return /^utf-?8$/i.test(constantOf(encoding, 'An encoding')) ? sql : refuse('An encoding other than UTF8');
}
