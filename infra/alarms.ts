import { Duration } from 'aws-cdk-lib';
import { Alarm, Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { Construct } from 'constructs';
import { METRIC_NAMESPACE, type MetricName } from '../functions/metric-names.ts';
import type { Queues } from './functions.ts';

const EACH_MINUTE = { statistic: 'Sum', period: Duration.minutes(1) };

export function createAlarms(scope: Construct, service: string, queues: Queues, topic: ITopic | undefined): Alarm[] {
  const onAny = (parent: Construct, id: string, metric: Metric, alarmDescription: string): Alarm => {
    const alarm = new Alarm(parent, id, {
      metric,
      alarmDescription,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (topic) alarm.addAlarmAction(new SnsAction(topic));
    return alarm;
  };

  const failedReports = new Metric({
    ...EACH_MINUTE,
    namespace: METRIC_NAMESPACE,
    metricName: 'ReportsFailed' satisfies MetricName,
    dimensionsMap: { service },
  });
  return [
    onAny(scope, 'ReportAlarm', failedReports, "A ringscan report failed. Its run's failure.json says why."),
    // A function empties these queues at once, so their depth would hardly ever show a message.
    ...Object.entries(queues).map(([name, queue]) =>
      onAny(
        queue,
        'Alarm',
        queue.deadLetters.metricNumberOfMessagesReceived(EACH_MINUTE),
        `ringscan's ${name} queue gave up on a message. The dead-letter function's log names its job.`,
      ),
    ),
  ];
}
