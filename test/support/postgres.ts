import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, globSync } from 'node:fs';
import { chown, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import pg from 'pg';

const run = promisify(execFile);
const HOST = '127.0.0.1';

async function findPrograms() {
  const folders = [...process.env.PATH.split(delimiter), ...globSync('/usr/lib/postgresql/*/bin').sort().reverse()];
  const initdb = folders.map((folder) => join(folder, 'initdb')).find(existsSync);
  if (!initdb) throw new Error("This test needs PostgreSQL's server. Install it, and put its initdb on PATH.");
  return dirname(await realpath(initdb));
}

/** PostgreSQL refuses to run as root. */
async function unprivilegedUser() {
  if (process.getuid() !== 0) return {};
  const ask = async (flag) => Number((await run('id', [flag, 'nobody'])).stdout);
  return { uid: await ask('-u'), gid: await ask('-g') };
}

async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A real PostgreSQL in a temporary folder, which sorts text by its bytes. `open` gives a client, which `close` ends. */
export async function startPostgres() {
  const [programs, user] = await Promise.all([findPrograms(), unprivilegedUser()]);
  const folder = await mkdtemp(join(tmpdir(), 'postgres-'));
  const [data, passwordFile, password] = [join(folder, 'data'), join(folder, 'password'), randomUUID()];
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C', TZ: 'UTC' } };
  const clients = [];
  let port, server, exited;

  async function open() {
    const client = new pg.Client({ host: HOST, port, user: 'postgres', database: 'postgres', password, ssl: false });
    // The query that is under way fails with the same error.
    client.on('error', () => {});
    await client.connect();
    clients.push(client);
    return client;
  }

  const stop = () => server?.kill('SIGQUIT');
  async function close() {
    await Promise.all(clients.map((client) => client.end()));
    process.off('exit', stop);
    stop();
    await exited;
    await rm(folder, { recursive: true, force: true });
  }

  try {
    await writeFile(passwordFile, password);
    if (user.uid) for (const path of [folder, passwordFile]) await chown(path, user.uid, user.gid);
    const login = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${passwordFile}`];
    const locale = ['--encoding=UTF8', '--locale=C', '--lc-ctype=C.UTF-8'];
    await run(join(programs, 'initdb'), ['-D', data, '--no-sync', ...login, ...locale], options);

    port = await freePort();
    const settings = [`listen_addresses=${HOST}`, `port=${port}`, 'unix_socket_directories=', 'fsync=off', 'jit=off'];
    const args = ['-D', data, ...[...settings, 'log_min_messages=fatal'].flatMap((setting) => ['-c', setting])];
    server = spawn(join(programs, 'postgres'), args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    exited = once(server, 'exit');
    process.on('exit', stop);
    let log = '';
    server.stderr.on('data', (chunk) => (log += chunk));

    const deadline = Date.now() + 60_000;
    while (!(await open().catch(() => false))) {
      if (server.exitCode !== null || Date.now() > deadline) throw new Error(`PostgreSQL did not start.\n${log}`);
      await setTimeout(100);
    }
    return { port, open, close };
  } catch (error) {
    await close();
    throw error;
  }
}
