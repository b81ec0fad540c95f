import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, RingscanError } from '../../core/errors.ts';
import { inWorkspace, type Workspace } from './workspace.ts';
import { cachePath } from '../../platform/cache.ts';

export interface Installation {
  readonly name: string;
  /** Shown while installing. */
  readonly title: string;
  /** Everything that the result depends on. Other inputs get another folder, so none is ever stale. */
  readonly inputs: readonly string[];
  /** Creates `target`, which is then moved, so nothing in it may rely on its own path. */
  install(target: string, workspace: Workspace): Promise<void>;
}

/** Returns the installation's folder, which appears in one rename: complete or not at all. */
export async function cached({ name, title, inputs, install }: Installation): Promise<string> {
  const cache = await cacheFolder();
  const digest = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 12);
  const folder = join(cache, `${name}-${digest}`);
  if (existsSync(folder)) return folder;

  await inWorkspace(async (workspace) => {
    process.stderr.write(`Installing ${title} into ${cache} (first use only)...\n`);
    const target = join(workspace.folder, name);
    await install(target, workspace);
    await rename(target, folder).catch((error: unknown) => {
      const anotherInstallWon = existsSync(folder);
      if (!anotherInstallWon) throw error;
    });
  }, cache);
  return folder;
}

export async function cacheFolder(): Promise<string> {
  const folder = cachePath();
  try {
    await mkdir(folder, { recursive: true });
    return folder;
  } catch (error) {
    const message = `Cannot create the cache (${messageOf(error)}): set XDG_CACHE_HOME to a writable folder.`;
    throw new RingscanError('SETUP', message, { cause: error });
  }
}
