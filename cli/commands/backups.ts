import type { Command } from 'commander';
import type { Backups } from '../../core/api/backups.ts';
import type { Connection } from '../../core/api/connection.ts';
import { mapConcurrently } from '../../core/concurrently.ts';
import { messageOf, RingscanError } from '../../core/errors.ts';
import { printable } from '../../core/formats/table-text.ts';
import { findBackups } from '../../core/sources/backup/layouts/find.ts';
import { verifyBackup } from '../../core/sources/backup/verify.ts';
import { counted, formatAge, formatBytes } from '../../core/values/quantities.ts';
import { type Flags, withConnection } from '../connection.ts';
import { addBackupFlags } from '../settings.ts';
import { tableOfTexts } from '../table.ts';
import { note, output, showStatus } from '../terminal.ts';

const EXAMPLE = `
Example:
  ringscan backups list --backup s3://backups/prod
  ringscan backups verify --backup /var/lib/cassandra/data --backup-name nightly`;

export function addBackups(program: Command): void {
  const backups = program.command('backups').description('list and verify backups').addHelpText('afterAll', EXAMPLE);
  const onBackups = (name: string, description: string, act: typeof verify): Command =>
    addBackupFlags(backups.command(name).description(description)).action((flags: Flags) =>
      withConnection(flags, (connection, signal) => act(backupsOf(connection), connection, signal)),
    );
  onBackups('list', 'list the backups at a location, newest first', list);
  onBackups('verify', "check that a backup is whole, and every chunk's checksum", verify);
}

function backupsOf({ backups }: Connection): Backups {
  if (backups) return backups;
  throw new RingscanError(
    'USAGE',
    'Say where the backups are: --backup FOLDER or --backup s3://BUCKET/PREFIX, and no --api.',
  );
}

async function list({ locations }: Backups, { platform }: Connection): Promise<void> {
  const rows = await mapConcurrently(await findBackups(platform.storage, locations), 4, async (found) => {
    const taken = [
      new Date(found.takenAt).toISOString().replace(/\.\d+Z$/, 'Z'),
      formatAge(Date.now() - found.takenAt),
    ];
    return found.read().then(
      ({ kind, nodes, lacks }) => [found.name, ...taken, kind, String(nodes.length), lacks ?? 'finished'],
      (error: unknown) => [found.name, ...taken, '', '', messageOf(error)],
    );
  });
  await output(tableOfTexts(['name', 'taken', 'age', 'kind', 'nodes', 'state'], rows));
}

async function verify(backups: Backups, { platform, defaults }: Connection, signal: AbortSignal): Promise<void> {
  const backup = await backups.open(defaults.backupName);
  const onBytes = (bytes: number): void => showStatus(process.stderr.isTTY ? `Checked ${formatBytes(bytes)}...` : '');
  const { sstables, bytes, faults } = await verifyBackup(backup, platform.storage, signal, onBytes);
  const { name, notes } = backup.label;
  for (const line of [...notes, ...faults.map(({ message }) => message)]) note(line);
  if (faults[0]) throw new RingscanError(faults[0].code, `Backup ${name} has ${counted(faults.length, 'fault')}.`);
  showStatus();
  await output(`${printable(`Backup ${name} is sound: ${counted(sstables, 'SSTable')}, ${formatBytes(bytes)}.`)}\n`);
}
