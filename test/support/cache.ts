// Puts a cache's folder into the states in which every answer must be the same.
import { glob, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Connection } from '../../core/api/connection.ts';
import { Ringscan } from '../../core/api/ringscan.ts';
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { orThrow } from '../../core/errors.ts';
import { nodePlatform } from '../../platform/node.ts';

export const CACHE_STATES = ['cold', 'warm', 'half-filled'];

export function newCacheFolder() {
  return mkdtemp(join(tmpdir(), 'cache-'));
}

export async function entriesIn(folder) {
  return (await Array.fromAsync(glob('*/*/*.parquet', { cwd: folder }))).sort().map((name) => join(folder, name));
}

/**
 * `ask` puts the query to a connection with that cache. A half-filled cache keeps what earlier queries left, so some of
 * its ranges have some of the columns, and has lost every third entry.
 */
export async function askIn(state, folder, ask) {
  const entries = await entriesIn(folder);
  const lost = { cold: entries, warm: [], 'half-filled': entries.filter((_, at) => at % 3 === entries.length % 3) }[
    state
  ];
  for (const path of lost) await rm(path, { force: true });
  if (state === 'warm') await ask().catch(() => {});
  return ask();
}

/** `ask` gives a query's `rows`, as JSON texts, with its stats. */
export async function openCached(options) {
  const warnings = [];
  const connection = await Connection.open(options, { ...nodePlatform, warn: (message) => warnings.push(message) });
  const requestOf = (sql, more) => ({ sql, options: { ...connection.defaults, ...more } });
  const read = async (answer) => {
    const rows = [];
    for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
    const stats = answer.stats();
    await answer.dispose();
    return { ...stats, rows };
  };
  const { runner } = connection;
  return {
    warnings,
    rs: new Ringscan(connection),
    close: () => connection.close(),
    ask: async (sql, more) => read(await runner.run(requestOf(sql, more))),
    /** A batch never runs whole. */
    askAll: async (all, more) =>
      Promise.all((await runner.runAll(all.map((sql) => requestOf(sql, more)))).map(orThrow).map(read)),
    /** Gives what runs it. */
    plan: async (sql) => {
      const planned = await runner.plan(requestOf(sql));
      return async () => read(await planned.run());
    },
    analyze: (sql) => runner.analyze(requestOf(sql)),
  };
}
