// to_char of a number, for patterns such as FM$999,990.00.
import { quoteText } from '../../../core/sql/literals.ts';
import { rounded, textOf } from '../values/numerics.ts';
import { constantOf, filled, refuse, unless } from '../values/value.ts';
import type { Making, Rules } from './signatures.ts';

const PATTERN = /^(FM)?([$£€]?)([90][90,G]*)?(?:([.D])([90]*))?(%?)$/;

/** `mostDigits` are those of a float that PostgreSQL trusts. It leaves out any more. */
function toChar(mostDigits?: number): Making {
  return ([value, format]) => {
    const text = constantOf(format!, 'A pattern');
    const [all, isTrimmed, prefix = '', groups = '', point, fraction = '', suffix = ''] =
      PATTERN.exec(text.toUpperCase()) ?? [];
    if (!all || !/[90]$/.test(groups) || /[,G]{2}/.test(groups) || /90/.test(fraction) || (point && !fraction))
      refuse(`The pattern ${text}`);
    const whole = groups.replace(/[,G]/g, '');
    const least = Math.max(whole.replace(/^9*/, '').length, point ? 0 : 1);
    const signed = mostDigits
      ? `printf('%.${fraction.length}f', CAST(${value!.sql} AS DOUBLE))`
      : textOf(rounded(value!, fraction.length));

    const digits = "regexp_extract(@1, '^-?0*(\\d*)', 1)";
    const padded = `lpad(lpad(${digits}, CAST(greatest(length(${digits}), ${least}) AS INTEGER), '0'), ${whole.length}, ' ')`;
    const pieces = groups.split(/[,G]/);
    const grouped = `regexp_replace(${padded}, '${pieces.map(({ length }) => `(.{${length}})`).join('')}', '${pieces.map((_, at) => `\\${at + 1}`).join(',')}')`;
    const kept = fraction.replace(/9+$/, '').length;
    const after = isTrimmed ? `regexp_extract(@1, '\\.\\d{${kept}}(\\d*[1-9])?')` : "regexp_extract(@1, '\\.\\d+')";
    // With nothing else left, a zero stays before the point.
    const bare = `regexp_replace(ltrim(${grouped}, ' ,') || ${after}, '^\\.$', '0.')`;
    const number = `CASE WHEN starts_with(@1, '-') THEN '-' ELSE '' END || ${bare}`;
    const width = 1 + groups.length + (point ? 1 + fraction.length : 0);
    const spelt = `${quoteText(prefix)} || ${isTrimmed ? number : `lpad(${number}, ${width}, ' ')`} || '${suffix}'`;
    const most = Math.min(whole.length, (mostDigits ?? Infinity) - fraction.length);
    const isTooLong = `greatest(length(${digits}), 1) > ${most} OR regexp_matches(@1, '[a-z]')`;
    return filled(
      unless(isTooLong, 'unsupported', 'A number has more digits than the pattern of to_char', spelt),
      signed,
    );
  };
}

export const NUMBER_FORMAT_RULES: Rules = {
  'to_char(numeric, text) text': toChar(),
  'to_char(int4|int8, text) text': ([value, format], context) =>
    toChar()([{ ...value!, type: { name: 'numeric', digits: 0 } }, format!], context),
  'to_char(float4, text) text': toChar(6),
  'to_char(float8, text) text': toChar(15),
};
