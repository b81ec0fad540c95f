// Turns rows whose types are known into a local table: a part on disk, or for a stack, the rows of a request.
import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { CqlType, ScalarKind } from '../../cql/cql-type.ts';
import type { Engine } from '../../engine/engine.ts';
import { reworded, RingscanError } from '../../errors.ts';
import { distinctNames, quoteName, requireName } from '../../names.ts';
import { type CellForm, toCell } from '../../sources/local/cells.ts';
import {
  type Doubt,
  type LocalColumn,
  LocalPart,
  type LocalTable,
  MOST_LOCAL_COLUMNS,
} from '../../sources/local/local-table.ts';
import { parseLocalType, spellLocalType } from '../../sources/local/local-type.ts';
import { EngineColumn, sqlColumnsOf } from '../../sources/local/plan-local.ts';
import { SCALARS } from '../../sources/local/scalars.ts';
import { RequestSize } from '../../sources/local/size.ts';
import { partOfLines } from '../../sources/local/write-local.ts';
import { stringifyJson } from '../json-values.ts';
import { bare, type Origin } from './type-inference.ts';

export interface Building {
  /** That of the process which runs the job. Without it, the rows must fit in a request. */
  readonly engine?: Engine;
  readonly signal?: AbortSignal;
}

export interface Reading {
  readonly name: string;
  readonly type: CqlType;
  readonly origin: Origin;
  /** Brings a value to what the type takes. */
  readonly respell?: (value: unknown) => unknown;
  readonly isInferred?: boolean;
  /** Set for dates such as 31.12.2024, which would equal no text that a query makes of a date. */
  readonly hasOtherSpelling?: boolean;
  readonly isUntyped?: boolean;
  readonly doubts?: readonly Doubt[];
}

/** Calls `take` with each row's values and where it stands, and `pause` after each batch of them. */
export type Rows = (
  take: (values: readonly unknown[], place: (at: number) => string) => void,
  pause: () => Promise<void>,
) => Promise<void>;

/** A key that is text can look like one of these. Times have too many spellings to be compared as text. */
const MAY_BE_TEXT = /^(int|bigint|varint|decimal|double|uuid|timeuuid|boolean|inet|date)$/;
const [NUMERAL, UUID] = [/^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d*[1-9])$/, /^[\da-f-]{36}$/];
/** The texts that a value of each kind gives again when SQL casts it to text. A blob's and a double's are others. */
const OWN_SPELLINGS: Partial<Record<CqlType['kind'], Pick<RegExp, 'test'>>> = {
  ...{ int: NUMERAL, bigint: NUMERAL, varint: NUMERAL, decimal: NUMERAL, uuid: UUID, timeuuid: UUID },
  boolean: /^(true|false)$/,
  date: /^\d{4}-\d\d-\d\d$/,
  time: /^\d\d:\d\d:\d\d$/,
  timestamp: /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/,
  inet: { test: (text) => SCALARS.inet(text) === text && !text.startsWith('::ffff:') },
};

export async function buildTable(
  readings: readonly Reading[],
  given: Rows,
  { engine, signal }: Building,
  doubts: readonly Doubt[] = [],
): Promise<LocalTable> {
  const inferred = [...readings.keys()].filter((at) => readings[at]!.isInferred && readings[at]!.type.kind in SCALARS);
  const respelt = new Set<number>();
  const rows: Rows = (take, pause) =>
    given((values, place) => {
      for (const at of inferred) if (!respelt.has(at) && isRespelt(readings[at]!, values[at])) respelt.add(at);
      take(values, place);
    }, pause);
  const held = engine
    ? { rows: [], part: await partOf(readings, rows, engine, signal) }
    : { rows: await rowsForRequest(readings, rows) };

  const columns = readings.map(({ name, type, isUntyped }, at): LocalColumn => ({
    name,
    type: spellLocalType(type),
    ...(isUntyped && { isUntyped }),
    ...(respelt.has(at) && { isRespelt: true }),
  }));
  const all = [...doubts, ...readings.flatMap((reading) => reading.doubts ?? [])];
  return { columns, ...held, ...(all.length > 0 && { doubts: all }) };
}

function isRespelt({ type: { kind }, origin }: Reading, value: unknown): boolean {
  const mayDiffer = origin === 'typed' ? kind === 'inet' : kind !== 'text';
  return mayDiffer && typeof value === 'string' && !OWN_SPELLINGS[kind]?.test(value) && !isBlank(value);
}

async function rowsForRequest(readings: readonly Reading[], rows: Rows): Promise<unknown[][]> {
  const spell = speller(readings.map((reading, at) => [reading, at, requestForm(reading.origin)]));
  const [found, size] = [[] as unknown[][], new RequestSize()];
  await rows(
    (values, place) => found.push(size.add(spell(values, place))),
    async () => {},
  );
  return found;
}

async function partOf(
  readings: readonly Reading[],
  rows: Rows,
  engine: Engine,
  signal?: AbortSignal,
): Promise<LocalPart> {
  const written = [...readings.keys()].filter((at) => {
    const { isInferred, hasOtherSpelling, type, origin, doubts = [] } = readings[at]!;
    return (
      isInferred &&
      !hasOtherSpelling &&
      doubts.length === 0 &&
      (MAY_BE_TEXT.test(type.kind) || (type.kind === 'blob' && origin !== 'typed'))
    );
  });
  const asText = (at: number): Reading => ({
    name: readings[at]!.name,
    origin: readings[at]!.origin,
    type: { kind: 'text' },
  });
  const fields = [...readings.entries(), ...written.map((at) => [at, asText(at)] as const)];
  const columns = fields.map(([, { name, type }]) => new EngineColumn(name, spellLocalType(type)));
  const spell = speller(
    fields.map(([from, reading], at): Field => {
      const column = columns[at]!;
      // Where the typed value is null, its text is too.
      const respell = at < readings.length ? reading.respell : (value: unknown) => (isBlank(value) ? null : value);
      const scalar: CellForm['scalar'] = (kind, value) => column.scalar(kind, plain(kind, value, reading.origin));
      return [{ ...reading, respell }, from, { scalar, map: column.map, tuple: column.tuple }];
    }),
  );

  const base = join(engine.folder, `local-${randomUUID()}`);
  const lines = { path: `${base}.jsonl`, longest: 0 };
  const file = await open(lines.path, 'wx');
  try {
    let batch = '';
    await rows(
      (values, place) => {
        const line = `${JSON.stringify(spell(values, place))}\n`;
        lines.longest = Math.max(lines.longest, line.length);
        batch += line;
      },
      async () => {
        await file.appendFile(batch);
        batch = '';
      },
    );
    return await engine.run(async (session) => {
      const typed = await sqlColumnsOf(session, columns);
      const numbered = typed.map(({ type }, at) => ({ name: `c${at}`, type }));
      const part = await partOfLines(session, numbered, lines, `${base}.parquet`);
      const textAt = new Map(written.map((at, index) => [at, readings.length + index]));
      return new LocalPart(part, typed.slice(0, readings.length), textAt);
    }, signal);
  } finally {
    await file.close();
    await rm(lines.path, { force: true });
  }
}

function isBlank(value: unknown): boolean {
  return typeof value === 'string' && value.trim() === '';
}

/** A column, the position of its value in a row, and how to spell that. */
type Field = readonly [Reading, number, CellForm];

function speller(fields: readonly Field[]): (values: readonly unknown[], place: (at: number) => string) => unknown[] {
  return (values, place) =>
    fields.map(([{ name, type, respell }, at, form]) => {
      const value = values[at] ?? null;
      try {
        return toCell(type, respell && value !== null ? respell(value) : value, form);
      } catch (error) {
        throw reworded(error, (message) => `${place(at)}, column ${quoteName(name)}: ${message}`);
      }
    });
}

export function requestForm(origin: Origin): CellForm {
  return {
    scalar: (kind, value) => SCALARS[kind](plain(kind, value, origin)),
    map: (entries) => entries,
    tuple: (entries) => entries.map(([, item]) => item),
  };
}

function plain(kind: ScalarKind, given: unknown, origin: Origin): unknown {
  const value = bare(given);
  if (kind !== 'text' && kind !== 'ascii') return value;
  if (typeof value !== 'object') return String(value);
  if (value instanceof Date) return value.toISOString();
  return origin === 'typed' ? value : stringifyJson(value);
}

/** The fields of rows that need not all have the same, in the order in which they first come. */
export class FieldList {
  readonly fields: string[] = [];
  readonly #positions = new Map<string, number>();
  #latest: { readonly fields: readonly string[]; readonly positions: readonly number[] } | undefined;

  /** Adds the field if it is new. */
  positionOf(field: string): number {
    const known = this.#positions.get(field);
    if (known !== undefined) return known;
    if (this.fields.length === MOST_LOCAL_COLUMNS)
      throw new RingscanError('LIMIT_EXCEEDED', `Local rows can have at most ${MOST_LOCAL_COLUMNS} columns.`);
    this.#positions.set(field, this.fields.length);
    return this.fields.push(field) - 1;
  }

  /** A row's values by their positions here. */
  arranged(fields: readonly string[], values: readonly unknown[]): unknown[] {
    if (this.#latest?.fields !== fields)
      this.#latest = { fields, positions: fields.map((each) => this.positionOf(each)) };
    const row: unknown[] = [];
    this.#latest.positions.forEach((position, at) => (row[position] = values[at] ?? null));
    return row;
  }
}

/** As DuckDB does, it names a field that has none by its place, and numbers those that repeat in any case. */
export function columnNames(fields: readonly string[]): string[] {
  const wanted = fields.map((field, at) => field.replace(/[\0\p{Surrogate}]/gu, '').trim() || `column${at}`);
  return distinctNames(wanted, (name) => name.toLowerCase());
}

export function givenTypes(types: Readonly<Record<string, string>>, names: readonly string[]): Map<string, CqlType> {
  return new Map(
    Object.entries(types).map(([wanted, type]) => {
      const name = requireName('column', wanted, names, 'to give a type');
      return [name, parseLocalType(type)];
    }),
  );
}

export function roundingDoubt(column: string): Doubt {
  const problem = `Column ${quoteName(column)} holds numbers that may have lost digits, and the query matches them with exact ones`;
  return {
    use: 'rounded',
    column,
    message: `${problem}. Write it with all its digits, or cast the other side to DOUBLE.`,
  };
}
