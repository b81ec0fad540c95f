// A cache in a folder, which several processes may share. Nothing is locked: an entry is renamed into place and never
// changes, and whoever finds one gone makes it again.
import { randomUUID } from 'node:crypto';
import { chmodSync, constants, lstatSync, mkdirSync, realpathSync } from 'node:fs';
import { copyFile, mkdir, readdir, rename, rm, stat, statfs, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { isRunning } from '../../scratch-folder.ts';
import type { Storage } from '../../storage.ts';
import { bytesOf, CACHE_VERSION, type CacheStore, entriesAmong, type EntryName } from './store.ts';

export const DEFAULT_CACHE_GB = 10;

/** What a thread needs to use the same cache. */
export interface CachePlace {
  readonly root: string;
  readonly mostBytes: number;
}

export interface CachedTable {
  readonly key: string;
  readonly entries: readonly EntryName[];
  readonly bytes: number;
  /** Milliseconds since 1970. */
  readonly usedAt: number;
}

const PRIVATE = 0o700;
const ROOT = /^ringscan-cache-\d+$/;
const TABLE = /^[\da-f]{32}$/;
const DRAFT = /^draft-(\d+)-/;
const ASK_AGAIN_MS = 60_000;

/** The cache has a private folder of its own within the one that is named, which may hold anything else. */
export function rootIn(folder: string): string {
  return join(folder, `ringscan-cache-${CACHE_VERSION}`);
}

export function makeCacheRoot(folder: string): string {
  const root = rootIn(folder);
  mkdirSync(root, { recursive: true, mode: PRIVATE });
  // Whoever can write there chooses the rows that queries give. Windows has no user ids.
  const found = lstatSync(root);
  if (!found.isDirectory() || found.uid !== (process.geteuid?.() ?? found.uid))
    throw new Error(`${root} is a link, or belongs to another user`);
  chmodSync(root, PRIVATE);
  return realpathSync(root);
}

/** Of any version. */
export async function removeCaches(folder: string): Promise<void> {
  for (const name of await namesIn(folder))
    if (ROOT.test(name)) await rm(join(folder, name), { recursive: true, force: true, maxRetries: 3 });
}

export class FolderCache implements CacheStore {
  readonly place: CachePlace;
  readonly #storage: Storage;
  /** By table, when it last did not fit. */
  readonly #fullAt = new Map<string, number>();
  #lastKeep: Promise<unknown> = Promise.resolve();

  constructor(place: CachePlace, storage: Storage) {
    this.place = place;
    this.#storage = storage;
  }

  readonly pathOf = (table: string, name = ''): string => join(this.place.root, table, name);

  /** Every use of a table begins here, so its folder's time tells the last. */
  async list(table: string, prefix: string): Promise<string[]> {
    const now = new Date();
    const [names] = await Promise.all([
      namesIn(this.pathOf(table)),
      utimes(this.pathOf(table), now, now).catch(() => {}),
    ]);
    return names.filter((name) => name.startsWith(prefix));
  }

  read(table: string, name: string, offset: number, into: Buffer): Promise<number | undefined> {
    return this.#storage.read(this.pathOf(table, name), offset, into);
  }

  hasRoom(table: string): boolean {
    return performance.now() - (this.#fullAt.get(table) ?? -Infinity) > ASK_AGAIN_MS;
  }

  /** One at a time, since entries that take the same room at once all give it back. */
  keep(table: string, name: string, path: string): Promise<void> {
    const kept = this.#lastKeep.then(() => this.#keep(table, name, path));
    this.#lastKeep = kept.catch(() => {});
    return kept;
  }

  async #keep(table: string, name: string, path: string): Promise<void> {
    const draft = join(this.place.root, `draft-${process.pid}-${randomUUID()}`);
    const [entry] = entriesAmong([name]) as [EntryName];
    let fits = false;
    try {
      await mkdir(this.pathOf(table), { recursive: true, mode: PRIVATE });
      if (!(await this.#makeRoom(table, entry))) return;
      await copyFile(path, draft, constants.COPYFILE_FICLONE);
      await rename(draft, this.pathOf(table, name));
      // Another thread or process may have taken the same room.
      fits = await this.#makeRoom(table, entry);
      if (!fits) await this.remove(table, name);
    } finally {
      if (!fits) this.#fullAt.set(table, performance.now());
      await rm(draft, { force: true });
    }
  }

  remove(table: string, name: string): Promise<void> {
    return rm(this.pathOf(table, name), { force: true, recursive: true });
  }

  /** The least recently used first. It removes what killed processes left half written. */
  async tables(): Promise<CachedTable[]> {
    const all = (await namesIn(this.place.root)).map(async (key): Promise<CachedTable[]> => {
      const writer = DRAFT.exec(key)?.[1];
      if (writer !== undefined && !isRunning(Number(writer))) await this.remove(key, '');
      if (!TABLE.test(key)) return [];
      const [names, folder] = await Promise.all([namesIn(this.pathOf(key)), stat(this.pathOf(key)).catch(() => {})]);
      const entries = entriesAmong(names);
      return folder ? [{ key, entries, bytes: bytesOf(entries), usedAt: folder.mtimeMs }] : [];
    });
    return (await Promise.all(all)).flat().sort((a, b) => a.usedAt - b.usedAt);
  }

  /**
   * A table never makes room at its own cost. One that is larger than the cache would otherwise push out each range
   * just before the next scan wanted it. The entries that a new one replaces do not count.
   */
  async #makeRoom(table: string, entry: EntryName): Promise<boolean> {
    const [tables, disk] = await Promise.all([this.tables(), statfs(this.place.root)]);
    const own = tables.find(({ key }) => key === table)?.entries ?? [];
    const needed = entry.bytes + bytesOf(own.filter(({ range }) => range !== entry.range));
    const others = tables.filter(({ key }) => key !== table);
    // Queries need the disk too, for their parts and spills.
    const most = Math.min(this.place.mostBytes, (bytesOf(tables) + disk.bavail * disk.bsize) / 2);
    if (needed > most) return false;
    while (needed + bytesOf(others) > most) await this.remove(others.shift()!.key, '');
    return true;
  }
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return [];
    throw error;
  });
}
