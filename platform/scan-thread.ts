// Where a thread that scans backups begins.
import { parentPort, workerData } from 'node:worker_threads';
import { serveScans } from '../core/embedded/threads/serve-scans.ts';
import type { EngineOptions } from '../core/engine/engine.ts';
import { backupReader } from '../core/sources/backup/backup-source.ts';
import { nodeStorage } from './storage.ts';

serveScans(parentPort!, workerData as EngineOptions, (warn) => backupReader({ storage: nodeStorage, warn }));
