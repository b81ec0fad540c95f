// A file or a folder as a table of a query. It is read once for its columns and their types, and once for its rows.
import { Scope } from '../../abort.ts';
import type { CqlType } from '../../cql/cql-type.ts';
import { reworded } from '../../errors.ts';
import { findName, sameName } from '../../names.ts';
import { scratchFolder } from '../../scratch-folder.ts';
import type { Doubt, LocalTable } from '../../sources/local/local-table.ts';
import { parseLocalType } from '../../sources/local/local-type.ts';
import { RequestSize } from '../../sources/local/size.ts';
import type { Storage } from '../../storage.ts';
import { counted } from '../../values/quantities.ts';
import { isRemark, isRow, noticeOfLeftOut } from '../doubtful-lines.ts';
import { fetchFiles, openSources } from '../open-files.ts';
import type { FileOptions } from '../options.ts';
import { unguarded } from '../output/csv.ts';
import { capital, type FileRow, placeOf, type RowFile, unreadable } from '../row-file.ts';
import { EmptyFields } from '../values/empty-fields.ts';
import {
  type Building,
  buildTable,
  columnNames,
  FieldList,
  givenTypes,
  type Reading,
  type Rows,
} from './build-table.ts';
import { FileColumn } from './file-column.ts';
import { parquetTable, storedTypesOf } from './parquet-table.ts';
import { typeOfFolder } from './parquet-types.ts';

export interface FileReading extends Building {
  readonly storage: Storage;
  /** What a query's refusals call the file. They may travel to a stack, and so hold no path. */
  readonly name: string;
  /** Told of what is left out. */
  readonly note: (text: string) => void;
  /** Rewrites advice that names a flag, for a caller that has none. */
  readonly advise?: (message: string) => string;
}

export async function readFileTable(path: string, options: FileOptions, reading: FileReading): Promise<LocalTable> {
  const { storage, engine, name, signal = new Scope().signal, advise = (message) => message } = reading;
  const note = (text: string): void => reading.note(`${path}: ${advise(text)}`);
  const scratch = scratchFolder(engine?.folder);
  try {
    const opening = { folder: scratch.path, signal, note };
    const files = await fetchFiles([path], storage, opening);
    try {
      const sources = await openSources(files, undefined, options, opening);
      const table =
        (engine && (await parquetTable(sources, options, engine, signal))) ??
        (await new TableReader(sources, options, note).read({ engine, signal }));
      const doubts = table.doubts?.map((doubt) => ({ ...doubt, message: `${name}: ${advise(doubt.message)}` }));
      return doubts ? { ...table, doubts } : table;
    } catch (error) {
      throw signal.aborted ? error : reworded(error, (message) => `${path}: ${advise(message)}`);
    }
  } finally {
    scratch.remove();
  }
}

class TableReader {
  readonly #sources: readonly RowFile[];
  readonly #options: FileOptions;
  readonly #note: (text: string) => void;
  readonly #fields = new FieldList();
  readonly #columns: FileColumn[] = [];
  readonly #empties: EmptyFields;
  /** The columns that hold `""`, and where each first does. */
  readonly #emptyAt = new Map<number, string>();
  /** By field, what is wrong with the first of its values that cannot be read. */
  readonly #faults = new Map<string, string>();
  #stored = new Map<string, CqlType>();
  #at: { source: RowFile; row: Pick<FileRow, 'line' | 'place'> };
  /** Of the latest reading. */
  #tally = { rows: 0, leftOut: 0, emptyAtEnd: 0, firstEmpty: '' };
  readonly #filled: number[] = [];
  #keepsEmptyAtEnd = false;

  constructor(sources: readonly RowFile[], options: FileOptions, note: (text: string) => void) {
    const [first] = sources as [RowFile];
    const kindOf = ({ unit, header, delimiter, workbook }: RowFile): string =>
      workbook ? 'workbook' : `${unit} ${header && delimiter}`;
    const other = sources.find((source) => kindOf(source) !== kindOf(first));
    if (other) throw unreadable(`${first.name} and ${other.name} differ in format or delimiter. Name one of them.`);
    [this.#sources, this.#options, this.#note] = [sources, options, note];
    this.#empties = new EmptyFields(first, options);
    this.#at = { source: first, row: { line: 0 } };
  }

  async read(building: Building): Promise<LocalTable> {
    const { types = {} } = this.#options;
    this.#stored = await storedTypesOf(this.#sources, building.signal);
    const known = [this.#sources[0]!.columnOrder ?? [], ...this.#sources.map(fieldsOf), [...this.#stored.keys()]];
    for (const field of known.flat()) this.#fields.positionOf(field);
    const size = building.engine ? undefined : new RequestSize();
    await this.#each((values) => {
      // Empty columns at the right may yet be left out.
      size?.addAtLeast(Math.max(values.findLastIndex((value) => value !== null && value !== '') + 1, 1));
      values.forEach((value, at) => this.#observe(value, at));
    });
    const { rows, leftOut, emptyAtEnd } = this.#tally;
    const { fields } = this.#fields;
    // With no rows, only the types can say what the columns are.
    if (fields.length === 0) for (const name of Object.keys(types)) this.#fields.positionOf(name);
    if (fields.length === 0) throw unreadable('There are no rows, and nothing names a column. List them with --type.');
    const columns = fields.map((_, at) => this.#column(at));
    const unsure = columns.map((column) => column.settle(columns));
    if (unsure.includes(true))
      await this.#each((values) => values.forEach((value, at) => unsure[at] && columns[at]!.observe(value)));

    // A spreadsheet adds empty rows below, which then lack what every other row has.
    this.#keepsEmptyAtEnd = fields.length > 1 && !this.#filled.includes(rows);
    if (leftOut > 0) this.#note(noticeOfLeftOut(leftOut, this.#options));
    if (emptyAtEnd > 0 && !this.#keepsEmptyAtEnd && !this.#options.doubtfulLines)
      this.#note(
        `Left out ${counted(emptyAtEnd, 'empty line')} at the end. For rows of nulls, give --doubtful-lines keep.`,
      );
    const names = columnNames(fields);
    givenTypes(types, names);
    const readings = this.#withEmpties(
      columns.map((column, at) => {
        const message = this.#faults.get(fields[at]!);
        const reading = column.reading(names[at]!, message ? () => {} : this.#note);
        if (message) return { ...reading, doubts: [{ use: 'read', column: reading.name, message }] };
        const stored = this.#stored.get(fields[at]!);
        // Parquet's UUID is one also where it has no value.
        return stored && reading.isUntyped ? { ...reading, type: stored, isUntyped: false } : reading;
      }),
    );
    // It adds empty fields at the right too.
    const { header } = this.#sources[0]!;
    const isUnused = (at: number): boolean => header?.fields[at]?.trim() === '' && columns[at]!.isEmpty;
    while (readings.length > 1 && isUnused(readings.length - 1)) readings.pop();
    const all: Rows = (take, pause) => this.#each((values) => take(values, (at) => capital(this.#place(at))), pause);
    return buildTable(readings, all, building, this.#doubts(readings));
  }

  /** Of the row that is being read, and where the file can say so, of its value for the column `at`. */
  #place = (at: number): string => {
    const { source, row } = this.#at;
    const field = row.place ? fieldsOf(source).indexOf(this.#fields.fields[at]!) : -1;
    return `${placeOf(row, source.unit, field < 0 ? undefined : field)}${source.name === undefined ? '' : ` of ${source.name.split(/[/\\]/).at(-1)}`}`;
  };

  #column(at: number): FileColumn {
    if (this.#columns[at]) return this.#columns[at];
    const field = this.#fields.fields[at]!;
    const [first] = this.#sources as [RowFile];
    const { types = {} } = this.#options;
    const typed = findName(columnNames(this.#fields.fields)[at]!, Object.keys(types));
    const stored = this.#stored.get(field);
    const folder = stored ? undefined : first.folderValues?.find(({ name }) => name === field);
    const own = stored?.kind === 'text' || stored?.kind === 'uuid' ? undefined : (stored ?? typeOfFolder(folder));
    const origin = first.header || folder ? 'csv' : stored && !own ? 'typed' : 'json';
    const habits = this.#sources.find(({ exporter }) => exporter) ?? first;
    // `#each` has taken the apostrophes and the word for null off already.
    const rest = { ...this.#options, format: undefined, null: undefined };
    const options = first.parquet ? ({ ...rest, dialect: 'csv', allowRounded: true } as const) : rest;
    const given = typed === undefined ? (own ?? this.#evidentType(field)) : parseLocalType(types[typed]!);
    return (this.#columns[at] = new FileColumn(
      field,
      origin,
      { options, habits, place: () => this.#place(at) },
      given,
    ));
  }

  /** The type that every file shows a field to have. */
  #evidentType(field: string): CqlType | undefined {
    const [first, ...others] = this.#sources.map((source) => source.header?.types?.[fieldsOf(source).indexOf(field)]);
    return others.every((type) => type?.kind === first?.kind) ? first : undefined;
  }

  #observe(value: unknown, at: number): void {
    const column = this.#column(at);
    column.observe(value);
    if (value === null) this.#empties.observe(null, false, column.place);
    else if (value !== '') this.#filled[at] = (this.#filled[at] ?? 0) + 1;
    else if (!this.#emptyAt.has(at)) this.#emptyAt.set(at, column.place());
  }

  /** What `""` means is known only once the types are. */
  #withEmpties(readings: Reading[]): Reading[] {
    const isText = (at: number): boolean => /^(text|ascii)$/.test(readings[at]!.type.kind);
    for (const [at, place] of this.#emptyAt) this.#empties.observe('', isText(at), () => place);
    this.#empties.settle();
    const { doubt, meanNull } = this.#empties;
    return readings.map((reading, at) => {
      if (!this.#emptyAt.has(at) || !isText(at)) return reading;
      if (meanNull) return { ...reading, respell: (value) => value || null };
      const doubts: Doubt[] = doubt ? [{ use: 'read', column: reading.name, message: doubt }] : [];
      return { ...reading, isUntyped: false, doubts: [...doubts, ...(reading.doubts ?? [])] };
    });
  }

  #doubts(readings: readonly Reading[]): Doubt[] {
    const doubts: Doubt[] = [];
    const headers = this.#sources.flatMap(({ header }) => header ?? []);
    const header = headers.find(({ doubt }) => doubt);
    // Files that start with one and the same line show it to be their header.
    const isShared = headers.length > 1 && headers.every(({ fields }) => fields.join() === header?.fields.join());
    if (
      header &&
      !isShared &&
      !header.fields.some((field) => findName(field, Object.keys(this.#options.types ?? {})))
    ) {
      const unless = [...(header.isEvident ? ['typed' as const] : []), ...(header.looksOwn ? ['shown' as const] : [])];
      doubts.push({ use: 'header', message: header.doubt!, unless });
    }
    const { firstEmpty } = this.#tally;
    if (firstEmpty !== '' && readings.length === 1 && !this.#options.doubtfulLines) {
      const problem = `${capital(firstEmpty)} is empty, and the answer depends on whether that is a null`;
      const advice = 'Give --doubtful-lines skip to leave such lines out, or --doubtful-lines keep for nulls.';
      doubts.push({ use: 'nulls', message: `${problem}. ${advice}` });
    }
    return doubts;
  }

  /** Gives each row's values by the positions of their fields. */
  async #each(take: (values: unknown[]) => void, pause?: () => Promise<void>): Promise<void> {
    const tally = (this.#tally = { rows: 0, leftOut: 0, emptyAtEnd: 0, firstEmpty: '' });
    const { doubtfulLines, null: nullText, format } = this.#options;
    const isPlain = nullText === undefined && format !== 'safe-csv';
    const unmarked = (value: unknown): unknown =>
      value === nullText ? null : format === 'safe-csv' && typeof value === 'string' ? unguarded(value) : value;
    for (const source of this.#sources) {
      const named = source.header && fieldsOf(source);
      let empty = 0;
      const takeEmpty = (): void => {
        for (; empty > 0; empty--) take([]);
      };
      try {
        for await (const rows of source.rows()) {
          for (const row of rows) {
            this.#at = { source, row };
            if (row.holdsOnly === 'nulls') {
              empty += Number(doubtfulLines !== 'skip');
              continue;
            }
            if (!this.#isRow(row, source, named ?? row.fields)) {
              tally.leftOut++;
              continue;
            }
            if (empty > 0) tally.firstEmpty ||= `${source.unit} ${row.line - empty}`;
            takeEmpty();
            const values = isPlain ? row.values : row.values.map(unmarked);
            take(this.#fields.arranged(named ?? row.fields, values));
            tally.rows++;
          }
          await pause?.();
        }
      } catch (error) {
        throw source.name === undefined ? error : reworded(error, (message) => `${source.name}: ${message}`);
      }
      tally.emptyAtEnd += empty;
      if (doubtfulLines === 'keep' || this.#keepsEmptyAtEnd) takeEmpty();
      await pause?.();
    }
  }

  #isRow(row: FileRow, { unit, header }: RowFile, fields: readonly string[]): boolean {
    const fits = !row.fault && (isRemark(row) || !header?.isEvident);
    if (row.looksLike && !isRow(row, fits, this.#options)) return false;
    if (row.fault) throw unreadable(`${capital(placeOf(row, unit))} cannot be read: ${row.fault}`);
    for (const [at, fault] of row.badFields ?? []) {
      const field = fields[at]!;
      if (!this.#faults.has(field)) this.#faults.set(field, `${capital(this.#place(-1))} cannot be read: ${fault}`);
    }
    return true;
  }
}

/** Those of a header, each under a name of its own. */
function fieldsOf({ header, columnOrder = [] }: RowFile): string[] {
  return columnNames(header?.fields ?? []).map((name) => columnOrder.find((each) => sameName(each, name)) ?? name);
}
