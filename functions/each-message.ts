import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import sqsPartialBatchFailure from '@middy/sqs-partial-batch-failure';
import type { Context, SQSEvent, SQSRecord } from 'aws-lambda';
import { count, logger } from './telemetry.ts';

export interface Delivery {
  readonly record: SQSRecord;
  /** 1 the first time that the message arrives. */
  readonly attempt: number;
  readonly batchSize: number;
  /** The time that the function had left when the batch arrived. */
  readonly remainingMs: number;
}

/** A handler that works on a batch's messages side by side. Only those whose work throws are delivered again. */
export function forEachMessage(
  work: (delivery: Delivery) => Promise<void>,
): (event: SQSEvent, context: Context) => Promise<unknown> {
  return middy<SQSEvent, unknown>()
    .use(injectLambdaContext(logger))
    .use(sqsPartialBatchFailure({ logger: logFailure }))
    .handler(({ Records }, context) => {
      const batch = { batchSize: Records.length, remainingMs: context.getRemainingTimeInMillis() };
      return Promise.allSettled(
        Records.map(async (record) =>
          work({ ...batch, record, attempt: Number(record.attributes.ApproximateReceiveCount) }),
        ),
      );
    });
}

function logFailure(error: unknown, record: unknown): void {
  const { messageId, body } = record as SQSRecord;
  logger.error('A message failed', { messageId, job: /"job":"([\w-]+)"/.exec(body)?.[1], error });
  count({ FailedDeliveries: 1 });
}
