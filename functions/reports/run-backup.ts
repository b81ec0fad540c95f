// What a report's run says of the backup that it read.
import { z } from 'zod';
import type { JobStatus } from '../../core/job/status.ts';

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

/** As an object's metadata in S3, which travels in headers and so is ASCII. */
export function objectMetadataOf({ name, takenAt, ageSeconds }: RunBackup): Record<string, string> {
  return {
    'backup-name': encodeURIComponent(name),
    'backup-taken-at': takenAt,
    'backup-age-seconds': String(ageSeconds),
  };
}
