import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { Connection } from '../../core/api/connection.ts';
import { nodePlatform } from '../../platform/node.ts';
import { ServedBackup } from '../../serve/served-backup.ts';
import { Server } from '../../serve/server.ts';

export const PASSWORD = 'pässword with spaces';

/** Gives every value as the text that the server sent. */
export const AS_TEXT = { getTypeParser: () => (text) => text };

/** A server in this process. `open` gives a node-postgres client of it, which `close` ends. */
export async function startServe(where, more = {}) {
  const connection = new Connection(where, nodePlatform);
  const { runner, defaults: options } = connection;
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const logged = [];
  const log = (line) => logged.push(line);
  const backup = new ServedBackup(connection, warn);
  const server = new Server({
    runner,
    options,
    backup,
    host: '127.0.0.1',
    port: 0,
    password: PASSWORD,
    warn,
    log,
    ...more,
  });
  const port = await server.listen(new AbortController().signal);
  const clients = [];
  return {
    port,
    warnings,
    logged,
    connection,
    backup,
    async open(config = {}) {
      const login = { host: '127.0.0.1', port, user: 'analyst', database: 'ringscan', password: PASSWORD };
      const client = new pg.Client({ ...login, ...config });
      client.failures = [];
      client.on('error', (error) => client.failures.push(error));
      await client.connect();
      clients.push(client);
      return client;
    },
    async close() {
      await server.close();
      await Promise.all(clients.map((client) => client.end()));
      await connection.close();
    },
  };
}

/** A server for one test file, with a `client` of it. `rows` gives a query's rows as lists of texts. */
export function useServe(where, more) {
  const context = {};
  beforeAll(async () => {
    Object.assign(context, await startServe(await where(), more));
    context.client = await context.open();
    context.rows = async (text, values) =>
      (await context.client.query({ text, values, rowMode: 'array', types: AS_TEXT })).rows;
  });
  afterAll(() => context.close?.());
  return context;
}

/** Runs `ringscan serve`, and gives the URL that it prints. */
export async function launchServe(args, env = {}) {
  const main = join(import.meta.dirname, '../../dist/cli/main.js');
  const child = spawn(process.execPath, [main, 'serve', '--listen', '127.0.0.1:0', ...args], {
    env: { ...process.env, RINGSCAN_SERVE_PASSWORD: '', ...env },
  });
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const exited = once(child, 'exit');
  const [line] = await Promise.race([once(child.stdout, 'data'), exited.then(() => Promise.reject(new Error(errors)))]);
  return { url: String(line).trim(), stop: async () => (child.kill('SIGTERM'), (await exited)[0]) };
}
