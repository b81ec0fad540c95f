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
