import { Lazy, Token } from 'aws-cdk-lib';
import { EventField, Rule, RuleTargetInput } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { Construct } from 'constructs';
import { FORMAT_VERSION } from '../core/job/records/records.ts';
import { checkedReport, invalidReport, type Offered } from '../core/reports/declaration.ts';
import { packQuery } from '../core/reports/query.ts';
import { optionsFingerprint, ruleDescriptionOf } from '../functions/reports/messages.ts';
import type { Functions } from './functions.ts';
import type { ReportProps } from './props.ts';

/**
 * The rule carries the whole report, so adding or changing one deploys no code. `reportCounts` counts the reports that
 * have each set of options.
 */
export function createReportRule(
  scope: Construct,
  name: string,
  { schedule, topic, topicKey, ...rest }: ReportProps,
  functions: Functions,
  offered: Offered,
  reportCounts: Map<string, number>,
): Rule {
  const { query, formats, maxBackupAgeHours } = checkedReport({ ...rest, name }, offered);
  if (scope.node.tryFindChild(`Report-${name}`)) throw invalidReport(name, 'name: another report has it');
  if (Token.isUnresolved(JSON.stringify(query)))
    throw invalidReport(name, `${'changes' in query ? 'changes' : 'sql'}: it cannot hold a CDK token`);

  for (const notifier of [functions.reporter, functions.deadLetters]) {
    topic?.grantPublish(notifier);
    topicKey?.grant(notifier, 'kms:GenerateDataKey*', 'kms:Decrypt');
  }
  // A comparison shares no scan, so it waits for no other report, and none waits for it.
  const fingerprint = 'changes' in query ? name : optionsFingerprint(query);
  reportCounts.set(fingerprint, (reportCounts.get(fingerprint) ?? 0) + 1);
  const event = atSynthesis(() =>
    RuleTargetInput.fromObject({
      version: FORMAT_VERSION,
      report: { name, formats, topic: topic?.topicArn, maxBackupAgeHours },
      scheduledTime: EventField.time,
      query: packQuery(query),
      among: reportCounts.get(fingerprint)! > 1 ? reportCounts.get(fingerprint) : undefined,
    }),
  );
  return new Rule(scope, `Report-${name}`, {
    description: ruleDescriptionOf(name, packQuery(query)),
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
