import type { CqlType } from '../../cassandra/cql-type.ts';
import { RingscanError } from '../../errors.ts';
import { FORMULA } from '../../formats/csv.ts';
import { findName } from '../../names.ts';
import { isPlainObject } from '../../values/value.ts';
import type { DecimalMark, ReadOptions } from '../options.ts';
import { Digits, parseJson } from '../read/json-values.ts';
import { ambiguous, Convention } from './convention.ts';
import { type Calendar, isoParts, isoTime } from './dates.ts';
import { isShortenedBySpreadsheet, plainNumber } from './numbers.ts';

const INTEGERS: readonly string[] = ['tinyint', 'smallint', 'int', 'bigint', 'varint', 'counter'];
const FRACTIONS: readonly string[] = ['decimal', 'float', 'double'];
const EXPORTED_INSTANT = /^\d{4}-\d\d-\d\dT[\d:.]+Z$/;
/** Stands in for a number against the file's conventions, which the encoder might take as it is. */
const REFUSED = '';

/**
 * Turns a file's values into what `encodeValue` takes, by the column's type and the file's conventions. What makes no
 * sense is passed on as it is, for the encoder to refuse.
 */
export class Spelling {
  readonly #options: ReadOptions;
  readonly #delimiter: string | undefined;
  readonly #mark: Convention<DecimalMark>;
  readonly #calendar: Calendar;

  /** `place` describes the value being read. */
  constructor(options: ReadOptions, delimiter: string | undefined, place: () => string) {
    const { decimal, dateOrder, earliestYear } = options;
    this.#options = options;
    this.#delimiter = delimiter;
    this.#mark = new Convention('--decimal', decimal, place);
    this.#calendar = { order: new Convention('--date-order', dateOrder, place), dateOrder, earliestYear, place };
  }

  /** Ends the first reading of the file. Says whether it needs another. */
  settle(): boolean {
    return [this.#mark.settle(), this.#calendar.order.settle()].includes(true);
  }

  cell(type: CqlType, value: unknown): unknown {
    if (value === this.#options.null) return null;
    const isGuarded = this.#options.format === 'safe-csv' && typeof value === 'string' && value[0] === "'";
    return this.#value(type, isGuarded && FORMULA.test(value) ? value.slice(1) : value, false);
  }

  #value(type: CqlType, value: unknown, isNested = true): unknown {
    if (value === null) return null;
    if (type.kind === 'text' || type.kind === 'ascii')
      return value instanceof Digits ? value.text : typeof value === 'boolean' ? String(value) : value;
    if (typeof value === 'string') return this.#text(type, value.trim(), isNested);
    if (value instanceof Digits) return this.#digits(type, value.text);
    if (Array.isArray(value)) return this.#array(type, value);
    return isPlainObject(value) ? this.#object(type, value) : value;
  }

  #digits(type: CqlType, digits: string): unknown {
    return ['timestamp', 'date', 'boolean'].includes(type.kind) ? this.#text(type, digits, true) : digits;
  }

  #text(type: CqlType, text: string, isNested: boolean): unknown {
    if (text === '') return null;
    const isInteger = INTEGERS.includes(type.kind);
    if (isInteger || FRACTIONS.includes(type.kind)) {
      // A number inside JSON, such as a map's key, is spelled as JSON spells it.
      return isNested || /^-?\d+$/.test(text) ? text : this.#number(text, isInteger);
    }
    switch (type.kind) {
      case 'boolean':
        return /^(t|true|y|yes|1)$/i.test(text) || (/^(f|false|n|no|0)$/i.test(text) ? false : text);
      case 'timestamp':
        return EXPORTED_INSTANT.test(text) ? text : this.#instant(text);
      case 'date': {
        const parts = isoParts(text, this.#calendar);
        return parts && /^[0:.]+$/.test(parts.time) ? parts.date : text;
      }
      case 'time':
        return isoTime(text) ?? text;
      case 'uuid':
      case 'timeuuid':
        return text.replace(/^\{(.*)\}$/, '$1').replace(/^(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/, '$1-$2-$3-$4-$5');
      default: {
        const nested = /^[[{]/.test(text) ? parseJson(text) : undefined;
        return nested === undefined ? text : this.#value(type, nested);
      }
    }
  }

  #number(text: string, isInteger: boolean): string {
    if (isInteger && isShortenedBySpreadsheet(text))
      throw new RingscanError('INVALID_VALUE', 'has lost digits to a spreadsheet. Save the column as text.');
    // Where commas are decimal marks, files are separated by semicolons, or at times by tabs.
    const presumesPoint = this.#delimiter !== ';' && !(isInteger && this.#delimiter === '\t');
    return plainNumber(text, this.#mark, presumesPoint) ?? REFUSED;
  }

  #instant(text: string): unknown {
    const { epoch } = this.#options;
    if (!/^-?\d+(\.\d+)?$/.test(text) || (!epoch && /^(19|20)\d{6}$/.test(text))) {
      const parts = isoParts(text, this.#calendar);
      return parts ? `${parts.date}T${parts.time}${parts.offset}` : text;
    }
    if (!epoch) {
      const advice = 'If it counts from 1970, give --epoch s or --epoch ms.';
      throw ambiguous(`${this.#calendar.place()} is a number, and not a date. ${advice}`);
    }
    const [whole, fraction = ''] = text.split('.') as [string, string?];
    const digits = epoch === 's' ? 3 : 0;
    return /[1-9]/.test(fraction.slice(digits)) ? text : BigInt(whole + fraction.slice(0, digits).padEnd(digits, '0'));
  }

  #array(type: CqlType, items: readonly unknown[]): unknown {
    if ('element' in type) return items.map((item) => this.#value(type.element, item));
    if (!('fields' in type) || items.length !== type.fields.length) return items;
    const values = type.fields.map((field, at) => this.#value(field.type, items[at]));
    return type.kind === 'tuple' ? values : Object.fromEntries(type.fields.map(({ name }, at) => [name, values[at]]));
  }

  #object(type: CqlType, object: Record<string, unknown>): unknown {
    const entries = Object.entries(object);
    if (type.kind === 'map')
      return new Map(entries.map(([key, item]) => [this.#value(type.key, key), this.#value(type.value, item)]));
    const fields = 'fields' in type ? type.fields : [];
    const names = fields.map(({ name }) => name);
    // The parts of a duration, as Parquet holds one, are integers.
    const typeOf = (key: string): CqlType => fields[names.indexOf(findName(key, names) ?? '')]?.type ?? { kind: 'int' };
    return Object.fromEntries(entries.map(([key, item]) => [key, this.#value(typeOf(key), item)]));
  }
}
