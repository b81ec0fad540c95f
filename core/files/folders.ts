// A folder of files as one table, on disk or in S3, as ringscan, Spark and DSBulk write one.
import { Readable } from 'node:stream';
import * as z from 'zod';
import { RingscanError, usage } from '../errors.ts';
import { quoteName, sameName } from '../names.ts';
import { MANIFEST_NAME } from '../values/dataset.ts';
import { stringifyJson } from './json-values.ts';
import type { FileRow, FolderValue, RowFile, Target } from './row-file.ts';

/** A file, by its path from the folder, with slashes. */
export interface Entry {
  readonly name: string;
  readonly bytes: number;
}

export interface Folder {
  /** As the user named it. */
  readonly shown: string;
  /** Absolute, with slashes, and none at its end. */
  readonly location: string;
  readonly entries: readonly Entry[];
  /** Undefined if there is no such file. */
  read(location: string): Promise<string | undefined>;
}

export interface Found {
  readonly name: string;
  /** What the names of folders say of it: those under the folder that was named, and the others. */
  readonly within: readonly FolderValue[];
  readonly above: readonly FolderValue[];
  readonly columnOrder?: readonly string[];
  /** Stands in for the files of an export that has no rows. */
  readonly content?: Readable;
}

/** Folders beside which the files hold too few rows, or too many. */
const UNFIT_BESIDE: Readonly<Record<string, string>> = {
  _temporary: 'the job that writes it has not finished',
  _delta_log: "it is a Delta table, whose files also hold deleted rows. Export the table's rows first",
  '.hoodie': "it is a Hudi table, whose files also hold deleted rows. Export the table's rows first",
};

/** Spark and the others put more in a name. */
const OWN_PART = /(^|\/)part-\d{5}\.parquet$/;
const IN_NUMBER_ORDER = new Intl.Collator('en', { numeric: true });

const manifestSchema = z.object({
  columns: z.array(z.string()),
  partitionBy: z.array(z.object({ name: z.string(), type: z.string() })),
  files: z.array(z.object({ path: z.string(), bytes: z.number() })),
});

type Manifest = z.infer<typeof manifestSchema>;

/**
 * As Spark and Hadoop do, the reader passes over names that start with `_` or `.`, such as `_SUCCESS`. Excel's lock on
 * an open workbook starts with `~$`.
 */
export function isVisible(name: string): boolean {
  return !/^([_.]|~\$)/.test(name) || (name[0] === '_' && isPartition(name));
}

export function isPartition(folder: string): boolean {
  return /^[^=]+=/.test(folder);
}

/** What the `column=value` folders in a file's path say. */
export function folderValuesOf(path: string, manifest?: Manifest): FolderValue[] {
  const unescaped = (text: string): string =>
    text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
  const folders = path.split('/').slice(0, -1);
  return folders.filter(isPartition).map((folder) => {
    const [name, value] = /^([^=]+)=(.*)$/s.exec(folder)!.slice(1).map(unescaped) as [string, string];
    const listed = manifest?.partitionBy.find((each) => sameName(each.name, name));
    return { name, ...listed, value: value === '__HIVE_DEFAULT_PARTITION__' ? null : value };
  });
}

/** The files that hold a folder's rows, in order. */
export async function filesOfFolder(folder: Folder): Promise<Found[]> {
  const { shown, location, entries } = folder;
  const unfit = entries.flatMap(({ name }) => name.split('/')).find((name) => Object.hasOwn(UNFIT_BESIDE, name));
  if (unfit) throw usage(`${shown} holds ${unfit}, so ${UNFIT_BESIDE[unfit]}.`);
  const visible = entries.filter(({ name }) => name.split('/').every(isVisible));
  const inner = visible.flatMap(({ name }) => name.split('/').slice(0, -1)).find((name) => !isPartition(name));
  if (inner !== undefined)
    throw usage(`${shown} holds the folder ${inner}. Name the files to read, or folders that hold only files.`);

  // The folder may be one partition of an export.
  const root = location.replace(/(\/[^/=]+=[^/]*)+$/, '');
  const own = await manifestIn(location, folder);
  const manifest = own ?? (root === location ? undefined : await manifestIn(root, folder));
  if (manifest) requireAsListed(folder, visible, manifest, own ? '' : `${location.slice(root.length + 1)}/`);
  else if (visible.some(({ name }) => OWN_PART.test(name)))
    throw usage(
      `${shown} has no ${MANIFEST_NAME}, so the export is unfinished and lacks rows. Resume its job, or run it again. ` +
        'To read the files that are there, name them one by one.',
    );
  const above = folderValuesOf(`${location}/`, manifest);
  if (visible.length === 0 && manifest) {
    const content = Readable.from([`${manifest.columns.map(quoteName).join()}\n`]);
    return [{ name: MANIFEST_NAME, within: [], above: [], columnOrder: manifest.columns, content }];
  }
  if (visible.length === 0) throw usage(`${shown} holds no file to read.`);
  return visible
    .map(({ name }) => ({ name, within: folderValuesOf(name, manifest), above, columnOrder: manifest?.columns }))
    .sort((a, b) => IN_NUMBER_ORDER.compare(a.name, b.name));
}

/** Other programs write files of that name too. */
async function manifestIn(location: string, { read }: Folder): Promise<Manifest | undefined> {
  const text = await read(`${location}/${MANIFEST_NAME}`);
  try {
    return manifestSchema.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

function requireAsListed({ shown }: Folder, entries: readonly Entry[], { files }: Manifest, prefix: string): void {
  const sizes = new Map(entries.map(({ name, bytes }) => [prefix + name, bytes]));
  const refuse = (problem: string): RingscanError =>
    usage(`${shown} is not the export that its ${MANIFEST_NAME} lists: ${problem}. Export it again.`);
  for (const { path, bytes } of files.filter(({ path }) => path.startsWith(prefix))) {
    if (sizes.get(path) !== bytes) throw refuse(`${path} ${sizes.has(path) ? 'has another size' : 'is missing'}`);
    sizes.delete(path);
  }
  for (const path of sizes.keys()) throw refuse(`${path} is no part of it`);
}

/**
 * Spark moves a column that it partitions by from the files to the names of their folders. This puts it back. A folder
 * above the one that was named counts only if the table has its column.
 */
export function withFolderValues(source: RowFile, { within, above }: Omit<Found, 'name'>, target?: Target): RowFile {
  const meaning = (name: string): unknown => target?.positionOf(name) ?? name.toLowerCase();
  const lackedBy = (fields: readonly string[], some: readonly FolderValue[]): FolderValue[] =>
    some.filter(({ name }) => !fields.some((field) => meaning(field) === meaning(name)));
  const all = [...above.filter(({ name }) => !target || target.positionOf(name) !== undefined), ...within];
  const innermost = all.filter(({ name }, at) => !all.slice(at + 1).some((other) => sameName(other.name, name)));
  const known = source.header?.fields;
  const folderValues = lackedBy(known ?? [], innermost);
  if (folderValues.length === 0) return source;

  let last = { fields: known, added: folderValues };
  function completed(row: FileRow): FileRow {
    if (row.fault || row.holdsOnly) return row;
    if (row.fields !== last.fields) last = { fields: row.fields, added: lackedBy(row.fields, folderValues) };
    const { added } = last;
    const fields = [...row.fields, ...added.map(({ name }) => name)];
    const values = [...row.fields.map((_, at) => row.values[at] ?? null), ...added.map(({ value }) => value)];
    // A rejects file lies in another folder, so it must hold these itself.
    const text = (): string => stringifyJson(Object.fromEntries(fields.map((field, at) => [field, values[at]])));
    return { ...row, fields, values, text };
  }
  async function* rows(): AsyncGenerator<FileRow[]> {
    for await (const some of source.rows()) yield some.map(completed);
  }
  const fields = [...(known ?? []), ...folderValues.map(({ name }) => name)];
  return { ...source, header: source.header && { ...source.header, fields, text: '' }, folderValues, rows };
}
