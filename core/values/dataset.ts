// A data set is a result as Parquet files of one schema, in `column=value/` folders if asked, with a manifest.
import { RingscanError } from '../errors.ts';
import { findName, quoteName, unknownName } from '../names.ts';
import type { Result, SqlColumn } from './part.ts';

/** Hive, Athena and Spark pass over a file whose name starts with an underscore. */
export const MANIFEST_NAME = '_manifest.json';

const MANIFEST_VERSION = 1;

/** Every reader gives these back from a folder's name as they were. */
const FIT_FOR_A_NAME = /^(VARCHAR|BOOLEAN|DATE|UUID|U?(TINYINT|SMALLINT|INTEGER|BIGINT))$/;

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

/** One share of a result's parts. Writing it again gives files of the same names and rows. */
export interface DatasetWork {
  readonly result: Result;
  /** Indexes into the result's columns. */
  readonly partitionBy: readonly number[];
  readonly share: number;
  /** A folder within the engine's. */
  readonly folder: string;
  readonly upload: Destination['upload'];
  readonly signal: AbortSignal;
}

export function partitionColumns(columns: readonly SqlColumn[], wanted: readonly string[] = []): number[] {
  const names = columns.map(({ name }) => name);
  const indexes = wanted.map((given) => {
    const name = findName(given, names);
    if (name === undefined) throw unknownName('column', given, names, 'in the result to partition by');
    const { type } = columns[names.indexOf(name)]!;
    if (FIT_FOR_A_NAME.test(type)) return names.indexOf(name);
    const advice = `Select it as a date, a whole number or text, as in CAST(${quoteName(name)} AS DATE).`;
    throw new RingscanError('USAGE', `Folders cannot be named after ${quoteName(name)}, a ${type}. ${advice}`);
  });
  if (new Set(indexes).size < indexes.length) throw new RingscanError('USAGE', 'Partition by each column only once.');
  if (indexes.length === columns.length)
    throw new RingscanError('USAGE', 'Partitioning by every column leaves none for the files. Select one more.');
  return indexes;
}

export function datasetManifest(
  job: string,
  columns: readonly SqlColumn[],
  partitionBy: readonly number[],
  files: readonly DatasetFile[],
): string {
  return JSON.stringify({
    version: MANIFEST_VERSION,
    job,
    format: 'parquet',
    columns: columns.map(({ name, type }) => ({ name, type })),
    partitionBy: partitionBy.map((index) => columns[index]!.name),
    rows: files.reduce((sum, { rows }) => sum + rows, 0),
    files: files.map(({ name, rows, bytes }) => ({ path: name, rows, bytes })),
  });
}
