// The entries that a store holds, as one thread knows them.
import type { Stats } from 'node:fs';
import { mapConcurrently } from '../../concurrently.ts';
import { messageOf } from '../../errors.ts';
import type { BackupRead } from '../reads.ts';
import { CACHE_WARNING, onceEach } from '../warnings.ts';
import { type Entry, EntryFault, hashOf, readEntry, readTail, type StoredColumn } from './entry.ts';
import { type CacheStore, entriesAmong, type EntryName } from './store.ts';

const MOST_REMEMBERED = 4096;
const READS_AT_ONCE = 16;

/** A column of a scan, as the cache knows it. */
export interface Wanted {
  /** Its place in the scan's pages. */
  readonly at: number;
  readonly id: string;
  /** Set if the scan only counts rows, so that any column will do. */
  readonly isFiller: boolean;
}

export function wantedBy({ read, backup }: BackupRead): Wanted[] {
  return backup.outputs.map(({ kind, column }, at) => {
    const { type, asText = false } = read[at]!;
    const id = `c${hashOf(JSON.stringify([kind, column, type.kind, asText])).slice(0, 16)}`;
    return { at, id, isFiller: kind === 'nothing' };
  });
}

export function columnIn({ columns }: Entry, { id, isFiller }: Wanted): Entry['columns'][number] | undefined {
  return isFiller ? columns.toSorted((a, b) => a.bytes - b.bytes)[0] : columns.find((each) => each.id === id);
}

/** A range without rows has them for every column. */
export function holds(entry: Entry, wanted: Wanted): boolean {
  return entry.rows === 0 || columnIn(entry, wanted) !== undefined;
}

export class Entries {
  readonly store: CacheStore;
  readonly #warn: (message: string) => void;
  /** An entry never changes, so its footer is read once. */
  readonly #known = new Map<string, Entry>();
  readonly #checked = new WeakMap<Entry, { readonly state: string; readonly columns: Map<string, Promise<unknown>> }>();

  constructor(store: CacheStore, warn: (message: string) => void) {
    this.store = store;
    this.#warn = onceEach(warn);
  }

  /** Those of a table, or of one of its ranges, with the widest first. It removes any that it finds damaged. */
  async of(table: string, range?: number): Promise<Entry[]> {
    return this.named(table, entriesAmong(await this.store.list(table, range === undefined ? '' : `${range}-`)));
  }

  async named(table: string, names: readonly EntryName[]): Promise<Entry[]> {
    const found = await mapConcurrently(names, READS_AT_ONCE, async (name) => {
      const path = `${table}/${name.name}`;
      try {
        const entry = this.#known.get(path) ?? (await readEntry(this.store, table, name));
        if (this.#known.size >= MOST_REMEMBERED) this.#known.clear();
        this.#known.set(path, entry);
        return entry;
      } catch (error) {
        await this.discard(table, name.name);
        this.report(error);
        return [];
      }
    });
    return found.flat().sort((a, b) => b.columns.length - a.columns.length);
  }

  /** For columns that the engine will read in place. Each is read for its checksum once, until its file changes. */
  async check(table: string, entry: Entry, columns: readonly StoredColumn[], file: Stats): Promise<boolean> {
    const state = [file.ino, file.size, file.mtimeMs, file.ctimeMs].join();
    if (this.#checked.get(entry)?.state !== state) this.#checked.set(entry, { state, columns: new Map() });
    const checks = this.#checked.get(entry)!.columns;
    const once = (id: string, check: () => Promise<unknown>): Promise<unknown> =>
      checks.get(id) ?? checks.set(id, check()).get(id)!;
    try {
      if (file.size !== entry.bytes) throw new EntryFault(entry.name);
      await once('', () => readTail(this.store, table, entry));
      for (const column of columns)
        await once(column.id, async () => {
          for (const pieces = column.read(); !(await pieces.next()).done;);
        });
      return true;
    } catch (error) {
      await this.discard(table, entry.name);
      this.report(error);
      return false;
    }
  }

  async discard(table: string, name: string): Promise<void> {
    this.#known.delete(`${table}/${name}`);
    await this.store.remove(table, name).catch((error: unknown) => this.report(error));
  }

  /** Entries come and go, so only a fault of the place itself is worth a word, and only one. */
  report(error: unknown): void {
    if (!(error instanceof EntryFault)) this.#warn(`${CACHE_WARNING} ${messageOf(error)}`);
  }
}
