import { constants } from 'node:os';
import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { inspect } from 'node:util';
import { isBadRequest, RingscanError, toRingscanError } from '../core/errors.ts';
import { printable } from '../core/files/output/table-text.ts';
import type { Platform } from '../core/platform.ts';
import { nodePlatform } from '../platform/node.ts';
import { withConnectionFlags } from './job-hints.ts';

export const USAGE_STATUS = 2;
const FAILURE_STATUS = 1;

/** The reader of standard output has left, as `head` does. That is no failure. */
export class OutputClosed extends Error {}

let interruptedBy: NodeJS.Signals | undefined;
let hasStatus = false;

// Each write is told of its own failure.
process.stdout.on('error', () => {});
// A note that nobody reads is no reason to stop.
process.stderr.on('error', () => {});

/** Writes results, at the reader's pace. */
export function output(text: string | Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      if (error) reject(error.code === 'EPIPE' ? new OutputClosed() : error);
      else resolve();
    });
  });
}

/** Replaces the line of progress, or with no text, erases it. */
export function showStatus(text = ''): void {
  if (text !== '' || hasStatus) process.stderr.write(`\r${text}\x1b[K`);
  hasStatus = text !== '';
}

/** Writes anything that is not a result. */
export function note(text: string): void {
  showStatus();
  process.stderr.write(`${printable(text, '\n\t')}\n`);
}

export const cliPlatform: Platform = { ...nodePlatform, warn: (message) => note(`ringscan: ${message}`) };

/** Runs `work` with a signal that Ctrl-C fires, so that it can clean up. A second Ctrl-C ends the process at once. */
export async function interruptibly<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
  const release = (): void => signals.forEach((name) => process.off(name, interrupt));
  const interrupt = (name: NodeJS.Signals): void => {
    interruptedBy = name;
    release();
    controller.abort(new RingscanError('CANCELLED', 'Interrupted.'));
  };
  signals.forEach((name) => process.on(name, interrupt));
  try {
    return await work(controller.signal);
  } finally {
    release();
  }
}

/** Says what went wrong, and gives the exit status. */
export function report(thrown: unknown, verbose: boolean): number {
  if (thrown instanceof OutputClosed) return Number(process.exitCode ?? 0);
  const error = toRingscanError(thrown);
  note(withConnectionFlags(verbose ? inspect(error, { depth: 4 }) : `ringscan: ${error.code}: ${error.message}`));
  if (interruptedBy) return 128 + constants.signals[interruptedBy];
  return isBadRequest(error) ? USAGE_STATUS : FAILURE_STATUS;
}

export async function askPassword(username: string): Promise<string> {
  if (!process.stdin.isTTY)
    throw new RingscanError('USAGE', `There is no terminal to ask for ${username}'s password. Set RINGSCAN_PASSWORD.`);
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: unseen, terminal: true });
  process.stderr.write(`Password for ${username}: `);
  try {
    return await lines.question('');
  } finally {
    lines.close();
    process.stderr.write('\n');
  }
}
