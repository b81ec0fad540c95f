import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest';

// The first run downloads Cassandra and LocalStack.
const SLOW = { timeout: 600_000 };

let temporary: string;

beforeEach(async () => {
  temporary = await mkdtemp(join(tmpdir(), 'launchers-'));
});

afterEach(async () => {
  await rm(temporary, { recursive: true });
});

interface Running {
  readonly pid: number;
  readonly parent: number;
  readonly command: string;
}

function running(): Running[] {
  return execFileSync('ps', ['-Aww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state!.startsWith('Z'))
    .map(([pid, parent, , ...words]) => ({ pid: Number(pid), parent: Number(parent), command: words.join(' ') }));
}

function descendants(pid: number, all = running()): Running[] {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendants(child.pid, all)]);
}

/** Runs a script in a process group of its own, as a shell would. It may use `launcher`, a module of localstack/. */
function startOwner(module: string, script: string): ChildProcess {
  const url = new URL(`../../localstack/${module}`, import.meta.url);
  const source = `import * as launcher from ${JSON.stringify(url)}; ${script}`;
  const owner = spawn(process.execPath, ['--input-type=module', '--eval', source], {
    env: { ...process.env, TMPDIR: temporary },
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
  });
  onTestFinished(() => void owner.kill('SIGKILL'));
  return owner;
}

async function firstOutput(owner: ChildProcess): Promise<string> {
  for await (const chunk of owner.stdout!.iterator({ destroyOnReturn: false })) return String(chunk);
  throw new Error('The owner ended without printing anything.');
}

/** Every process below the owner, once one of them matches. */
async function familyWith(owner: ChildProcess, pattern: RegExp): Promise<Running[]> {
  while (owner.exitCode === null) {
    const family = descendants(owner.pid!);
    if (family.some(({ command }) => pattern.test(command))) return family;
    await delay(100);
  }
  throw new Error(`The owner ended before it started ${pattern}.`);
}

async function expectNothingLeftOf(family: readonly Running[]): Promise<void> {
  const survivors = (): Running[] => running().filter(({ pid }) => family.some((member) => member.pid === pid));
  await expect.poll(survivors, { timeout: 20_000 }).toEqual([]);
  expect(await readdir(temporary)).toEqual([]);
}

function signalGroup(owner: ChildProcess, signal: NodeJS.Signals): void {
  process.kill(-owner.pid!, signal);
}

describe('a workspace', SLOW, () => {
  const launchStubbornFamily = `
    const workspace = await launcher.openWorkspace();
    const { pid } = await workspace.launch({ file: 'sh', args: ['-c', 'trap "" INT TERM; sleep 60 & wait'] });`;

  it.each(['SIGINT', 'SIGTERM', 'SIGKILL'] as const)('leaves nothing after its owner gets %s', async (signal) => {
    const owner = startOwner('host/workspace.ts', launchStubbornFamily);
    const family = await familyWith(owner, /^sleep/);
    signalGroup(owner, signal);
    await expectNothingLeftOf(family);
  });

  it('leaves nothing after an uncaught exception', async () => {
    const owner = startOwner(
      'host/workspace.ts',
      `${launchStubbornFamily} process.stdin.on('data', () => { throw new Error(); });`,
    );
    const family = await familyWith(owner, /^sleep/);
    owner.stdin!.write('now');
    await expectNothingLeftOf(family);
  });

  it('outlives its owner when kept, and goes when its command does', async () => {
    const owner = startOwner(
      'host/workspace.ts',
      `${launchStubbornFamily} await workspace.keep(); console.log(pid); process.stdin.resume();`,
    );
    const pid = Number(await firstOutput(owner));
    const family = await familyWith(owner, /^sleep/);
    owner.stdin!.end();
    await once(owner, 'exit');
    await delay(500);
    expect(await readdir(temporary)).toHaveLength(1);

    process.kill(pid, 'SIGKILL');
    await expectNothingLeftOf(family);
  });
});

describe('Cassandra', SLOW, () => {
  it('leaves nothing after Ctrl-C during start-up, even if it was to be kept', async () => {
    const owner = startOwner('cassandra.ts', 'await (await launcher.startCassandra()).keep();');
    const family = await familyWith(owner, /CassandraDaemon/);
    signalGroup(owner, 'SIGINT');
    await expectNothingLeftOf(family);
  });
});

describe('LocalStack', SLOW, () => {
  it('leaves nothing after its owner gets SIGKILL', async () => {
    const owner = startOwner('localstack.ts', 'console.log((await launcher.startLocalStack()).endpoint);');
    const endpoint = (await firstOutput(owner)).trim();
    expect((await fetch(`${endpoint}/_localstack/health`)).status).toBe(200);
    const family = descendants(owner.pid!);
    signalGroup(owner, 'SIGKILL');
    await expectNothingLeftOf(family);
  });
});
