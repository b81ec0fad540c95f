import { pause } from '../../abort.ts';
import type { QueryOptions } from '../options.ts';
import type { BackupRead } from '../reads.ts';
import type { Source, SplitReader } from '../source.ts';
import { onceEach } from '../warnings.ts';
import { BackupCatalog, type Cataloguing } from './catalog.ts';
import type { OpenBackup } from './layouts/find.ts';
import { scanBackup } from './scan.ts';

export interface BackupAccess extends Cataloguing {
  /** Finds the backup that a request asks for. */
  readonly find: (options: QueryOptions) => Promise<OpenBackup>;
  /** Told of each damaged file that another replica stood in for. */
  readonly warn: (message: string) => void;
}

export function backupSource(access: BackupAccess): Source<BackupRead> {
  return { ...backupReader(access), open: async (options) => new BackupCatalog(await access.find(options), access) };
}

/** A plan names every file, so reading needs no more than the storage. */
export function backupReader({ storage, warn }: Pick<BackupAccess, 'storage' | 'warn'>): SplitReader<BackupRead> {
  const warnOnce = onceEach(warn);
  return {
    count: async () => undefined,

    async *read(table, split, work) {
      const pages = scanBackup(table, split, { ...work, storage, warn: warnOnce });
      try {
        for (;;) {
          const asked = performance.now();
          const { done, value } = await pages.next();
          if (done) return value;
          work.onUsage({ rowsRead: value.rowCount });
          const earlyMs = (value.rowCount / work.rowsPerSecond) * 1000 - (performance.now() - asked);
          if (earlyMs > 0) await pause(earlyMs, work.signal);
          yield value;
        }
      } finally {
        await pages.return([]);
      }
    },
  };
}
