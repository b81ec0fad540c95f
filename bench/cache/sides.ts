// What the cache's benchmark sets against each other: `ringscan serve`, and DuckDB on Parquet files of the same rows.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { DuckDBInstance } from '@duckdb/node-api';
import pg from 'pg';
import { quoteName } from '../../core/names.ts';
import { quoteText } from '../../core/sql/literals.ts';

const CLI = join(import.meta.dirname, '../../dist/cli/main.js');
export const CONNECTIONS = 8;

export type Rows = readonly (readonly unknown[])[];

export interface Side {
  /** Sends each query on a connection of its own, all at once. */
  ask(queries: readonly string[]): Promise<Rows[]>;
  close(): Promise<void>;
}

export async function runCli(...args: string[]): Promise<void> {
  await promisify(execFile)(process.execPath, [CLI, ...args]);
}

export async function serving(flags: readonly string[]): Promise<Side> {
  const server = spawn(process.execPath, [CLI, 'serve', '--listen', '127.0.0.1:0', ...flags], {
    env: { ...process.env, RINGSCAN_SERVE_PASSWORD: '' },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  process.on('exit', () => server.kill());
  // It logs every query there.
  let log = '';
  server.stderr.on('data', (text) => (log += String(text)));
  const exited = once(server, 'exit');
  const started = await Promise.race([once(server.stdout, 'data'), exited.then(() => undefined)]);
  if (!started) throw new Error(`serve did not start. ${log}`);

  const clients = Array.from({ length: CONNECTIONS }, () => new pg.Client(String(started).trim()));
  for (const client of clients) await client.connect();
  return {
    ask: (queries) =>
      Promise.all(queries.map(async (text, at) => (await clients[at]!.query({ text, rowMode: 'array' })).rows)),
    async close() {
      for (const client of clients) await client.end();
      server.kill();
      await exited;
    },
  };
}

/** Each file is an export of a table, in token order, written again with DuckDB's own defaults. */
export async function duckdbOn(tables: readonly string[], backup: readonly string[], folder: string): Promise<Side> {
  const database = await DuckDBInstance.create();
  const connections = await Promise.all(Array.from({ length: CONNECTIONS }, () => database.connect()));
  const first = connections[0]!;
  await first.run("SET GLOBAL TimeZone = 'UTC'");
  for (const table of tables) {
    const [exported, file] = [join(folder, 'exported.parquet'), quoteText(join(folder, `${table}.parquet`))];
    await runCli('query', `FROM ${table}`, ...backup, '--output', exported);
    const described = (await first.runAndReadAll(`DESCRIBE FROM ${quoteText(exported)}`)).getRows() as string[][];
    // A zone would slow DuckDB down.
    const columns = described.map(
      ([name, type]) => `CAST(${quoteName(name!)} AS ${type!.replace(' WITH TIME ZONE', '')}) AS ${quoteName(name!)}`,
    );
    await first.run(`COPY (SELECT ${columns.join(', ')} FROM ${quoteText(exported)}) TO ${file};
      CREATE SCHEMA IF NOT EXISTS ${table.split('.')[0]}; CREATE VIEW ${table} AS FROM ${file}`);
    await rm(exported);
  }
  return {
    ask: (queries) =>
      Promise.all(queries.map(async (sql, at) => (await connections[at]!.runAndReadAll(sql)).getRowsJS())),
    async close() {
      for (const connection of connections) connection.closeSync();
      database.closeSync();
    },
  };
}
