import { RingscanError } from '../errors.ts';

/** Each may run to the end of the text, unclosed. */
const QUOTED_OR_COMMENT =
  /\be'(?:[^'\\]|\\[^]?|'')*'?|'[^']*'?|"[^"]*"?|\$([a-z_]\w*|)\$[^]*?(?:\$\1\$|$)|--.*|\/\*[^]*?(?:\*\/|$)/gi;

/**
 * The SQL at its own length, with `#` over each string and quoted name and spaces over each comment, so that a
 * pattern finds only code.
 */
export function onlyCode(sql: string): string {
  const isComment = (text: string): boolean => /^(--|\/\*[^]*\*\/$)/.test(text);
  return sql.replace(QUOTED_OR_COMMENT, (text) => (isComment(text) ? ' ' : '#').repeat(text.length));
}

const BLOB = /(?<![\w$#.\u0080-\uffff])(?:0x([\da-f]*)(?![\w$])|x#+)/gi;

/** DuckDB would read CQL's `0xcafe` as 0 with an alias, and standard SQL's `X'cafe'` as the text `xcafe`. */
export function withBlobsSpelled(sql: string): string {
  if (!/0x|x'/i.test(sql)) return sql;
  let spelled = '';
  let done = 0;
  for (const { 0: match, 1: bare, index } of onlyCode(sql).matchAll(BLOB)) {
    const written = sql.slice(index, index + match.length);
    if (bare === undefined && written[1] !== "'") continue;
    const digits = bare ?? written.slice(2, -1);
    if (!/^([\da-f]{2})*$/i.test(digits))
      throw new RingscanError(
        'SYNTAX',
        `${written.slice(0, 60)} is not a blob, which has two hexadecimal digits for each byte.`,
      );
    spelled += `${sql.slice(done, index)}unhex('${digits}')`;
    done = index + match.length;
  }
  return spelled + sql.slice(done);
}
