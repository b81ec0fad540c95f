export const METRIC_NAMESPACE = 'Ringscan';

export type MetricName =
  | 'Submissions'
  | 'RowsRead'
  | 'PageRetries'
  | 'FailedDeliveries'
  | 'DeadLetters'
  | 'ReportsSucceeded'
  | 'ReportsFailed'
  | 'NoticesLost';
