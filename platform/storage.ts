import type { Storage, StorageAccess } from '../core/storage.ts';
import { folderStorage } from './folder-storage.ts';

/** By scheme. Each SDK loads on first use. */
const CLOUDS: Readonly<Record<string, (access: StorageAccess) => Promise<Storage>>> = {
  's3://': async (access) => (await import('./s3-backups.ts')).usualS3Storage(access),
  'gs://': async () => (await import('./google-storage.ts')).googleStorage(),
  'az://': async () => (await import('./azure-storage.ts')).azureStorage(),
};

/** Folders, and each cloud with its usual credentials. */
export function storageWith(access: StorageAccess = {}): Storage {
  const opened: Record<string, Promise<Storage>> = {};
  const storageOf = (path: string): Storage | Promise<Storage> => {
    const scheme = Object.keys(CLOUDS).find((each) => path.startsWith(each));
    return scheme === undefined ? folderStorage : (opened[scheme] ??= CLOUDS[scheme]!(access));
  };
  return {
    list: async (folder, only) => (await storageOf(folder)).list(folder, only),
    hasFolder: async (folder) => (await storageOf(folder)).hasFolder?.(folder) ?? false,
    read: async (path, ...rest) => (await storageOf(path)).read(path, ...rest),
  };
}

export const nodeStorage: Storage = storageWith();
