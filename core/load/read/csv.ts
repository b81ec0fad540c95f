import { finished } from 'node:stream/promises';
import { type CsvError, parse } from 'csv-parse';
import { counted } from '../../values/quantities.ts';
import { type CsvLayout, firstLineOf, parserOptions } from './csv-layout.ts';
import { countLineEnds, type FileRow, type Source, type Text, unreadable } from './source.ts';

interface Parsed {
  readonly record: string[];
  readonly raw: string;
}

/** Bounds the memory that a quote left open can take. Cassandra refuses a write of half this size. */
const MOST_ROW_BYTES = 32 * 1024 * 1024;

export function csvSource(text: Text, layout: CsvLayout): Source {
  const { delimiter, fields, hasHeader, isPadded } = layout;
  const quoted = fields.map((field) => (/[^\w ]/.test(field) ? quote(field) : field));
  const header = { fields, text: hasHeader ? `${quoted.join(isPadded ? `${delimiter} ` : delimiter)}\n` : '' };
  return { unit: 'line', delimiter, header, rows: () => rowsOf(text, layout) };
}

async function* rowsOf(text: Text, layout: CsvLayout): AsyncGenerator<FileRow[]> {
  const rows: FileRow[] = [];
  let line = firstLineOf(layout);
  let isHeader = layout.hasHeader;
  const parser = parse({ ...parserOptions(layout), raw: true, max_record_size: MOST_ROW_BYTES });
  parser.on('data', (parsed: Parsed) => {
    if (!isHeader && !isEmpty(parsed)) rows.push(toRow(parsed, line, layout));
    isHeader = false;
    line += parsed.raw.includes('"') ? countLineEnds(parsed.raw) : 1;
  });
  const ended = finished(parser).then(
    () => undefined,
    (error: CsvError) => error,
  );

  let toSkip = layout.title.length;
  for await (const piece of text()) {
    if (await new Promise((resolve) => parser.write(piece.slice(toSkip), resolve))) break;
    toSkip = Math.max(0, toSkip - piece.length);
    yield rows.splice(0);
  }
  parser.end();
  const error = await ended;
  if (error) throw unreadable(`The row at line ${line} has a quote that is not closed where its field ends.`, error);
  yield rows;
}

/** Spaces count as a value only in quotes. */
function isEmpty({ record, raw }: Parsed): boolean {
  return record.every((value) => value === '' || (value.trim() === '' && !raw.includes('"')));
}

function toRow({ record, raw }: Parsed, line: number, layout: CsvLayout): FileRow {
  const { fields } = layout;
  const values = raw.includes('"') ? withQuoting(record, raw, layout) : record.map((value) => value || null);
  // A spreadsheet adds empty fields at the right, to the header or to the rows.
  const fits =
    record.length === fields.length ||
    [...record.slice(fields.length), ...fields.slice(record.length)].every((extra) => extra.trim() === '');
  const fault = !values
    ? 'a quoted field goes on after its closing quote.'
    : fits
      ? undefined
      : `it has ${counted(record.length, 'field')}, not ${fields.length}.`;
  return { line, fields, values: values ?? [], fault, text: () => raw.replace(/[\r\n]$/, '') };
}

/**
 * Tells `""`, which is empty text, from nothing, which is null. The parser can say which fields were quoted, but is
 * then several times as slow. Gives undefined if the parser had to guess where a quoted field ends.
 */
function withQuoting(record: string[], raw: string, { delimiter, isPadded }: CsvLayout): (string | null)[] | undefined {
  const values: (string | null)[] = [];
  let at = 0;
  for (const value of record) {
    while (isPadded && delimiter !== '\t' && /[ \t]/.test(raw[at] ?? '')) at++;
    const isQuoted = raw[at] === '"';
    const written = isQuoted ? quote(value) : value;
    if (isQuoted && !raw.startsWith(written, at)) return undefined;
    values.push(isQuoted ? value : value || null);
    at = raw.indexOf(delimiter, at + written.length) + delimiter.length;
  }
  return values;
}

function quote(value: string): string {
  return `"${value.replaceAll('"', '""')}"`;
}
