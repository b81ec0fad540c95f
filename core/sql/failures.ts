import { type ErrorCode, messageOf, RingscanError } from '../errors.ts';
import { closeNames, quoteName } from '../names.ts';
import { NO_ROOM } from './macros/size-checks.ts';
import { withCqlTypeNames } from '../values/type-names.ts';

export { withCqlTypeNames };

const KINDS: readonly (readonly [pattern: RegExp, code: ErrorCode, advice?: string])[] = [
  [
    /No space left on device|quota exceeded|File too large|max_temp_directory_size/,
    'OUT_OF_RESOURCES',
    'The disk is full. Free some space, or ask for less.',
  ],
  [/^Out of Memory/, 'OUT_OF_RESOURCES', 'Give the engine more memory, or ask for fewer groups or rows.'],
  [
    /Overflow in \w+ of DECIMAL\(38|Needed scale \d+/,
    'VALUE_OUT_OF_RANGE',
    'Decimals share the scale of the finest one read with them. Cast them first, as to DECIMAL(18, 6) or DOUBLE.',
  ],
  [/^Parser/, 'SYNTAX'],
  [/^Catalog|Referenced (column|table) .* not found|does not have a column named|Could not find key/, 'UNKNOWN_NAME'],
  [/^(Binder|Syntax)/, 'INVALID_QUERY'],
  [/^Permission/, 'NOT_ALLOWED'],
  [/^Not implemented/, 'UNSUPPORTED'],
  [/^(INTERNAL|FATAL|IO)/, 'INTERNAL'],
];

/** The parser's own stack gives out on brackets before its limit on depth is reached. */
export const TOO_DEEP = /Max(imum)? expression depth limit|^(Parser Error: )?memory exhausted/;

export function tooDeep(): RingscanError {
  return new RingscanError(
    'LIMIT_EXCEEDED',
    'A query can nest to a depth of at most 1,000 levels. Compute a part of it in a CTE.',
  );
}

/** DuckDB's wording stays, less its quotation of the SQL, which by now is the planner's and not the user's. */
export function engineFailure(error: unknown): RingscanError {
  const original = messageOf(error).replace(/^Failed to [\w ]+: /, '');
  if (TOO_DEEP.test(original)) return tooDeep();
  if (original.includes(NO_ROOM))
    return new RingscanError('OUT_OF_RESOURCES', `${NO_ROOM} Ask for smaller ones, or give the engine more memory.`);
  const [, code = 'EVALUATION_FAILED', advice] = KINDS.find(([pattern]) => pattern.test(original)) ?? [];
  const said = withCqlTypeNames(original)
    .replace(/^[\w ]+ Error: /, '')
    .replace(/\s*\n(LINE \d+:|Possible solutions:|Stack Trace:)[^]*$/, '')
    .replace(' with the ICU extension loaded', '')
    .trim();
  const message = withCloseSuggestions(said);
  return new RingscanError(code, advice ? `${message}\n${advice}` : message, { cause: error });
}

const UNKNOWN = /(?:Referenced (?:column|table)|column named|find key) "(.*?)"(?=\s|$)|with name (.*?) does not exist/;
const SUGGESTION = /\s*(?:Candidate (?:bindings|tables|Entries): (?:: )?|Did you mean )(".*")\??$/;

/** DuckDB offers the nearest names however far they are. This keeps those that are close. */
function withCloseSuggestions(message: string): string {
  const [, quoted, bare] = UNKNOWN.exec(message) ?? [];
  const wanted = quoted ?? bare;
  return message.replace(SUGGESTION, (_, list: string) => {
    const offered = list.slice(1, -1).split(/"(?:, | or )"/);
    // A column may come with its table, and a function with its schema.
    const isClose = (name: string): boolean =>
      wanted === undefined || closeNames(wanted, [name, name.slice(name.lastIndexOf('.') + 1)]).length > 0;
    const close = offered.filter(isClose);
    return close.length === 0 ? '' : ` Did you mean ${close.map(quoteName).join(' or ')}?`;
  });
}
