import type { Storage } from '../core/storage.ts';
import { folderStorage } from './folder-storage.ts';

let s3: Promise<Storage> | undefined;

function storageOf(path: string): Storage | Promise<Storage> {
  if (!path.startsWith('s3://')) return folderStorage;
  return (s3 ??= import('./s3-storage.ts').then(({ s3Storage, usualS3Client }) => s3Storage(usualS3Client())));
}

/** Folders, and S3 with the usual AWS credentials. */
export const nodeStorage: Storage = {
  list: async (folder, only) => (await storageOf(folder)).list(folder, only),
  hasFolder: async (folder) => (await storageOf(folder)).hasFolder?.(folder) ?? false,
  read: async (path, ...rest) => (await storageOf(path)).read(path, ...rest),
};
