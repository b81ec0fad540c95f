import type { CqlType } from '../cql/cql-type.ts';
import type { Table } from '../cql/table.ts';
import { RingscanError } from '../errors.ts';
import type { Exporter } from './options.ts';

/** The table that a file's rows are for, where there is one. Its columns tell a header, and how to read each value. */
export interface Target extends Table {
  /** The position of the column that a field stands for. */
  positionOf(field: string): number | undefined;
  /** For a field such as `ttl(total)`, which time of a cell it gives. */
  timeKindOf(field: string): string | undefined;
  /** Whether a field that is no column is left out, and so does not give away a header that is none. */
  readonly ignoresUnknown: boolean;
  /** Fields that give a whole row its write time or TTL, and need not be columns. */
  readonly timeFields: readonly string[];
}

/** A row as the file gives it. */
export interface FileRow {
  /** From 1. Parquet has no lines, so there it counts rows. */
  readonly line: number;
  readonly fields: readonly string[];
  /** Null, text, or what `parseJson` gives. */
  readonly values: readonly unknown[];
  /** Why the row could not be taken apart. */
  readonly fault?: string;
  /** By position, why a field cannot be read. Unless the row has a `fault`, the others can. */
  readonly badFields?: ReadonlyMap<number, string>;
  /** Set if it holds only empty text, or only nulls, and is no row unless it fits the table. */
  readonly holdsOnly?: 'empty text' | 'nulls';
  /** Set if it may be no row. `isRow` decides. */
  readonly looksLike?: 'the header' | 'a header' | 'another header' | 'totals' | 'a note';
  /** Where it stands, or its field `at`, if its line alone does not say. */
  readonly place?: (at?: number) => string;
  /** The row as a rejects file keeps it. */
  text(): string;
}

export interface Header {
  readonly fields: readonly string[];
  readonly isInFile: boolean;
  /** The line that it is on, or else that of the first row. */
  readonly line?: number;
  /** For each field, its type if the file shows that. */
  readonly types?: readonly (CqlType | undefined)[];
  /** The line that opens a rejects file. */
  readonly text: string;
  /** Whether the values under it are of other kinds than its names, so that no row can look like it. */
  readonly isEvident?: boolean;
  /** What to say if nothing else shows that it is one, where it could as well be a row. */
  readonly doubt?: string;
  /** Whether its names, and nothing above them, are such as ringscan writes. */
  readonly looksOwn?: boolean;
}

/** What a file shows of the program that wrote it. */
export interface Habits {
  readonly delimiter?: string;
  readonly exporter?: Exporter;
  readonly mayBeDsbulk?: boolean;
  /** Whether it quotes text that needs no quotes. */
  readonly quotesAll?: boolean;
  /** Whether it is laid out as ringscan lays out CSV, and whether it also has the fields of `delete --save`. */
  readonly mayBeOwn?: boolean;
  readonly isSaved?: boolean;
  /** Set if it is a workbook: whether ringscan or another program saved it last. */
  readonly workbook?: 'own' | 'other';
}

/** A value that a folder's name gives to all the rows under it. */
export interface FolderValue {
  readonly name: string;
  readonly value: string | null;
  /** As a manifest gives it, in SQL. */
  readonly type?: string;
}

/** A file whose layout is known. Each call of `rows` reads it from the start. */
export interface RowFile extends Habits {
  readonly unit: 'line' | 'row';
  readonly header?: Header;
  /** If it is Parquet, its path in the scratch folder. */
  readonly parquet?: string;
  /** Those that its rows are given, unless they have such fields. */
  readonly folderValues?: readonly FolderValue[];
  /** Set where several files are read. */
  readonly name?: string;
  /** Equal for the parts of one export. */
  readonly family?: string;
  /** All the columns of that export, in order, if it has a manifest. */
  readonly columnOrder?: readonly string[];
  rows(): AsyncIterable<FileRow[]>;
}

/** Gives a file's text from the start, in pieces. */
export type Text = () => AsyncIterable<string>;

export const LINE_END = /\r\n|\r|\n/g;

/** Words that people and programs write for no value. */
export const NULL_WORD = /^(null|none|nil|#?n\/?a|nan|\\N|-)$/i;

/** As `line 7`, or as `sheet "Orders", cell B7` for its field `at`. */
export function placeOf(row: Pick<FileRow, 'line' | 'place'>, unit: RowFile['unit'], at?: number): string {
  return row.place?.(at) ?? `${unit} ${row.line}`;
}

export function capital(text: string): string {
  return text[0]!.toUpperCase() + text.slice(1);
}

export function countLineEnds(text: string): number {
  return text.match(LINE_END)?.length ?? 0;
}

/** No piece ends between a carriage return and its line feed, which would count as two lines. */
export async function* withWholeLineEnds(text: Text): AsyncGenerator<string> {
  let held = '';
  for await (const piece of text()) {
    const whole = held + piece;
    held = whole.endsWith('\r') ? '\r' : '';
    yield whole.slice(0, whole.length - held.length);
  }
}

/** A fault of the whole file, which no rejects file can set aside. */
export function unreadable(message: string, cause?: unknown): RingscanError {
  return new RingscanError('INVALID_VALUE', message, { cause });
}

/** The file has two readings. Unlike a bad row that cannot be set aside, since its other rows are as much in doubt. */
export function ambiguous(message: string): RingscanError {
  return new RingscanError('USAGE', message);
}
