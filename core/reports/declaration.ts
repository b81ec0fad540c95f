// What a report is, wherever it is declared: in a config file or in a CDK app.
import * as z from 'zod';
import { reworded, RingscanError } from '../errors.ts';
import { exportSchema, FILE_FORMATS, type QueryRequest } from '../plan/request.ts';
import { chooseBackup, type Declared } from '../sources/choose-backup.ts';
import { queryOptionsSchema } from '../sources/options.ts';
import { validate } from '../validate.ts';
import { type ChangesQuery, changesSchema, subjectOf } from './changes.ts';
import { packQuery } from './query.ts';
import { faultOfSchedule } from './schedule.ts';

/** A rule's input holds 8,192 characters, and the rest of a tick takes less than the difference. */
const MOST_PACKED_CHARACTERS = 7500;

/** A name becomes a part of a key, so it holds nothing that could steer one. */
export const reportNameSchema = z
  .string()
  .regex(/^[a-z\d][a-z\d_-]{0,63}$/, 'use up to 64 lower-case letters, digits, hyphens and underscores');

export const reportFormatSchema = z.enum([...FILE_FORMATS, 'xlsx', 'html']);

export const reportFormatsSchema = z
  .array(reportFormatSchema)
  .min(1)
  .refine((formats) => new Set(formats).size === formats.length, 'name each format once');

export const backupAgeSchema = z.number().positive();

export const scheduleSchema = z
  .string()
  .regex(
    /^(rate\((1 (minute|hour|day)|(?!1 )[1-9]\d* (minute|hour|day)s)\)|cron\((\S+ ){5}\S+\))$/,
    'write it as rate(15 minutes), or with six fields as cron(0 6 * * ? *)',
  );

const reportSchema = z.strictObject({
  name: reportNameSchema,
  sql: z.string().trim().min(1).optional(),
  changes: changesSchema.optional(),
  options: queryOptionsSchema.optional(),
  export: exportSchema.optional(),
  formats: reportFormatsSchema.optional(),
  maxBackupAgeHours: backupAgeSchema.optional(),
});

export const topicArnSchema = z
  .string()
  .regex(/^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/, 'not the ARN of a standard SNS topic');

export const keyArnSchema = z.string().regex(/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/, 'not the ARN of a KMS key');

export const reportInFileSchema = reportSchema.extend({
  schedule: scheduleSchema,
  topic: topicArnSchema.optional(),
  topicKey: keyArnSchema.optional(),
});

export type ReportFormat = z.infer<typeof reportFormatSchema>;

export interface Offered extends Declared {
  readonly hasExports: boolean;
}

export interface Report {
  readonly name: string;
  readonly query: QueryRequest | ChangesQuery;
  readonly formats: readonly ReportFormat[];
  /** The location that it reads, or undefined for the cluster. */
  readonly backup: string | undefined;
  readonly maxBackupAgeHours?: number;
}

/** Checks an entry of a config file, and gives it without where and when it runs. */
export function reportIn(entry: { readonly name: string }): z.infer<typeof reportSchema> {
  const checked = validate(reportInFileSchema, entry, `report ${entry.name}`);
  const fault = faultOfSchedule(checked.schedule, Date.now());
  if (fault) throw invalidReport(entry.name, `schedule: ${fault}`);
  return z.object(reportSchema.shape).parse(checked);
}

export function invalidReport(name: string, fault: string): RingscanError {
  return new RingscanError('USAGE', `Invalid report ${name}. ${fault}.`);
}

/** Checks all of a report that can be checked without its tables. */
export function checkedReport(given: { readonly name: string }, offered: Offered): Report {
  const refuse = (fault: string): RingscanError => invalidReport(given.name, fault);
  const checked = validate(reportSchema, given, `report ${given.name}`);
  const {
    name,
    sql,
    changes,
    options,
    maxBackupAgeHours,
    formats = checked.export ? ['html'] : ['csv', 'html'],
  } = checked;
  if ((sql === undefined) === (changes === undefined)) throw refuse('Give either sql or changes');
  const query = { ...(changes ? { changes } : { sql: sql! }), options, export: checked.export };
  if (checked.export && !offered.hasExports) throw refuse('export: the deployment declares no exports');
  const { length } = packQuery(query);
  if (length > MOST_PACKED_CHARACTERS)
    throw refuse(
      `${changes ? 'changes' : 'sql'}: compressed, it takes ${length} characters, and a rule holds ${MOST_PACKED_CHARACTERS}`,
    );
  let backup: string | undefined;
  try {
    backup = changes ? subjectOf({ changes, options }, offered).backup : chooseBackup(options ?? {}, offered);
  } catch (error) {
    throw reworded(error, (message) => `Invalid report ${name}. ${message}`);
  }
  if (backup === undefined && maxBackupAgeHours !== undefined)
    throw refuse('maxBackupAgeHours: the report reads no backup');
  if (changes && options?.backupName !== undefined)
    throw refuse('options.backupName: one backup never changes, so leave it out');
  return { name, query, formats, backup, maxBackupAgeHours };
}
