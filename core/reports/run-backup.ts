// What a report's run says of the backup that it read, and when it must not read that one again.
import * as z from 'zod';
import { RingscanError } from '../errors.ts';
import type { JobStatus } from '../job/status.ts';
import type { Plan } from '../plan/plan.ts';

const USUAL_MAX_AGE_HOURS = 48;
const HOUR_MS = 3_600_000;

export const runBackupSchema = z
  .object({
    name: z.string(),
    takenAt: z.iso.datetime(),
    ageSeconds: z.int().describe("Its age when the run's job started."),
    notes: z.array(z.string()).readonly(),
  })
  .describe('The backup that was read, if one was.');

export type RunBackup = z.infer<typeof runBackupSchema>;

export function runBackupOf({ startedAt, stats: { backup } }: JobStatus): RunBackup | undefined {
  if (!backup) return undefined;
  return {
    ...backup,
    ageSeconds: Math.max(0, Math.floor((Date.parse(startedAt) - Date.parse(backup.takenAt)) / 1000)),
  };
}

/** Once backups have stopped, a run would publish the last one's rows as new. */
export function refuseIfStale(
  { backup, startedAt }: Pick<Plan, 'backup' | 'startedAt'>,
  last: Pick<RunBackup, 'name' | 'takenAt'> | undefined,
  maxAgeHours = USUAL_MAX_AGE_HOURS,
): void {
  // A name can be used again, for a later backup.
  if (!backup || backup.name !== last?.name || Date.parse(backup.takenAt) > Date.parse(last.takenAt)) return;
  if (Date.parse(startedAt) - Date.parse(backup.takenAt) <= maxAgeHours * HOUR_MS) return;
  const fault = `The report's last run read the backup ${backup.name} too, and that is over ${maxAgeHours} hours old: it was taken at ${backup.takenAt}`;
  const advice = 'Check that backups are still made, or raise maxBackupAgeHours in the report';
  throw new RingscanError('NOT_FOUND', `There is no recent backup. ${fault}. ${advice}.`);
}

/** As an object's metadata in S3, which travels in headers and so is ASCII. */
export function objectMetadataOf({ name, takenAt, ageSeconds }: RunBackup): Record<string, string> {
  return {
    'backup-name': encodeURIComponent(name),
    'backup-taken-at': takenAt,
    'backup-age-seconds': String(ageSeconds),
  };
}
