// What the global setup and the tests both know of the deployment.
export const KEYSPACE = 'e2e_shop';
export const UNLISTED_KEYSPACE = 'e2e_payroll';
/** Its tables change between backups, which lie in the bucket that is declared as `history`. */
export const CHANGING_KEYSPACE = 'e2e_history';
export const HISTORY = { bucket: 'history' };
export const SALES = 10_000;
export const RETURNS = 600;
/** The bucket and the folder of the backup that is declared as `nightly`. */
export const BACKUPS = { bucket: 'backups', prefix: 'cassandra/prod' };
export const EXPORTS = { bucket: 'lake', prefix: 'from/cassandra' };
export const PASSWORD = 'correct-horse-battery';

export const REPORT_SQL = `SELECT region, sum(amount) AS amount, $scheduled_time - INTERVAL 1 DAY AS yesterday
  FROM ${KEYSPACE}.sales WHERE sale < 10 AND region <> 'east' GROUP BY region ORDER BY region`;

/** Short, so that a redelivery comes after 15 s and a dead letter after 30. */
export const LIMITS = {
  concurrentScans: 6,
  scansPerFunction: 2,
  concurrentBackupScans: 3,
  scanSeconds: 10,
  deliveries: 2,
  splits: 500,
  resultMb: 20,
  readGb: 0.05,
  reducerMemoryMb: 512,
};

export function clientConfig(endpoint) {
  return { endpoint, region: 'us-east-1', credentials: { accessKeyId: 'test', secretAccessKey: 'test' } };
}

/** The name of the role that reaches every job. */
export const OPERATOR = 'on-call';
