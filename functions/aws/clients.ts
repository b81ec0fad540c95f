import { S3Client } from '@aws-sdk/client-s3';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SNSClient } from '@aws-sdk/client-sns';
import { SQSClient } from '@aws-sdk/client-sqs';
import { logger } from '../telemetry.ts';

/** The SDK would wait for ever on a socket that died while the function was frozen, or on a missing VPC endpoint. */
const CONFIG = { maxAttempts: 4, requestHandler: { connectionTimeout: 3000, socketTimeout: 15_000 } };

interface Addressed {
  readonly Bucket?: string;
  readonly Key?: string;
  readonly Prefix?: string;
  readonly Delete?: { readonly Objects: readonly { readonly Key: string }[] };
  readonly QueueUrl?: string;
  readonly SecretId?: string;
  readonly TopicArn?: string;
}

/** At DEBUG, says which permissions a function uses. It logs where a call goes, and never what it carries. */
function logCall<Call extends { input: object }, Answer>(
  next: (call: Call) => Answer,
  { commandName }: { commandName?: string },
): (call: Call) => Answer {
  return (call) => {
    const { Bucket, Key, Prefix, Delete, QueueUrl, SecretId, TopicArn }: Addressed = call.input;
    const target = Key ?? Prefix ?? Delete?.Objects[0]?.Key ?? QueueUrl ?? SecretId ?? TopicArn;
    logger.debug('Calling AWS', { command: commandName, bucket: Bucket, target });
    return next(call);
  };
}

export const s3 = new S3Client(CONFIG);
/** Hundreds of scans may start on one prefix together, and S3 asks them to slow down until it has scaled up. */
export const backupS3 = new S3Client({ ...CONFIG, maxAttempts: 8, followRegionRedirects: true });
export const sqs = new SQSClient(CONFIG);
export const sns = new SNSClient(CONFIG);
export const secrets = new SecretsManagerClient(CONFIG);

s3.middlewareStack.add(logCall);
backupS3.middlewareStack.add(logCall);
sqs.middlewareStack.add(logCall);
sns.middlewareStack.add(logCall);
secrets.middlewareStack.add(logCall);
