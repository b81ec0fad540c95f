// PostgreSQL's patterns for dates and times, such as YYYY-MM-DD HH24:MI, as those of strftime and strptime.
import { quoteText } from '../../../core/sql/literals.ts';
import { refuse as refuseAs } from '../values/value.ts';

// prettier-ignore
const CODES: Readonly<Record<string, string>> = {
  YYYY: '%Y', YY: '%y', IYYY: '%G', MM: '%m', DDD: '%j', DD: '%d', IW: '%V', ID: '%u',
  HH24: '%H', HH12: '%I', HH: '%I', MI: '%M', SS: '%S', MS: '%g', US: '%f', FF3: '%g', FF6: '%f',
  AM: '%p', PM: '%p', MONTH: '%B', MON: '%b', DAY: '%A', DY: '%a',
};

const COMPUTED: Readonly<Record<string, string>> = {
  Q: 'CAST(quarter(@1) AS VARCHAR)',
  D: 'CAST(dayofweek(@1) + 1 AS VARCHAR)',
  WW: "printf('%02d', (dayofyear(@1) + 6) // 7)",
  W: 'CAST((day(@1) + 6) // 7 AS VARCHAR)',
};

/** In reading, these would be ignored or follow other rules. */
const ONLY_WRITTEN = ['YY', 'IYYY', 'IW', 'ID'];
const OFFSET = /^(TZH:?TZM|TZH|OF)$/;

/** Every pattern that PostgreSQL has, so that one without a code here is refused and not taken for text. */
const PATTERNS = String.raw`TZH:?TZM|TZ[HM]?|OF|HH(?:24|12)?|MI|SSSSS?|SS|MS|US|FF\d|[AP]M|[AP]\.M\.|Y,YYY|IDDD|ID|IW|IY{0,3}|Y{1,4}|BC|AD|B\.C\.|A\.D\.|MONTH|MON|MM|DAY|DY|D{1,3}|WW?|CC|J|Q|RM|FX|TM`;
const TOKEN = new RegExp(
  String.raw`(FM|fm)?(Month|Mon|Day|Dy|${PATTERNS}|${PATTERNS.toLowerCase()})(TH|th)?|"((?:[^"\\]|\\.)*)"?|[^]`,
  'g',
);

type Token =
  { readonly text: string } | { readonly pattern: string; readonly written: string; readonly isTrimmed: boolean };

function tokensOf(format: string): Token[] {
  return [...format.matchAll(TOKEN)].map(([all, trim, written, suffix, quoted]) => {
    if (suffix) refuse(all);
    if (written === undefined) return { text: quoted?.replace(/\\(.)/g, '$1') ?? all };
    return { pattern: written.toUpperCase(), written, isTrimmed: trim !== undefined };
  });
}

function refuse(pattern: string): never {
  return refuseAs(`The pattern ${pattern}`, 'Use strftime or strptime.');
}

const escaped = (text: string): string => text.replaceAll('%', '%%');

/** For strptime. */
export function readingFormat(format: string): { sql: string; hasOffset: boolean } {
  const codes = tokensOf(format).map((token) => {
    if ('text' in token) return escaped(token.text);
    if (OFFSET.test(token.pattern)) return '%z';
    // Both read a fraction of a second.
    const code = CODES[token.pattern]?.replace('%g', '%f');
    return code === undefined || ONLY_WRITTEN.includes(token.pattern) ? refuse(token.written) : code;
  });
  // What is left out has other defaults.
  if (!codes.includes('%Y') || codes.includes('%I') !== codes.includes('%p')) refuse(format);
  return { sql: quoteText(codes.join('')), hasOffset: codes.includes('%z') };
}

/** SQL that writes the time `@1`. */
export function writingSql(format: string): string {
  const strftime = (codes: string): string => `strftime(@1, ${quoteText(codes)})`;
  if (format === '' || format.includes('\\')) refuse(format);
  const pieces: string[] = [];
  let codes = '';
  for (const token of tokensOf(format)) {
    const code = 'text' in token ? escaped(token.text) : CODES[token.pattern];
    const sql = 'text' in token ? undefined : adjusted(token, code && strftime(code));
    if (sql === undefined) codes += code;
    else {
      pieces.push(...(codes ? [strftime(codes)] : []), sql);
      codes = '';
    }
  }
  return [...pieces, ...(codes || pieces.length === 0 ? [strftime(codes)] : [])].join(' || ');
}

/** Undefined if strftime's own text is right. */
function adjusted(
  { pattern, written, isTrimmed }: Exclude<Token, { text: string }>,
  plain?: string,
): string | undefined {
  const sql = plain ?? COMPUTED[pattern] ?? refuse(written);
  let result = sql;
  if (/^(MON|DAY|DY|[AP]M)/.test(pattern)) {
    if (written === written.toLowerCase()) result = `lower(${result})`;
    else if (written === pattern && !/^[AP]M$/.test(pattern)) result = `upper(${result})`;
    if (/^(MONTH|DAY)$/.test(pattern) && !isTrimmed) result = `rpad(${result}, 9, ' ')`;
  } else if (isTrimmed && !/^(MS|US|FF)/.test(pattern)) result = `CAST(CAST(${result} AS INTEGER) AS VARCHAR)`;
  return result === plain ? undefined : result;
}
