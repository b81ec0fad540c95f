// `--output` as a folder, here or in S3.
import { constants, type Stats } from 'node:fs';
import {
  access,
  copyFile,
  mkdir,
  open,
  readdir,
  readlink,
  realpath,
  rename,
  rm,
  rmdir,
  stat,
  writeFile,
} from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { messageOf, RingscanError } from '../core/errors.ts';
import { inheritAccess, syncFolder } from '../core/files/output/whole-file.ts';
import type { Destination } from '../core/values/dataset.ts';
import { S3Overwrite } from './overwrite/in-s3.ts';
import { besideFolder, recoverOnDisk, requireReplaceable, swapIn } from './overwrite/on-disk.ts';

/** Has `fill` write an export's files. On a disk, they appear together once it has written them all. */
export type FolderWriter = (fill: (destination: Destination) => Promise<void>) => Promise<void>;

export async function namesFolder(output: string): Promise<boolean> {
  return /^s3:\/\/|[/\\]$/.test(output) || (await stat(output).catch(() => undefined))?.isDirectory() === true;
}

/** Readers take every file in the folder, so one that holds any is refused. */
export function emptyFolder(output: string): Promise<FolderWriter> {
  return output.startsWith('s3://') ? inS3(output) : onDisk(output, false);
}

/** As `emptyFolder`, but it may hold an earlier export, which stays until the new one is whole. */
export async function replaceableFolder(output: string): Promise<FolderWriter> {
  if (!output.startsWith('s3://')) return onDisk(output, true);
  const overwrite = await overwriteInS3(output);
  await overwrite.check();
  return (fill) => overwrite.run(fill);
}

/** Leaves one whole export in a folder whose overwrite was cut short. */
export async function recoverFolder(output: string): Promise<void> {
  if (output.startsWith('s3://')) return (await overwriteInS3(output)).recover();
  await recoverOnDisk(await rootOf(output));
}

function notEmpty(output: string): RingscanError {
  return new RingscanError(
    'USAGE',
    `${output} is not empty, and its files would be read with the new ones. Name a new folder, or to replace an earlier export, give --overwrite.`,
  );
}

function locationInS3(output: string): string {
  const location = output.replace(/\/*$/, '/');
  if (/\.(csv|jsonl?|ndjson|gz)\/$/i.test(location))
    throw new RingscanError('USAGE', 'In S3, --output names a folder, which gets Parquet files.');
  return location;
}

async function overwriteInS3(output: string): Promise<S3Overwrite> {
  const { S3Folder } = await import('../platform/s3-folder.ts');
  return new S3Overwrite(new S3Folder(locationInS3(output)));
}

async function inS3(output: string): Promise<FolderWriter> {
  const location = locationInS3(output);
  const [{ holdsAny, usualS3Client }, { s3Destination }] = await Promise.all([
    import('../platform/s3-storage.ts'),
    import('../platform/s3-upload.ts'),
  ]);
  const client = usualS3Client();
  if (await holdsAny(client, location)) throw notEmpty(location);
  return (fill) => fill(s3Destination(client, location));
}

/** A link is followed even to a folder that is gone, as it is if an overwrite stopped halfway. */
async function rootOf(given: string): Promise<string> {
  const path = resolve(given);
  return realpath(path).catch(async (error: NodeJS.ErrnoException) => {
    const target = error.code === 'ENOENT' ? await readlink(path).catch(() => undefined) : undefined;
    return target === undefined ? path : rootOf(resolve(await realpath(dirname(path)), target));
  });
}

/** The files go into a hidden folder beside `given`, which then takes its name. */
async function onDisk(given: string, overwrites: boolean): Promise<FolderWriter> {
  const cannotWrite = (cause: unknown): never => {
    throw new RingscanError('USAGE', `Cannot write ${given}: ${messageOf(cause)}`, { cause });
  };
  const root = await rootOf(given);
  const existing = await stat(root).catch(() => undefined);
  if (existing) {
    const isEmpty = (await readdir(root).catch(cannotWrite)).length === 0;
    if (!isEmpty && !overwrites) throw notEmpty(given);
    if (!isEmpty) await requireReplaceable(root, given, 'USAGE');
    await access(root, constants.W_OK).catch(cannotWrite);
    await refuseIfFixed(root, existing, given);
  } else {
    await mkdir(dirname(root), { recursive: true }).catch(cannotWrite);
    await access(dirname(root), constants.W_OK).catch(cannotWrite);
  }

  return async (fill) => {
    const staged = besideFolder(root, 'part');
    try {
      await mkdir(staged, { mode: existing && 0o700 });
      if (existing) await inheritAccess(staged, existing);
      await fillFolder(staged, join(given, '/'), fill);
      const replaces = overwrites && (await readdir(root).catch(() => [])).length > 0;
      // Files may have come while the query ran.
      if (replaces) await requireReplaceable(root, given, 'WRITE_FAILED');
      await (replaces ? swapIn(staged, root) : moveIn(staged, root)).catch((cause: unknown) => {
        throw new RingscanError('WRITE_FAILED', `Cannot write ${given}: ${messageOf(cause)}`, { cause });
      });
    } finally {
      await rm(staged, { recursive: true, force: true });
    }
  };
}

async function moveIn(staged: string, root: string): Promise<void> {
  // Windows renames nothing onto a folder. If this one is not empty, the rename fails too.
  await rmdir(root).catch(() => {});
  await rename(staged, root);
  await syncFolder(dirname(root));
}

async function refuseIfFixed(root: string, folder: Stats, given: string): Promise<void> {
  const refuse = (reason: string): never => {
    const fault = `An export replaces its folder once it is whole, and ${given} ${reason}`;
    throw new RingscanError('USAGE', `${fault}. Name a new folder inside it, such as ${join(given, 'rows/')}.`);
  };
  if (root === (await realpath('.'))) refuse('is the current folder');
  if (folder.dev !== (await stat(dirname(root))).dev) refuse('is a mount point');
  await access(dirname(root), constants.W_OK).catch(() => refuse('lies in a folder that you cannot change'));
}

/** All that `fill` writes is on the disk when this resolves. */
async function fillFolder(root: string, location: string, fill: Parameters<FolderWriter>[0]): Promise<void> {
  const made = new Map([['.', Promise.resolve()]]);
  const make = (folder: string): Promise<void> => {
    if (!made.has(folder))
      made.set(
        folder,
        make(dirname(folder)).then(() => makeNew(root, folder)),
      );
    return made.get(folder)!;
  };
  const place = async (name: string, fill: (path: string) => Promise<void>): Promise<void> => {
    await make(dirname(name));
    await fill(join(root, name));
    const file = await open(join(root, name), 'r+');
    await file.sync().finally(() => file.close());
  };
  await fill({
    location,
    upload: (name, source) => place(name, (path) => copyFile(source, path)).then(() => rm(source)),
    write: (name, text) => place(name, (path) => writeFile(path, text)),
  });
  for (const folder of made.keys()) await syncFolder(join(root, folder));
}

async function makeNew(root: string, folder: string): Promise<void> {
  await mkdir(join(root, folder)).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'EEXIST') throw cause;
    const fault = `This disk takes ${folder} for a folder that another value has made, as when only case differs`;
    throw new RingscanError('WRITE_FAILED', `${fault}. Partition by lower() of the column.`, { cause });
  });
}
