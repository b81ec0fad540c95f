import { quoteName } from '../../names.ts';
import { counted } from '../../values/quantities.ts';
import type { Exporter } from '../options.ts';
import type { FileRow, RowFile, Text } from '../row-file.ts';
import { readField, writtenFields } from './escaping.ts';
import { type CsvLayout, firstLineOf } from './layout.ts';
import { type CsvRecord, recordsOf } from './records.ts';

const AFTER_QUOTE = 'a quoted field goes on after its closing quote.';

/** With an `exporter`, its backslashes are taken off. */
export function csvSource(text: Text, layout: CsvLayout, exporter?: Exporter): RowFile {
  const { delimiter, fields, hasHeader, isPadded, title, quotesAll, mayBeOwn, isSaved } = layout;
  const quoted = fields.map((field) =>
    quotesAll || /[",;|\t\r\n]/.test(field) || field.includes(delimiter) ? quoteName(field) : field,
  );
  const header = {
    fields,
    isInFile: hasHeader,
    line: firstLineOf(layout),
    text: `${quoted.join(isPadded ? `${delimiter} ` : delimiter)}\n`,
  };

  async function* rows(): AsyncGenerator<FileRow[]> {
    let isAtHeader = hasHeader;
    // Where quotes are sparing, `"",""` can be a key of two empty texts.
    let quotesSparingly = false;
    for await (const records of recordsOf(text, { ...layout, hasEscapes: exporter !== undefined }, title)) {
      const found: FileRow[] = [];
      for (const record of records) {
        if (isAtHeader) [isAtHeader, quotesSparingly] = [false, !record.raw.startsWith('"')];
        else if (exporter ? record.raw !== '' : !isEmpty(record)) found.push(toRow(record, layout, exporter));
        else if (quotesSparingly && record.raw.includes('""'))
          found.push({ ...toRow(record, layout, exporter), holdsOnly: 'empty text' });
        // ringscan writes a row of nulls so.
        else if (mayBeOwn && record.raw === delimiter.repeat(fields.length - 1))
          found.push({ ...toRow(record, layout, exporter), holdsOnly: 'nulls' });
      }
      yield found;
    }
  }
  return { unit: 'line', delimiter, header, quotesAll, mayBeOwn, isSaved, rows };
}

/** Spaces count as a value only in quotes. */
function isEmpty({ record, raw }: CsvRecord): boolean {
  const isBlank = (value: string): boolean => (record.length > 1 ? value.trim() === '' : /^[ \t]*$/.test(value));
  return record.every((value) => value === '' || (isBlank(value) && !raw.includes('"')));
}

function toRow({ line, record, raw }: CsvRecord, layout: CsvLayout, exporter: Exporter | undefined): FileRow {
  const { fields } = layout;
  const values = exporter ? exported(raw, layout, exporter) : plain(record, raw, layout);
  const text = (): string => raw;
  if (typeof values === 'string') return { line, fields, values: [], fault: values, text };
  // A spreadsheet adds empty fields at the right, to the header or to the rows.
  const fits =
    values.length === fields.length ||
    [...values.slice(fields.length), ...fields.slice(values.length)].every((extra) => !extra?.trim());
  const fault = fits ? undefined : `it has ${counted(values.length, 'field')}, not ${fields.length}.`;
  return { line, fields, values, fault, text };
}

/** Gives the values, or else what is wrong with the row. */
function exported(raw: string, { delimiter }: CsvLayout, exporter: Exporter): (string | null)[] | string {
  const values = writtenFields(raw, delimiter)?.map((field) => readField(exporter, field));
  if (!values) return AFTER_QUOTE;
  const stray = values.indexOf(undefined);
  if (stray < 0) return values as (string | null)[];
  return `field ${stray + 1} has a backslash, a quote or a control character that --dialect ${exporter} does not allow.`;
}

/**
 * Tells `""`, which is empty text, from nothing, which is null. The parser can say which fields were quoted, but is
 * then several times as slow. A row is bad if the parser had to guess where a quoted field ends.
 */
function plain(record: string[], raw: string, { delimiter, isPadded }: CsvLayout): (string | null)[] | string {
  if (!raw.includes('"')) return record.map((value) => value || null);
  const values: (string | null)[] = [];
  let at = 0;
  for (const value of record) {
    while (isPadded && delimiter !== '\t' && /[ \t]/.test(raw[at] ?? '')) at++;
    const isQuoted = raw[at] === '"';
    const written = isQuoted ? quoteName(value) : value;
    if (isQuoted && !raw.startsWith(written, at)) return AFTER_QUOTE;
    values.push(isQuoted ? value : value || null);
    at = raw.indexOf(delimiter, at + written.length) + delimiter.length;
  }
  return values;
}
