import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { link, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Slice, Store } from '../job/records/store.ts';

/** A job holds its query and its rows, and the store's own folder may be one that others can read. */
const PRIVATE = { recursive: true, mode: 0o700 };

/** A store in a local folder. A file appears under its key whole or not at all, even if the process is killed. */
export class FolderStore implements Store {
  readonly #root: string;
  readonly #staging: string;

  /** Files are written in `staging` first, which must be on the same file system. */
  constructor(root: string, staging = root) {
    this.#root = root;
    this.#staging = staging;
  }

  read(key: string): Promise<string | undefined> {
    return unless('ENOENT', readFile(this.#path(key), 'utf8'));
  }

  async write(key: string, text: string): Promise<void> {
    await this.#staged(text, (staged) => this.upload(key, staged));
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#staged(text, async (staged) => {
      await mkdir(dirname(this.#path(key)), PRIVATE);
      // Unlike a rename, a link fails if its name is taken.
      return (
        (await unless(
          'EEXIST',
          link(staged, this.#path(key)).then(() => true),
        )) ?? false
      );
    });
  }

  async list(prefix: string, most?: number, after = ''): Promise<string[]> {
    const entries =
      (await unless('ENOENT', readdir(this.#path(prefix), { recursive: true, withFileTypes: true }))) ?? [];
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) => relative(this.#root, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
      .filter((key) => key > after)
      .sort()
      .slice(0, most);
  }

  async upload(key: string, path: string): Promise<void> {
    await mkdir(dirname(this.#path(key)), PRIVATE);
    await rename(path, this.#path(key));
  }

  async download(key: string, folder: string, slice?: Slice): Promise<string> {
    if (!slice) return this.#path(key);
    const path = join(folder, `${randomUUID()}.parquet`);
    const range = { start: slice.offset, end: slice.offset + slice.bytes - 1 };
    await pipeline(createReadStream(this.#path(key), range), createWriteStream(path));
    return path;
  }

  remove(prefix: string): Promise<void> {
    return rm(this.#path(prefix), { recursive: true, force: true });
  }

  #path(key: string): string {
    return join(this.#root, key);
  }

  async #staged<T>(text: string, publish: (staged: string) => Promise<T>): Promise<T> {
    const staged = join(this.#staging, `staged-${randomUUID()}`);
    try {
      await writeFile(staged, text);
      return await publish(staged);
    } finally {
      await rm(staged, { force: true });
    }
  }
}

async function unless<T>(code: string, work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === code) return undefined;
    throw error;
  }
}
