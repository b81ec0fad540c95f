import { RingscanError } from '../../../errors.ts';
import { unknownName } from '../../../names.ts';
import type { Storage } from '../../../storage.ts';
import type { BackupLabel } from '../../backup-label.ts';
import type { Backup, Contents, Found } from './backup.ts';
import { medusaBackups } from './medusa.ts';
import { snapshotBackups } from './snapshots.ts';

/** The backups at these locations, newest first. */
export async function findBackups(storage: Storage, locations: readonly string[]): Promise<Found[]> {
  const medusa = await Promise.all(locations.map((location) => medusaBackups(storage, location)));
  if (locations.length > 1 && medusa.some((found) => found.length > 0))
    throw new RingscanError('USAGE', "One location of Medusa's holds all nodes. Give it alone.");
  const found = medusa[0]?.length ? medusa[0] : await snapshotBackups(storage, locations);
  if (found.length > 0) return found.sort((a, b) => b.takenAt - a.takenAt || b.name.localeCompare(a.name));
  throw new RingscanError(
    'NOT_FOUND',
    `There is no backup in ${locations.join(' or ')}. Give Medusa's folder or bucket with its prefix, which holds index/backup_index, ` +
      "or a node's data folder after `nodetool snapshot`, or one table's snapshot with its manifest.json and schema.cql.",
  );
}

export interface OpenBackup extends Contents {
  readonly label: BackupLabel;
  readonly nodes: readonly string[];
}

/** The backup of this name, or else the latest whole one. */
export async function openBackup(storage: Storage, locations: readonly string[], name?: string): Promise<OpenBackup> {
  const all = await findBackups(storage, locations);
  const wanted = all.filter((each) => (name === undefined ? !each.isAutomatic : each.name === name));
  if (name !== undefined && wanted.length === 0) {
    const names = all.map((each) => each.name);
    throw new RingscanError('NOT_FOUND', unknownName('backup', name, names, `in ${locations.join(' or ')}`).message);
  }
  const skipped: Backup[] = [];
  for (const found of wanted.length > 0 ? wanted : all) {
    const backup = await found.read();
    const lacks = backup.lacks ?? (name === undefined ? backup.doubt : undefined);
    if (lacks !== undefined) {
      skipped.push({ ...backup, lacks });
      continue;
    }
    const contents = await backup.open();
    const passed = skipped.slice(0, 1).map((each) => `The later ${each.name} was not used: ${each.lacks}.`);
    const label = {
      name: backup.name,
      takenAt: new Date(backup.takenAt).toISOString(),
      notes: [...contents.notes, ...passed],
    };
    return { ...contents, label, nodes: backup.nodes };
  }
  throw new RingscanError('NOT_FOUND', `Backup ${skipped[0]!.name} is not whole: ${skipped[0]!.lacks}.`);
}
