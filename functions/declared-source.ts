// The cluster and the backups that a deployment declares, as one source.
import { comparingSource } from '../core/diff/comparing-source.ts';
import { RingscanError } from '../core/errors.ts';
import { type BackupAccess, backupReader } from '../core/sources/backup/backup-source.ts';
import { openBackup } from '../core/sources/backup/layouts/find.ts';
import { cachedSource } from '../core/sources/cache/cached-source.ts';
import { clusterSource } from '../core/sources/cluster/cluster-source.ts';
import type { Cluster } from '../core/sources/cluster/connection/cluster.ts';
import { reconnecting } from '../core/sources/cluster/connection/reconnecting.ts';
import type { BackupRead } from '../core/sources/reads.ts';
import { eitherSource, type Source } from '../core/sources/source.ts';
import { nodePlatform } from '../platform/node.ts';
import { s3Cache } from '../platform/s3-cache.ts';
import { s3Storage } from '../platform/s3-storage.ts';
import { clusterOptions } from './aws/cassandra-secret.ts';
import { outsideS3, s3, secrets } from './aws/clients.ts';
import { chooseBackup, type Declared } from '../core/sources/choose-backup.ts';
import type { Settings } from './settings.ts';
import { logger } from './telemetry.ts';

/** What one function can read, and hold on its disk, well within its time. */
const MOST_SHUFFLED_BYTES = 100 * 1024 * 1024;

export function declaredIn({ cassandra, backups }: Pick<Settings, 'cassandra' | 'backups'>): Declared {
  return { hasCluster: cassandra !== undefined, backups: Object.keys(backups?.declared ?? {}) };
}

export function declaredSource({ bucket, cassandra, secret, keyspaces, backups }: Settings): Source {
  const declared = declaredIn({ cassandra, backups });
  const reading = { storage: s3Storage(outsideS3), warn: (message: string): void => logger.warn(message) };
  const connect = cassandra
    ? reconnecting(() => clusterOptions(secrets, { cassandra, secret }), nodePlatform)
    : noCluster;

  const sourceOf = (name: string): Source<BackupRead> => {
    const { location, isCached, ...declaration } = backups!.declared[name]!;
    const { datacenter } = declaration;
    // No backup is kept open between requests, since a warm function outlives "the latest".
    const find: BackupAccess['find'] = ({ backupName }) =>
      openBackup(reading.storage, [location], { ...declaration, name: backupName });
    const access = { ...reading, find, keyspaces, datacenter, concurrency: backups!.concurrency };
    return cachedSource(access, isCached ? s3Cache(s3, bucket, name) : undefined);
  };
  const sources = new Map(declared.backups.map((name) => [name, sourceOf(name)]));
  const reader = backupReader(reading);

  const cluster = clusterSource(connect, keyspaces);
  const either = eitherSource(
    cluster,
    {
      ...reader,
      open: (options) => sources.get(chooseBackup(options, declared)!)!.open(options),
      // The deployment may have given up that cache since the job was planned.
      readStored: (read, ...rest) =>
        (sources.get(read.backup.cache?.store ?? '')?.readStored ?? reader.read)(read, ...rest),
    },
    (options) => chooseBackup(options, declared) !== undefined,
  );
  return comparingSource(either, {
    cluster: cassandra ? cluster : { open: noClusterToCompare },
    mostShuffledBytes: MOST_SHUFFLED_BYTES,
  });
}

function noClusterToCompare(): Promise<never> {
  const advice = 'To compare two backups, give --to-backup-name, or a backupName on each side.';
  return Promise.reject(new RingscanError('USAGE', `This deployment has no cluster to compare with. ${advice}`));
}

/** Only a job from before the cluster was taken out of the deployment gets here. */
function noCluster(): Promise<Cluster> {
  return Promise.reject(new RingscanError('SETUP', 'This job reads a cluster, and the deployment has none.'));
}
