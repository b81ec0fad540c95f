import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

export const MAIN = join(import.meta.dirname, '../../cli/main.ts');

/** Without it, each launch spends most of its time taking the types out of the source. */
export const NODE_COMPILE_CACHE = join(import.meta.dirname, '../../node_modules/.cache/compiled');

/** The home and working folder of the CLI runs in one test file. */
export const home = mkdtempSync(join(tmpdir(), 'cli-test-'));
afterAll(() => rmSync(home, { recursive: true, force: true }));

/** Runs the CLI to its end, with no `RINGSCAN_*` variable but those given. */
export function runCli(args, { env = {}, input = '' } = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd: home,
    env: { PATH: process.env.PATH, HOME: home, NODE_COMPILE_CACHE, ...env },
  });
  const chunks = { stdout: [], stderr: [] };
  for (const name of Object.keys(chunks)) child[name].on('data', (chunk) => chunks[name].push(chunk));
  child.stdin.on('error', () => {}).end(input);
  const text = (name) => Buffer.concat(chunks[name]).toString();
  return new Promise((resolve) =>
    child.on('close', (status) => resolve({ status, stdout: text('stdout'), stderr: text('stderr') })),
  );
}
