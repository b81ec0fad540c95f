import { type CqlType, spellCqlType } from '../../cql/cql-type.ts';
import { encodeValue } from '../../cql/encode.ts';
import type { Column, Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { Digits, stringifyJson } from '../../files/json-values.ts';
import { EPOCH_UNITS, type EpochUnit, type ReadOptions } from '../../files/options.ts';
import { ambiguous, type FileRow, NULL_WORD, placeOf, type RowFile } from '../../files/row-file.ts';
import { looksLikeSerial, LOST_FORMAT } from '../../files/sheet-limits.ts';
import { isBase64 } from '../../files/values/blobs.ts';
import { EmptyFields } from '../../files/values/empty-fields.ts';
import { ValueParser } from '../../files/values/value-parser.ts';
import { findName, quoteName } from '../../names.ts';
import { floorDivide } from '../../values/time.ts';
import type { TimeField } from '../writer/column-names.ts';
import {
  type GivenTimes,
  instantIn,
  looksTooCoarse,
  mutationsWithTimes,
  ROW,
  rowTimeFields,
  withTime,
} from '../writer/given-times.ts';
import type { MutationOptions, RowMutation, RowValues } from '../writer/mutations.ts';
import { FieldMapping } from './fields.ts';

const SHOWN_CHARACTERS = 60;
const RECENT_VALUES = 2048;
const LONGEST_RECENT_VALUE = 64;
const LIKE_NANOSECONDS = /^\s*([3-9]\d{17}|[1-3]\d{18})\s*$/;

export interface EncodingOptions extends ReadOptions, MutationOptions {
  readonly ignoreUnknown?: boolean;
  /** What a number counts where it gives a write time. */
  readonly writetimeUnit?: EpochUnit;
}

export interface EncodedRow {
  readonly cells: RowValues;
  readonly times?: GivenTimes;
  readonly mutation: RowMutation;
  /** The digits that the timestamps in its key lost. */
  readonly lost: string;
  readonly place: () => string;
}

/** Checks a file's rows against a table, and encodes them. */
export class RowEncoder {
  /** The timestamps of good rows that were cut to milliseconds since `startReading`, and those of them in a key. */
  cut = { all: 0, inKeys: 0 };
  readonly #spelling: ValueParser;
  readonly #table: Table;
  readonly #unit: RowFile['unit'];
  readonly #options: EncodingOptions;
  readonly #fields: FieldMapping;
  readonly #toMutation: (cells: RowValues, times?: GivenTimes) => RowMutation;
  readonly #timeFields: ReturnType<typeof rowTimeFields>;
  /** For each column, its recent texts and their bytes. Most columns repeat a few values. */
  readonly #recent: readonly Map<unknown, Buffer>[];
  /** Where each word that may stand for no value was first taken for a value. */
  readonly #nullWords = new Map<string, string>();
  readonly #empties: EmptyFields;
  readonly #name: string | undefined;
  #row: FileRow | undefined;
  #at = 0;

  constructor(source: RowFile, table: Table, options: EncodingOptions) {
    this.#table = table;
    this.#unit = source.unit;
    this.#name = source.name;
    // The values of a Parquet file are spelled by ringscan itself.
    this.#options = { ...options, dialect: source.parquet ? 'csv' : (source.exporter ?? options.dialect) };
    this.#recent = table.columns.map(() => new Map());
    const given = options.writetime;
    const writetime = typeof given === 'string' ? this.#inMicros(given, () => `--writetime ${given}`) : given;
    this.#toMutation = mutationsWithTimes(table, { ...options, writetime });
    this.#timeFields = rowTimeFields(options);
    this.#spelling = new ValueParser(this.#options, source, this.#place);
    this.#empties = new EmptyFields(source, options);
    this.#fields = new FieldMapping(
      table,
      source.header,
      options.ignoreUnknown ?? false,
      this.#timeFields.map(({ field }) => field),
    );
  }

  get notice(): string | undefined {
    return this.#fields.notice;
  }

  startReading(): void {
    this.cut = { all: 0, inKeys: 0 };
  }

  endReading(): void {
    for (const recent of this.#recent) recent.clear();
  }

  /** Follows the first reading of every file. Says whether any value was read by a guess, and so needs another. */
  settle(family: readonly RowEncoder[]): boolean {
    if (this.#empties.doubt) throw ambiguous(this.#empties.doubt);
    return [this.#spelling.settle(family.map((other) => other.#spelling)), this.#empties.settle()].includes(true);
  }

  /** Gives the row as it will be written, or else a sentence on what is wrong with it. */
  encode(row: FileRow): EncodedRow | string {
    if (row.fault) return `${placeOf(row, this.#unit)}: ${row.fault}`;
    const { columns } = this.#table;
    const cells: RowValues = columns.map(() => undefined);
    const cutBefore = this.#spelling.cut;
    let lost: string[] | undefined;
    let times: GivenTimes | undefined;
    this.#row = row;
    for (let at = 0; at < row.fields.length; at++) {
      this.#at = at;
      const value = row.values[at] ?? null;
      if (value === null && row.fields[at]!.trim() === '') continue;
      const meaning = this.#fields.meaningOf(row.fields[at]!);
      if (meaning.kind === 'ignored') continue;
      const { kind, position } = meaning;
      if (kind !== 'value') {
        const more = withTime(times?.get(position), kind, this.#timeText(kind, value));
        if (typeof more === 'string') return this.#fault(more);
        (times ??= new Map()).set(position, more);
        continue;
      }
      const { cut } = this.#spelling;
      const cell = cells[position] === undefined ? this.#cell(position, value) : 'repeats a column.';
      if (typeof cell === 'string') return this.#fault(cell);
      cells[position] = cell;
      if (this.#spelling.cut > cut && /partition|clustering/.test(columns[position]!.role))
        (lost ??= [])[position] = this.#spelling.lost;
    }
    if (this.#options.dialect?.startsWith('cqlsh')) restoreEmptyKeys(this.#table, cells);
    for (const { kind, field } of this.#timeFields) {
      this.#at = row.fields.findIndex((each) => findName(field, [each.trim()]));
      if (this.#at < 0) return `${placeOf(row, this.#unit)}: it has no field ${quoteName(field)} for its ${kind}.`;
      const meaning = this.#fields.meaningOf(row.fields[this.#at]!);
      const instant = meaning.kind === 'value' ? instantIn(this.#table, cells, meaning.position) : undefined;
      const more = withTime(times?.get(ROW), kind, instant ?? this.#timeText(kind, row.values[this.#at]));
      if (typeof more === 'string') return this.#fault(more);
      (times ??= new Map()).set(ROW, more);
    }
    try {
      const mutation = this.#toMutation(cells, times);
      this.cut.all += this.#spelling.cut - cutBefore;
      if (lost) this.cut.inKeys++;
      const where = { line: row.line, place: row.place };
      const place = (): string => `${placeOf(where, this.#unit)}${this.#name === undefined ? '' : ` of ${this.#name}`}`;
      return { cells, times, mutation, lost: lost?.join() ?? '', place };
    } catch (error) {
      if ((error as RingscanError).code === 'USAGE') throw error;
      return `${placeOf(row, this.#unit)}: ${(error as RingscanError).message}`;
    }
  }

  #timeText(kind: TimeField['kind'], value: unknown = null): string {
    if (value === null || value === this.#options.null) return '';
    const text = typeof value === 'string' ? value : stringifyJson(value);
    return kind === 'writetime' ? this.#inMicros(text, this.#place) : text;
  }

  #inMicros(time: string, place: () => string): string {
    const unit = this.#options.writetimeUnit;
    if (!/^\s*-?\d+\s*$/.test(time)) return time;
    if (unit) return String(floorDivide(BigInt(time) * 1000n ** BigInt(3 - EPOCH_UNITS.indexOf(unit)), 1000n));
    const isNanos = LIKE_NANOSECONDS.test(time);
    if (!isNanos && !looksTooCoarse(time)) return time;
    const effect = isNanos
      ? 'thousands of years ahead, where nothing can replace it'
      : 'in 1970, where it loses to every other write';
    throw ambiguous(
      `As microseconds, ${place()} is a write time ${effect}. ` +
        'Give --writetime-unit s, ms, us or ns, or write it as 2024-04-03T07:30:00Z.',
    );
  }

  #cell(position: number, value: unknown): Buffer | null | string {
    if (value === '' || value === null) {
      this.#empties.observe(value, /^(text|ascii)$/.test(this.#table.columns[position]!.type.kind), this.#place);
      if (this.#empties.meanNull) return null;
    }
    const recent = this.#recent[position]!;
    const known = recent.get(value);
    if (known) return known;
    const { cut } = this.#spelling;
    const cell = this.#encoded(this.#table.columns[position]!.type, value);
    if (recent.size === RECENT_VALUES) recent.clear();
    if (!(cell instanceof Buffer) || typeof value !== 'string' || value.length > LONGEST_RECENT_VALUE) return cell;
    if (this.#spelling.cut === cut) recent.set(value, cell);
    if (value.length <= 4 && NULL_WORD.test(value) && !this.#nullWords.has(value))
      this.#nullWords.set(value, this.#shownPlace());
    return cell;
  }

  #encoded(type: CqlType, value: unknown): Buffer | null | string {
    let spelled: unknown;
    try {
      spelled = this.#spelling.cell(type, value);
      return spelled === null ? null : encodeValue(type, spelled);
    } catch (error) {
      if (!(error instanceof RingscanError) || error.code === 'USAGE') throw error;
      if (spelled === undefined) return error.message;
      const text = value instanceof Digits ? value.text : value;
      const advice = typeof text === 'string' ? this.#adviceOn(type, text) : '';
      const detail = typeof spelled === 'object' ? ` Within it, ${error.message.replace(/^There/, 'there')}` : '';
      return `is not a valid ${spellCqlType(type)}.${advice}${detail}`;
    }
  }

  #adviceOn({ kind }: CqlType, text: string): string {
    if (NULL_WORD.test(text)) {
      const other = this.#nullWords.get(text);
      const too = other === undefined || other === this.#shownPlace() ? '' : `, and at ${other} too`;
      return ` If it stands for no value${too}, give --null '${text}'.`;
    }
    if ((kind === 'date' || kind === 'timestamp') && looksLikeSerial(text)) return ` It ${LOST_FORMAT}.`;
    if (kind === 'udt' && /^\w+\(\w+=/.test(text))
      return ' cqlsh prints a type with capitals in its name as Python does. Export the table with ringscan or DSBulk.';
    if (kind !== 'blob' || this.#options.dialect !== undefined) return '';
    if (/^[\da-f]+$/i.test(text)) return ' Hexadecimal needs 0x before it.';
    return isBase64(text) ? ' If DSBulk wrote the file, give --dialect dsbulk.' : '';
  }

  readonly #place = (): string => `${this.#shownValue()} (${this.#shownPlace()})`;

  #fault(problem: string): string {
    return `${this.#shownPlace()}: ${this.#shownValue()} ${problem}`;
  }

  #shownPlace(): string {
    return `${placeOf(this.#row!, this.#unit, this.#at)}, column ${quoteName(this.#row!.fields[this.#at]!)}`;
  }

  #shownValue(): string {
    const text = stringifyJson(this.#row!.values[this.#at] ?? null);
    return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  }
}

/** cqlsh writes empty text as it does null, but a key is never null, except beside a partition's static values. */
function restoreEmptyKeys({ columns }: Table, cells: RowValues): void {
  const has = (wanted: Column['role']): boolean => columns.some(({ role }, at) => role === wanted && cells[at]);
  columns.forEach(({ role, type }, at) => {
    if (cells[at] !== null || (type.kind !== 'text' && type.kind !== 'ascii')) return;
    if (role === 'partition' || (role === 'clustering' && (has('regular') || has('clustering') || !has('static'))))
      cells[at] = Buffer.alloc(0);
  });
}
