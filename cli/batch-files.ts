// The files that a batch reads and writes.
import { constants } from 'node:fs';
import { access, mkdir, readFile, realpath, rm, stat } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { messageOf, RingscanError } from '../core/errors.ts';
import { decodeText } from '../core/files/text.ts';
import { keepReadWorkbooks } from './read-workbooks.ts';

export interface BatchFile {
  /** Of the SQL, as it was given. */
  readonly path: string;
  readonly output: string;
}

/** Names each query's output, and makes their folder. It refuses names that would overwrite each other, a query or one of `tables`. */
export async function batchFiles(
  paths: readonly string[],
  tables: readonly string[],
  folder: string,
  extension: string,
): Promise<BatchFile[]> {
  if (folder.startsWith('s3://')) throw new RingscanError('USAGE', '--output-dir names a local folder, not one in S3.');
  const files = paths.map((path) => ({ path, output: join(folder, parse(path).name + extension) }));
  refuseTwins(files);
  await refuseOverwriting(files, [...paths, ...tables]);
  for (const { output } of files) await keepReadWorkbooks(tables, output);
  try {
    await mkdir(folder, { recursive: true });
    await access(folder, constants.W_OK);
  } catch (cause) {
    throw new RingscanError('USAGE', `Cannot write ${folder}: ${messageOf(cause)}`, { cause });
  }
  return files;
}

function refuseTwins(files: readonly BatchFile[]): void {
  const paths = new Map<string, string>();
  for (const { path, output } of files) {
    // The disks of macOS and Windows take names that differ only in case for one.
    const name = output.normalize().toLowerCase();
    if (paths.has(name))
      throw new RingscanError('USAGE', `${paths.get(name)} and ${path} would both write ${output}. Rename one.`);
    paths.set(name, path);
  }
}

async function refuseOverwriting(files: readonly BatchFile[], inputs: readonly string[]): Promise<void> {
  const real = (path: string): Promise<string | undefined> => realpath(path).catch(() => undefined);
  const read = new Set(await Promise.all(inputs.map(real)));
  read.delete(undefined);
  for (const { output } of files)
    if (read.has(await real(output)))
      throw new RingscanError(
        'USAGE',
        `${output} is read by this batch, and would be overwritten. Name another --output-dir.`,
      );
}

export async function readQuery({ path }: BatchFile): Promise<string> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    throw new RingscanError('USAGE', `Cannot read the file: ${messageOf(cause)}`, { cause });
  });
  return decodeText(bytes, 'The file');
}

export async function removeOutput({ output }: BatchFile): Promise<void> {
  if (!(await stat(output).catch(() => undefined))?.isFile()) return;
  await rm(output, { force: true }).catch((cause: unknown) => {
    const message = `${output} is from an earlier run, and cannot be removed: ${messageOf(cause)}`;
    throw new RingscanError('WRITE_FAILED', message, { cause });
  });
}
