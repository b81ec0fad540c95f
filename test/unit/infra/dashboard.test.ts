import { expect, it } from 'vitest';
import { backupsOnly, resourcesOf } from './synthesis.ts';

it("shows jobs, failures, rows read, cost and each backup's age, which the planner measures every hour", () => {
  const all = resourcesOf(backupsOnly().stack);
  const [{ DashboardBody }] = all('CloudWatch::Dashboard');
  const { widgets } = JSON.parse(
    DashboardBody['Fn::Join'][1].map((part) => (typeof part === 'string' ? part : 'x')).join(''),
  );
  const metrics = widgets
    .flatMap(({ properties }) => properties.metrics ?? [])
    .map((metric) => metric.slice(1, -1).join(' '));
  const service = all('Lambda::Function')[0].Environment.Variables.POWERTOOLS_SERVICE_NAME;
  const wanted = [
    'Submissions',
    'JobsFailed',
    'ReportsFailed',
    'RowsRead',
    'Dollars',
    'BackupAgeHours backup nightly',
    'BackupAgeHours backup archive',
  ];
  expect(metrics).toEqual(expect.arrayContaining(wanted.map((metric) => `${metric} service ${service}`)));
  expect(all('Events::Rule')).toMatchObject([
    { ScheduleExpression: 'rate(1 hour)', Targets: [{ Input: '{"measure":"backups"}' }] },
  ]);
});

it('can be left out, and its rule with it', () => {
  const all = resourcesOf(backupsOnly({ dashboard: false }).stack);
  expect([...all('CloudWatch::Dashboard'), ...all('Events::Rule')]).toEqual([]);
});
