import { readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Engine } from '../core/engine/engine.ts';
import { isRunning, ownerOfScratchFolder, scratchFolder } from '../core/runner/scratch-folder.ts';

const MB_PER_CORE = 1769;
/** The rest is for Node, and for the pages that a scan holds. */
const ENGINE_SHARE = 0.6;

/**
 * Lends `work` an engine and a folder that no other work has used or will. An engine can read only its own folder, so
 * even SQL that got past the planner's guard would find no other job's files in a warm function.
 */
export async function inSandbox<T>(memoryMb: number, work: (engine: Engine) => Promise<T>): Promise<T> {
  const folder = scratchFolder();
  const engine = new Engine({
    folder: folder.path,
    memoryMb: Math.floor(memoryMb * ENGINE_SHARE),
    threads: Math.ceil(memoryMb / MB_PER_CORE),
  });
  try {
    return await work(engine);
  } finally {
    await engine.close().finally(folder.remove);
  }
}

/** Lambda keeps the disk when it restarts a function that crashed or timed out. Call this before making any folder. */
export function removeLeftovers(parent = tmpdir()): void {
  for (const name of readdirSync(parent)) {
    const owner = ownerOfScratchFolder(name);
    if (owner !== undefined && (owner === process.pid || !isRunning(owner)))
      rmSync(join(parent, name), { recursive: true, force: true });
  }
}
