import { Connection } from '../../core/api/connection.ts';
import type { BackupOptions } from '../../core/api/options.ts';
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { nodePlatform } from '../../platform/node.ts';
import { type Contender, timedIn } from '../contender.ts';
import type { Suite } from './suites.ts';

/** One connection that stays open, as the peers do. Its cache holds every table, and it has run each query once. */
export async function warmCacheOn(backup: BackupOptions, { keyspace, tables, queries }: Suite): Promise<Contender> {
  const connection = await Connection.open({ backup: { ...backup, cache: {} }, keyspace }, nodePlatform);
  const ask = async (sql: string): Promise<string[][]> => {
    const answer = await connection.runner.run({ sql, options: connection.defaults });
    const rows: string[][] = [];
    for await (const batch of answer.rows(JSON_TEXT)) rows.push(...batch);
    await answer.dispose();
    return rows;
  };
  for (const { name } of tables) await ask(`SELECT count(COLUMNS(*)) FROM ${name}`);
  for (const { sql } of queries) await ask(sql);
  return { name: 'cache', run: ({ sql }) => timedIn(process.pid, () => ask(sql)), stop: () => connection.close() };
}
