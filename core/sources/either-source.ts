import type { QueryOptions } from './options.ts';
import type { BackupRead, ClusterRead } from './reads.ts';
import type { Source } from './source.ts';

/** The cluster, and a backup for the requests that `asksForBackup`. A stored plan says which of them it reads. */
export function eitherSource(
  cluster: Source<ClusterRead>,
  backup: Source<BackupRead>,
  asksForBackup: (options: QueryOptions) => boolean,
): Source {
  return {
    open: (options) => (asksForBackup(options) ? backup : cluster).open(options),
    read: (table, ...rest) => ('backup' in table ? backup.read(table, ...rest) : cluster.read(table, ...rest)),
    count: (table, ...rest) => ('backup' in table ? backup.count(table, ...rest) : cluster.count(table, ...rest)),
  };
}
