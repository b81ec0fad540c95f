import { Names } from 'aws-cdk-lib';
import { Architecture, type IFunction } from 'aws-cdk-lib/aws-lambda';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { validate } from '../core/validate.ts';
import { environmentOf } from './environment.ts';
import { functionCode } from './function-code.ts';
import { createFunctions, type Queues } from './functions.ts';
import { limitsSchema } from './limits.ts';
import { createNetwork } from './network.ts';
import { grantNeeds } from './permissions.ts';
import type { RingscanProps } from './props.ts';
import { createBucket } from './storage.ts';
import { WorkQueue } from './work-queue.ts';

/** ringscan as a service beside a cluster: an HTTP API and scheduled reports, on functions that cost nothing idle. */
export class Ringscan extends Construct {
  /** Holds jobs under `jobs/` and reports under `reports/`. It outlives the stack. */
  readonly bucket: IBucket;
  /** Takes `{ "sql": "..." }`. Whoever may invoke it can also start a run of any report, with any SQL. */
  readonly planner: IFunction;

  constructor(scope: Construct, id: string, props: RingscanProps) {
    super(scope, id);
    const { architecture = Architecture.X86_64, logRetention = RetentionDays.ONE_MONTH } = props;
    const limits = validate(limitsSchema, props.limits ?? {}, 'limits');
    const service = Names.uniqueResourceName(this, { maxLength: 64, separator: '-' });

    const bucket = createBucket(this, limits.jobDays);
    const queues: Queues = {
      scan: new WorkQueue(this, 'Scans', limits.scanSeconds, limits.deliveries),
      reduce: new WorkQueue(this, 'Reductions', limits.reducerSeconds, limits.deliveries),
      report: new WorkQueue(this, 'Reports', limits.reducerSeconds, limits.deliveries),
    };
    const environment = environmentOf(props, { service, bucket, queues, limits });
    const network = createNetwork(this, props);
    const shared = { code: functionCode(architecture), architecture, environment, logRetention };
    const functions = createFunctions(this, { shared, limits, queues, network });
    grantNeeds(functions, bucket, queues, props);

    this.bucket = bucket;
    this.planner = functions.planner;
  }
}
