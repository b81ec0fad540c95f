/**
 * The process behind a workspace. Exit handlers do not run after `kill -9`, but the kernel always closes a dead
 * owner's channel, so the clean-up lives here, in a session that the terminal's Ctrl-C does not reach.
 */
import { spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  /** The whole environment; by default the caller's. `TMPDIR` is always the workspace. */
  readonly env?: NodeJS.ProcessEnv;
  /** By default the workspace. */
  readonly cwd?: string;
  /** How long the command gets between SIGTERM and SIGKILL. By default it is killed outright. */
  readonly graceSeconds?: number;
}

export type Request =
  { readonly kind: 'launch'; readonly command: Command; readonly logFile: string } | { readonly kind: 'keep' };

export type Report =
  | { readonly kind: 'opened'; readonly folder: string }
  | { readonly kind: 'launched'; readonly pid: number }
  | { readonly kind: 'failed'; readonly reason: string }
  | { readonly kind: 'exited'; readonly status: number | null };

interface Running {
  readonly pid: number;
  readonly graceSeconds: number;
  readonly exited: Promise<void>;
}

const folder = mkdtempSync(process.argv[2]!);
// kept.ts finds the guardian by this.
process.title = `guardian of ${folder}`;
let running: Running | undefined;
let kept = false;
let closing: Promise<void> | undefined;

function report(message: Report): void {
  // Without a callback, sending to an owner that has just died would crash the guardian before it cleans up.
  process.send?.(message, () => undefined);
}

function signalGroup(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-pid, signal);
  } catch {
    // The group is already empty.
  }
}

function launch(command: Command, logFile: string): void {
  const log = openSync(logFile, 'w');
  const child = spawn(command.file, command.args, {
    cwd: command.cwd ?? folder,
    env: { ...(command.env ?? process.env), TMPDIR: folder },
    stdio: ['ignore', log, log],
    detached: true,
  });
  closeSync(log);
  child.once('error', (error) => report({ kind: 'failed', reason: error.message }));

  const { pid } = child;
  if (pid === undefined) return;
  const exited = new Promise<void>((resolve) => {
    child.once('exit', (status) => {
      signalGroup(pid, 'SIGKILL');
      running = undefined;
      report({ kind: 'exited', status });
      resolve();
      if (kept) close();
    });
  });
  running = { pid, graceSeconds: command.graceSeconds ?? 0, exited };
  report({ kind: 'launched', pid });
}

async function end({ pid, graceSeconds, exited }: Running): Promise<void> {
  if (graceSeconds > 0) {
    signalGroup(pid, 'SIGTERM');
    await Promise.race([exited, delay(graceSeconds * 1000)]);
  }
  if (running) signalGroup(pid, 'SIGKILL');
  await exited;
}

async function cleanUp(): Promise<void> {
  if (running) await end(running);
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  process.exit();
}

function close(): void {
  closing ??= cleanUp();
}

function abandon(): void {
  if (!kept || !running) close();
}

process.on('message', (request: Request) => {
  if (request.kind === 'keep') kept = true;
  else if (!closing) launch(request.command, request.logFile);
});
process.on('disconnect', abandon);
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, close);

if (process.connected) report({ kind: 'opened', folder });
else abandon();
