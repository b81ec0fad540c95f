// The deployment's reports, as its EventBridge rules hold them. A rule is the only record of its report.
import { ListRuleNamesByTargetCommand, ListRulesCommand, ListTargetsByRuleCommand } from '@aws-sdk/client-eventbridge';
import { InvokeCommand } from '@aws-sdk/client-lambda';
import { ERROR_CODES, RingscanError } from '../../core/errors.ts';
import { validate } from '../../core/validate.ts';
import { events, lambda } from '../aws/report-clients.ts';
import { PLANNER_VARIABLE } from '../settings.ts';
import { reportDescribedBy, type Tick, tickSchema } from './messages.ts';

/** EventBridge allows a whole account some fifty such requests a second. */
const FRESH_MS = 5000;
const PLANNER = process.env[PLANNER_VARIABLE];

export interface ReportRule {
  readonly name: string;
  /** Of its query. */
  readonly version: string;
  readonly rule: string;
  readonly schedule: string;
  readonly isDisabled: boolean;
}

let last: { readonly at: number; readonly rules: ReportRule[] } | undefined;

/** By name. */
export async function reportRules(): Promise<ReportRule[]> {
  if (last && Date.now() - last.at < FRESH_MS) return last.rules;
  const [own, all] = await Promise.all([
    pagesOf((NextToken) => events.send(new ListRuleNamesByTargetCommand({ TargetArn: PLANNER, NextToken }))),
    pagesOf((NextToken) => events.send(new ListRulesCommand({ NextToken }))),
  ]);
  const isOwn = new Set(own.flatMap(({ RuleNames = [] }) => RuleNames));
  const rules = all
    .flatMap(({ Rules = [] }) => Rules)
    .flatMap(({ Name, Description, ScheduleExpression, State }): ReportRule[] => {
      const report = isOwn.has(Name!) ? reportDescribedBy(Description) : undefined;
      return report
        ? [{ ...report, rule: Name!, schedule: ScheduleExpression!, isDisabled: State === 'DISABLED' }]
        : [];
    });
  last = { at: Date.now(), rules: rules.sort((a, b) => (a.name < b.name ? -1 : 1)) };
  return rules;
}

/** What the rule would send the planner at that time, if no other report were due. */
export async function tickOf({ rule }: ReportRule, scheduledTime: string): Promise<Tick> {
  const { Targets = [] } = await events.send(new ListTargetsByRuleCommand({ Rule: rule }));
  const template = Targets.find(({ Arn }) => Arn === PLANNER)!.InputTransformer!.InputTemplate!;
  const tick = JSON.parse(template.replace('<time>', JSON.stringify(scheduledTime))) as object;
  return validate(tickSchema, { ...tick, among: undefined }, `input of the rule ${rule}`, 'SETUP');
}

/** Only the planner reaches the cluster and the backups. */
export async function askPlanner<Answer>(event: object, abortSignal?: AbortSignal): Promise<Answer> {
  const call = new InvokeCommand({ FunctionName: PLANNER, Payload: JSON.stringify(event) });
  const { Payload, FunctionError } = await lambda.send(call, { abortSignal });
  const answer: unknown = JSON.parse(Payload!.transformToString());
  if (FunctionError === undefined) return answer as Answer;
  const { errorType, errorMessage } = answer as Record<'errorType' | 'errorMessage', string>;
  throw new RingscanError(ERROR_CODES.find((code) => code === errorType) ?? 'INTERNAL', errorMessage);
}

async function pagesOf<Page extends { NextToken?: string }>(fetch: (token?: string) => Promise<Page>): Promise<Page[]> {
  const pages = [await fetch()];
  while (pages.at(-1)!.NextToken) pages.push(await fetch(pages.at(-1)!.NextToken));
  return pages;
}
