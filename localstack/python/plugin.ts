import { cp, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../host/cache.ts';
import { run } from '../host/run.ts';
import { PIP_INSTALL, pythonOf } from './environments.ts';

export const PLUGIN_SOURCE = join(import.meta.dirname, '../executor');

async function sourceFiles(): Promise<string[]> {
  const files = await readdir(PLUGIN_SOURCE, { recursive: true });
  return files.filter((file) => /\.(toml|py|mjs)$/.test(file)).sort();
}

/** Returns a folder for PYTHONPATH. It is apart from the environment, so that an edit does not reinstall LocalStack. */
export async function installPlugin(environment: string): Promise<string> {
  const files = await sourceFiles();
  const contents = await Promise.all(files.map((file) => readFile(join(PLUGIN_SOURCE, file), 'utf8')));
  return cached({
    name: 'executor',
    title: 'the Lambda executor for LocalStack',
    inputs: [...files, ...contents],
    async install(target, workspace) {
      // pip builds in place, so it gets a copy.
      const copy = join(workspace.folder, 'source');
      for (const file of files) await cp(join(PLUGIN_SOURCE, file), join(copy, file));
      await run(workspace, 'Installing the Lambda executor with pip', {
        file: pythonOf(environment),
        args: [...PIP_INSTALL, '--no-index', '--no-build-isolation', '--target', target, copy],
      });
    },
  });
}
