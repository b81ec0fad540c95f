import { Duration } from 'aws-cdk-lib';
import {
  type Alarm,
  AlarmStatusWidget,
  Dashboard,
  GraphWidget,
  Metric,
  SingleValueWidget,
} from 'aws-cdk-lib/aws-cloudwatch';
import { Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { type BackupMetricName, METRIC_NAMESPACE, type MetricName } from '../functions/metric-names.ts';

const HOUR = Duration.hours(1);
const FULL_WIDTH = 24;

interface Watched {
  readonly service: string;
  /** The names of the declared locations. */
  readonly backups: readonly string[];
  readonly planner: IFunction;
  readonly alarms: readonly Alarm[];
}

export function createDashboard(scope: Construct, { service, backups, planner, alarms }: Watched): Dashboard {
  const hourly = (metricName: MetricName | BackupMetricName, label: string, statistic: string, more = {}): Metric =>
    new Metric({
      namespace: METRIC_NAMESPACE,
      metricName,
      label,
      statistic,
      period: HOUR,
      dimensionsMap: { service, ...more },
    });
  const sums = (labels: Partial<Record<MetricName, string>>): Metric[] =>
    Object.entries(labels).map(([name, label]) => hourly(name as MetricName, label, 'Sum'));
  const graph = (title: string, left: Metric[]): GraphWidget =>
    new GraphWidget({ title, left, width: FULL_WIDTH / 2, leftYAxis: { min: 0, showUnits: false } });
  const ofBackups = (name: BackupMetricName): Metric[] =>
    backups.map((backup) => hourly(name, backup, 'Maximum', { backup }));

  const dashboard = new Dashboard(scope, 'Dashboard', { defaultInterval: Duration.days(7) });
  dashboard.addWidgets(
    new SingleValueWidget({
      title: 'In the chosen period',
      metrics: sums({
        Submissions: 'Jobs',
        JobsFailed: 'Failed jobs',
        ReportsFailed: 'Failed reports',
        RowsRead: 'Rows read',
        Dollars: 'Dollars',
      }),
      setPeriodToTimeRange: true,
      width: FULL_WIDTH,
    }),
  );
  dashboard.addWidgets(
    graph('Jobs an hour', sums({ Submissions: 'Started', JobsSucceeded: 'Succeeded', JobsCancelled: 'Cancelled' })),
    graph('Failures an hour', sums({ JobsFailed: 'Jobs', ReportsFailed: 'Reports', DeadLetters: 'Dead letters' })),
    graph('Rows read an hour', sums({ RowsRead: 'Rows' })),
    graph('Estimated cost an hour', sums({ Dollars: 'Dollars' })),
  );
  if (backups.length > 0) {
    dashboard.addWidgets(
      graph('Age of the latest complete backup, in hours', ofBackups('BackupAgeHours')),
      graph('Locations with no readable backup', ofBackups('BackupUnreadable')),
    );
    new Rule(scope, 'BackupAges', {
      description: "Measures the age of ringscan's backups",
      schedule: Schedule.rate(HOUR),
      targets: [
        new LambdaFunction(planner, { event: RuleTargetInput.fromObject({ measure: 'backups' }), retryAttempts: 0 }),
      ],
    });
  }
  dashboard.addWidgets(new AlarmStatusWidget({ title: 'Alarms', alarms: [...alarms], width: FULL_WIDTH }));
  return dashboard;
}
