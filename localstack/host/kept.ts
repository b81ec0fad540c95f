// Finds and stops servers that were left running. No process id is recorded, since the system gives ids out again. A
// server's processes are those that name its temporary folder, which holds for any that outlive their parent too.
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { basename, isAbsolute, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import * as z from 'zod';
import { RingscanError } from '../../core/errors.ts';
import { isListening } from './ports.ts';

const END_SECONDS = 60;
/** A process that is ending loses its variables before its sockets. */
const RELEASE_SECONDS = 10;
const POLL_MS = 50;

const serverSchema = z.object({
  name: z.string(),
  port: z.int(),
  folder: z.string().refine((path) => isAbsolute(path) && /^ringscan-\w{6}$/.test(basename(path))),
});

export type KeptServer = z.infer<typeof serverSchema>;

/** Servers that are stopped together. */
export interface Kept {
  readonly file: string;
  /** Undefined if the record is damaged. */
  readonly servers: readonly KeptServer[] | undefined;
}

export interface Stopped extends KeptServer {
  readonly wasRunning: boolean;
  /** By another program. */
  readonly isPortTaken: boolean;
}

export async function recordKept(records: string, servers: readonly KeptServer[]): Promise<void> {
  const file = join(records, `${basename(servers[0]!.folder)}.json`);
  await mkdir(records, { recursive: true });
  await writeFile(`${file}.part`, JSON.stringify(servers.map(({ name, port, folder }) => ({ name, port, folder }))));
  await rename(`${file}.part`, file);
}

export async function listKept(records: string): Promise<Kept[]> {
  const kept: Kept[] = [];
  for (const name of await readdir(records).catch(ifMissing([]))) {
    const file = join(records, name);
    const text = name.endsWith('.json') ? await readFile(file, 'utf8').catch(ifMissing(undefined)) : undefined;
    if (text !== undefined) kept.push({ file, servers: serversIn(text) });
  }
  return kept;
}

function ifMissing<T>(value: T): (error: NodeJS.ErrnoException) => T {
  return (error) => {
    if (error.code === 'ENOENT') return value;
    throw error;
  };
}

function serversIn(text: string): KeptServer[] | undefined {
  try {
    return z.array(serverSchema).parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** The record goes last, so a stop that is interrupted can be repeated. */
export async function stopKept({ file, servers = [] }: Kept): Promise<Stopped[]> {
  const stopped = await Promise.all(servers.map(stopServer));
  await rm(file, { force: true });
  return stopped;
}

async function stopServer(server: KeptServer): Promise<Stopped> {
  const { name, port, folder } = server;
  let wasRunning = false;
  const hasEnded = await within(END_SECONDS, async () => {
    const pids = await processesOf(folder);
    wasRunning ||= pids.length > 0;
    // Their data goes with them, and a function that is frozen between invocations heeds no other signal.
    for (const pid of pids) kill(pid);
    return pids.length === 0;
  });
  if (!hasEnded) throw new RingscanError('SETUP', `${name} on port ${port} has not ended after ${END_SECONDS} s.`);
  const isFree = await within(wasRunning ? RELEASE_SECONDS : 0, async () => !(await isListening(port)));
  await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  return { ...server, wasRunning, isPortTaken: !isFree };
}

async function within(seconds: number, isDone: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = Date.now() + seconds * 1000; !(await isDone()); await delay(POLL_MS))
    if (Date.now() >= deadline) return false;
  return true;
}

/** A workspace's guardian has the folder in its title, and what it launches has TMPDIR there, or below it. */
export async function processesOf(folder: string): Promise<number[]> {
  const found: number[] = [];
  for (const pid of (await readdir('/proc')).filter((name) => /^\d+$/.test(name))) {
    // Another user's cannot be read, and any may have ended meanwhile.
    const words = async (file: string): Promise<string[]> =>
      (await readFile(`/proc/${pid}/${file}`, 'utf8').catch(() => '')).split('\0');
    const [[title], variables] = await Promise.all([words('cmdline'), words('environ')]);
    const isLaunched = variables.some((variable) => `${variable}/`.startsWith(`TMPDIR=${folder}/`));
    if (isLaunched || title === `guardian of ${folder}`) found.push(Number(pid));
  }
  return found;
}

function kill(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}
