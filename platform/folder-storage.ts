import { closeSync, openSync, read } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { mapConcurrently } from '../core/concurrently.ts';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { Listed, Only, Storage } from '../core/storage.ts';

/** Deeper than any backup lies under a folder that holds its nodes. */
const MOST_DEPTH = 10;
/** At each depth. */
const ENTRIES_AT_ONCE = 6;
const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP'];

const readAt = promisify(read);

export const folderStorage: Storage = {
  list: (folder, only) => walk(folder, '', [], only),
  hasFolder: async (folder) => (await stat(folder).catch(orAbsent(folder)))?.isDirectory() ?? false,

  // A read waits for the disk, and so goes to another thread. To open and close costs less than the way there.
  async read(path, offset, into) {
    let file: number;
    try {
      file = openSync(path, 'r');
    } catch (error) {
      return orAbsent(path)(error as NodeJS.ErrnoException);
    }
    try {
      let count = 0;
      while (count < into.length) {
        const { bytesRead } = await readAt(file, into, count, into.length - count, offset + count).catch(failure(path));
        if (bytesRead === 0) break;
        count += bytesRead;
      }
      return count;
    } finally {
      closeSync(file);
    }
  },
};

/** Data folders are often links, so those are followed, but never back to a folder `above`. */
async function walk(folder: string, prefix: string, above: readonly string[], only?: Only): Promise<Listed[]> {
  const real = await realpath(folder).catch(orAbsent(folder));
  if (real === undefined || above.includes(real) || above.length > MOST_DEPTH) return [];
  const filesAt = async (name: string): Promise<Listed[]> => {
    const path = `${folder}/${name}`;
    // On a live node, compaction removes files all the time.
    const entry = await stat(path).catch(orAbsent(path));
    if (entry?.isDirectory()) return walk(path, `${prefix}${name}/`, [...above, real], only);
    return entry?.isFile() ? [{ name: prefix + name, bytes: entry.size, modified: Math.floor(entry.mtimeMs) }] : [];
  };
  // Only root may look into the lost+found of a disk.
  const names = ((await readdir(folder).catch(orAbsent(folder))) ?? []).filter((name) => name !== 'lost+found');
  if (!only?.among.test(folder)) return (await mapConcurrently(names, ENTRIES_AT_ONCE, filesAt)).flat();
  for (const name of [...names.filter((each) => each === only.name), ...names]) {
    const files = await filesAt(name);
    if (files.some((file) => file.name !== prefix + name)) return files;
  }
  return [];
}

function orAbsent(path: string): (cause: NodeJS.ErrnoException) => undefined {
  return (cause) => (ABSENT.includes(cause.code!) ? undefined : failure(path)(cause));
}

function failure(path: string): (cause: NodeJS.ErrnoException) => never {
  return (cause) => {
    const code = cause.code === 'EACCES' || cause.code === 'EPERM' ? 'ACCESS_DENIED' : 'READ_FAILED';
    throw new RingscanError(code, `Cannot read ${path}: ${messageOf(cause)}`, { cause });
  };
}
