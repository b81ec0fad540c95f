// Measures how old each declared location's latest complete backup is, whether or not any job reads it.
import { source, settings } from './deployment.ts';
import { logger, measureBackup } from './telemetry.ts';

const HOUR_MS = 3_600_000;

export async function measureBackups(): Promise<void> {
  const measure = async (backup: string): Promise<void> => {
    try {
      const { takenAt } = (await source.open({ backup })).backup!;
      measureBackup(backup, 'BackupAgeHours', (Date.now() - Date.parse(takenAt)) / HOUR_MS);
    } catch (error) {
      logger.error('A backup cannot be opened', { backup, error });
      measureBackup(backup, 'BackupUnreadable', 1);
    }
  };
  await Promise.all(Object.keys(settings.backups?.declared ?? {}).map(measure));
}
