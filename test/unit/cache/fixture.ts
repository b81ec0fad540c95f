// The backups' fixture on disk, read through a cache in a new folder.
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openCached } from '../../support/cache.ts';
import { FIXTURES } from '../backups/in-memory.ts';

/** The fixture then has five ranges. */
const SPLIT_MB = 0.001;
export const ALL = 'SELECT *, writetime(v), ttl(n), token(k) FROM things';

export async function newFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'cache-test-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** `files` are by their paths under /b. */
export async function written(files, folder) {
  for (const [path, bytes] of files) {
    await mkdir(dirname(folder + path), { recursive: true });
    await writeFile(folder + path, bytes);
  }
  return join(folder, 'b');
}

export async function open(cache?, location = join(FIXTURES, 'nb'), coverageCheck = false) {
  const subject = await openCached({
    backup: { location, coverageCheck, cache },
    keyspace: 'shop',
    splitSizeMb: SPLIT_MB,
  });
  onTestFinished(() => subject.close());
  return subject;
}

export const rowsOf = async (subject, sql = ALL, options?) => (await subject.ask(sql, options)).rows;
