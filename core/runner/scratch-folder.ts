import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, RingscanError } from '../errors.ts';

export interface ScratchFolder {
  readonly path: string;
  remove(): void;
}

const open = new Set<string>();

function remove(path: string): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  open.delete(path);
  if (open.size === 0) process.off('exit', removeAll);
}

function removeAll(): void {
  open.forEach(remove);
}

/** A private temporary folder, which goes when the process exits at the latest. */
export function scratchFolder(parent = tmpdir()): ScratchFolder {
  let path: string;
  try {
    // DuckDB compares paths as text, so the one that it is allowed must hold no link.
    path = realpathSync(mkdtempSync(join(parent, `ringscan-${process.pid}-`)));
  } catch (cause) {
    throw new RingscanError('SETUP', `Cannot make a working folder in ${parent}: ${messageOf(cause)}`, { cause });
  }
  if (open.size === 0) process.on('exit', removeAll);
  open.add(path);
  return { path, remove: () => remove(path) };
}

/** The process that made a folder of this name, if it is a scratch folder. */
export function ownerOfScratchFolder(name: string): number | undefined {
  const pid = /^ringscan-(\d+)-\w{6}$/.exec(name)?.[1];
  return pid === undefined ? undefined : Number(pid);
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
