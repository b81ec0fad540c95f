// The rows that a delete is about to remove, as a file that `load` puts back.
import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { lstat, rm } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { type Column, columnsWithRole, type Table } from '../../cql/table.ts';
import type { Engine } from '../../engine/engine.ts';
import { selectParts } from '../../engine/parts.ts';
import { readParts } from '../../engine/read-parts.ts';
import { VALUES } from '../../engine/vectors/read-values.ts';
import { isBadRequest, RingscanError, toRingscanError } from '../../errors.ts';
import { digestOf } from '../../files/digest.ts';
import { isBinary, textOf } from '../../files/output/formats.ts';
import { isGzipName } from '../../files/output/gzip.ts';
import { writeParquet } from '../../files/output/parquet.ts';
import { checkedTarget, formatOfName, writeNewPrivate } from '../../files/output/whole-file.ts';
import { quoteName } from '../../names.ts';
import type { Result } from '../../values/part.ts';
import { EXPIRY_EPOCH } from '../../values/time.ts';
import type { Save } from '../change-spec.ts';
import { bytesOf } from '../copy/copy-plan.ts';
import { isCounterTable } from '../writer/mutations.ts';
import { expiryField, problemWithSaved } from './save-proof.ts';

interface Saving {
  readonly timesElements: boolean;
  /** SQL for whether a picked row's static values are deleted with it. */
  readonly losesStatics: string;
  readonly isProved: boolean;
}

const SAVED_AS = '.csv, .tsv, .json, .jsonl or .parquet';

/** The file has no write times, since under those the rows would stay deleted. */
export async function planSave(
  file: string,
  table: Table,
  { timesElements, losesStatics, isProved }: Saving,
): Promise<{ save: Save; selected: string[] }> {
  if (formatOfName(file) === 'xlsx')
    throw unsaved(file, `a sheet may not hold them all, so end its name with ${SAVED_AS}`);
  await checkNewFile(file);
  const masked = table.columns.find(({ isMasked }) => isMasked);
  if (masked)
    throw unsaved(
      file,
      `${quoteName(masked.name)} is masked, so the file might hold its mask. Take a snapshot instead`,
    );

  const cells = isCounterTable(table) ? [] : columnsWithRole(table, 'static', 'regular');
  const timed = cells.filter(({ multiCell }) => timesElements || !multiCell);
  const names = [...table.columns.map(({ name }) => name), ...timed.map(({ name }) => expiryField(name))];
  const ofDeleted = (columns: readonly Column[], sql: (column: Column) => string): string[] =>
    columns.map((column) =>
      column.role === 'static' ? `CASE WHEN ${losesStatics} THEN ${sql(column)} END` : sql(column),
    );
  return {
    save: { path: resolve(file), names, values: table.columns.length, isProved },
    selected: [
      ...ofDeleted(table.columns, formatOfName(file) === 'tsv' ? unambiguousValue : exactValue),
      ...ofDeleted(timed, expiryOf),
      ...ofDeleted(isProved ? table.columns : [], bytesOf),
    ],
  };
}

/** For rows that cannot be found again once the delete has run. */
export async function checkNewFile(file: string): Promise<void> {
  isGzipName(file);
  if (!formatOfName(file)) throw unsaved(file, `end its name with ${SAVED_AS}`);
  if (await exists(file)) throw taken(file);
  await checkedTarget(file);
}

async function exists(file: string): Promise<boolean> {
  return (await lstat(file).catch(() => undefined)) !== undefined;
}

function unsaved(file: string, reason: string): RingscanError {
  return new RingscanError('USAGE', `Cannot save the rows to ${file}: ${reason}.`);
}

function taken(file: string): RingscanError {
  return unsaved(file, 'it exists, and may hold the rows of an earlier delete. Move it, or name a new file');
}

/** A decimal keeps its trailing zeros, which are part of a partition's key. Its bytes start with its scale. */
function exactValue({ name, type }: Column): string {
  const column = quoteName(name);
  if (type.kind === 'varint') return `"#text"(${column})`;
  if (type.kind !== 'decimal') return column;
  const text = `"#text"(${column})`;
  const scale = `CAST(CAST(nullif("#bytes"(${column}), ''::BLOB)[:4] AS BIT) AS INTEGER)`;
  return `CASE WHEN ${scale} = 0 OR ${text} LIKE '%e%' THEN ${text}
    WHEN ${scale} < 0 THEN coalesce(nullif(left(${text}, ${scale}), ''), '0') || 'E+' || CAST(-${scale} AS VARCHAR)
    ELSE split_part(${text}, '.', 1) || '.' || rpad(split_part(${text}, '.', 2), ${scale}, '0') END`;
}

/** Between tabs, `1.234` could be a thousand and more. With an exponent it has one reading, and the same scale. */
function unambiguousValue(column: Column): string {
  const value = exactValue(column);
  return column.type.kind === 'decimal' ? `regexp_replace(${value}, '^-?[1-9]\\d{0,2}\\.\\d{3}$', '\\0e0')` : value;
}

/** A collection has a list of them, unless none of its elements expires. */
function expiryOf({ name, multiCell }: Column): string {
  const expiry = `"#expiry"(${quoteName(name)})`;
  const time = (second: string): string => `epoch_ms((CAST(${second} AS BIGINT) + ${EXPIRY_EPOCH}) * 1000)`;
  if (!multiCell) return time(expiry);
  return `CASE WHEN list_count(${expiry}) > 0 THEN list_transform(${expiry}, lambda "#second": ${time('"#second"')}) END`;
}

/** Writes the first columns of the picked rows. It leaves out the times of expiry where none would make a difference. */
export async function saveRows(
  picked: Result,
  save: Save,
  table: Table,
  engine: Engine,
  signal: AbortSignal,
): Promise<void> {
  const hasTtls = table.hasDefaultTtl || (await holdsTtls(picked, save, engine, signal));
  const names = save.names.slice(0, hasTtls ? undefined : save.values);
  const result: Result = {
    columns: names.map((name, at) => ({ name, type: picked.columns[at]!.type })),
    parts: picked.parts.map((part) => ({ ...part, types: part.types.slice(0, names.length) })),
  };
  const staged = join(engine.folder, `${randomUUID()}-${basename(save.path).slice(-20)}`);
  try {
    await writeRows(result, staged, engine, signal);
    if (save.isProved) await prove(staged, picked, save, table, engine, signal);
    if (!(await exists(save.path))) return await writeNewPrivate(createReadStream(staged), save.path, false);
    // It is this job's own if that was killed just after saving. Otherwise it may be the only copy of other rows.
    const [own, found] = await Promise.all([staged, save.path].map(digestOf));
    if (own !== found) throw taken(save.path);
  } finally {
    await rm(staged, { force: true });
  }
}

async function prove(
  path: string,
  { parts }: Result,
  save: Save,
  table: Table,
  engine: Engine,
  signal: AbortSignal,
): Promise<void> {
  if (parts.every(({ rows }) => rows === 0)) return;
  const problem = await problemWithSaved(path, readParts(engine, parts, VALUES, signal), save, table, signal).catch(
    (error: unknown) => {
      const failure = toRingscanError(error);
      if (!isBadRequest(failure)) throw failure;
      return `load would refuse the file (${failure.message})`;
    },
  );
  if (problem === undefined) return;
  const advice = 'Take a snapshot in place of --save, or to save what a file can hold, give --allow-unsafe.';
  throw new RingscanError('NOT_ALLOWED', `Loading ${save.path} would not give the rows back: ${problem}. ${advice}`);
}

async function writeRows(result: Result, path: string, engine: Engine, signal: AbortSignal): Promise<void> {
  const format = formatOfName(path)!;
  if (!isBinary(format)) return writeNewPrivate(textOf(engine, result, format, signal), path, isGzipName(path));
  const plain = join(engine.folder, `${randomUUID()}.parquet`);
  await engine.run((session) => writeParquet(session, result, plain), signal);
  await writeNewPrivate(createReadStream(plain), path, isGzipName(path)).finally(() => rm(plain));
}

function holdsTtls({ parts }: Result, { names, values }: Save, engine: Engine, signal: AbortSignal): Promise<boolean> {
  const tests = names.slice(values).map((_, at) => `c${values + at} IS NOT NULL`);
  return engine.run(async (session) => {
    for (const part of tests.length > 0 ? parts : []) {
      const sql = `SELECT 1 FROM (${selectParts([part], part.types)}) WHERE ${tests.join(' OR ')} LIMIT 1`;
      if ((await session.rows(sql)).length > 0) return true;
    }
    return false;
  }, signal);
}
