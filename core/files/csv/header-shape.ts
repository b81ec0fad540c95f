// With no table whose columns a header could name, the file's own shape has to tell which line is one.
import { parse } from 'csv-parse/sync';
import type { ReadOptions } from '../options.ts';
import { unguarded } from '../output/csv.ts';
import { NULL_WORD } from '../row-file.ts';
import { type CsvLayout, delimitersOf, firstRecord, lineStartsOf } from './layout.ts';
import { parserOptions } from './records.ts';

const SAMPLE_ROWS = 50;
/** The rest can be stray words, totals or the header again. */
const LEAST_SHARE = 0.6;
/** A digit in so many values, and in no name, is no chance. */
const LEAST_CODES = 3;

/** As Cassandra's columns are mostly named, and as SQL names an expression. */
const OWN_NAME = /^[a-z_]\w*(\(.*\))?$/;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const NUMBER_OR_DATE = new RegExp(
  `^(?=.*\\d)([^\\p{L}]|(?<=\\d)[etz]|[ap]m|utc|${MONTH})+$|^(true|false|-?inf(inity)?)$`,
  'iu',
);
/** No column is named by a UUID, a blob, an address or an e-mail address. */
const IDENTIFIER =
  /^(\{?[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\}?|0x[\da-f]*|\d+(\.\d+){3}|[\da-f]*(:[\da-f]*){3,7}|[^\s@]+@[^\s@]+\.\w+)$/i;

const isValue = (text: string): boolean => text.length < 100 && (NUMBER_OR_DATE.test(text) || IDENTIFIER.test(text));

/** The table that would start at some line. */
interface Candidate {
  readonly layout: CsvLayout;
  readonly rows: readonly string[][];
}

export interface Shaped {
  readonly layout: CsvLayout;
  /** Whether nothing but the query can show that the header is one. */
  readonly isInDoubt: boolean;
  readonly looksOwn: boolean;
}

export function layoutByShape(head: string, options: ReadOptions): Shaped {
  const [first, ...later] = lineStartsOf(head, options);
  const top = candidateAt(head, first!, options);
  const hasOwnNames = top.layout.fields.every((field) => OWN_NAME.test(field));
  const isSettled = options.header === false || showsHeader(top) || (hasOwnNames && top.layout.fields.length > 1);
  for (const start of isSettled ? [] : later) {
    const candidate = candidateAt(head, start, options);
    const title = titleAbove(candidate, hasOwnNames);
    // Whoever says that there is a header means the first line, unless another surely is.
    if (!title || (title === 'doubtful' && options.header)) continue;
    // A line such as `Prepared by,Finance` is more of the title, if a header under it is wider than all above.
    const below = title === 'sure' ? [] : later.filter((each) => each > start);
    const wider = below
      .map((each) => candidateAt(head, each, options))
      .find((each) => showsHeader(each) && isWiderThanTitle(each) && titleAbove(each, hasOwnNames));
    const header = wider ?? candidate;
    return { layout: header.layout, isInDoubt: titleAbove(header, hasOwnNames) === 'doubtful', looksOwn: false };
  }

  const { layout, rows } = top;
  if (!(options.header ?? !holdsValues(top))) {
    const fields = layout.fields.map((_, at) => `column${at}`);
    return { layout: { ...layout, fields, hasHeader: false }, isInDoubt: false, looksOwn: false };
  }
  const isWide = layout.fields.length > 1;
  // In a list of plain words, the first is no likelier to be a name than the others.
  const isList = !isWide && rows.length > 0 && rows.every(([value]) => OWN_NAME.test(value!));
  const isInDoubt = !showsHeader(top) && !(isWide && hasOwnNames && rows.length === 0);
  return { layout, isInDoubt, looksOwn: hasOwnNames && !isList };
}

/** Whether the values under a layout's header are of other kinds than its names. */
export function isEvident(head: string, layout: CsvLayout): boolean {
  return showsHeader({ layout, rows: sample(head.slice(layout.title.length), layout.delimiter).slice(1) });
}

/** The first rows, less those that are empty. */
export function sample(text: string, delimiter: string): string[][] {
  const rows: string[][] = [];
  const options = { ...parserOptions({ delimiter, isPadded: false }), skip_empty_lines: true };
  try {
    parse(text, { ...options, to: SAMPLE_ROWS, on_record: (row: string[]) => (rows.push(row), row) });
  } catch {
    // The head of a file can end within a quote.
  }
  return rows.filter((row, at) => at === 0 || filled(row) > 0);
}

function filled(row: readonly string[]): number {
  return row.filter((field) => field.trim() !== '').length;
}

/** Its delimiter cuts the most rows as it cuts the first, and of those that do, into the most fields. */
function candidateAt(head: string, start: number, options: ReadOptions): Candidate {
  const body = head.slice(start);
  const scored = delimitersOf(options).map((delimiter) => {
    const rows = sample(body, delimiter);
    const width = rows[0]?.length ?? 0;
    const fit = width > 1 ? rows.filter((row) => row.length === width).length / rows.length : 0;
    return { delimiter, rows, width, fit };
  });
  const { delimiter, rows } = scored.sort((a, b) => b.fit - a.fit || b.width - a.width)[0]!;
  const isPadded = options.header !== false && (rows[0] ?? []).some((field, at) => at > 0 && /^ +\S/.test(field));
  const first = firstRecord(body, { delimiter, isPadded });
  // A first row that cannot be taken apart is then reported with its line.
  const fields = first.length === 0 ? [''] : options.format === 'safe-csv' ? first.map(unguarded) : first;
  return { layout: { delimiter, isPadded, fields, hasHeader: true, title: head.slice(0, start) }, rows: rows.slice(1) };
}

function isWiderThanTitle({ layout: { title, delimiter, fields } }: Candidate): boolean {
  return sample(title, delimiter).every((row) => filled(row) < filled(fields));
}

function showsHeader(candidate: Candidate): boolean {
  return !candidate.layout.fields.some((field) => isValue(field.trim())) && namesAColumn(candidate);
}

function namesAColumn({ layout: { fields }, rows }: Candidate): boolean {
  const isWide = fields.length > 1;
  const takesCodes = isWide && fields.every((field) => OWN_NAME.test(field));
  return fields.some((field, at) => {
    const name = field.trim();
    const hasDigit = /\d/.test(name);
    if (name === '' || isValue(name) || NULL_WORD.test(name) || (hasDigit && !isWide && !OWN_NAME.test(name)))
      return false;
    const values = rows.map((row) => row[at]?.trim() ?? '').filter((text) => text !== '' && !NULL_WORD.test(text));
    if (takesCodes && !hasDigit && values.length >= LEAST_CODES && values.every((text) => /\d|^[[{]/.test(text)))
      return true;
    return values.length > 0 && isValue(values[0]!) && values.filter(isValue).length >= values.length * LEAST_SHARE;
  });
}

/** A report may name columns by years or days, but hardly its first. pandas numbers those that have no name. */
function holdsValues(candidate: Candidate): boolean {
  const fields = candidate.layout.fields.map((field) => field.trim());
  const counts = fields.length > 1 && fields.every((field, at) => field === String(Number(fields[0]) + at));
  if ((counts && /^(0|(19|20)\d\d)$/.test(fields[0]!)) || namesAColumn(candidate)) return false;
  return isValue(fields[0]!) || fields.some((field) => IDENTIFIER.test(field));
}

/** Whether the lines above a candidate are a title, and it is the header. */
function titleAbove(candidate: Candidate, isUnderOwnName: boolean): 'sure' | 'doubtful' | undefined {
  const { fields, delimiter, title } = candidate.layout;
  if (filled(fields) === 0 || holdsValues(candidate)) return undefined;
  const isSure = showsHeader(candidate);
  const isUnderGap = /(\r\n|\r(?!\n)|\n)[ \t,;|"]*(\r\n|\r|\n)$/.test(title);
  // ringscan's own file of one column has an empty line for a null, and does not quote a bar.
  if (isUnderOwnName && (!isSure || fields.length === 1 || delimiter === '|')) return undefined;
  if (fields.length === 1) return isUnderGap && (isSure || OWN_NAME.test(fields[0]!)) ? 'doubtful' : undefined;
  const wide = sample(title, delimiter).filter((row) => filled(row.slice(1)) > 0 && !/^#\s/.test(row[0]!));
  if (filled(fields) < 2 || (wide.length > 0 && !isSure)) return undefined;
  // A spreadsheet names groups of columns in a line with gaps.
  if (wide.length > 0 && !isUnderGap)
    return wide.every((row) => filled(row) < filled(fields) && !row.some(isValue)) ? 'doubtful' : undefined;
  return isSure && wide.filter((row) => row.length === fields.length).length < 2 ? 'sure' : 'doubtful';
}
