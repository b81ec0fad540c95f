import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import { type BackupMetricName, METRIC_NAMESPACE, type MetricName } from './metric-names.ts';

export const logger = new Logger();

const metrics = new Metrics({ namespace: METRIC_NAMESPACE });

/** Writes the amounts to the log in the format that CloudWatch turns into metrics. */
export function count(amounts: Partial<Record<MetricName, number>>): void {
  for (const [name, amount] of Object.entries(amounts)) metrics.addMetric(name, MetricUnit.Count, amount);
  metrics.publishStoredMetrics();
}

export function measureBackup(backup: string, name: BackupMetricName, amount: number): void {
  metrics.singleMetric().addDimension('backup', backup).addMetric(name, MetricUnit.NoUnit, amount);
}
