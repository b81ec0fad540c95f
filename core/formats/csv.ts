import type { LineFormat } from '../engine/read-parts.ts';
import type { Rows } from './formats.ts';

/**
 * What a spreadsheet would take for a formula, also after spaces or in full-width form. Text that only looks guarded
 * is guarded too, so that a load can take exactly one apostrophe off.
 */
export const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/**
 * RFC 4180, with line feeds. A null is an empty field and empty text is `""`; a nested value is JSON. If `safe`, text
 * that could be a formula gets an apostrophe before it.
 */
export async function* csv(result: Rows, safe: boolean): AsyncGenerator<string> {
  const guarded = (text: string): string => (safe && FORMULA.test(text) ? `'${text}` : text);
  const isText = result.columns.map(({ type }) => type === 'VARCHAR' || type === 'JSON');
  const cell = (json: string, column: number): string => {
    if (json[0] !== '"') return json === 'null' ? '' : field(json);
    const text = json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
    return field(isText[column] ? guarded(text) : text);
  };

  yield `${result.columns.map(({ name }) => field(guarded(name))).join(',')}\n`;
  const format: LineFormat = { fromJson: (row) => row.map(cell).join(','), sql: safe ? () => 'NULL' : lineSql };
  for await (const lines of result.lines(format)) yield `${lines.join('\n')}\n`;
}

/** Semicolons and tabs are quoted too, since some readers split on them. */
function field(text: string): string {
  return text === '' || /[",;\t\r\n]|^[ \v\f]|[ \v\f]$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One null field makes the line null, and that row is written the slow way. */
function lineSql(types: readonly string[]): string {
  const fields = types.map(
    (type, index) => `CASE WHEN c${index} IS NULL THEN '' ELSE ${fieldSql(`c${index}`, type)} END`,
  );
  // Joined by halves, each byte is copied a few times only.
  const joined = (some: readonly string[]): string =>
    some.length === 1
      ? some[0]!
      : `(${joined(some.slice(0, some.length >> 1))} || (',' || ${joined(some.slice(some.length >> 1))}))`;
  return joined(fields);
}

/** Null for a value that DuckDB would spell in another way than `JSON_TEXT` does. */
function fieldSql(value: string, type: string): string {
  const text = `CAST(${value} AS VARCHAR)`;
  const withoutZeros = `rtrim(rtrim(${text}, '0'), '.')`;
  const inCalendar = `${value} BETWEEN DATE '0001-01-01' AND DATE '9999-12-31'`;
  if (/^(BOOLEAN|UUID|U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|DECIMAL\(\d+,0\))$/.test(type)) return text;
  // With no digit before the point, DuckDB leaves out the zero.
  if (/^DECIMAL\((\d+),(?!\1\))\d+\)$/.test(type)) return withoutZeros;
  if (type === 'DOUBLE')
    return `CASE WHEN abs(${value}) BETWEEN 1e-4 AND 1e14 THEN ${withoutZeros} WHEN ${text} = '0.0' THEN '0' END`;
  if (type === 'DATE') return `CASE WHEN ${inCalendar} THEN ${text} END`;
  if (type === 'TIMESTAMP')
    return `CASE WHEN ${inCalendar} AND epoch_us(${value}) % 1000 = 0 THEN strftime(${value}, '%Y-%m-%dT%H:%M:%S.%gZ') END`;
  if (type !== 'VARCHAR') return 'NULL';
  const needsQuotes = `regexp_matches(${value}, '^$|[",;\\t\\r\\n]|^[ \\v\\f]|[ \\v\\f]$')`;
  return `CASE WHEN ${needsQuotes} THEN concat('"', replace(${value}, '"', '""'), '"') ELSE ${value} END`;
}
