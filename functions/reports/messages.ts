// What travels for a report: a tick from its rule to the planner, then follow-ups to the reporter until its job ends.
import * as z from 'zod';
import { FORMAT_VERSION } from '../../core/job/records/records.ts';
import { fingerprintOf, type QueryRequest } from '../../core/plan/request.ts';
import { runChangesSchema } from '../../core/reports/changes.ts';
import { backupAgeSchema, reportFormatsSchema, reportNameSchema } from '../../core/reports/declaration.ts';
import { failureSchema } from '../../core/reports/status.ts';

export const runSchema = z.object({
  report: z.strictObject({
    name: reportNameSchema,
    formats: reportFormatsSchema,
    topic: z.string().optional(),
    maxBackupAgeHours: backupAgeSchema.optional(),
  }),
  /** Schedules go by the minute, and a rate's ticks come at some second of it. */
  scheduledTime: z.iso.datetime().transform((time) => `${time.slice(0, 16)}:00.000Z`),
});

export const tickSchema = z.strictObject({
  version: z.literal(FORMAT_VERSION),
  ...runSchema.shape,
  /** Packed by a rule, or as it is by a person. */
  query: z.union([z.string(), z.looseObject({})]),
  /** How many of the deployment's reports have this one's options, if it is not the only one. */
  among: z.int().min(2).optional(),
});

/** A tick in the queue, where it waits for the others of its minute. */
export const waitingTickSchema = tickSchema.extend({ tries: z.int().min(0) });

export const followUpSchema = z.intersection(
  runSchema,
  z.union([
    z.object({ job: z.string(), checks: z.int(), changes: runChangesSchema.optional() }),
    z.object({ error: failureSchema }),
  ]),
);

export type Run = z.infer<typeof runSchema>;
export type Tick = z.infer<typeof tickSchema>;
export type WaitingTick = z.infer<typeof waitingTickSchema>;
export type Failure = z.infer<typeof failureSchema>;
export type FollowUp = z.infer<typeof followUpSchema>;

/** Equal for reports that can share their scans. */
export function optionsFingerprint({ options = {} }: Pick<QueryRequest, 'options'>): string {
  return fingerprintOf({ sql: '', options });
}

/** Tells whether a report's packed query is another than that of its last tick. */
export function versionOf(query: Tick['query']): string {
  return fingerprintOf({ sql: JSON.stringify(query) }).slice(0, 12);
}

/** One request lists the descriptions of a hundred rules, where their inputs take a request each. */
export function ruleDescriptionOf(name: string, query: string): string {
  return `[${versionOf(query)}] Runs the ringscan report ${name}`;
}

export function reportDescribedBy(description = ''): { name: string; version: string } | undefined {
  const [, version, name] = /^\[(\w+)\] Runs the ringscan report (\S+)$/.exec(description) ?? [];
  return version === undefined ? undefined : { name: name!, version };
}
