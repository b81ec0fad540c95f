import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';
import type { Table } from '../../cassandra/table.ts';
import { RingscanError } from '../../errors.ts';
import { positionOfField } from '../column-names.ts';
import type { ReadOptions } from '../options.ts';
import { countLineEnds, LINE_END, unreadable } from './source.ts';

export interface CsvLayout {
  readonly delimiter: string;
  readonly fields: readonly string[];
  readonly hasHeader: boolean;
  /** The text above the header. */
  readonly title: string;
  /** Spaces around the header's names show that those around values are layout too. */
  readonly isPadded: boolean;
}

const DELIMITERS = [',', ';', '\t', '|'];
const MOST_TITLE_LINES = 30;

export function parserOptions({ delimiter, isPadded }: Pick<CsvLayout, 'delimiter' | 'isPadded'>): Options {
  return {
    delimiter,
    record_delimiter: ['\n', '\r\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    trim: isPadded && delimiter !== '\t',
  };
}

/** The header is the line, and the delimiter the character, that between them name the most of the table's columns. */
export function findLayout(head: string, table: Table, options: ReadOptions): CsvLayout {
  // The parser's copy of a row's text holds only the first byte of each delimiter.
  if (
    options.delimiter !== undefined &&
    (Buffer.byteLength(options.delimiter) !== 1 || /["\r\n]/.test(options.delimiter))
  )
    throw new RingscanError('USAGE', '--delimiter takes one ASCII character, other than a quote or a line end.');
  const delimiters = options.delimiter ? [options.delimiter] : options.format === 'tsv' ? ['\t'] : DELIMITERS;
  if (options.columns) {
    const fields = options.columns;
    const fits = (delimiter: string): boolean => firstRecord(head, delimiter, false).length === fields.length;
    return { delimiter: delimiters.find(fits) ?? delimiters[0]!, fields, hasHeader: false, title: '', isPadded: false };
  }

  const lineStarts = [0, ...Array.from(head.matchAll(LINE_END), ({ index, 0: end }) => index + end.length)];
  let best: { layout?: CsvLayout; named: number } = { named: 0 };
  for (const start of lineStarts.slice(0, MOST_TITLE_LINES + 1)) {
    for (const delimiter of delimiters) {
      const rest = head.slice(start);
      const isPadded = firstRecord(rest, delimiter, false).some(
        (field, at) => at > 0 && field.startsWith(' ') && !table.columns.some(({ name }) => name === field),
      );
      const fields = firstRecord(rest, delimiter, isPadded);
      const named = new Set(fields.flatMap((field) => positionOfField(field, table) ?? [])).size;
      if (named > best.named)
        best = { named, layout: { delimiter, fields, hasHeader: true, title: head.slice(0, start), isPadded } };
    }
  }
  if (best.layout) return best.layout;
  const names = table.columns.map(({ name }) => name).join(', ');
  throw unreadable(
    `No header names a column of ${table.keyspace}.${table.name} (${names}). ` +
      'If the file has no header, list its fields with --columns. For an unusual delimiter, give --delimiter.',
  );
}

export function firstLineOf({ title }: CsvLayout): number {
  return countLineEnds(title) + 1;
}

function firstRecord(text: string, delimiter: string, isPadded: boolean): string[] {
  try {
    return parse(text, { ...parserOptions({ delimiter, isPadded }), to: 1 })[0] ?? [];
  } catch {
    return [];
  }
}
