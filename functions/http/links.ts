// Links to files in the deployment's bucket, which need no signature and do not last.
import { store } from '../deployment.ts';

const LINK_SECONDS = 900;

export function expiry(): string {
  return new Date(Date.now() + LINK_SECONDS * 1000).toISOString();
}

export function linked<T extends { key: string }>(files: T[]): Promise<(Omit<T, 'key'> & { url: string })[]> {
  return Promise.all(files.map(async ({ key, ...file }) => ({ ...file, url: await store.link(key, LINK_SECONDS) })));
}
