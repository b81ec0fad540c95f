// The options of COPY, in today's syntax and in the one before PostgreSQL 9.0.
import { SqlError, STATES } from '../sql-error.ts';
import { type Token, tokensIn } from '../tokens.ts';

export interface CopyOptions {
  readonly format: 'text' | 'csv' | 'binary';
  readonly header: boolean;
  readonly delimiter: string;
  readonly null: string;
  readonly quote: string;
  readonly escape: string;
  readonly forceQuote: '*' | readonly string[];
}

type Given = Map<string, readonly Token[]>;

const OF_TEXT = ['header', 'delimiter', 'null', 'encoding'];
const TAKEN = { binary: ['encoding'], text: OF_TEXT, csv: [...OF_TEXT, 'quote', 'escape', 'force_quote'] };

/** `sql` is what follows STDOUT, normalized. */
export function copyOptionsIn(sql: string): CopyOptions {
  const tokens = tokensIn(sql.trim().replace(/^with\b|^using (?=delimiters\b)/, ''));
  const given = tokens[0]?.mark === '(' ? listed(tokens) : oldStyle(tokens);
  const text = (name: string): string | undefined => {
    const value = given.get(name);
    if (value && value.length !== 1) throw new SqlError(STATES.syntax, `${name} requires a parameter`);
    return value?.[0]!.text;
  };
  const format = text('format') ?? 'text';
  if (format !== 'text' && format !== 'csv' && format !== 'binary')
    throw invalid(`COPY format "${format}" not recognized`);
  for (const name of given.keys())
    if (name !== 'format' && !TAKEN[format].includes(name))
      throw TAKEN.csv.includes(name)
        ? new SqlError(STATES.unsupported, `COPY cannot take ${name.toUpperCase()} in ${format} format`)
        : new SqlError(STATES.syntax, `option "${name}" not recognized`);
  if (!/^(utf-?8|unicode)$/i.test(text('encoding') ?? 'utf8'))
    throw new SqlError(STATES.unsupported, 'COPY always writes UTF8 here.');
  const header = given.get('header')?.length === 0 ? 'true' : (text('header') ?? 'false');
  if (!/^(true|on|1|false|off|0)$/i.test(header)) throw new SqlError(STATES.syntax, 'header requires a Boolean value');

  const quote = text('quote') ?? '"';
  return checked({
    format,
    header: /^(true|on|1)$/i.test(header),
    delimiter: text('delimiter') ?? (format === 'csv' ? ',' : '\t'),
    null: text('null') ?? (format === 'csv' ? '' : '\\N'),
    quote,
    escape: text('escape') ?? quote,
    forceQuote: columnsIn(given.get('force_quote')),
  });
}

function checked(options: CopyOptions): CopyOptions {
  const { format, delimiter, quote, null: nothing } = options;
  for (const name of ['delimiter', 'quote', 'escape'] as const)
    if (Buffer.byteLength(options[name]) !== 1)
      throw new SqlError(STATES.unsupported, `COPY ${name} must be a single one-byte character`);
  if (/[\r\n]/.test(delimiter + nothing))
    throw invalid('COPY delimiter and null cannot use newline or carriage return');
  if (format === 'text' && /[\\.a-z\d]/.test(delimiter)) throw invalid(`COPY delimiter cannot be "${delimiter}"`);
  if (format === 'csv' && delimiter === quote) throw invalid('COPY delimiter and quote must be different');
  if (nothing.includes(delimiter) || (format === 'csv' && nothing.includes(quote)))
    throw invalid('COPY delimiter and quote must not appear in the NULL specification');
  return options;
}

/** `(format csv, header, force_quote (a, b))` */
function listed(tokens: readonly Token[]): Given {
  const given: Given = new Map();
  for (let at = 1; ;) {
    const name = tokens[at++];
    if (!name || name.mark) throw unexpected(name);
    const start = at;
    if (tokens[at]?.mark === '(') at = tokens.findIndex(({ mark }, index) => index > start && mark === ')') + 1;
    else if (!/[,)]/.test(tokens[at]?.mark ?? '')) at++;
    if (at === 0) throw unexpected(undefined);
    add(given, name.text, tokens.slice(start, at));
    const next = tokens[at++];
    if (next?.mark === ')' && at === tokens.length) return given;
    if (next?.mark !== ',') throw unexpected(next?.mark === ')' ? tokens[at] : next);
  }
}

/** `csv header delimiter as ';' force quote a, b` */
function oldStyle(tokens: readonly Token[]): Given {
  const given: Given = new Map();
  for (let at = 0; at < tokens.length;) {
    const token = tokens[at++]!;
    if (token.word === 'csv' || token.word === 'binary') add(given, 'format', [token]);
    else if (token.word === 'header') add(given, 'header', []);
    else if (/^(delimiters?|null|quote|escape|encoding)$/.test(token.word ?? '')) {
      if (tokens[at]?.word === 'as') at++;
      if (!tokens[at]?.isString) throw unexpected(tokens[at]);
      add(given, token.text.replace(/s$/, ''), [tokens[at++]!]);
    } else if (token.word === 'force' && tokens[at++]?.word === 'quote') {
      const start = at++;
      while (tokens[at]?.mark === ',') at += 2;
      if (at > tokens.length) throw unexpected(undefined);
      add(given, 'force_quote', tokens.slice(start, at));
    } else throw unexpected(token);
  }
  return given;
}

function add(given: Given, name: string, value: readonly Token[]): void {
  if (given.has(name)) throw new SqlError(STATES.syntax, 'conflicting or redundant options');
  given.set(name, value);
}

function columnsIn(tokens: readonly Token[] | undefined): CopyOptions['forceQuote'] {
  if (tokens?.length === 1 && tokens[0]!.mark === '*') return '*';
  const names = tokens?.filter(({ mark }) => !mark).map(({ text }) => text);
  if (names?.length === 0) throw invalid('argument to option "force_quote" must be a list of column names');
  return names ?? [];
}

function unexpected(token: Token | undefined): SqlError {
  return new SqlError(
    STATES.syntax,
    `syntax error at ${token ? `or near "${token.text.slice(0, 60)}"` : 'end of input'}`,
  );
}

function invalid(message: string): SqlError {
  return new SqlError(STATES.invalidParameter, message);
}
