import { type Function, RecursiveLoop } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource, type SqsEventSourceProps } from 'aws-cdk-lib/aws-lambda-event-sources';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { PLANNER_VARIABLE } from '../functions/settings.ts';
import { clusterFunctions, type SettledLimits } from './limits.ts';
import type { Network } from './network.ts';
import { createFunction, type Shared } from './ringscan-function.ts';
import { DEAD_LETTER_SECONDS, type WorkQueue } from './work-queue.ts';

/** A deployment has the first if it has a cluster, and the second if it has backups. */
type Scanning<T> = Partial<Record<'scan' | 'backupScan', T>>;

export type Queues = Readonly<Scanning<WorkQueue> & Record<'reduce' | 'report' | 'tick', WorkQueue>>;
export type Functions = Readonly<
  Scanning<Function> & Record<'api' | 'reportsApi' | 'planner' | 'reducer' | 'reporter' | 'deadLetters', Function>
>;

interface Setting {
  readonly shared: Shared;
  readonly limits: SettledLimits;
  readonly queues: Queues;
  readonly network: Network | undefined;
}

const LARGEST_DISK_MB = 10_240;
/** The longest that API Gateway waits. */
const GATEWAY_SECONDS = 29;
export const PLANNER_SECONDS = 60;

export function createFunctions(scope: Construct, { shared, limits, queues, network }: Setting): Functions {
  // These plan, run a small job themselves, and read pages of a result.
  const front = { memoryMb: 1769, diskMb: 1024 + limits.resultMb, network };
  // These feed their own queues, a chain that AWS would cut after 16 hops. Each has a bound of its own.
  const looping = { recursiveLoop: RecursiveLoop.ALLOW };
  const scanning = { ...looping, seconds: limits.scanSeconds, memoryMb: limits.scanMemoryMb };
  const reducing = { seconds: limits.reducerSeconds, memoryMb: limits.reducerMemoryMb, diskMb: LARGEST_DISK_MB };

  const functions: Functions = {
    api: createFunction(scope, 'Api', shared, {
      ...front,
      file: 'api',
      description: "Answers ringscan's HTTP API",
      seconds: GATEWAY_SECONDS,
    }),
    reportsApi: createFunction(scope, 'ReportsApi', shared, {
      file: 'reports-api',
      description: "Answers ringscan's HTTP API for reports",
      seconds: GATEWAY_SECONDS,
      memoryMb: 1024,
    }),
    planner: createFunction(scope, 'Planner', shared, {
      ...front,
      file: 'planner',
      description: 'Starts ringscan jobs, for a schedule or a direct invocation',
      seconds: PLANNER_SECONDS,
      deadLetterQueue: queues.report.deadLetters,
    }),
    scan:
      queues.scan &&
      createFunction(scope, 'Scan', shared, {
        ...scanning,
        file: 'scan',
        description: 'Reads splits from Cassandra',
        network,
      }),
    backupScan:
      queues.backupScan &&
      createFunction(scope, 'BackupScan', shared, {
        ...scanning,
        file: 'backup-scan',
        description: 'Reads splits from backups',
      }),
    reducer: createFunction(scope, 'Reducer', shared, {
      ...looping,
      ...reducing,
      file: 'reducer',
      description: "Makes a ringscan job's result, and watches its deadline",
    }),
    reporter: createFunction(scope, 'Reporter', shared, {
      ...looping,
      ...reducing,
      file: 'reporter',
      description: "Publishes ringscan's reports",
    }),
    deadLetters: createFunction(scope, 'DeadLetters', shared, {
      file: 'dead-letters',
      description: 'Fails the ringscan jobs and reports whose messages were given up on',
      seconds: DEAD_LETTER_SECONDS,
      memoryMb: 512,
    }),
  };

  functions.reportsApi.addEnvironment(PLANNER_VARIABLE, functions.planner.functionArn);

  // The event sources are the only caps. Reserved concurrency would be taken from the account even while idle.
  if (queues.scan)
    consume(functions.scan!, queues.scan.queue, {
      batchSize: limits.scansPerFunction,
      maxConcurrency: clusterFunctions(limits),
    });
  if (queues.backupScan)
    consume(functions.backupScan!, queues.backupScan.queue, {
      batchSize: 1,
      maxConcurrency: limits.concurrentBackupScans,
    });
  consume(functions.reducer, queues.reduce.queue, { batchSize: 1, maxConcurrency: limits.concurrentReducers });
  consume(functions.reporter, queues.report.queue, { batchSize: 1 });
  consume(functions.planner, queues.tick.queue, { batchSize: 1 });
  for (const { deadLetters } of Object.values(queues)) consume(functions.deadLetters, deadLetters, { batchSize: 10 });
  return functions;
}

function consume(consumer: Function, queue: IQueue, props: SqsEventSourceProps): void {
  consumer.addEventSource(new SqsEventSource(queue, { ...props, reportBatchItemFailures: true }));
}
