import { RingscanError } from '../../core/errors.ts';
import { closeNames } from '../../core/names.ts';
import type { LinkedReport, ReportStatus, StartedRun } from '../../core/reports/status.ts';
import { requireOperator } from '../queries/callers.ts';
import { askPlanner, type ReportRule, reportRules, tickOf } from '../reports/rules.ts';
import { standingOf, statusesOf, withPlansChecked } from '../reports/standing.ts';
import type { Actions } from './answering.ts';
import { expiry, linked } from './links.ts';
import { reply } from './reply.ts';
import type { REPORT_ROUTES } from './routes.ts';

export const REPORT_ACTIONS: Actions<(typeof REPORT_ROUTES)[number]> = {
  'GET /reports': async () => reply(200, { reports: await statusesOf(await reportRules()) }),

  async 'GET /reports/{name}'({ path: { name }, query: { scheduledTime } }) {
    const rule = (await reportRules()).find((each) => each.name === name);
    const standing = await standingOf(name, rule, scheduledTime);
    const [[checked], { good }] = [(await withPlansChecked([standing])) as [ReportStatus], standing];
    if (checked.state === 'waiting') {
      const which = scheduledTime ? `of ${scheduledTime} that has ended` : 'that has ended yet';
      throw rule ? new RingscanError('NOT_FOUND', `The report ${name} has no run ${which}.`) : noSuchReport(name);
    }
    const run = good && { ...good, expiresAt: expiry(), files: await linked(good.files) };
    return reply(200, { ...checked, ...run } satisfies LinkedReport);
  },

  async 'POST /reports/{name}/runs'({ path: { name }, body: { scheduledTime = new Date().toISOString() } }, caller) {
    requireOperator(caller, 'run a report by hand');
    const rules = await reportRules();
    const rule = rules.find((each) => each.name === name);
    if (!rule) throw noSuchReport(name, rules);
    return reply(202, await askPlanner<StartedRun>({ byHand: await tickOf(rule, scheduledTime) }));
  },
};

/** A caller may be allowed only some reports, so only an operator is told the names of others. */
function noSuchReport(name: string, others: readonly ReportRule[] = []): RingscanError {
  const [close] = closeNames(
    name,
    others.map((each) => each.name),
  );
  return new RingscanError('NOT_FOUND', `There is no report named ${name}.${close ? ` Did you mean ${close}?` : ''}`);
}
