import { Duration } from 'aws-cdk-lib';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import { visibilitySeconds } from './limits.ts';

export const DEAD_LETTER_SECONDS = 30;

const SECURE = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true };

/** A queue whose timeout fits its function's, and the queue of the messages that it gives up on. */
export class WorkQueue extends Construct {
  readonly queue: Queue;
  readonly deadLetters: Queue;

  constructor(scope: Construct, id: string, timeoutSeconds: number, deliveries: number) {
    super(scope, id);
    this.deadLetters = new Queue(this, 'DeadLetters', {
      ...SECURE,
      visibilityTimeout: Duration.seconds(visibilitySeconds(DEAD_LETTER_SECONDS)),
      // A message keeps its age when it moves here.
      retentionPeriod: Duration.days(14),
    });
    this.queue = new Queue(this, 'Queue', {
      ...SECURE,
      visibilityTimeout: Duration.seconds(visibilitySeconds(timeoutSeconds)),
      retentionPeriod: Duration.days(4),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: deliveries },
    });
  }
}
