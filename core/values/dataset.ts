// A data set is a result as Parquet files of one schema, in `column=value/` folders if asked, with a manifest.
import * as z from 'zod';
import { RingscanError } from '../errors.ts';
import { quoteName, requireName, sameName } from '../names.ts';
import type { Result, SqlColumn } from './part.ts';
import { withCqlTypeNames } from './type-names.ts';

/** Hive, Athena and Spark pass over a file whose name starts with an underscore. */
export const MANIFEST_NAME = '_manifest.json';

const MANIFEST_VERSION = 1;

/**
 * Folders are named in lower case, as Athena looks for them, and timestamps are marked as UTC. Layout 1 has neither,
 * and a data set that was begun in it is finished in it, since its files must agree.
 */
export const DATASET_LAYOUT = 2;

/** DuckDB does not undo escapes in a column's name. */
const PLAIN_NAME = /^[\p{L}\p{N}_]+$/u;
/** These have one spelling, which every reader knows. */
const FIT_FOR_A_NAME = /^(VARCHAR|BOOLEAN|DATE|UUID|U?(TINYINT|SMALLINT|INTEGER|BIGINT))$/;

/** Folders' names are escaped, so no path of this shape leads out of the data set. */
export const datasetPathSchema: z.ZodType<string> = z.string().regex(/^([^/\\=]+=[^/\\]*\/)*part-\d+\.parquet$/);

const ownManifestSchema = z.object({
  version: z.literal(MANIFEST_VERSION),
  job: z.string(),
  format: z.literal('parquet'),
  files: z.array(z.object({ path: datasetPathSchema })),
});

/** A folder, here or in S3, that data sets are written into. A name is a path within it. */
export interface Destination {
  /** Ends in a slash. */
  readonly location: string;
  /** Moves a local file there. */
  upload(name: string, path: string): Promise<void>;
  write(name: string, text: string): Promise<void>;
}

export interface DatasetFile {
  readonly name: string;
  readonly rows: number;
  readonly bytes: number;
}

/** What a data set's rows came from. */
export interface Provenance {
  readonly job: string;
  /** As it was written, so without its parameters' values or local rows. Undefined if its whole text is not known. */
  readonly sql: string | undefined;
  readonly backup: { readonly name: string; readonly takenAt: string } | undefined;
  /** If the rows are that backup's differences: the backup that it was compared with, or null for nothing. */
  readonly since?: Provenance['backup'] | null;
}

/** One share of a result's parts. Writing it again gives files of the same names and rows. */
export interface DatasetWork {
  readonly result: Result;
  /** Indexes into the result's columns. */
  readonly partitionBy: readonly number[];
  readonly layout: number;
  readonly share: number;
  /** A folder within the engine's. */
  readonly folder: string;
  readonly upload: Destination['upload'];
  readonly signal: AbortSignal;
}

export function partitionColumns(columns: readonly SqlColumn[], wanted: readonly string[] = []): number[] {
  const names = columns.map(({ name }) => name);
  const twin = names.find((name, at) => names.findIndex((other) => sameName(name, other)) < at);
  if (twin !== undefined)
    throw new RingscanError(
      'USAGE',
      `Readers take ${quoteName(twin)} for a column that differs only in case. Rename it with AS.`,
    );
  const indexes = wanted.map((given) => {
    const name = requireName('column', given, names, 'in the result to partition by');
    const refuse = (advice: string): RingscanError =>
      new RingscanError('USAGE', `Folders cannot be named after ${quoteName(name)}. ${advice}`);
    if (!PLAIN_NAME.test(name)) throw refuse('Rename it with AS, in letters, digits and underscores.');
    if (!FIT_FOR_A_NAME.test(columns[names.indexOf(name)]!.type)) throw refuse('Cast it to DATE, BIGINT or VARCHAR.');
    return names.indexOf(name);
  });
  if (new Set(indexes).size < indexes.length) throw new RingscanError('USAGE', 'Partition by each column only once.');
  if (indexes.length === columns.length)
    throw new RingscanError('USAGE', 'Partitioning by every column leaves none for the files. Select one more.');
  return indexes;
}

export function datasetManifest(
  { job, sql, backup, since }: Provenance,
  { columns, types }: { readonly columns: readonly SqlColumn[]; readonly types: readonly string[] },
  partitionBy: readonly number[],
  files: readonly DatasetFile[],
): string {
  return JSON.stringify({
    version: MANIFEST_VERSION,
    job,
    format: 'parquet',
    sql,
    backup: backup && { name: backup.name, takenAt: backup.takenAt },
    since: since && { name: since.name, takenAt: since.takenAt },
    columns: columns.map(({ name }) => name),
    types: types.map(withCqlTypeNames),
    partitionBy: partitionBy.map((index) => ({ name: columns[index]!.name, type: columns[index]!.type })),
    rows: files.reduce((sum, { rows }) => sum + rows, 0),
    files: files.map(({ name, rows, bytes }) => ({ path: name, rows, bytes })),
  });
}

/** The paths that a manifest lists. Undefined unless ringscan could have written it, in a version that this one knows. */
export function pathsInManifest(text: string | undefined): string[] | undefined {
  try {
    return ownManifestSchema.parse(JSON.parse(text ?? '')).files.map(({ path }) => path);
  } catch {
    return undefined;
  }
}
