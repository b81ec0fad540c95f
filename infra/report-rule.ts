import { Lazy, Token } from 'aws-cdk-lib';
import { EventField, Rule, RuleTargetInput } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { Construct } from 'constructs';
import * as z from 'zod';
import { reworded, RingscanError } from '../core/errors.ts';
import { FORMAT_VERSION } from '../core/job/records/records.ts';
import { exportSchema } from '../core/plan/request.ts';
import { queryOptionsSchema } from '../core/sources/options.ts';
import { validate } from '../core/validate.ts';
import { chooseBackup, type Declared } from '../functions/choose-backup.ts';
import { changesSchema, subjectOf } from '../functions/reports/changes.ts';
import {
  backupAgeSchema,
  optionsFingerprint,
  packQuery,
  reportFormatsSchema,
  reportNameSchema,
} from '../functions/reports/messages.ts';
import type { Functions } from './functions.ts';
import type { ReportProps } from './props.ts';

/** A rule's input holds 8,192 characters, and the rest of a tick takes less than the difference. */
const MOST_PACKED_CHARACTERS = 7500;

export const reportSchema = z.strictObject({
  name: reportNameSchema,
  sql: z.string().trim().min(1).optional(),
  changes: changesSchema.optional(),
  options: queryOptionsSchema.optional(),
  export: exportSchema.optional(),
  formats: reportFormatsSchema.optional(),
  maxBackupAgeHours: backupAgeSchema.optional(),
});

/**
 * The rule carries the whole report, so adding or changing one deploys no code. `reportCounts` counts the reports that
 * have each set of options.
 */
export function createReportRule(
  scope: Construct,
  name: string,
  { schedule, topic, topicKey, ...rest }: ReportProps,
  functions: Functions,
  declared: Declared & { readonly hasExports: boolean },
  reportCounts: Map<string, number>,
): Rule {
  const refuse = (fault: string): RingscanError => new RingscanError('USAGE', `Invalid report ${name}. ${fault}.`);
  const checked = validate(reportSchema, { ...rest, name }, `report ${name}`);
  const { sql, changes, options, formats = checked.export ? ['html'] : ['csv', 'html'] } = checked;
  if ((sql === undefined) === (changes === undefined)) throw refuse('Give either sql or changes');
  const field = changes ? 'changes' : 'sql';
  const query = packQuery({ ...(changes ? { changes } : { sql: sql! }), options, export: checked.export });
  if (checked.export && !declared.hasExports) throw refuse('export: the deployment declares no exports');
  if (scope.node.tryFindChild(`Report-${name}`)) throw refuse('name: another report has it');
  if (Token.isUnresolved(JSON.stringify({ sql, changes, options })))
    throw refuse(`${field}: it cannot hold a CDK token`);
  if (query.length > MOST_PACKED_CHARACTERS)
    throw refuse(
      `${field}: compressed, it takes ${query.length} characters, and a rule holds ${MOST_PACKED_CHARACTERS}`,
    );
  let backup: string | undefined;
  try {
    backup = changes ? subjectOf({ changes, options }, declared).backup : chooseBackup(options ?? {}, declared);
  } catch (error) {
    throw reworded(error, (message) => `Invalid report ${name}. ${message}`);
  }
  if (backup === undefined && checked.maxBackupAgeHours !== undefined)
    throw refuse('maxBackupAgeHours: the report reads no backup');
  if (changes && options?.backupName !== undefined)
    throw refuse('options.backupName: one backup never changes, so leave it out');

  for (const notifier of [functions.reporter, functions.deadLetters]) {
    topic?.grantPublish(notifier);
    topicKey?.grant(notifier, 'kms:GenerateDataKey*', 'kms:Decrypt');
  }
  // A comparison shares no scan, so it waits for no other report, and none waits for it.
  const fingerprint = changes ? name : optionsFingerprint({ options });
  reportCounts.set(fingerprint, (reportCounts.get(fingerprint) ?? 0) + 1);
  const event = atSynthesis(() =>
    RuleTargetInput.fromObject({
      version: FORMAT_VERSION,
      report: { name, formats, topic: topic?.topicArn, maxBackupAgeHours: checked.maxBackupAgeHours },
      scheduledTime: EventField.time,
      query,
      among: reportCounts.get(fingerprint)! > 1 ? reportCounts.get(fingerprint) : undefined,
    }),
  );
  return new Rule(scope, `Report-${name}`, {
    description: `Runs the ringscan report ${name}`,
    schedule,
    targets: [new LambdaFunction(functions.planner, { event })],
  });
}

/** A rule reads its input as soon as it is made, which is before the later reports are known. */
function atSynthesis(input: () => RuleTargetInput): RuleTargetInput {
  return {
    bind: (rule) => ({
      ...input().bind(rule),
      inputTemplate: Lazy.uncachedString({ produce: () => input().bind(rule).inputTemplate }),
    }),
  };
}
