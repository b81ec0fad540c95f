import { resolve } from 'node:path';
import type { Command } from 'commander';
import { warm } from '../../core/api/cache.ts';
import type { Connection } from '../../core/api/connection.ts';
import { parseTableName, requireKeyspace } from '../../core/cql/table.ts';
import { RingscanError, usage } from '../../core/errors.ts';
import { printable } from '../../core/files/output/table-text.ts';
import { quoteName } from '../../core/names.ts';
import { standInFor } from '../../core/plan/stand-in.ts';
import { findBackupTable } from '../../core/sources/backup/catalog.ts';
import { Entries } from '../../core/sources/cache/entries.ts';
import { FolderCache, removeCaches, rootIn } from '../../core/sources/cache/folder-cache.ts';
import { warmingSql } from '../../core/sources/cache/warming.ts';
import { counted, formatAge, formatBytes } from '../../core/values/quantities.ts';
import { type Flags, withConnection } from '../connection.ts';
import { withJobProgress } from '../progress.ts';
import { addCacheFolderFlags, addJobFlags, cacheFolderOf } from '../settings.ts';
import { tableOfTexts } from '../table.ts';
import { cliPlatform, note, output } from '../terminal.ts';

const EXAMPLE = `
Example:
  ringscan cache fill --backup s3://backups/prod --cache ~/cache shop.orders
  ringscan cache list --cache ~/cache`;

export function addCache(program: Command): void {
  const cache = program
    .command('cache')
    .description("list, fill and clear a cache of backups' columns")
    .addHelpText('afterAll', EXAMPLE);
  addCacheFolderFlags(cache.command('list').description('list what it holds, the last used first')).action(
    async (flags: Flags) => list(await folderOf(flags)),
  );
  addJobFlags(
    cache.command('fill').description('read every column of these tables into it').argument('<tables...>'),
  ).action(async (tables: string[], flags: Flags) => {
    await folderOf(flags);
    await withConnection(flags, async (connection, signal) => {
      for (const table of tables) await fill(table, connection, signal);
    });
  });
  addCacheFolderFlags(cache.command('clear').description('remove all that it holds')).action(async (flags: Flags) =>
    removeCaches(await folderOf(flags)),
  );
}

async function folderOf(flags: Flags): Promise<string> {
  const folder = await cacheFolderOf(flags);
  if (folder === undefined) throw usage('Say where the cache is: --cache FOLDER.');
  return resolve(folder);
}

async function list(folder: string): Promise<void> {
  const store = new FolderCache({ root: rootIn(folder), mostBytes: Infinity }, cliPlatform.storage);
  const rows: string[][] = [];
  for (const { key, entries: names, bytes, usedAt } of (await store.tables()).reverse()) {
    const entries = await new Entries(store, cliPlatform.warn).named(key, names);
    if (entries.length === 0) continue;
    const { table, backup, takenAt, ranges } = entries[0]!.about;
    const filled = `${new Set(entries.map(({ range }) => range)).size} of ${ranges}`;
    const columns = [...new Set(entries.flatMap((entry) => entry.columns.map(({ name }) => name)))].filter(Boolean);
    const used = `${formatAge(Date.now() - usedAt)} ago`;
    rows.push([
      table,
      backup,
      takenAt.replace(/\.\d+Z$/, 'Z'),
      filled,
      formatBytes(bytes),
      used,
      columns.sort().join(', '),
    ]);
  }
  await output(tableOfTexts(['table', 'backup', 'taken', 'ranges', 'size', 'used', 'columns'], rows));
}

async function fill(
  written: string,
  { backups, cache, runner, defaults }: Connection,
  signal: AbortSignal,
): Promise<void> {
  if (!backups) throw usage('Say where the backup is: --backup FOLDER or --backup s3://BUCKET/PREFIX, and no --api.');
  const { keyspace = defaults.keyspace, name } = parseTableName(written);
  const backup = await backups.open(defaults.backupName);
  const table = await findBackupTable(backup, { keyspace: requireKeyspace(keyspace, name), name });
  const label = `${table.keyspace}.${table.name}`;
  const unkept = new RingscanError(
    'OUT_OF_RESOURCES',
    `${label} is not cached in full. Raise --cache-size or free some disk, and run \`ringscan backups verify\`: a file that is damaged, or large and without a Digest.crc32, is not cached.`,
  );
  if (!cache) throw unkept;

  const all = standInFor(table, '', []).selectables.map((each) => quoteName(each.name));
  const expressions = all.filter((_, at) => !table.columns[at]!.isMasked);
  if (expressions.length < all.length) note(`The masked columns of ${label} are left out.`);
  const failures = await withJobProgress((onProgress) =>
    warm(runner, { table, expressions }, defaults, { signal, onProgress }),
  );
  for (const [column, { message }] of failures) note(`Column ${column} is left out. ${message}`);

  const kept = expressions.filter((each) => !failures.has(each));
  const check = await runner.run({ sql: warmingSql(table, kept), options: defaults }, { signal });
  await check.dispose();
  const { bytesRead, rowsRead, cachedBytes = 0 } = check.stats();
  if (bytesRead > 0) throw unkept;
  const figures = `${counted(rowsRead, 'row')} and ${counted(kept.length, 'column')}, in ${formatBytes(cachedBytes)}`;
  await output(`${printable(`Cached ${label} of backup ${backup.label.name}: ${figures}.`)}\n`);
}
