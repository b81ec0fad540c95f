import { Stack, Token } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { z } from 'zod';
import { RingscanError } from '../core/errors.ts';
import { FORMAT_VERSION } from '../core/job/records.ts';
import { validate } from '../core/validate.ts';
import { cassandraSchema, pricesSchema, type Settings, SETTINGS_VARIABLE } from '../functions/settings.ts';
import type { Queues } from './functions.ts';
import { type Limits, patienceOf } from './limits.ts';
import type { RingscanProps } from './props.ts';

const ARM_GB_SECOND = 0.0000133334;

export const keyspacesSchema = z
  .array(z.string().refine((name) => /^\w+$/.test(name) || Token.isUnresolved(name), 'not the name of a keyspace'))
  .min(1, 'name at least one keyspace');

/** Strict, so that a password given here by mistake is refused, and never reaches the template. */
const checkedProps = z.object({
  cassandra: cassandraSchema.extend({ port: z.number().optional() }),
  keyspaces: keyspacesSchema,
  prices: pricesSchema.partial().default({}),
});

interface Resources {
  readonly service: string;
  readonly bucket: IBucket;
  readonly queues: Queues;
  readonly limits: Required<Limits>;
}

/** The variables of every function. */
export function environmentOf(props: RingscanProps, resources: Resources): Record<string, string> {
  const { service, bucket, queues, limits } = resources;
  const { secret, securityGroup, ...address } = props.cassandra;
  const { cassandra, keyspaces, prices } = validate(checkedProps, { ...props, cassandra: address }, 'Ringscan props');
  if (!cassandra.hosts && !secret)
    throw new RingscanError('USAGE', 'Give cassandra.hosts, or a cassandra.secret that holds an Astra bundle.');
  if (securityGroup && !props.vpc) throw new RingscanError('USAGE', 'cassandra.securityGroup needs a vpc.');

  const settings: Settings = {
    bucket: bucket.bucketName,
    queues: {
      scan: queues.scan.queue.queueUrl,
      reduce: queues.reduce.queue.queueUrl,
      report: queues.report.queue.queueUrl,
    },
    cassandra,
    // The ARN of a secret that was imported by name lacks its suffix, and Secrets Manager may not find it by that.
    secret: secret && (secret.secretFullArn ?? secret.secretName),
    keyspaces,
    patience: patienceOf(limits),
    most: { concurrency: limits.concurrentScans, splits: limits.splits, resultBytes: limits.resultMb * 1e6 },
    prices: { ...(props.architecture?.name === Architecture.ARM_64.name && { gbSecond: ARM_GB_SECOND }), ...prices },
  };
  return {
    [SETTINGS_VARIABLE]: Stack.of(bucket).toJsonString({ version: FORMAT_VERSION, ...settings }),
    POWERTOOLS_SERVICE_NAME: service,
    POWERTOOLS_LOG_LEVEL: props.logLevel ?? 'INFO',
  };
}
