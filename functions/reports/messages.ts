// What travels for a report: a tick from its rule to the planner, then follow-ups to the reporter until its job ends.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import * as z from 'zod';
import { ERROR_CODES, RingscanError } from '../../core/errors.ts';
import { FORMAT_VERSION } from '../../core/job/records/records.ts';
import { FILE_FORMATS, fingerprintOf, LIMITS, type QueryRequest, validateRequest } from '../../core/plan/request.ts';
import { validate } from '../../core/validate.ts';
import { isPlainObject } from '../../core/values/value.ts';
import { type ChangesQuery, changesQuerySchema, runChangesSchema } from './changes.ts';

/** A name becomes a part of a key, so it holds nothing that could steer one. */
export const reportNameSchema = z
  .string()
  .regex(/^[a-z\d][a-z\d_-]{0,63}$/, 'use up to 64 lower-case letters, digits, hyphens and underscores');

export const reportFormatSchema = z.enum([...FILE_FORMATS, 'html']);

export const reportFormatsSchema = z
  .array(reportFormatSchema)
  .min(1)
  .refine((formats) => new Set(formats).size === formats.length, 'name each format once');

export const backupAgeSchema = z.number().positive();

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

export const failureSchema = z.object({ code: z.enum(ERROR_CODES), message: z.string() });

export const followUpSchema = z.intersection(
  runSchema,
  z.union([
    z.object({ job: z.string(), checks: z.int(), changes: runChangesSchema.optional() }),
    z.object({ error: failureSchema }),
  ]),
);

export type ReportFormat = z.infer<typeof reportFormatSchema>;
export type Run = z.infer<typeof runSchema>;
export type Tick = z.infer<typeof tickSchema>;
export type WaitingTick = z.infer<typeof waitingTickSchema>;
export type Failure = z.infer<typeof failureSchema>;
export type FollowUp = z.infer<typeof followUpSchema>;

/** Equal for reports that can share their scans. */
export function optionsFingerprint({ options = {} }: Pick<QueryRequest, 'options'>): string {
  return fingerprintOf({ sql: '', options });
}

/** A rule's input holds 8,192 characters, and would take the `<` of a comparison for a placeholder. */
export function packQuery(query: QueryRequest | ChangesQuery): string {
  return deflateRawSync(JSON.stringify(query)).toString('base64');
}

export function unpackQuery(query: string | object): QueryRequest {
  return validateRequest(unpacked(query));
}

/** Undefined if the tick holds SQL. */
export function unpackChanges(query: string | object): ChangesQuery | undefined {
  const json = unpacked(query);
  return isPlainObject(json) && 'changes' in json ? validate(changesQuerySchema, json, 'query') : undefined;
}

function unpacked(query: string | object): unknown {
  if (typeof query !== 'string') return query;
  try {
    return JSON.parse(
      inflateRawSync(Buffer.from(query, 'base64'), { maxOutputLength: 4 * LIMITS.sqlBytes }).toString(),
    );
  } catch (cause) {
    throw new RingscanError('USAGE', 'Invalid tick. query: give {"sql": "SELECT ..."}.', { cause });
  }
}
