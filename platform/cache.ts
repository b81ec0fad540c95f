import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where ringscan keeps what it can fetch or make again. The folder may not exist yet. */
export function cachePath(): string {
  return resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'ringscan');
}
