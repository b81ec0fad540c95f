import { RingscanError } from '../../core/errors.ts';
import { closeNames } from '../../core/names.ts';
import type { LinkedReport, StartedRun } from '../../core/reports/status.ts';
import { requireOperator } from '../queries/callers.ts';
import { askPlanner, type ReportRule, reportRules, tickOf } from '../reports/rules.ts';
import { type Standing, standingOf, statusesOf, withPlansChecked } from '../reports/standing.ts';
import type { Actions } from './answering.ts';
import { expiry, linked } from './links.ts';
import { reply } from './reply.ts';
import type { REPORT_ROUTES } from './routes.ts';

export const REPORT_ACTIONS: Actions<(typeof REPORT_ROUTES)[number]> = {
  'GET /reports': async () => reply(200, { reports: await statusesOf(await reportRules()) }),

  async 'GET /reports/{name}'({ path: { name }, query: { scheduledTime } }) {
    const { status, good } = await knownReport(name, scheduledTime);
    if (good)
      return reply(200, {
        ...status,
        ...good,
        expiresAt: expiry(),
        files: await linked(good.files),
      } satisfies LinkedReport);
    const cause = status.error ? ` It is failing. ${status.error.code}: ${status.error.message}` : '';
    throw new RingscanError(
      'NOT_FOUND',
      `The report ${name} has no good run ${scheduledTime ? `of ${scheduledTime}` : 'yet'}.${cause}`,
    );
  },

  'GET /reports/{name}/status': async ({ path, query }) =>
    reply(200, (await knownReport(path.name, query.scheduledTime)).status),

  async 'POST /reports/{name}/runs'({ path: { name }, body: { scheduledTime = new Date().toISOString() } }, caller) {
    requireOperator(caller, 'run a report by hand');
    const rules = await reportRules();
    const rule = rules.find((each) => each.name === name);
    if (!rule) throw noSuchReport(name, rules);
    return reply(202, await askPlanner<StartedRun>({ byHand: await tickOf(rule, scheduledTime) }));
  },
};

/** One that the deployment does not declare is known by its runs. */
async function knownReport(name: string, scheduledTime: string | undefined): Promise<Standing> {
  const rule = (await reportRules()).find((each) => each.name === name);
  const standing = await standingOf(name, rule, scheduledTime);
  if (!rule && !standing.status.lastRun) throw noSuchReport(name);
  const [status] = await withPlansChecked([standing]);
  return { ...standing, status: status! };
}

/** A caller may be allowed only some reports, so only an operator is told the names of others. */
function noSuchReport(name: string, others: readonly ReportRule[] = []): RingscanError {
  const [close] = closeNames(
    name,
    others.map((each) => each.name),
  );
  return new RingscanError('NOT_FOUND', `There is no report named ${name}.${close ? ` Did you mean ${close}?` : ''}`);
}
