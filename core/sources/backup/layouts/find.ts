import { RingscanError } from '../../../errors.ts';
import { unknownName } from '../../../names.ts';
import type { Storage } from '../../../storage.ts';
import type { BackupLabel } from '../../backup-label.ts';
import { type Allowances, type Backup, type Contents, type Found, isPlainName } from './backup.ts';
import type { Describing } from './given-schema.ts';
import { LIVE, liveBackup } from './live.ts';
import { medusaBackups } from './medusa.ts';
import { medusaAmong, noBackup, READ_LIVE, refuseIfFile, refuseIfWithinMedusa } from './refusals.ts';
import { managerBackups } from './scylla-manager.ts';
import { listFolders, onlyTag } from './snapshot-folders.ts';
import { snapshotBackups } from './snapshots.ts';

/** The backups at these locations, newest first. With a `name` that one of them has, just that one. */
export async function findBackups(
  storage: Storage,
  locations: readonly string[],
  choice: Choice = {},
): Promise<Found[]> {
  const found = await backupsIn(storage, locations, choice);
  const named = found.filter((each) => each.name === choice.name);
  if (choice.name !== undefined)
    return named.length > 0 ? named : findBackups(storage, locations, { ...choice, name: undefined });
  return found.sort((a, b) => b.takenAt - a.takenAt || b.name.localeCompare(a.name));
}

async function backupsIn(storage: Storage, locations: readonly string[], choice: Choice): Promise<Found[]> {
  const { name, schema } = choice;
  const medusa = await Promise.all(locations.map((location) => medusaBackups(storage, location, name)));
  if (locations.length > 1 && medusa.some((found) => found.length > 0))
    throw new RingscanError('USAGE', "One location of Medusa's holds all nodes. Give it alone.");
  if (medusa[0]?.length) return medusa[0];
  const ofManager = await managerBackups(storage, locations);
  if (ofManager.length > 0) return ofManager;
  const listing = await listFolders(storage, locations, name && isPlainName(name) ? onlyTag(name) : undefined);
  for (const location of locations)
    if (![...listing.keys()].some((path) => `${path}/`.startsWith(`${location}/`)))
      await refuseIfFile(storage, location);
  const paths = [...listing].flatMap(([folder, files]) => [...files.keys()].map((file) => `${folder}/${file}`));
  const managed = paths.find((path) => /\/meta\/cluster\/.*manifest\.json\.gz$/.test(path));
  if (managed) {
    const message = `${managed} is a manifest of Scylla Manager. Give the bucket or folder that holds its backup/meta and backup/sst.`;
    throw new RingscanError('NOT_FOUND', message);
  }

  if (name === LIVE || schema) for (const location of locations) await refuseIfWithinMedusa(storage, location);
  const ofMedusa = medusaAmong(paths);
  const snapshots = await snapshotBackups(storage, locations, listing, name, ofMedusa ? {} : choice);
  const isLiveLeftOut = ofMedusa !== undefined || snapshots.some((each) => each.name === LIVE);
  const live = isLiveLeftOut ? undefined : liveBackup(storage, locations, listing, { isAsked: name === LIVE, schema });
  if (!live && snapshots.length === 0 && name === undefined)
    throw ofMedusa ?? (await noBackup(storage, locations, paths));
  // Whoever gives a schema for a folder that has no snapshot means its SSTables.
  const isMeant = schema !== undefined && snapshots.every(({ isAutomatic }) => isAutomatic);
  return live ? [...snapshots, { ...live, isAutomatic: !isMeant }] : snapshots;
}

/** For a location where nobody took a backup. */
function noneTaken(all: readonly Found[], place: string): string {
  const [automatic, hasLive] = [all.find(({ isLive }) => !isLive), all.some(({ isLive }) => isLive)];
  if (!automatic) return `There is no snapshot ${place}, only tables' own SSTables. ${READ_LIVE}.`;
  return `The only snapshots ${place} are those that Cassandra took by itself, such as ${automatic.name}, which need not hold what the tables do. Ask for one with --backup-name. Or ${hasLive ? READ_LIVE.replace('Run', 'run') : 'run `nodetool snapshot`'}.`;
}

export interface Choice extends Describing {
  /** By default, the latest whole backup that a person or their tool took. */
  readonly name?: string;
  /** Where each backup is of one datacenter, the default is of this one. */
  readonly datacenter?: string;
}

export interface OpenBackup extends Contents, Pick<Backup, 'kind' | 'nodes' | 'version'>, Required<Allowances> {
  readonly label: BackupLabel;
}

export interface Chosen extends Pick<Backup, 'name' | 'version' | 'takenAt'> {
  open(allowances: Allowances): Promise<OpenBackup>;
}

export async function openBackup(
  storage: Storage,
  locations: readonly string[],
  options: Choice & Allowances = {},
): Promise<OpenBackup> {
  return (await chooseBackup(storage, locations, options)).open(options);
}

export async function chooseBackup(storage: Storage, locations: readonly string[], choice: Choice): Promise<Chosen> {
  const { name, datacenter } = choice;
  const place = `in ${locations.join(' or ')}`;
  const all = await findBackups(storage, locations, choice);
  const wanted = all.filter((each) => (name === undefined ? !each.isAutomatic : each.name === name));
  if (wanted.length === 0) {
    const names = all.map((each) => each.name);
    const message = name === undefined ? noneTaken(all, place) : unknownName('backup', name, names, place).message;
    throw new RingscanError('NOT_FOUND', message);
  }
  let skipped: Backup | undefined;
  const datacenters = new Set<string>();
  for (const found of wanted) {
    const backup = await found.read();
    if (name === undefined && backup.doubt !== undefined) throw notWhole(backup.name, backup.doubt);
    for (const each of backup.datacenters ?? []) datacenters.add(each);
    if (name === undefined && !isOf(datacenter, backup)) continue;
    if (backup.lacks === undefined) return chosen(backup, skipped, choice);
    skipped ??= backup;
  }
  if (skipped) throw notWhole(skipped.name, skipped.lacks!);
  const message = `No backup ${place} is of datacenter ${datacenter}. They are of ${[...datacenters].sort().join(', ')}.`;
  throw new RingscanError('NOT_FOUND', message);
}

/** The names of all the backups that could be chosen without one, newest first. */
export async function wholeBackups(storage: Storage, locations: readonly string[], choice: Choice): Promise<string[]> {
  const names: string[] = [];
  for (const found of await findBackups(storage, locations, { ...choice, name: undefined })) {
    const backup = found.isAutomatic ? undefined : await found.read();
    if (backup && backup.lacks === undefined && isOf(choice.datacenter, backup)) names.push(backup.name);
  }
  return names;
}

function isOf(datacenter: string | undefined, { datacenters }: Backup): boolean {
  return datacenter === undefined || !datacenters?.length || datacenters.includes(datacenter);
}

function notWhole(name: string, reason: string): RingscanError {
  return new RingscanError('NOT_FOUND', `Backup ${name} is not whole: ${reason}.`);
}

function chosen(backup: Backup, skipped: Backup | undefined, { schema }: Choice): Chosen {
  const { name, kind, nodes, version, takenAt } = backup;
  if (schema && !['nodetool snapshot', 'bare SSTables', 'data folder'].includes(kind))
    throw new RingscanError('USAGE', `Backup ${name} is ${kind}'s, and has its own schema. Leave out --schema.`);
  return {
    name,
    version,
    takenAt,
    async open({ coverageCheck = true, unmask = false }) {
      const contents = await backup.open({ coverageCheck, unmask });
      const passed = skipped ? [`The later ${skipped.name} was not used: ${skipped.lacks}.`] : [];
      const label = { name, takenAt: new Date(takenAt).toISOString(), notes: [...contents.notes, ...passed] };
      return { ...contents, label, kind, nodes, version, coverageCheck, unmask };
    },
  };
}
