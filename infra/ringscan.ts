import { Duration, Names, Validations } from 'aws-cdk-lib';
import type { RestApi } from 'aws-cdk-lib/aws-apigateway';
import type { Alarm, Dashboard } from 'aws-cdk-lib/aws-cloudwatch';
import type { ISecurityGroup } from 'aws-cdk-lib/aws-ec2';
import type { Rule } from 'aws-cdk-lib/aws-events';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { Architecture, type IFunction } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import { BlockPublicAccess, Bucket, BucketEncryption, type IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import type { Offered } from '../core/reports/declaration.ts';
import { cachePrefix } from '../core/sources/cache/store.ts';
import { validate } from '../core/validate.ts';
import { STAGE } from '../functions/http/routes.ts';
import { createAlarms } from './alarms.ts';
import { createDashboard } from './dashboard.ts';
import { environmentOf } from './environment.ts';
import { type Backup, declaredBackups, declaredExports } from './folders.ts';
import { functionCode } from './function-code.ts';
import { createFunctions, type Functions, PLANNER_SECONDS, type Queues } from './functions.ts';
import { createApi } from './http-api.ts';
import { limitsSchema } from './limits.ts';
import { createNetwork } from './network.ts';
import { grantNeeds } from './permissions.ts';
import type { ReportProps, RingscanProps } from './props.ts';
import { createReportRule } from './report-rule.ts';
import { WorkQueue } from './work-queue.ts';

/** ringscan beside a cluster or its backups: an HTTP API and scheduled reports, on functions that cost nothing idle. */
export class Ringscan extends Construct {
  /** Its `url` is what `connect({ api })` and `--api` take. */
  readonly api: RestApi;
  /** Holds jobs under `jobs/` and reports under `reports/`. It outlives the stack. */
  readonly bucket: IBucket;
  /** Takes `{ "sql": "..." }`. Whoever may invoke it can also start a run of any report, with any SQL. */
  readonly planner: IFunction;
  /** Of the functions that connect to Cassandra, if they are in a VPC. */
  readonly securityGroup: ISecurityGroup | undefined;
  /** On failed reports, and on each queue's dead letters. */
  readonly alarms: readonly Alarm[];
  /** Of jobs, failures, rows read, cost and the age of each backup, unless the props turn it off. */
  readonly dashboard: Dashboard | undefined;
  readonly #functions: Functions;
  readonly #reportCounts = new Map<string, number>();
  readonly #offered: Offered;

  constructor(scope: Construct, id: string, props: RingscanProps) {
    super(scope, id);
    const { architecture = Architecture.X86_64, logRetention = RetentionDays.ONE_MONTH } = props;
    const limits = validate(limitsSchema, props.limits ?? {}, 'limits');
    const backups = declaredBackups(props);
    const exportLocation = declaredExports(props);
    const service = Names.uniqueResourceName(this, { maxLength: 64, separator: '-' });

    const bucket = createBucket(this, limits.jobDays, backups);
    const scans = (name: string): WorkQueue => new WorkQueue(this, name, limits.scanSeconds, limits.deliveries);
    const queues: Queues = {
      ...(props.cassandra && { scan: scans('Scans') }),
      ...(backups.length > 0 && { backupScan: scans('BackupScans') }),
      reduce: new WorkQueue(this, 'Reductions', limits.reducerSeconds, limits.deliveries),
      report: new WorkQueue(this, 'Reports', limits.reducerSeconds, limits.deliveries),
      tick: new WorkQueue(this, 'Ticks', PLANNER_SECONDS, limits.deliveries),
    };
    const environment = environmentOf(props, { service, bucket, queues, backups, exportLocation, limits });
    const network = createNetwork(this, props);
    const shared = { code: functionCode(architecture), architecture, environment, logRetention };
    const functions = createFunctions(this, { shared, limits, queues, network });
    grantNeeds(functions, { bucket, queues, backups, exportLocation }, props);

    this.bucket = bucket;
    this.planner = functions.planner;
    this.api = createApi(this, service, functions, limits.requestsPerSecond);
    this.securityGroup = network?.securityGroups[0];
    this.alarms = createAlarms(this, service, queues, props.alarmTopic);
    this.#functions = functions;
    this.#offered = {
      hasCluster: props.cassandra !== undefined,
      hasExports: exportLocation !== undefined,
      backups: backups.map(({ name }) => name),
    };
    const watched = { service, backups: this.#offered.backups, planner: this.planner, alarms: this.alarms };
    this.dashboard = props.dashboard === false ? undefined : createDashboard(this, watched);
  }

  /** Runs a query on a schedule, and keeps each run under `reports/<name>/<time>/`. */
  addReport(name: string, report: ReportProps): Rule {
    return createReportRule(this, name, report, this.#functions, this.#offered, this.#reportCounts);
  }

  /** Allows every route of the API, and so the grantee's own jobs and every report. */
  grantQuery(grantee: IGrantable): Grant {
    const resourceArns = [this.api.arnForExecuteApi('*', '/*', STAGE)];
    return Grant.addToPrincipal({ grantee, actions: ['execute-api:Invoke'], resourceArns });
  }
}

function createBucket(scope: Construct, jobDays: number, backups: readonly Backup[]): Bucket {
  const bucket = new Bucket(scope, 'Bucket', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    lifecycleRules: [
      ...['jobs/', 'recent/'].map((prefix) => ({ prefix, expiration: Duration.days(jobDays) })),
      ...backups.flatMap(({ name, cacheDays }) =>
        cacheDays ? { prefix: cachePrefix(name), expiration: Duration.days(cacheDays) } : [],
      ),
      // What a backup that is no longer declared left behind.
      { prefix: 'cache/', expiration: Duration.days(Math.max(1, ...backups.map(({ cacheDays = 1 }) => cacheDays))) },
      { abortIncompleteMultipartUploadAfter: Duration.days(1) },
    ],
  });
  Validations.of(bucket).acknowledge({
    id: 'AwsSolutions-S1',
    reason: 'A job makes several requests a split, so access logs would outgrow its data. The API logs who asked.',
  });
  return bucket;
}
