import type { Command } from 'commander';
import type { Backups } from '../../core/api/backups.ts';
import type { Connection } from '../../core/api/connection.ts';
import { mapConcurrently } from '../../core/concurrently.ts';
import { isSystemKeyspace } from '../../core/cql/table.ts';
import { messageOf, RingscanError } from '../../core/errors.ts';
import { printable } from '../../core/files/output/table-text.ts';
import { type VerifiedTable, verifyBackup } from '../../core/sources/backup/verify.ts';
import { counted, formatAge, formatBytes } from '../../core/values/quantities.ts';
import type { ReportFlags } from '../backup-report.ts';
import { type Flags, withConnection } from '../connection.ts';
import { wholeNumber } from '../setting-list.ts';
import { addBackupFlags, addBackupReadFlags } from '../settings.ts';
import { tableOfTexts } from '../table.ts';
import { note, output, showStatus } from '../terminal.ts';

const EXAMPLE = `
Example:
  ringscan backups list --backup s3://backups/prod
  ringscan backups verify --backup /var/lib/cassandra/data --backup-name nightly
  ringscan backups report --backup s3://backups/prod --output report.html`;

export function addBackups(program: Command): void {
  const backups = program
    .command('backups')
    .description('list and verify backups, and show what they hold')
    .addHelpText('afterAll', EXAMPLE);
  const onBackups = (name: string, description: string, act: typeof verify): Command =>
    addBackupFlags(backups.command(name).description(description)).action((flags: Flags) =>
      withConnection(flags, (connection, signal) => act(backupsOf(connection), connection, signal)),
    );
  onBackups('list', 'list the backups at a location, newest first', list);
  onBackups('verify', 'check that a backup has every table and file, and that each is sound', verify);
  const report = backups
    .command('report')
    .description(
      "show each table's size and dead data, its largest and most tombstoned partitions, and what expires soon",
    )
    .argument('[tables...]', 'keyspace.table (default all)')
    .option('--top <number>', 'partitions in each list', (text) => wholeNumber(text, '--top'), 5)
    .option('--output <file>', 'write it as .txt, or as .html with the distributions drawn');
  addBackupReadFlags(report).action((tables: string[], flags: Flags & ReportFlags) =>
    withConnection(flags, async (connection, signal) =>
      (await import('../backup-report.ts')).report(tables, flags, backupsOf(connection), connection, signal),
    ),
  );
}

function backupsOf({ backups }: Connection): Backups {
  if (backups) return backups;
  throw new RingscanError(
    'USAGE',
    'Say where the backups are: --backup FOLDER or --backup s3://BUCKET/PREFIX, and no --api.',
  );
}

async function list(backups: Backups): Promise<void> {
  const rows = await mapConcurrently(await backups.all(), 4, async (found) => {
    const taken = [
      new Date(found.takenAt).toISOString().replace(/\.\d+Z$/, 'Z'),
      formatAge(Date.now() - found.takenAt),
    ];
    const state = found.isLive ? 'current files' : found.isAutomatic ? 'automatic, so read only by name' : 'finished';
    return found.read().then(
      ({ kind, nodes, lacks }) => [found.name, ...taken, kind, String(nodes.length), lacks ?? state],
      (error: unknown) => [found.name, ...taken, '', '', messageOf(error)],
    );
  });
  await output(tableOfTexts(['name', 'taken', 'age', 'kind', 'nodes', 'state'], rows));
}

async function verify(backups: Backups, { platform, defaults }: Connection, signal: AbortSignal): Promise<void> {
  const backup = await backups.open(defaults.backupName);
  const onBytes = (bytes: number): void => showStatus(process.stderr.isTTY ? `Checked ${formatBytes(bytes)}...` : '');
  const { tables, notes, faults } = await verifyBackup(backup, platform.storage, signal, onBytes);
  const { name } = backup.label;
  showStatus();
  await output(tableOfTexts(['table', 'SSTables', 'size'], rowsOf(tables)));
  for (const line of new Set([...backup.label.notes, ...notes, ...faults.map(({ message }) => message)])) note(line);
  if (faults[0]) throw new RingscanError(faults[0].code, `Backup ${name} has ${counted(faults.length, 'fault')}.`);
  const [sstables, bytes] = totalsOf(tables);
  await output(`${printable(`Backup ${name} is sound: ${counted(sstables, 'SSTable')}, ${formatBytes(bytes)}.`)}\n`);
}

/** One for each table of the user's, and one for all of Cassandra's own. */
function rowsOf(tables: readonly VerifiedTable[]): string[][] {
  const row = (name: string, some: readonly VerifiedTable[]): string[] => {
    const [sstables, bytes] = totalsOf(some);
    return [name, String(sstables), formatBytes(bytes)];
  };
  const own = tables.filter(({ keyspace }) => isSystemKeyspace(keyspace));
  const rows = tables
    .filter((table) => !own.includes(table))
    .map((each) => row(`${each.keyspace}.${each.name}`, [each]));
  return [...rows.sort(), ...(own.length > 0 ? [row(counted(own.length, 'system table'), own)] : [])];
}

function totalsOf(tables: readonly VerifiedTable[]): [sstables: number, bytes: number] {
  return tables.reduce(([sstables, bytes], table) => [sstables + table.sstables, bytes + table.bytes], [0, 0]);
}
