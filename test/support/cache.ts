// Puts a cache's folder into the states in which every answer must be the same.
import { glob, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const CACHE_STATES = ['cold', 'warm', 'half-filled'];

export function newCacheFolder() {
  return mkdtemp(join(tmpdir(), 'cache-'));
}

export async function entriesIn(folder) {
  return (await Array.fromAsync(glob('*/*/*.parquet', { cwd: folder }))).sort().map((name) => join(folder, name));
}

/**
 * `ask` puts the query to a connection with that cache. A half-filled cache keeps what earlier queries left, so some of
 * its ranges have some of the columns, and has lost every third entry.
 */
export async function askIn(state, folder, ask) {
  const entries = await entriesIn(folder);
  const lost = { cold: entries, warm: [], 'half-filled': entries.filter((_, at) => at % 3 === entries.length % 3) }[
    state
  ];
  for (const path of lost) await rm(path, { force: true });
  if (state === 'warm') await ask().catch(() => {});
  return ask();
}
