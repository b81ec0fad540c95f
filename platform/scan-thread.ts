// Where a thread that scans backups begins.
import { parentPort, workerData } from 'node:worker_threads';
import type { EngineOptions } from '../core/engine/engine.ts';
import { serveScans } from '../core/run/threads/serve-scans.ts';
import { backupReader } from '../core/sources/backup/backup-source.ts';
import { cachedReader } from '../core/sources/cache/cached-reader.ts';
import { Entries } from '../core/sources/cache/entries.ts';
import { type CachePlace, FolderCache } from '../core/sources/cache/folder-cache.ts';
import type { StorageAccess } from '../core/storage.ts';
import { storageWith } from './storage.ts';

const { cache, access, ...engine } = workerData as EngineOptions & {
  readonly cache?: CachePlace;
  readonly access?: StorageAccess;
};
const storage = storageWith(access);

serveScans(parentPort!, engine, (warn) =>
  cache
    ? cachedReader({ storage, warn }, new Entries(new FolderCache(cache, storage), warn))
    : backupReader({ storage, warn }),
);
