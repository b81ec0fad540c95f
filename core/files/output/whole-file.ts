// Writes a result to a file of the user's.
import { randomUUID } from 'node:crypto';
import { constants, createWriteStream, type Stats } from 'node:fs';
import { access, chmod, chown, type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { messageOf, RingscanError } from '../../errors.ts';
import type { FileFormat } from './formats.ts';
import { gzipped } from './gzip.ts';

const BY_EXTENSION: Readonly<Record<string, FileFormat>> = {
  '.csv': 'csv',
  '.tsv': 'tsv',
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.parquet': 'parquet',
  '.xlsx': 'xlsx',
};
const OTHER_WORKBOOK = /^\.(xls|xlsm|xlsb|ods|numbers)$/;

const PRIVATE = 0o600;
/** With room for several pieces, the next is made while the last is written. */
const NEW_FILE = { flags: 'wx', flush: true, highWaterMark: 8 * 1024 * 1024 };

type Pieces = AsyncIterable<string | Buffer>;

export interface Target {
  readonly path: string;
  /** A device or a pipe, which must be written in place. */
  readonly isSpecial: boolean;
}

/** A name that promises another kind of workbook is refused. */
export function formatOfName(file: string): FileFormat | undefined {
  const extension = extname(file.toLowerCase().replace(/\.(gz|gzip)$/, ''));
  if (OTHER_WORKBOOK.test(extension))
    throw new RingscanError('USAGE', `ringscan writes no ${extension} file. For a workbook, end the name with .xlsx.`);
  return BY_EXTENSION[extension];
}

export async function checkedTarget(given: string): Promise<Target> {
  const existing = await stat(given).catch(() => undefined);
  if (existing?.isDirectory()) throw new RingscanError('USAGE', `Cannot write ${given}: it is a folder.`);
  if (existing && !existing.isFile()) return { path: given, isSpecial: true };
  const path = existing ? await realpath(given) : given;
  await access(dirname(path), constants.W_OK).catch((cause: unknown) => {
    throw new RingscanError('USAGE', `Cannot write ${given}: ${messageOf(cause)}`, { cause });
  });
  return { path, isSpecial: false };
}

/**
 * The file appears only once it is whole, and is on the disk when this resolves. If it replaces another, it is open to
 * nobody that the other was closed to.
 */
export async function writeWhole(pieces: Pieces, { path, isSpecial }: Target, isGzip: boolean): Promise<void> {
  if (isSpecial) return pour(pieces, isGzip, createWriteStream(path));
  const replaced = await stat(path).catch(() => undefined);
  await inPlaceOf(path, async (staged) => {
    await pour(pieces, isGzip, createWriteStream(staged, { ...NEW_FILE, mode: replaced && PRIVATE }));
    if (replaced) await inheritAccess(staged, replaced);
  });
}

/** As `writeWhole`, for a file that only its owner can read, and that never takes the place of another. */
export function writeNewPrivate(pieces: Pieces, path: string, isGzip: boolean): Promise<void> {
  return inPlaceOf(path, async (staged) => {
    await pour(pieces, isGzip, createWriteStream(staged, { ...NEW_FILE, mode: PRIVATE }));
    // A hard link would claim the name and fill it in one step, but not every disk has those.
    await (await openNewPrivate(path)).close();
  });
}

/** Creates an empty file that only its owner can read. A name that is taken, even by a link, is refused. */
export function openNewPrivate(path: string): Promise<FileHandle> {
  return open(path, 'wx', PRIVATE).catch((cause: NodeJS.ErrnoException) => {
    const fault = cause.code === 'EEXIST' ? 'it exists already. Name a new file, or move that one' : messageOf(cause);
    throw new RingscanError('USAGE', `Cannot write ${path}: ${fault}.`, { cause });
  });
}

/** A hidden name beside `path`, for what is to be renamed to it. */
export function stagedPath(path: string): string {
  return join(dirname(path), `.${basename(path).slice(0, 50)}.${randomUUID().slice(0, 8)}.part`);
}

/** Gives `path` the owner, group and mode of what it replaces, as far as this user may. */
export async function inheritAccess(path: string, { uid, gid, mode }: Stats): Promise<void> {
  await chown(path, uid, gid)
    .catch(() => chown(path, -1, gid))
    .catch(() => {});
  // In another group, the group's rights would go to other people.
  const shared = mode & 0o070 & (mode << 3);
  await chmod(path, (await stat(path)).gid === gid ? mode & 0o7777 : (mode & 0o700) | shared | (shared >> 3));
}

/** Puts a rename in the folder on the disk. Not every system lets a folder be opened. */
export async function syncFolder(path: string): Promise<void> {
  await open(path, 'r')
    .then((folder) => folder.sync().finally(() => folder.close()))
    .catch(() => {});
}

function pour(pieces: Pieces, isGzip: boolean, file: Writable): Promise<void> {
  return pipeline(isGzip ? gzipped(pieces) : pieces, file);
}

async function inPlaceOf(path: string, fill: (staged: string) => Promise<void>): Promise<void> {
  const staged = stagedPath(path);
  try {
    await fill(staged);
    await rename(staged, path);
    await syncFolder(dirname(path));
  } finally {
    await rm(staged, { force: true });
  }
}
