import { randomUUID } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { type DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { messageOf, RingscanError } from '../errors.ts';
import { quoteName } from '../names.ts';
import { quotePath, quoteText } from '../sql/literals.ts';
import type { Session } from '../sql/session.ts';
import { exactType, spellType } from '../sql/types.ts';
import type { PartFile, WrittenPart } from '../values/part.ts';
import { holdsHugeText, mergeTypes } from '../values/precision.ts';

const { BIGNUM, BIT, ENUM, GEOMETRY, HUGEINT, INTERVAL, SQLNULL, TIME_TZ, UHUGEINT, UNION, VARIANT } = DuckDBTypeId;

/** Parquet would round or reshape these, so they are stored as text and cast back. */
const STORED_AS_TEXT = new Set([UHUGEINT, BIGNUM, INTERVAL, TIME_TZ, BIT]);
/** These have no counterpart outside the engine, and stay text. */
const KEPT_AS_TEXT = new Set([ENUM, UNION, VARIANT, GEOMETRY]);

const MOST_RUNS = 16;

/** The type that a column has once it is written to a part and read back. */
export function partType(type: DuckDBType): string {
  return spellType(type, (leaf) => {
    if (leaf.typeId === SQLNULL) return 'INTEGER';
    return KEPT_AS_TEXT.has(leaf.typeId) ? 'VARCHAR' : (leaf.alias ?? String(leaf));
  });
}

export function survivesPart(type: DuckDBType): boolean {
  return partType(type) === exactType(type) && !String(type).includes('""');
}

export function cutShort(): RingscanError {
  return new RingscanError('CORRUPT_DATA', 'A result file is cut short. Run the query again.');
}

export interface PartTarget {
  readonly path: string;
  readonly names: readonly string[];
  /** Of COPY. */
  readonly options?: string;
  /** The types of other parts, which it must store its huge integers as. */
  readonly storedLike?: readonly string[];
}

// A dictionary would store -0.0 as 0.0.
export const PARQUET_OPTIONS =
  'FORMAT parquet, COMPRESSION snappy, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE 32768, USE_TMP_FILE false';
export const UNCOMPRESSED_OPTIONS = PARQUET_OPTIONS.replace('snappy', 'uncompressed');

/** Parquet would make a HUGEINT a double. Nearly all fit a decimal; if one does not, `write` runs again with text. */
export async function withHugeIntegersAs<T>(
  write: (type: 'DECIMAL(38,0)' | 'VARCHAR') => Promise<T>,
  known: readonly string[] = [],
): Promise<T> {
  if (known.some(holdsHugeText)) return write('VARCHAR');
  try {
    return await write('DECIMAL(38,0)');
  } catch (error) {
    if (!/Could not cast value -?\d{39} to DECIMAL\(38,0\)/.test(messageOf(error))) throw error;
    return write('VARCHAR');
  }
}

export async function writePart(
  session: Session,
  sql: string,
  { path, names, options = PARQUET_OPTIONS, storedLike }: PartTarget,
): Promise<WrittenPart> {
  const columns = await session.describe(sql);
  return withHugeIntegersAs(async (hugeType) => {
    const stored = (leaf: DuckDBType): string =>
      leaf.typeId === HUGEINT ? hugeType : STORED_AS_TEXT.has(leaf.typeId) ? 'VARCHAR' : partType(leaf);
    const list = columns.map(
      ({ type }, at) => `CAST(#${at + 1} AS ${spellType(type, stored)}) AS ${quoteName(names[at] || 'column')}`,
    );
    const rows = await session.run(`COPY (SELECT ${list.join(', ')} FROM (${sql})) TO ${quoteText(path)} (${options})`);
    // INT128 is HUGEINT by another name, so that parts stored in the two ways never pass for alike.
    const types = columns.map(({ type }) =>
      hugeType === 'VARCHAR' ? partType(type).replace(/ HUGEINT|^HUGEINT/g, ' INT128') : partType(type),
    );
    return { path, types, rows, bytes: (await stat(path)).size };
  }, storedLike);
}

/** A query that reads parts in order, as columns `c0`, `c1` and so on of `types`. */
export function selectParts(parts: readonly PartFile[], types: readonly string[]): string {
  const list = (value: (index: number) => string): string =>
    types.map((type, index) => `CAST(${value(index)} AS ${type}) AS c${index}`).join(', ');
  if (parts.length === 0) return `SELECT ${list(() => 'NULL')} LIMIT 0`;

  const columns = list((index) => `#${index + 1}`);
  return unionAll(runsOf(parts).map((run) => `SELECT ${columns} ${fromFiles(run)}`));
}

export function fromFiles(parts: readonly { readonly path: string }[]): string {
  const paths = parts.map(({ path }) => quotePath(path));
  return `FROM read_parquet([${paths.join(', ')}], hive_partitioning := false)`;
}

/** Given files that differ, DuckDB would cast them all to the first one's types, so each run of like ones is read apart. */
function runsOf(parts: readonly PartFile[]): PartFile[][] {
  const runs: PartFile[][] = [];
  parts.forEach((part, index) => {
    if (part.types.join() !== parts[index - 1]?.types.join()) runs.push([]);
    runs.at(-1)!.push(part);
  });
  return runs;
}

/** Writes the rows of parts, in order, as one new part in `folder`. */
export async function joinParts(
  session: Session,
  parts: readonly PartFile[],
  folder: string,
  types = mergeTypes(parts.map((part) => part.types)),
): Promise<WrittenPart> {
  // It may be read beside parts that were not joined, and DuckDB matches the columns of several files by name.
  const names = (await session.describe(fromFiles(parts.slice(0, 1)))).map(({ name }) => name);
  const target = { path: join(folder, `${randomUUID()}.parquet`), names };
  return writePart(session, selectParts(parts, types), target);
}

/** The same rows, in parts that one query can read: it holds a file open for each run, and Lambda allows 1,024. */
export async function withFewRuns(
  session: Session,
  parts: readonly PartFile[],
  folder: string,
): Promise<readonly PartFile[]> {
  const runs = runsOf(parts);
  if (runs.length <= MOST_RUNS) return parts;
  const types = mergeTypes(parts.map((part) => part.types));
  const joined: PartFile[] = [];
  for (let first = 0; first < runs.length; first += MOST_RUNS)
    joined.push(await joinParts(session, runs.slice(first, first + MOST_RUNS).flat(), folder, types));
  return withFewRuns(session, joined, folder);
}

/** Nests evenly, since the parser limits depth. */
export function unionAll(queries: readonly string[]): string {
  if (queries.length === 1) return queries[0]!;
  const half = queries.length >> 1;
  return `(${unionAll(queries.slice(0, half))}) UNION ALL (${unionAll(queries.slice(half))})`;
}
