export const METRIC_NAMESPACE = 'Ringscan';

export type MetricName =
  | 'Submissions'
  | 'JobsSucceeded'
  | 'JobsFailed'
  | 'JobsCancelled'
  | 'Dollars'
  | 'RowsRead'
  | 'PageRetries'
  | 'FailedDeliveries'
  | 'DeadLetters'
  | 'ReportsSucceeded'
  | 'ReportsFailed'
  | 'NoticesLost';

/** These have the dimension `backup` too: the name of a declared location. */
export type BackupMetricName = 'BackupAgeHours' | 'BackupUnreadable';
