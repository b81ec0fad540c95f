// `--output` as a folder, here or in S3.
import { randomUUID } from 'node:crypto';
import { copyFile, mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { Destination } from '../core/values/dataset.ts';

export async function namesFolder(output: string): Promise<boolean> {
  return /^s3:\/\/|[/\\]$/.test(output) || (await stat(output).catch(() => undefined))?.isDirectory() === true;
}

/** Readers take every file in the folder, so one that holds any is refused. */
export function emptyFolder(output: string): Promise<Destination> {
  return output.startsWith('s3://') ? inS3(output.replace(/\/*$/, '/')) : onDisk(output);
}

function notEmpty(output: string): RingscanError {
  return new RingscanError(
    'USAGE',
    `${output} is not empty, and its files would be read with the new ones. Name a new folder.`,
  );
}

async function inS3(location: string): Promise<Destination> {
  if (/\.(csv|jsonl?|ndjson|gz)\/$/i.test(location))
    throw new RingscanError('USAGE', 'In S3, --output names a folder, which gets Parquet files.');
  const [{ holdsAny, usualS3Client }, { s3Destination }] = await Promise.all([
    import('../platform/s3-storage.ts'),
    import('../platform/s3-upload.ts'),
  ]);
  const client = usualS3Client();
  if (await holdsAny(client, location)) throw notEmpty(location);
  return s3Destination(client, location);
}

async function onDisk(root: string): Promise<Destination> {
  await mkdir(root, { recursive: true }).catch((cause: unknown) => {
    throw new RingscanError('USAGE', `Cannot write ${root}: ${messageOf(cause)}`, { cause });
  });
  if ((await readdir(root)).length > 0) throw notEmpty(root);

  const made = new Map([['.', Promise.resolve()]]);
  const make = (folder: string): Promise<void> => {
    if (!made.has(folder))
      made.set(
        folder,
        make(dirname(folder)).then(() => makeNew(root, folder)),
      );
    return made.get(folder)!;
  };
  const place = async (name: string, fill: (staged: string) => Promise<void>): Promise<void> => {
    const staged = join(root, `.${randomUUID()}.part`);
    await make(dirname(name));
    await fill(staged);
    await rename(staged, join(root, name));
  };
  return {
    location: join(root, '/'),
    upload: (name, path) => place(name, (staged) => copyFile(path, staged)).then(() => rm(path)),
    write: (name, text) => place(name, (staged) => writeFile(staged, text)),
  };
}

async function makeNew(root: string, folder: string): Promise<void> {
  await mkdir(join(root, folder)).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'EEXIST') throw cause;
    const fault = `This disk takes ${folder} for a folder that another value has made, as when only case differs`;
    throw new RingscanError('WRITE_FAILED', `${fault}. Partition by lower() of the column.`, { cause });
  });
}
