// Finds a CSV file's header, or that it has none, and its dialect.
import type { CqlType } from '../../cql/cql-type.ts';
import type { RingscanError } from '../../errors.ts';
import { sameName } from '../../names.ts';
import type { Exporter, ReadOptions } from '../options.ts';
import { ambiguous, type Header, type RowFile, type Target, type Text, unreadable } from '../row-file.ts';
import { CQLSH_INSTANT } from '../values/instants.ts';
import { csvSource } from './csv.ts';
import { chooseDialect } from './dialect.ts';
import { type Program, programOf, PROGRAMS } from './escaping.ts';
import { fitsOnlyInOrder, inExportOrder } from './export-order.ts';
import { countNamed, layoutByNames, mayBeARow } from './header-names.ts';
import { isEvident, layoutByShape, sample } from './header-shape.ts';
import { type CsvLayout, delimitersOf, firstLineOf, firstRecord, preambleOf, withoutHeader } from './layout.ts';
import { surveyCsv } from './survey.ts';

/** What other parts of the same export have shown. */
export interface Inherited {
  readonly exporter?: Exporter;
  /** The header of the file that this one continues. */
  readonly fields?: readonly string[];
}

export interface CsvFile {
  readonly text: Text;
  /** The start of the text. */
  readonly head: string;
  readonly target: Target | undefined;
  readonly options: ReadOptions;
  readonly inherited: Inherited;
  /** Told of lines that are left out. */
  readonly note: (text: string) => void;
  /** Set if the text only stands for a sheet's first rows. */
  readonly isSheet?: boolean;
}

interface Opened {
  readonly source: RowFile;
  /** Those that can be taken to have written it. */
  readonly programs: readonly Program[];
}

export async function openCsv(given: CsvFile): Promise<RowFile> {
  const { delimiter = preambleOf(given.head, given.options).delimiter } = given.options;
  const file = { ...given, options: { ...given.options, delimiter } };
  const { columns } = file.options;
  if (columns) return withListedFields(file, columns);
  return file.target ? byNames(file, file.target) : byShape(file);
}

async function byNames(file: CsvFile, target: Target): Promise<RowFile> {
  const { head, options, inherited } = file;
  const layout = options.header === false ? undefined : layoutByNames(head, target, options);
  if (!layout) return withNoHeader(file, target);
  if (options.header) return withHeader(file, layout);

  const isInDoubt = mayBeARow(head, layout, target, options);
  const isKnownExport = options.dialect !== undefined || inherited.fields !== undefined;
  const isUnderTitle = hasTitle(file, layout);
  if (options.dialect !== 'csv') {
    if (isUnderTitle && (isInDoubt || isKnownExport)) return withNoHeader(file, target, layout);
    if (isInDoubt && isKnownExport && !target.ignoresUnknown) return withNoHeader(file, target);
  }
  // Whatever stands above it, a header that names one column among several may be a row.
  const isWeak = isUnderTitle && layout.fields.length > 1 && countNamed(layout.fields, target) === 1;
  if (!isInDoubt && !isWeak) return withHeader(file, layout);
  const line = firstLineOf(layout);
  const doubt = `If line ${line} is a row, and the file has no header, list its fields with --columns.`;
  // Otherwise the names that are no columns give it away.
  if ((target.ignoresUnknown || countNamed(layout.fields, target) === layout.fields.length) && !isEvident(head, layout))
    throw ambiguous(`Line ${line} could be a header or a row. If it is the header, give --header. ${doubt}`);
  return withHeader(file, layout, { doubt });
}

async function byShape(file: CsvFile): Promise<RowFile> {
  const { head, options, inherited } = file;
  if (!options.format && /^\s*\[\s*(["[]|-?\d+\s*[,\]])/.test(head))
    throw unreadable('A JSON array must hold objects with named values, as in [{"id": 1}, {"id": 2}].');
  const continued = inherited.fields && withoutHeader(head, inherited.fields, options);
  const { layout, isInDoubt, looksOwn } = layoutByShape(head, options);
  if (continued && layout.fields.join() !== continued.fields.join())
    return (await inItsDialect(file, continued)).source;
  if (!layout.hasHeader) return (await inItsDialect(file, layout)).source;
  // In one column, a word above numbers could still be one more code.
  if (options.header || (!isInDoubt && layout.fields.length > 1)) return withHeader(file, layout);
  const line = firstLineOf(layout);
  const advice = hasTitle(file, layout)
    ? `Give --header with --skip-lines ${line - 1} if it is the header, --header alone if line 1 is, or --no-header.`
    : 'Give --header if it is the header, --no-header if the file has none, or --skip-lines if it is a title.';
  const doubt = `Line ${line} could be a header or a row, and the query names none of its fields. ${advice}`;
  return withHeader(file, layout, { doubt, looksOwn, ...(isInDoubt && { isEvident: false }) });
}

function hasTitle({ head, options }: CsvFile, { title }: CsvLayout): boolean {
  return title.slice(preambleOf(head, options).length).trim() !== '';
}

async function withHeader(file: CsvFile, layout: CsvLayout, known: Partial<Header> = {}): Promise<RowFile> {
  const { source } = await inItsDialect(file, layout);
  if (hasTitle(file, layout)) file.note(`The header is on line ${firstLineOf(layout)}. What is above it is left out.`);
  return { ...source, header: { ...source.header!, isEvident: isEvident(file.head, layout), ...known } };
}

async function withListedFields(file: CsvFile, fields: readonly string[]): Promise<RowFile> {
  const { head, target, options } = file;
  const title = head.slice(0, preambleOf(head, options).length);
  const unfit = { delimiter: delimitersOf(options)[0]!, fields, hasHeader: false, title, isPadded: false };
  const layout = withoutHeader(head, fields, options) ?? unfit;
  const first = firstRecord(head.slice(title.length), layout);
  const means = (name: string, at: number): boolean =>
    sameName(name, fields[at]!) || (target?.positionOf(name) ?? -1) === target?.positionOf(fields[at]!);
  // Files that are read together need not all lack a header.
  const isRepeated = first.length === fields.length && first.every(means);
  // With a table, a header with other names is a bad row.
  const isInDoubt = isRepeated ? fields.length === 1 : !target && isEvident(head, { ...layout, fields: first });
  if (isInDoubt && options.header === undefined)
    throw ambiguous(`Line ${firstLineOf(layout)} could be a header or a row. Give --header or --no-header.`);
  const { source } = await inItsDialect(file, { ...layout, hasHeader: options.header ?? isRepeated });
  // The bad rows are to be loaded with the same flags.
  return options.header ? source : { ...source, header: { ...source.header!, text: '' } };
}

/** Only an export has a usual order of fields. `doubtful` is a line that was not trusted as a header. */
async function withNoHeader(file: CsvFile, target: Target, doubtful?: CsvLayout): Promise<RowFile> {
  const { head, options, inherited } = file;
  if (file.isSheet) throw noHeader(file, target, doubtful, []);
  const continued = inherited.fields && withoutHeader(head, inherited.fields, options);
  if (continued) return (await inItsDialect(file, continued)).source;

  const orders = PROGRAMS.map((program) => inExportOrder(target, program).map(({ name }) => name));
  const isOneOrder = orders[0]!.join() === orders[1]!.join();
  const layouts = orders.slice(Number(isOneOrder)).flatMap((fields) => withoutHeader(head, fields, options) ?? []);
  const fitting: RowFile[] = [];
  for (const [at, layout] of options.header ? [] : layouts.entries()) {
    const { source, programs } = await inItsDialect(file, layout);
    const isExport = isOneOrder ? programs.length > 0 || options.header === false : programs.join() === PROGRAMS[at];
    if (isExport) fitting.push(source);
  }
  if (fitting.length === 1 && (await fitsOnlyInOrder(fitting[0]!, target, options))) return fitting[0]!;
  throw noHeader(file, target, doubtful, layouts);
}

function noHeader(
  { isSheet }: CsvFile,
  target: Target,
  doubtful: CsvLayout | undefined,
  exported: readonly CsvLayout[],
): RingscanError {
  const writers = exported.length > 1 ? ['cqlsh', 'DSBulk'] : ['cqlsh or DSBulk'];
  const examples = exported.map(
    ({ fields }, at) => `--columns ${fields.join()} if ${writers[at]} wrote the whole table`,
  );
  const such = examples.length > 0 ? `, as in ${examples.join(', or ')}` : '';
  const advice = `If the file has no header, list its fields with --columns${such}.`;
  if (doubtful) {
    return unreadable(
      `Line ${firstLineOf(doubtful)} could be a header, but the lines above it look like rows. ${advice} ` +
        'If they are a title, give --header.',
    );
  }
  const names = target.columns.map(({ name }) => name).join(', ');
  return unreadable(
    `No header names a column of ${target.keyspace}.${target.name} (${names}). ${advice}` +
      (isSheet ? '' : ' For an unusual delimiter, give --delimiter.'),
  );
}

async function inItsDialect(file: CsvFile, given: CsvLayout): Promise<Opened> {
  const { text, head, target, options, inherited } = file;
  const { dialect, format } = options;
  const layout = withHabits(head, given);
  if (dialect === 'csv' || format === 'safe-csv') return { source: csvSource(text, layout), programs: [] };
  const fields = layout.fields.map((field, at) => ({
    type: target ? target.columns[target.positionOf(field) ?? -1]?.type : typeByLook(head, layout, at),
    isWriteTime: target?.timeKindOf(field) === 'writetime',
  }));
  const survey = await surveyCsv(text, layout, fields, head.includes('\r\n'));
  const { exporter, isEither } = chooseDialect(survey, layout, dialect, inherited.exporter);
  // With no backslash, only the start of the file was looked at.
  const source = csvSource(text, layout, survey.hasBackslash || dialect ? exporter : undefined);
  return {
    source: { ...source, exporter: isEither ? undefined : exporter, mayBeDsbulk: isEither },
    programs: isEither ? PROGRAMS : exporter ? [programOf(exporter)] : [],
  };
}

function withHabits(head: string, layout: CsvLayout): CsvLayout {
  const { title, hasHeader, delimiter, isPadded, fields } = layout;
  const quotesAll = hasHeader && /^"[^",;|\t\r\n]*[^\s",;|]"/.test(head.slice(title.length));
  const isPlain = title === '' && hasHeader && !isPadded && !quotesAll;
  const mayBeOwn = isPlain && ',\t'.includes(delimiter) && /^[^\r]*\n/.test(head);
  const has = (time: RegExp): boolean => fields.some((field) => time.test(field));
  return { ...layout, quotesAll, mayBeOwn, isSaved: mayBeOwn && has(/^(ttl|expires_at)\(/) && !has(/^writetime\(/) };
}

/** With no table, the spelling of a timestamp is what shows that cqlsh wrote a file. */
function typeByLook(head: string, { title, delimiter }: CsvLayout, at: number): CqlType | undefined {
  if (!/\.\d{3}[+-]\d{4}/.test(head)) return undefined;
  const isInstant = sample(head.slice(title.length), delimiter).some((row) => CQLSH_INSTANT.test(row[at] ?? ''));
  return isInstant ? { kind: 'timestamp' } : undefined;
}
