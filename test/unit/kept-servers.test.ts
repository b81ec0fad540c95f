import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { listKept, processesOf, stopKept } from '../../localstack/host/kept.ts';
import { claimPort, isListening, LOOPBACK } from '../../localstack/host/ports.ts';

const ROOT = join(import.meta.dirname, '../..');
let temporary, records;

beforeEach(() => {
  temporary = mkdtempSync(join(tmpdir(), 'kept-'));
  records = join(temporary, 'records');
});

afterEach(async () => {
  await stopAll();
  rmSync(temporary, { recursive: true });
});

const stopAll = async () => (await Promise.all((await listKept(records)).map(stopKept))).flat();
const node = (...args) =>
  promisify(execFile)(process.execPath, args, { cwd: ROOT, env: { ...process.env, TMPDIR: temporary } });
const folders = () => readdirSync(temporary).filter((name) => name.startsWith('ringscan-'));

function isAlive(pid) {
  try {
    return !/\) [ZX] /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Leaves a server that has a frozen child with a folder of its own, as LocalStack has for each function. */
async function keep(how = `await recordKept(${JSON.stringify(records)}, [server]); await server.keep();`) {
  const port = await claimPort();
  const program = `
    const env = { PATH: process.env.PATH, TMPDIR: process.env.TMPDIR + '/function' };
    require('child_process').spawn('sleep', ['600'], { env, detached: true }).kill('SIGSTOP');
    require('net').createServer((socket) => socket.destroy()).listen(${port}, '${LOOPBACK}');`;
  const { stdout } = await node(
    '--input-type=module',
    '--eval',
    `import { keepStack } from './cli/demo/kept-stacks.ts';
     import { recordKept } from './localstack/host/kept.ts';
     import { isListening } from './localstack/host/ports.ts';
     import { startServer } from './localstack/host/server.ts';
     const prepare = async () => ({ file: process.execPath, args: ['--eval', ${JSON.stringify(program)}] });
     const recipe = { name: 'The server', prepare, isReady: () => isListening(${port}) };
     const server = { ...(await startServer(recipe)), name: recipe.name, port: ${port} };
     ${how}
     console.log(JSON.stringify(server));`,
  );
  const server = JSON.parse(stdout);
  const pids = await processesOf(server.folder);
  expect(pids).toHaveLength(3);
  const guardian = Number(/\) \w (\d+)/.exec(readFileSync(`/proc/${server.pid}/stat`, 'utf8'))[1]);
  return { ...server, pids, guardian };
}

it('stops every kept server, also twice at once, and leaves no process, folder or listener', async () => {
  const servers = await Promise.all([keep(), keep()]);
  await Promise.all([stopAll(), stopAll()]);
  for (const { port } of servers) expect(await claimPort(port)).toBe(port);
  await vi.waitFor(() => expect(servers.flatMap(({ pids }) => pids).filter(isAlive)).toEqual([]));
  expect([folders(), await stopAll()]).toEqual([[], []]);
});

it('ends the functions of a server that was killed along with its guardian', async () => {
  const { pid, guardian, pids } = await keep();
  for (const each of [guardian, pid]) process.kill(each, 'SIGKILL');
  await stopAll();
  await vi.waitFor(() => expect(pids.filter(isAlive)).toEqual([]));
  expect(folders()).toEqual([]);
});

it('leaves alone what has taken the place of a server that ended', async () => {
  const { pid, pids, port, folder } = await keep();
  for (const each of pids) process.kill(each, 'SIGKILL');
  await vi.waitFor(async () => expect([isAlive(pid), await isListening(port)]).toEqual([false, false]));
  const listener = createServer();
  await once(listener.listen(port, LOOPBACK), 'listening');
  const other = spawn('sleep', ['600'], { cwd: folder, env: { PATH: process.env.PATH, TMPDIR: `${folder}x` } });
  onTestFinished(() => void [listener.close(), other.kill()]);

  expect(await stopAll()).toMatchObject([{ wasRunning: false, isPortTaken: true }]);
  expect([isAlive(other.pid), folders()]).toEqual([true, []]);
});

it('removes no folder that a damaged record names', async () => {
  mkdirSync(records);
  writeFileSync(join(records, 'a.json'), JSON.stringify([{ name: 'x', port: 1, folder: temporary }]));
  expect(await listKept(records)).toMatchObject([{ servers: undefined }]);
  await stopAll();
  expect(existsSync(temporary)).toBe(true);
});

it('with --port stops that stack alone, and says so', async () => {
  const stop = async ({ port }) => (await node('cli/demo/stack-main.ts', '--stop', '--port', port)).stderr;
  const [first, second] = await Promise.all([0, 1].map(() => keep('await keepStack([server]);')));
  try {
    expect(await stop(first)).toBe(`Stopped The server on port ${first.port}.\n`);
    expect(await stop(first)).toBe(`Nothing is kept on port ${first.port}.\n`);
    expect([await isListening(first.port), await isListening(second.port)]).toEqual([false, true]);
  } finally {
    await stop(second);
  }
});
