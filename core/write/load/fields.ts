import { columnsWithRole, type Table } from '../../cql/table.ts';
import { reworded, RingscanError } from '../../errors.ts';
import { unguarded } from '../../files/output/csv.ts';
import { type Header, type Target, unreadable } from '../../files/row-file.ts';
import { findName, quoteName, unknownName } from '../../names.ts';
import { positionOfField, type TimeField, timeOfField } from '../writer/column-names.ts';

/** What a field holds: the value of the column at a position, one of its times, or nothing to load. */
export type Meaning = { readonly kind: 'value'; readonly position: number } | TimeField | { readonly kind: 'ignored' };

/** The names that pandas gives its row numbers, when it reads its own CSV again and when it writes Parquet. */
const PANDAS_INDEX = /^(Unnamed: \d+|__index_level_\d+__)$/;

/** A table, as the reader of files needs to know it. */
export function targetOf(table: Table, ignoresUnknown = false, timeFields: readonly string[] = []): Target {
  return {
    ...table,
    ignoresUnknown,
    timeFields,
    positionOf: (field) => positionOfField(field, table),
    timeKindOf: (field) => timeOfField(field, table)?.kind,
  };
}

/** Matches a file's fields with a table's columns. */
export class FieldMapping {
  readonly #table: Table;
  readonly #header: Header | undefined;
  readonly #ignoresUnknown: boolean;
  readonly #timeFields: readonly string[];
  readonly #meanings = new Map<string, Meaning>();

  /** `timeFields` give times for whole rows, and need not be columns. */
  constructor(table: Table, header: Header | undefined, ignoresUnknown: boolean, timeFields: readonly string[]) {
    this.#timeFields = timeFields;
    this.#table = table;
    this.#header = header;
    this.#ignoresUnknown = ignoresUnknown;
    if (header) this.#checkHeader(header);
  }

  get notice(): string | undefined {
    const fields = [...this.#meanings.keys()];
    const field = fields.find((each) => this.meaningOf(each).kind !== 'value' && timeOfField(each, this.#table));
    if (field === undefined) return undefined;
    if (this.#ignoresUnknown)
      return `Fields such as ${quoteName(field)} are left out, so values are written at the present time and lose their TTLs.`;
    const written = fields.find((each) => this.meaningOf(each).kind === 'writetime');
    if (written !== undefined)
      return `Values keep the times in fields such as ${quoteName(written)}, so they do not replace later writes or deletions.`;
    return `Values expire as fields such as ${quoteName(field)} say${this.meaningOf(field).kind === 'ttl' ? ', counted from now' : ''}.`;
  }

  meaningOf(field: string): Meaning {
    let meaning = this.#meanings.get(field);
    if (!meaning) this.#meanings.set(field, (meaning = this.#find(field)));
    return meaning;
  }

  #find(field: string): Meaning {
    const position = positionOfField(field, this.#table);
    if (position !== undefined) return { kind: 'value', position };
    if (unguarded(field) !== field && positionOfField(unguarded(field), this.#table) !== undefined)
      throw new RingscanError('USAGE', `The name ${quoteName(field)} has an apostrophe. Give --format safe-csv.`);
    if (this.#ignoresUnknown || this.#timeFields.some((name) => findName(name, [field.trim()])))
      return { kind: 'ignored' };
    const time = timeOfField(field, this.#table);
    if (!time) throw this.#unknown(field);
    return time;
  }

  #unknown(field: string): RingscanError {
    const { keyspace, name, columns } = this.#table;
    const advice = this.#header?.doubt ?? 'To leave such fields out, give --ignore-unknown.';
    if (field.trim() === '' || PANDAS_INDEX.test(field)) {
      const which =
        field.trim() === '' ? 'A field has values but no name' : `The field ${quoteName(field)} is no column`;
      return new RingscanError('UNKNOWN_NAME', `${which}, as is usual for the index that pandas writes. ${advice}`);
    }
    const names = columns.map((column) => column.name);
    return reworded(unknownName('column', field, names, `in ${keyspace}.${name}`), (message) => `${message} ${advice}`);
  }

  #checkHeader({ fields, doubt }: Header): void {
    const names = fields.map((field) => field.trim());
    const absent = this.#timeFields.find((name) => findName(name, names) === undefined);
    if (absent !== undefined) throw unknownName('field', absent, names, 'in the header');
    const meanings = fields.filter((field) => field.trim() !== '').map((field) => this.meaningOf(field));
    const positions = meanings.flatMap((meaning) => (meaning.kind === 'value' ? meaning.position : []));
    const { columns } = this.#table;
    const twice = positions.find((position, at) => positions.indexOf(position) < at);
    if (twice !== undefined) throw unreadable(`The header names column ${quoteName(columns[twice]!.name)} twice.`);
    const missing = columnsWithRole(this.#table, 'partition').find((_, at) => !positions.includes(at));
    if (!missing) return;
    const unnamed = fields[0]?.trim() === '' ? ' Its first field has no name, as the index that pandas writes.' : '';
    const problem = `The header lacks ${quoteName(missing.name)}, which is part of the table's key.`;
    throw unreadable(`${problem}${unnamed}${doubt ? ` ${doubt}` : ''}`);
  }
}
