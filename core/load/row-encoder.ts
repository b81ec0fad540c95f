import { spellCqlType } from '../cassandra/cql-type.ts';
import { encodeValue } from '../cassandra/encode.ts';
import { type Cells, type MutationOptions, mutationsOfCells, type RowMutation } from '../cassandra/mutations.ts';
import { type Column, columnsWithRole, type Table } from '../cassandra/table.ts';
import { reworded, RingscanError } from '../errors.ts';
import { quoteName, unknownName } from '../names.ts';
import { positionOfField } from './column-names.ts';
import type { ReadOptions } from './options.ts';
import { stringifyJson } from './read/json-values.ts';
import { type FileRow, type Source, unreadable } from './read/source.ts';
import { Spelling } from './spell/spelling.ts';

const SHOWN_CHARACTERS = 60;
const RECENT_VALUES = 2048;
const LONGEST_RECENT_VALUE = 64;
const IGNORED = -1;
const NULL_WORD = /^(null|none|nil|#?n\/?a|nan|\\N|-)$/i;

/** Checks a file's rows against a table, and encodes them. */
export class RowEncoder {
  readonly #spelling: Spelling;
  readonly #table: Table;
  readonly #unit: string;
  readonly #ignoresUnknown: boolean;
  readonly #toMutation: (cells: Cells) => RowMutation;
  readonly #positions = new Map<string, number>();
  /** For each column, its recent texts and their bytes. Most columns repeat a few values. */
  readonly #recent: readonly Map<unknown, Buffer>[];
  #row: FileRow | undefined;
  #at = 0;

  constructor(source: Source, table: Table, options: ReadOptions & MutationOptions) {
    this.#table = table;
    this.#unit = source.unit;
    this.#recent = table.columns.map(() => new Map());
    this.#ignoresUnknown = options.ignoreUnknown ?? false;
    this.#toMutation = mutationsOfCells(table, options);
    this.#spelling = new Spelling(options, source.delimiter, () => `${this.#shownValue()} (${this.#shownPlace()})`);
    if (source.header) this.#checkHeader(source.header.fields);
  }

  /** Ends the first reading of the file. Says whether any value was read by a guess, and so needs another. */
  settle(): boolean {
    for (const recent of this.#recent) recent.clear();
    return this.#spelling.settle();
  }

  /** Gives the row's mutation, or else a sentence on what is wrong with it. */
  encode(row: FileRow): RowMutation | string {
    if (row.fault) return `${this.#unit} ${row.line}: ${row.fault}`;
    const { columns } = this.#table;
    const cells: Cells = columns.map(() => undefined);
    this.#row = row;
    for (let at = 0; at < row.fields.length; at++) {
      this.#at = at;
      const value = row.values[at] ?? null;
      if (value === null && row.fields[at]!.trim() === '') continue;
      const position = this.#positionOf(row.fields[at]!);
      if (position === IGNORED) continue;
      const cell = cells[position] === undefined ? this.#cell(position, value) : 'repeats a column.';
      if (typeof cell === 'string') return `${this.#shownPlace()}: ${this.#shownValue()} ${cell}`;
      cells[position] = cell;
    }
    try {
      return this.#toMutation(cells);
    } catch (error) {
      return `${this.#unit} ${row.line}: ${(error as RingscanError).message}`;
    }
  }

  #cell(position: number, value: unknown): Buffer | null | string {
    const recent = this.#recent[position]!;
    const known = recent.get(value);
    if (known) return known;
    const cell = this.#encoded(this.#table.columns[position]!, value);
    if (recent.size === RECENT_VALUES) recent.clear();
    if (cell instanceof Buffer && typeof value === 'string' && value.length <= LONGEST_RECENT_VALUE)
      recent.set(value, cell);
    return cell;
  }

  #encoded({ type }: Column, value: unknown): Buffer | null | string {
    let spelled: unknown;
    try {
      spelled = this.#spelling.cell(type, value);
      return spelled === null ? null : encodeValue(type, spelled);
    } catch (error) {
      if (!(error instanceof RingscanError) || error.code === 'USAGE') throw error;
      if (spelled === undefined) return error.message;
      const isNullWord = typeof value === 'string' && NULL_WORD.test(value);
      const advice = isNullWord ? ` If it stands for no value, give --null '${value}'.` : '';
      const detail = typeof spelled === 'object' ? ` Within it, ${error.message.replace(/^There/, 'there')}` : '';
      return `is not a valid ${spellCqlType(type)}.${advice}${detail}`;
    }
  }

  #positionOf(field: string): number {
    const known = this.#positions.get(field);
    if (known !== undefined) return known;
    const { keyspace, name, columns } = this.#table;
    const position = positionOfField(field, this.#table) ?? IGNORED;
    if (position === IGNORED && !this.#ignoresUnknown) {
      const names = columns.map((column) => column.name);
      const error = unknownName('column', field, names, `in ${keyspace}.${name}`);
      throw reworded(error, (message) => `${message} To leave such fields out, give --ignore-unknown.`);
    }
    this.#positions.set(field, position);
    return position;
  }

  #checkHeader(fields: readonly string[]): void {
    const positions = fields.filter((field) => field.trim() !== '').map((field) => this.#positionOf(field));
    const { columns } = this.#table;
    const twice = positions.find((position, at) => position !== IGNORED && positions.indexOf(position) < at);
    if (twice !== undefined) throw unreadable(`The header names column ${quoteName(columns[twice]!.name)} twice.`);
    const missing = columnsWithRole(this.#table, 'partition').find((_, at) => !positions.includes(at));
    if (missing) throw unreadable(`The header lacks ${quoteName(missing.name)}, which is part of the table's key.`);
  }

  #shownPlace(): string {
    return `${this.#unit} ${this.#row!.line}, column ${quoteName(this.#row!.fields[this.#at]!)}`;
  }

  #shownValue(): string {
    const text = stringifyJson(this.#row!.values[this.#at] ?? null);
    return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  }
}
