import { S3Client } from '@aws-sdk/client-s3';
import { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { SNSClient } from '@aws-sdk/client-sns';
import { SQSClient } from '@aws-sdk/client-sqs';
import { logger } from '../telemetry.ts';
import { endpointOf, noticeIfNeverReached, type Service } from './endpoints.ts';

export const CONFIG = {
  // Hundreds of scans may start on one prefix together, and S3 asks them to slow down until it has scaled up.
  maxAttempts: 8,
  // The SDK would wait for ever on a socket that died while the function was frozen, or on a missing VPC endpoint.
  requestHandler: { connectionTimeout: 3000, socketTimeout: 15_000 },
};

interface Addressed {
  readonly Bucket?: string;
  readonly Key?: string;
  readonly Prefix?: string;
  readonly Delete?: { readonly Objects: readonly { readonly Key: string }[] };
  readonly QueueUrl?: string;
  readonly SecretId?: string;
  readonly TopicArn?: string;
  readonly Rule?: string;
  readonly FunctionName?: string;
}

/** At DEBUG, says which permissions a function uses. It logs where a call goes, and never what it carries. */
function logCall<Call extends { input: object }, Answer>(
  next: (call: Call) => Answer,
  { commandName }: { commandName?: string },
): (call: Call) => Answer {
  return (call) => {
    const { Bucket, Key, Prefix, Delete, QueueUrl, SecretId, TopicArn, Rule, FunctionName }: Addressed = call.input;
    const target = Key ?? Prefix ?? Delete?.Objects[0]?.Key ?? QueueUrl ?? SecretId ?? TopicArn ?? Rule ?? FunctionName;
    logger.debug('Calling AWS', { command: commandName, bucket: Bucket, target });
    return next(call);
  };
}

export function watched<Client extends { readonly middlewareStack: unknown }>(
  client: Client,
  service?: Service,
): Client {
  const stack = client.middlewareStack as S3Client['middlewareStack'];
  stack.add(logCall);
  // This step comes after the SDK's retries begin, so it sees each attempt.
  if (service) stack.add(noticeIfNeverReached(service), { step: 'deserialize' });
  return client;
}

const s3Config = { ...CONFIG, endpoint: endpointOf('s3') };

export const s3 = watched(new S3Client(s3Config), 's3');
/** For buckets of the user's, which may be in another region. */
export const outsideS3 = watched(new S3Client({ ...s3Config, followRegionRedirects: true }), 's3');
/** Only signs links, which must work from outside the VPC. */
export const publicS3 = new S3Client(CONFIG);
export const sqs = watched(new SQSClient({ ...CONFIG, endpoint: endpointOf('sqs') }), 'sqs');
export const secrets = watched(
  new SecretsManagerClient({ ...CONFIG, endpoint: endpointOf('secretsManager') }),
  'secretsManager',
);

const snsByRegion = new Map<string, SNSClient>();

export function snsFor(topicArn: string): SNSClient {
  const region = topicArn.split(':')[3]!;
  if (!snsByRegion.has(region)) snsByRegion.set(region, watched(new SNSClient({ ...CONFIG, region })));
  return snsByRegion.get(region)!;
}
