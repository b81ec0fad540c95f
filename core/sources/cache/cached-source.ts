import { type BackupAccess, backupSource } from '../backup/backup-source.ts';
import type { BackupRead } from '../reads.ts';
import type { Source } from '../source.ts';
import { CachedCatalog } from './cached-catalog.ts';
import { cachedReader } from './cached-reader.ts';
import { Entries } from './entries.ts';
import type { CacheStore } from './store.ts';
import type { ColumnsInUse } from './warming.ts';

/** A backup, with a cache in front of it if there is a `store`. */
export function cachedSource(access: BackupAccess, store?: CacheStore, inUse?: ColumnsInUse): Source<BackupRead> {
  if (!store) return backupSource(access);
  const entries = new Entries(store, access.warn);
  return {
    ...cachedReader(access, entries),
    open: async (options) => new CachedCatalog(await access.find(options), access, entries, inUse),
  };
}
