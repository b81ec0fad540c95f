// What a job stores. A key that an older reader must not pass over needs a new version.
import * as z from 'zod';
import { ERROR_CODES, RingscanError } from '../../errors.ts';
import { FILE_FORMATS, jobIdSchema } from '../../plan/request.ts';
import { backupLabelSchema } from '../../sources/backup-label.ts';
import { comparisonLabelSchema } from '../../sources/comparison.ts';
import { splitSchema } from '../../sources/split.ts';
import { validate } from '../../validate.ts';
import { addUsage, NO_USAGE, usageSchema } from './usage.ts';

/** Of queue messages, reports' files and notices, and a stack's settings. */
export const FORMAT_VERSION = 1;
/** Of the records in a job's folder. */
export const JOB_VERSION = 3;
/** How many characters of its query a job's summary keeps. */
export const SQL_IN_SUMMARY = 1000;

const partSchema = z.object({
  key: z.string(),
  types: z.array(z.string()),
  rows: z.number(),
  bytes: z.number(),
  /** Set where a scan writes several relations: the one that this belongs to. */
  relation: z.string().optional(),
  /** Set where the object holds a part for each bucket of a shuffle: that bucket, and its offset, rows and bytes. */
  slices: z.array(z.tuple([z.int(), z.number(), z.number(), z.number()])).optional(),
  /** Set where this is one such part. */
  bucket: z.int().optional(),
  offset: z.number().optional(),
  /** The same rows in the job's format, if the task that wrote the part wrote that too. */
  file: z.object({ key: z.string(), bytes: z.number() }).optional(),
});

/** What a set of splits wrote, in order, and what that took. */
export const outputSchema = z.object({ parts: z.array(partSchema), usage: usageSchema });

/** A split's commit. `rest` is what its scan left unread. */
export const markerSchema = outputSchema.extend({
  attempt: z.string(),
  run: z.int(),
  /** The queue's id of the message that committed it. */
  message: z.string().optional(),
  rest: z.array(splitSchema),
});

/** What one split of an exchange reads: a list of parts for each of its inputs. */
export const inputsSchema = z.object({ parts: z.array(z.array(partSchema)) });

/** The split that a finished lane's place went to. */
export const loanSchema = z.object({ position: z.int() });

/** What a job's status needs of its plan, so that asking costs the same however large that is. */
export const summarySchema = z.object({
  /** The start of the query. */
  sql: z.string(),
  startedAt: z.iso.datetime(),
  backup: backupLabelSchema.optional(),
  comparison: comparisonLabelSchema.optional(),
  splits: z.int(),
  lanes: z.int(),
  /** The planner's. */
  usage: usageSchema,
  /** Set if some scans wait for others. */
  hasWaits: z.literal(true).optional(),
  /** As in the plan. */
  batch: jobIdSchema.optional(),
  members: z.array(jobIdSchema).optional(),
  /** On a stack, who started it. */
  caller: z.string().optional(),
  report: z.string().optional(),
  /** Of an export. Without this, the first. */
  datasetLayout: z.int().optional(),
});

/** The latest stage that scans, if it is not the first, and what those before it did. */
export const scanningSchema = z.object({ stage: z.int(), lanes: z.int(), splits: z.int(), usage: usageSchema });

export const ownerSchema = z.object({ pid: z.int().min(1) });

/** `isUnsent` stands until the run's first tasks are all in the queue. */
export const runSchema = z.object({
  startedAt: z.iso.datetime(),
  isUnsent: z.literal(true).optional(),
  /** Of an embedded run. Where several processes tried to resume the job, it says which did. */
  pid: ownerSchema.shape.pid.optional(),
});

/** A result: its parts, and the files to download, which may be the same objects. */
export const manifestSchema = z.object({
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  /** As in the plan. */
  meanings: z.array(z.string()).optional(),
  parts: z.array(partSchema),
  format: z.enum(FILE_FORMATS).optional(),
  files: z.array(z.object({ key: z.string(), rows: z.number(), bytes: z.number() })),
});

const ended = { endedAt: z.iso.datetime() };

export const outcomeSchema = z.discriminatedUnion('state', [
  z.object({
    state: z.literal('succeeded'),
    ...ended,
    manifest: z.uuid(),
    rows: z.number(),
    usage: usageSchema,
    /** Where the result was exported to. */
    location: z.string().optional(),
  }),
  z.object({
    state: z.literal('failed'),
    ...ended,
    error: z.object({ code: z.enum(ERROR_CODES), message: z.string() }),
  }),
  z.object({ state: z.literal('cancelled'), ...ended }),
]);

export type Part = z.infer<typeof partSchema>;
export type Output = z.infer<typeof outputSchema>;
export type Summary = z.infer<typeof summarySchema>;
export type Marker = z.infer<typeof markerSchema>;
export type Manifest = z.infer<typeof manifestSchema>;
export type FinalFile = Manifest['files'][number];
export type Outcome = z.infer<typeof outcomeSchema>;

export function joinOutputs(outputs: readonly Output[]): Output {
  return {
    parts: outputs.flatMap(({ parts }) => parts),
    usage: outputs.map(({ usage }) => usage).reduce(addUsage, NO_USAGE),
  };
}

export function total(parts: readonly Part[], field: 'rows' | 'bytes'): number {
  return parts.reduce((sum, part) => sum + part[field], 0);
}

export function serializeRecord(record: object, version = FORMAT_VERSION): string {
  return JSON.stringify({ version, ...record });
}

export function parseRecord<T>(schema: z.ZodType<T>, text: string, what: string): T {
  let record: { version?: unknown } | null;
  try {
    record = JSON.parse(text) as typeof record;
  } catch (cause) {
    throw new RingscanError('CORRUPT_DATA', `Invalid ${what}: it is not JSON.`, { cause });
  }
  if (typeof record?.version === 'number' && record.version > JOB_VERSION) {
    throw new RingscanError(
      'UNSUPPORTED',
      `A newer ringscan wrote ${what} (format ${record.version}). Upgrade to read it.`,
    );
  }
  validate(z.object({ version: z.int().min(FORMAT_VERSION) }), record, what, 'CORRUPT_DATA');
  return validate(schema, record, what, 'CORRUPT_DATA');
}
