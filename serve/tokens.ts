// The words, names and strings of the statements that the server reads itself.
import { unquote } from '../core/names.ts';
import { onlyCode } from '../core/sql/sql-text.ts';
import { SqlError, STATES } from './sql-error.ts';

export interface Token {
  /** Without its quotes and escapes. */
  readonly text: string;
  /** Set if it is a bare word or number. */
  readonly word?: string;
  /** Set if it is punctuation. */
  readonly mark?: string;
  readonly isString?: boolean;
}

const ESCAPE = /''|\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([^]))/g;
const CONTROLS: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

export function tokensIn(sql: string): Token[] {
  return [...onlyCode(sql).matchAll(/#+|([(),*])|[^\s#(),*]+/g)].map(({ 0: code, 1: mark, index }) => {
    const text = sql.slice(index, index + code.length);
    if (mark) return { text, mark };
    if (code[0] !== '#') return { text, word: text };
    return /^"([^"]|"")*"$/.test(text) ? { text: unquote(text) } : { text: stringIn(text), isString: true };
  });
}

function stringIn(token: string): string {
  if (/^'([^']|'')*'$/.test(token)) return unquote(token, "'");
  const [, , dollared] = /^(\$\w*\$)([^]*)\1$/.exec(token) ?? [];
  if (dollared !== undefined) return dollared;
  if (!/^e'([^'\\]|''|\\[^])*'$/i.test(token)) throw new SqlError(STATES.syntax, 'unterminated quoted string');
  return token
    .slice(2, -1)
    .replace(ESCAPE, (_, octal?: string, ...[hex, short, long, other]: (string | undefined)[]) => {
      const digits = octal ?? hex ?? short ?? long;
      if (digits === undefined) return other === undefined ? "'" : (CONTROLS[other] ?? other);
      const code = parseInt(digits, octal ? 8 : 16);
      if (code === 0 || (code > 0x7f && (octal ?? hex)) || (code >= 0xd800 && code <= 0xdfff))
        throw new SqlError(STATES.unsupported, 'Write this character itself, and not as an escape.');
      return String.fromCodePoint(code);
    });
}
