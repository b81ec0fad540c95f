import { type CqlType, innerTypes } from '../../cql/cql-type.ts';
import { invalidValue } from '../../errors.ts';
import { findName } from '../../names.ts';
import { formatDate } from '../../values/time.ts';
import { isPlainObject } from '../../values/value.ts';
import { Digits, isTooDeep, MOST_DEPTH, parseJson, stringifyJson } from '../json-values.ts';
import type { DecimalMark, ReadOptions } from '../options.ts';
import { unguarded } from '../output/csv.ts';
import { ambiguous, type Habits } from '../row-file.ts';
import { Blobs } from './blobs.ts';
import { Convention } from './convention.ts';
import { parseCqlLiteral } from './cql-literal.ts';
import { type Calendar, isoParts, isoTime } from './dates.ts';
import { Instants } from './instants.ts';
import { isExactNumber, looksRounded, plainNumber } from './numbers.ts';

export const ROUNDED =
  'looks rounded, as by a spreadsheet. Save the column with all its digits, or to take it as it stands, give --allow-rounded';
/** In days since 1970. Python has no date outside these, so cqlsh writes the number. */
const PYTHON_DAYS = { first: -719_162, last: 2_932_896 };
/** Stands in for a number against the file's conventions, which the encoder might take as it is. */
const REFUSED = '';

/**
 * Turns a file's values into what `encodeValue` takes, by the column's type and the file's conventions. What makes no
 * sense is passed on as it is, for the encoder to refuse.
 */
export class ValueParser {
  readonly #options: ReadOptions;
  readonly #habits: Habits;
  readonly #mark: Convention<DecimalMark>;
  readonly #calendar: Calendar;
  readonly #instants: Instants;
  readonly #blobs: Blobs;
  readonly #isCqlsh: boolean;
  #emptyDuration: string | undefined;

  /** `place` describes the value being read. Timestamps are cut to milliseconds, unless it `keepsDigits`. */
  constructor(options: ReadOptions, habits: Habits, place: () => string, keepsDigits = false) {
    const { decimal, dateOrder, earliestYear } = options;
    const dialect = habits.exporter ?? options.dialect;
    this.#options = { ...options, dialect };
    this.#habits = habits;
    this.#mark = new Convention('--decimal', decimal ?? (habits.isSaved ? 'point' : undefined), place);
    this.#calendar = { order: new Convention('--date-order', dateOrder, place), dateOrder, earliestYear, place };
    this.#isCqlsh = dialect === 'cqlsh' || dialect === 'cqlsh-legacy';
    this.#instants = new Instants(this.#calendar, options.epoch, this.#isCqlsh, keepsDigits);
    this.#blobs = new Blobs(dialect, habits, place);
  }

  /** How many timestamps have been cut to milliseconds. */
  get cut(): number {
    return this.#instants.cut;
  }

  /** The digits that the latest of those lost. */
  get lost(): string {
    return this.#instants.lost;
  }

  showsMark(mark: DecimalMark): boolean {
    return this.#mark.shows(mark);
  }

  /** Ends the first reading of the file, and of the other parts of its export. Says whether it needs another. */
  settle(family: readonly ValueParser[]): boolean {
    const needsAnother = [
      this.#mark.settle(family.map((other) => other.#mark)),
      this.#calendar.order.settle(family.map((other) => other.#calendar.order)),
      this.#blobs.settle(family.map((other) => other.#blobs)),
      this.#instants.settle(),
      this.#emptyDuration !== undefined,
    ].includes(true);
    if (this.#emptyDuration && !this.#isDsbulk && !this.#options.dialect && !this.#habits.quotesAll) {
      const advice = "If DSBulk wrote the file, give --dialect dsbulk, or else --null ''.";
      throw ambiguous(`${this.#emptyDuration} could be a duration of zero or no value. ${advice}`);
    }
    return needsAnother;
  }

  cell(type: CqlType, value: unknown): unknown {
    if (value === this.#options.null) return null;
    const isGuarded = this.#options.format === 'safe-csv' && typeof value === 'string';
    return this.#value(type, isGuarded ? unguarded(value) : value, false);
  }

  get #isDsbulk(): boolean {
    return this.#options.dialect === 'dsbulk' || this.#blobs.isBase64;
  }

  #value(type: CqlType, value: unknown, isNested = true): unknown {
    if (value === null) return null;
    if (type.kind === 'text' || type.kind === 'ascii') return typeof value === 'string' ? value : stringifyJson(value);
    if (value instanceof Map) return this.#entries(type, [...value]);
    if (typeof value === 'string') return this.#text(type, value.trim(), isNested);
    if (value instanceof Digits) return this.#digits(type, value.text);
    if (Array.isArray(value)) return this.#array(type, value);
    return isPlainObject(value) ? this.#object(type, value) : value;
  }

  #digits(type: CqlType, digits: string): unknown {
    return ['timestamp', 'date', 'boolean'].includes(type.kind)
      ? this.#text(type, digits, true)
      : this.#unrounded(type, digits);
  }

  #text(type: CqlType, text: string, isNested: boolean): unknown {
    if (type.kind === 'blob') return this.#blobs.read(text);
    if (text === '' && type.kind === 'duration') {
      // DSBulk spells a duration by its parts, of which zero has none.
      this.#emptyDuration ??= this.#calendar.place();
      return this.#isDsbulk ? '0s' : null;
    }
    if (text === '' || (text === 'NULL' && type.kind === 'vector')) return null;
    if (isExactNumber(type) || type.kind === 'float' || type.kind === 'double') {
      // A number inside JSON, such as a map's key, is spelled as JSON spells it.
      return isNested || /^-?\d+$/.test(text) ? text : this.#number(type, text);
    }
    switch (type.kind) {
      case 'boolean':
        return /^(t|true|y|yes|1)$/i.test(text) || (/^(f|false|n|no|0)$/i.test(text) ? false : text);
      case 'timestamp':
        return this.#instants.read(type, text);
      case 'date':
        return this.#date(text);
      case 'time':
        return isoTime(text) ?? text;
      case 'inet':
        // Cassandra and DSBulk take this for the address within. ringscan prints all sixteen bytes in hexadecimal.
        return this.#isCqlsh ? text : text.replace(/^(?:::|(?:0{1,4}:){5})ffff:(?=\d+(\.\d+){3}$)/i, '');
      case 'uuid':
      case 'timeuuid':
        return text.replace(/^\{(.*)\}$/, '$1').replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, '$1-$2-$3-$4-$5');
      default:
        return /^[[{(]/.test(text) ? this.#nested(type, text) : text;
    }
  }

  #number(type: CqlType, text: string): string {
    const { delimiter, exporter, workbook } = this.#habits;
    // Where commas are decimal marks, files are separated by semicolons, tabs or bars. A sheet's text shows nothing.
    const mayHaveCommas =
      workbook === 'other' || (delimiter !== undefined && ';\t|'.includes(delimiter) && exporter === undefined);
    return plainNumber(this.#unrounded(type, text), this.#mark, mayHaveCommas) ?? REFUSED;
  }

  #unrounded(type: CqlType, text: string): string {
    const { allowRounded, dialect = 'csv' } = this.#options;
    if (allowRounded || !isExactNumber(type) || !looksRounded(text)) return text;
    // Java, Python and ringscan spell a decimal with a negative scale so.
    const isTerse = this.#habits.mayBeOwn || this.#habits.delimiter === undefined;
    const isScaled = dialect !== 'csv' || /E\+\d$/.test(text) || (isTerse && /^-?\dE\+\d+$/.test(text));
    if (type.kind === 'decimal' && isScaled) return text;
    throw invalidValue(`${ROUNDED}.`);
  }

  #date(text: string): string {
    if (/^\d{4}-\d\d-\d\d$/.test(text)) return text;
    const isBeyondPython = /^-?\d{6,10}$/.test(text) && (+text < PYTHON_DAYS.first || +text > PYTHON_DAYS.last);
    if (this.#isCqlsh && isBeyondPython && !/^(19|20)\d{6}$/.test(text)) return formatDate(Number(text));
    const parts = isoParts(text, this.#calendar);
    return parts && /^[0:.]+$/.test(parts.time) ? parts.date : text;
  }

  #nested(type: CqlType, text: string): unknown {
    const json = parseJson(text);
    if (isTooDeep(json)) throw invalidValue(`is nested more than ${MOST_DEPTH} deep, which is the limit.`);
    if (json !== undefined) return this.#value(type, json);
    const literal = parseCqlLiteral(type, text);
    if (literal === undefined) return text;
    // Python prints a list much as CQL spells one, but means something else by a backslash.
    if (text.includes('\\') && this.#options.dialect === undefined)
      throw invalidValue(
        'has a backslash that may or may not be an escape. If cqlsh wrote the file, give --dialect cqlsh.',
      );
    return this.#value(type, literal);
  }

  #entries(type: CqlType, entries: readonly [unknown, unknown][]): unknown {
    const [key, value] = innerTypes(type) as [CqlType, CqlType];
    const keys = this.#distinct(
      key,
      entries.map(([name]) => name),
    );
    return new Map(entries.map(([, item], at) => [keys[at], this.#value(value, item)]));
  }

  /** The keys of a map, or the elements of a set. */
  #distinct(type: CqlType, items: readonly unknown[]): unknown[] {
    const { cut } = this;
    const values = items.map((item) => this.#value(type, item));
    if (this.cut === cut || this.#options.allowRounded || new Set(values).size === new Set(items).size) return values;
    throw invalidValue('has times within one millisecond, which would become one. To let them, give --allow-rounded.');
  }

  #array(type: CqlType, items: readonly unknown[]): unknown {
    if (type.kind === 'set') return this.#distinct(type.element, items);
    if ('element' in type) return items.map((item) => this.#value(type.element, item));
    if (!('fields' in type) || items.length !== type.fields.length) return items;
    const values = type.fields.map((field, at) => this.#value(field.type, items[at]));
    return type.kind === 'tuple' ? values : Object.fromEntries(type.fields.map(({ name }, at) => [name, values[at]]));
  }

  #object(type: CqlType, object: Record<string, unknown>): unknown {
    const entries = Object.entries(object);
    if (type.kind === 'map') return this.#entries(type, entries);
    // CQL's empty set is JSON too.
    if (type.kind === 'set' && entries.length === 0) return [];
    const fields = 'fields' in type ? type.fields : [];
    const names = fields.map(({ name }) => name);
    // The parts of a duration, as Parquet holds one, are integers.
    const typeOf = (key: string): CqlType => fields[names.indexOf(findName(key, names) ?? '')]?.type ?? { kind: 'int' };
    return Object.fromEntries(entries.map(([key, item]) => [key, this.#value(typeOf(key), item)]));
  }
}
