import { RingscanError } from '../errors.ts';
import { quoteName, requireName } from '../names.ts';
import type { QueryOptions } from './options.ts';

/** What a deployment can read. */
export interface Declared {
  readonly hasCluster: boolean;
  readonly backups: readonly string[];
}

/** The declared backup that a request reads, or undefined for the cluster. Neither ever stands in for the other. */
export function chooseBackup(
  { backup, backupName }: QueryOptions,
  { hasCluster, backups }: Declared,
): string | undefined {
  if (hasCluster && backup === undefined && backupName === undefined) return undefined;
  if (backups.length === 0)
    throw new RingscanError(
      'USAGE',
      'This deployment declares no backups. Add one to its backups, and deploy it again.',
    );

  if (backup !== undefined) {
    const name = requireName('backup', backup, backups, 'that this deployment declares');
    return name;
  }
  if (!hasCluster && backups.length === 1) return backups[0];
  const fault = hasCluster ? 'backupName does not say where to look' : 'This deployment reads only backups';
  const names = backups.map(quoteName).join(', ');
  throw new RingscanError('USAGE', `${fault}. Set options.backup, or --backup, to one of: ${names}.`);
}
