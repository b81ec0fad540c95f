// DuckDB's parser forgets or misreads some of what PostgreSQL goes by: `numeric` becomes DECIMAL(18, 3), `1e3` a double,
// `~` the same call as SIMILAR TO, and `->` a lambda. So those are respelled in the text, as names that the tree keeps.
import { onlyCode, withBlobsSpelled } from '../../core/sql/sql-text.ts';
import { refuse } from './values/value.ts';

export const RESPELT_TYPE = 'postgres_type_';
const RESPELT_DATE = 'postgres_date';
export const RESPELT_NUMBER = 'postgres_number';

/** Each has the precedence of any other operator, as it does in PostgreSQL. */
// prettier-ignore
const OPERATORS = new Map(Object.entries({
  '~': '~%', '!~': '!~%', '->': '@%>', '->>': '@%>>', '#>': '@%|>', '#>>': '@%|>>', '#': '@%^', '?': '@%&',
}));
const WRITTEN_NAMES = new Map([...OPERATORS, ['date', RESPELT_DATE]].map(([written, respelt]) => [respelt, written]));

const TYPES: readonly (readonly [pattern: RegExp, spelling: string])[] = [
  [/^(numeric|decimal|dec)\b(?!\s*\()/, `${RESPELT_TYPE}numeric`],
  [/^bool(ean)?\b/, `${RESPELT_TYPE}bool`],
  [/^float\b(?!\s*\()/, 'double'],
  [/^(?:varchar|char(?:acter)?\s+varying)\s*\(\s*(\d+)\s*\)/, `${RESPELT_TYPE}varchar_$1`],
  [/^(?:varchar|char(?:acter)?\s+varying)\b/, `${RESPELT_TYPE}varchar`],
  [/^(n?char|character|bpchar)\b(\s*\(\s*\d+\s*\))?/, `${RESPELT_TYPE}char`],
  [/^(jsonb|inet|name|oid)\b/, `${RESPELT_TYPE}$1`],
  [/^(timestamp|time)\s*\(\s*(\d)\s*\)\s*with\s+time\s+zone/, `${RESPELT_TYPE}$1tz_$2`],
  [/^(timestamptz|timestamp|time)\s*\(\s*(\d)\s*\)(\s*without\s+time\s+zone)?/, `${RESPELT_TYPE}$1_$2`],
  [/^interval\s*\(\s*\d+\s*\)/, `${RESPELT_TYPE}interval_with_fields`],
  [/^interval\s+(year|month|day|hour|minute|second)\b/, `${RESPELT_TYPE}interval_with_fields`],
];

/** Stands for a `#` in the code, since that is what hides a string. */
const HASH = '\x01';
const LANDMARKS = new RegExp(
  [
    String.raw`(?<opening>(?<![\w$])\w+\s*)?\(|\)`,
    String.raw`(?:::|\bas\b)\s*(?<schema>pg_catalog\.)?`,
    String.raw`\b(?=(?:numeric|decimal|float|jsonb|varchar|bool|boolean)\s*#)`,
    String.raw`(?<interval>\binterval\s*#+\s*(?:year|month|day|hour|minute|second)\b(?!\s*\(|\s+to\b))`,
    String.raw`(?<number>(?<![\w$.])(?:(?:\d+\.?\d*|\.\d+)e[+-]?\d+|[\d.]{19,})(?![\w.]))`,
    String.raw`(?<operator>[-+/~!<>=@%^&|*?${HASH}]+)`,
  ].join('|'),
  'g',
);
const TAKES_LAMBDA = /^(list_\w+|(array_)?(transform|filter|apply|reduce)|columns)$/;
const LONGEST_TYPE = 60;

export function respelled(given: string): string {
  const sql = folded(given);
  const code = onlyCode(sql.replaceAll('#', HASH));
  if (/\bbetween\s+symmetric\b/.test(code)) refuse('BETWEEN SYMMETRIC', 'Use least and greatest.');
  if (/\bsimilar\s+to\b/.test(code)) refuse('SIMILAR TO', 'Use ~ or LIKE.');
  if (/\bcount\s*\([^()]*\.\s*\*\s*\)/.test(code)) refuse('count of whole rows', 'Count a column of the key.');

  let [result, done] = ['', 0];
  const replace = (from: number, to: number, text: string): void => {
    if (from >= done) [result, done] = [result + sql.slice(done, from) + text, to];
  };
  const callers: string[] = [];
  const landmarks = new RegExp(LANDMARKS);
  for (let match; (match = landmarks.exec(code)); landmarks.lastIndex += Number(match[0] === '')) {
    const { 0: found, index } = match;
    const { opening = '', schema = '', interval, number, operator } = match.groups!;
    const [end, written] = [index + found.length, sql.slice(index, index + found.length)];
    // The parser would make a cast of it, which names its column otherwise.
    if (opening.trim() === 'date') replace(index, index + 'date'.length, RESPELT_DATE);
    if (found.endsWith('(')) callers.push(opening.trim());
    else if (found === ')') callers.pop();
    else if (interval) replace(index, end, written.replace(/^(interval\s*'-?\d+)'\s*(\w+)$/, "$1 $2'"));
    else if (number) replace(index, end, `${RESPELT_NUMBER}('${written}')`);
    else if (operator) {
      const name = /[~!@%^&|?#]/.test(written) ? written : written.replace(/(?<=.)[+-]+$/, '');
      const isLambda =
        name === '->' &&
        TAKES_LAMBDA.test(callers.at(-1) ?? '') &&
        /[,(]\s*(\w+|\([\w\s,]*\))\s*$/.test(code.slice(Math.max(index - 200, 0), index));
      if (OPERATORS.has(name) && !isLambda) replace(index, index + name.length, ` ${OPERATORS.get(name)} `);
    } else if (
      found === ''
        ? /^\w+\s*'/.test(sql.slice(end, end + LONGEST_TYPE))
        : found.startsWith('::') || /cast$/.test(callers.at(-1) ?? '')
    ) {
      const rest = code.slice(end, end + LONGEST_TYPE);
      const [pattern = /^/, spelling = ''] = TYPES.find(([each]) => each.test(rest)) ?? [];
      const [type] = pattern.exec(rest)!;
      replace(
        end - schema.length,
        end + type.length,
        type && rest.replace(pattern, spelling).slice(0, type.length - rest.length || undefined),
      );
    }
  }
  return withBlobsSpelled(result + sql.slice(done));
}

/** A function or an operator as the query wrote it. */
export function writtenName(name: string): string {
  return WRITTEN_NAMES.get(name) ?? name;
}

/** A name without quotes is in lower case, which shows in the names of a result's columns. */
export function folded(sql: string): string {
  const code = onlyCode(sql);
  return sql.replace(/[A-Z]/g, (letter, at: number) => (code[at] === letter ? letter.toLowerCase() : letter));
}

/** DuckDB reserves these, and PostgreSQL does not, so tools write them as names without quotes. */
const FREE_WORDS =
  /\b(anti|asof|at(?!\s+time\s+zone)|columns|describe|generated|glob|lambda|map|pivot|positional|qualify|semi|show|struct|summarize|unpack|unpivot)\b/g;

/** Takes SQL that is `folded`. */
export function withFreeWordsQuoted(sql: string): string {
  const code = onlyCode(sql);
  return sql.replace(FREE_WORDS, (word, _, at: number) => (code[at] === word[0] ? `"${word}"` : word));
}
