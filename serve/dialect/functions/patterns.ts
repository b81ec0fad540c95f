// LIKE, and the regular expressions that mean the same to PostgreSQL and to the engine's RE2.
import { quoteText } from '../../../core/sql/literals.ts';
import { constantOf, filled, refuse, unless, type Value } from '../values/value.ts';
import type { Making, Rules } from './signatures.ts';

const LETTERS = String.raw`\pL\p{Nl}`;
const SPACES = String.raw`\t-\r \x{1680}\x{2000}-\x{2006}\x{2008}-\x{200a}\x{2028}\x{2029}\x{205f}\x{3000}`;
/** What each stands for within brackets. */
const CLASSES: Readonly<Record<string, string>> = {
  '\\d': '0-9',
  '\\s': SPACES,
  '\\w': String.raw`${LETTERS}\p{Nd}_`,
  '[:digit:]': '0-9',
  '[:xdigit:]': '0-9A-Fa-f',
  '[:space:]': SPACES,
  '[:alpha:]': LETTERS,
  '[:alnum:]': String.raw`${LETTERS}\p{Nd}`,
  '[:upper:]': String.raw`\p{Lu}`,
  '[:lower:]': String.raw`\p{Ll}`,
};
/** The characters whose class or whose other case the two may see differently. */
const DOUBTFUL = String.raw`[\pM\p{Lt}\p{Nl}\x{85}\x{aa}\x{b5}\x{ba}\x{130}\x{131}\x{17f}\x{2b0}-\x{2e4}\x{3c2}\x{3d0}-\x{3f5}\x{1e9e}\x{2126}-\x{212b}\x{24b6}-\x{24e9}]|[^\P{Nd}0-9]`;
const TOKEN = /\[\^?(?:\[:\w+:\]|\\[^]|[^\]\\[])+\]|\\[^]|\(\?:|(?:[*+?]|\{\d{1,3}(?:,\d{0,3})?\})\??|[^]/gu;

interface Pattern {
  readonly sql: string;
  /** Whether both find the same stretch, and the same groups, and not only agree that there is one. */
  readonly picksAlike: boolean;
  readonly groups: number;
  readonly mayBeEmpty: boolean;
  /** Makes an error of a subject that the two might read differently. */
  readonly guarded: (template: string) => string;
}

function patternOf(value: Value, flags = ''): Pattern {
  const text = constantOf(value, 'A regular expression');
  const unsupported = (): never =>
    refuse(
      `The regular expression ${JSON.stringify(text.slice(0, 60))}`,
      "For RE2's syntax, use regexp_extract or regexp_full_match.",
    );
  if (/[^gic]/.test(flags)) refuse(`The flag ${flags}`);
  const ignoresCase = /i[^c]*$/.test(flags) || text.startsWith('(?i)');
  let isDoubtful = ignoresCase;
  const member = (token: string): string => {
    if (/^\\([ntr]|[^\p{L}\d])$/u.test(token)) return /[ -~]/.test(token[1]!) ? token : token.slice(1);
    if (!Object.hasOwn(CLASSES, token) || (ignoresCase && /upper|lower/.test(token))) unsupported();
    isDoubtful ||= CLASSES[token]!.includes('\\');
    return CLASSES[token]!;
  };
  const tokens = text.replace(/^\(\?i\)/, '').match(TOKEN) ?? [];
  const isQuantifier = (token = ''): boolean => /^([*+?]|\{\d.*)\??$/.test(token);
  const spelt = tokens.map((token, at) => {
    if (isQuantifier(token))
      return at === 0 || isQuantifier(tokens[at - 1]) || /^([(|^$]|\(\?:)$/.test(tokens[at - 1]!) || /\d{3}/.test(token)
        ? unsupported()
        : token;
    if (/^\\[DSW]$/.test(token)) return `[^${member(token.toLowerCase())}]`;
    if (/^\\[dsw]$/.test(token)) return `[${member(token)}]`;
    if (token.length > 1 && token.startsWith('['))
      return `[${token.slice(1, -1).replace(/\[:\w+:\]|\\[^]/gu, member)}]`;
    return token.startsWith('\\') ? member(token) : /^[[{]$/.test(token) ? unsupported() : token;
  });
  // PostgreSQL takes the longest match and RE2 the first, which are one only while no choice has a length of its own.
  const hasChoice = tokens.some(
    (token, at) => token === '|' || (isQuantifier(token) && (/.\?$/.test(token) || tokens[at - 1] === ')')),
  );
  const isNeeded = (token: string, at: number): boolean =>
    !isQuantifier(token) && !/^([()^$]|\(\?:)$/.test(token) && !/^([*?]|\{0)/.test(tokens[at + 1] ?? '');
  return {
    sql: quoteText(`(?s${ignoresCase ? 'i' : ''})${spelt.join('')}`),
    picksAlike: !hasChoice,
    groups: tokens.filter((token) => token === '(').length,
    mayBeEmpty: !tokens.some(isNeeded),
    guarded: (template) =>
      isDoubtful
        ? unless(
            `strlen(@1) > length(@1) AND regexp_matches(@1, '${DOUBTFUL}')`,
            'unsupported',
            'A text has a character that this regular expression might match otherwise than in PostgreSQL',
            template,
          )
        : template,
  };
}

function matches(flags: string, prefix = ''): Rules[string] {
  return ([subject, given, more]) => {
    const { sql, guarded } = patternOf(given!, more ? constantOf(more, 'A flag') : flags);
    return filled(guarded(`${prefix}regexp_matches(@1, ${sql})`), subject!.sql);
  };
}

/** For what uses the match itself. */
function picking(given: Value, flags: string, isRepeated: boolean): Pattern {
  const pattern = patternOf(given, flags);
  if (pattern.picksAlike && !(isRepeated && pattern.mayBeEmpty)) return pattern;
  return refuse(
    'Taking the match of a regular expression that has alternatives, repeats a group, is lazy or can be empty',
    'Use regexp_extract.',
  );
}

const replace: Making = ([subject, given, replacement, more]) => {
  const flags = more ? constantOf(more, 'A flag') : '';
  const { sql, groups, guarded } = picking(given!, flags, flags.includes('g'));
  const text = constantOf(replacement!, 'A replacement').replace(/\\([^]?)/g, (all, next: string) =>
    next === '&' ? '\\0' : next === '\\' ? all : /[1-9]/.test(next) ? (Number(next) <= groups ? all : '') : `\\${all}`,
  );
  return filled(
    guarded(`regexp_replace(@1, ${sql}, ${quoteText(text)}${flags.includes('g') ? ", 'g'" : ''})`),
    subject!.sql,
  );
};

const match: Making = ([subject, given, more]) => {
  const flags = more ? constantOf(more, 'A flag') : '';
  if (flags.includes('g')) refuse('The flag g');
  const { sql, groups, guarded } = picking(given!, flags, false);
  const items = Array.from({ length: groups || 1 }, (_, at) => `regexp_extract(@1, ${sql}, ${groups && at + 1})`);
  return filled(guarded(`CASE WHEN regexp_matches(@1, ${sql}) THEN [${items.join(', ')}] END`), subject!.sql);
};

function like(isNegated: boolean, ignoresCase: boolean): Rules[string] {
  return ([subject, pattern, given]) => {
    const escape = given ? constantOf(given, 'An escape') : '\\';
    if (escape.length > 1 || escape > '~' || (ignoresCase && /\w/.test(escape))) refuse('This escape');
    const [text, wanted] = [subject!, pattern!].map(({ sql }) => (ignoresCase ? `lower(${sql})` : sql));
    const isPlain = escape === '' || pattern!.constant?.includes(escape) === false;
    const test = isPlain ? `${text} LIKE ${wanted}` : `like_escape(${text}, ${wanted}, ${quoteText(escape)})`;
    return isNegated ? `(NOT (${test}))` : `(${test})`;
  };
}

export const PATTERN_RULES: Rules = {
  '~~(text, text) bool': like(false, false),
  '!~~(text, text) bool': like(true, false),
  '~~*(text, text) bool': like(false, true),
  '!~~*(text, text) bool': like(true, true),
  'like_escape(text, text, text) bool': like(false, false),
  'not_like_escape(text, text, text) bool': like(true, false),
  'ilike_escape(text, text, text) bool': like(false, true),
  'not_ilike_escape(text, text, text) bool': like(true, true),
  '~ regexp_like(text, text) bool': matches(''),
  'regexp_like(text, text, text) bool': matches(''),
  '!~(text, text) bool': matches('', 'NOT '),
  '~*(text, text) bool': matches('i'),
  '!~*(text, text) bool': matches('i', 'NOT '),
  'regexp_replace(text, text, text) text': replace,
  'regexp_replace(text, text, text, text) text': replace,
  'regexp_match(text, text) text[]': match,
  'regexp_match(text, text, text) text[]': match,
  'substring(text, text) text': (operands, context) => `${match(operands, context) as string}[1]`,
  'regexp_count(text, text) int4': ([subject, given]) => {
    const { sql, guarded } = picking(given!, '', true);
    return filled(guarded(`len(regexp_extract_all(@1, ${sql}))`), subject!.sql);
  },
  'regexp_split_to_array(text, text) text[]': ([subject, given]) => {
    const { sql, guarded } = picking(given!, '', true);
    return /[\^$]/.test(sql.replace(/\[\^/g, ''))
      ? refuse('Splitting by an anchor')
      : filled(guarded(`regexp_split_to_array(@1, ${sql})`), subject!.sql);
  },
};
