import { execFile } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { RingscanError } from '../../core/errors.ts';

const PROBE_TIMEOUT_MS = 30_000;

/** Java or Maven is not installed. */
export class MissingProgram extends RingscanError {
  constructor(message: string) {
    super('SETUP', message);
  }
}

export function onPath(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).filter((file) => existsSync(file));
}

/** Looks for `program` in each subfolder of `root`, where version managers keep one installation each. */
export function inEachInstallation(root: string, program: string): string[] {
  try {
    return readdirSync(root)
      .map((installation) => join(root, installation, program))
      .filter((file) => existsSync(file));
  } catch {
    return [];
  }
}

/** What the program prints, or nothing if it does not run: a version manager's shim can exist and still fail. */
export async function probe(file: string, args: readonly string[]): Promise<string> {
  try {
    const { stdout, stderr } = await promisify(execFile)(file, args, { timeout: PROBE_TIMEOUT_MS });
    return stdout + stderr;
  } catch {
    return '';
  }
}
