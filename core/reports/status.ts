// How a report stands, as the HTTP API tells it.
import * as z from 'zod';
import { ERROR_CODES } from '../errors.ts';
import { runChangesSchema } from './changes.ts';
import { reportFormatSchema } from './declaration.ts';
import { runBackupSchema } from './run-backup.ts';

export const failureSchema = z.object({ code: z.enum(ERROR_CODES), message: z.string() });

const runShape = {
  scheduledTime: z.iso.datetime(),
  job: z.string().optional(),
  rows: z.number().optional(),
  backup: runBackupSchema.optional(),
  changes: runChangesSchema.optional(),
  location: z.string().optional().describe('The folder in S3 that the rows were exported to.'),
};

const endedRunSchema = z.object({
  state: z.enum(['succeeded', 'failed']),
  ...runShape,
  error: failureSchema.optional(),
});

export const reportStatusSchema = z.object({
  name: z.string(),
  state: z
    .enum(['healthy', 'failing', 'waiting'])
    .describe('By its last run. It is also failing if its query has not run yet, and cannot be planned.'),
  error: failureSchema.optional().describe('Why it is failing.'),
  schedule: z.string().optional().describe('Unless the deployment does not declare it.'),
  isDisabled: z.literal(true).optional().describe('Set if its EventBridge rule is turned off.'),
  nextRun: z.iso.datetime().optional().describe('Unless there is none, or its rate has not fired yet.'),
  lastRun: endedRunSchema.optional(),
  lastGoodRun: endedRunSchema.optional(),
});

export const reportListSchema = z.object({ reports: z.array(reportStatusSchema) });

export const linkedReportSchema = reportStatusSchema
  .extend({
    ...runShape,
    job: z.string(),
    rows: z.number(),
    files: z.array(z.object({ format: reportFormatSchema, bytes: z.number(), url: z.url() })),
    expiresAt: z.iso.datetime(),
  })
  .describe('The fields from `scheduledTime` on are those of its last good run.');

export const startedRunSchema = z.object({
  name: z.string(),
  scheduledTime: z.iso.datetime(),
  job: z.string().optional(),
  error: failureSchema.optional().describe('Why it has no job. The run has then failed.'),
  isPublished: z.literal(true).optional().describe('Set if that minute had a good run already, which stands.'),
});

export type EndedRun = z.infer<typeof endedRunSchema>;
export type ReportStatus = z.infer<typeof reportStatusSchema>;
export type LinkedReport = z.infer<typeof linkedReportSchema>;
export type StartedRun = z.infer<typeof startedRunSchema>;

/** As `2026-01-31T0600Z`. Windows and Hadoop take no colon in a path. */
export function minuteInPath(scheduledTime: string): string {
  return `${scheduledTime.slice(0, 16).replace(':', '')}Z`;
}
