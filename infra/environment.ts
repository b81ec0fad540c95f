import { Stack, Token } from 'aws-cdk-lib';
import { Architecture } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as z from 'zod';
import { RingscanError } from '../core/errors.ts';
import { FORMAT_VERSION } from '../core/job/records/records.ts';
import { validate } from '../core/validate.ts';
import { cassandraSchema, pricesSchema, type Settings, SETTINGS_VARIABLE } from '../functions/settings.ts';
import { type Backup, type Folder, locationOf } from './folders.ts';
import type { Queues } from './functions.ts';
import { clusterFunctions, patienceOf, type SettledLimits } from './limits.ts';
import type { RingscanProps } from './props.ts';

const ARM_GB_SECOND = 0.0000133334;
/** Lambda's limit on all of a function's variables together. */
const MOST_ENVIRONMENT_BYTES = 4096;
/** The names of a VPC's endpoints. */
const ENDPOINT_BYTES = 400;
/** What a token may turn into: a bucket's name, or else at worst a queue's URL. */
const LONGEST = { bucket: 63, other: 140 };

export const keyspacesSchema = z
  .array(z.string().refine((name) => /^\w+$/.test(name) || Token.isUnresolved(name), 'not the name of a keyspace'))
  .min(1, 'name at least one keyspace');

const USER_OR_ROLE = /^arn:[\w-]+:iam::\d{12}:(user|role)\/[^*]+$/;
/** Any other role's session has whatever name its holder gave it. */
const PERSON = /^arn:[\w-]+:sts::\d{12}:assumed-role\/AWSReservedSSO_[^/*]+\/[^/*]+$/;

export const operatorsSchema = z.array(
  z
    .string()
    .refine(
      (arn) => USER_OR_ROLE.test(arn) || PERSON.test(arn) || Token.isUnresolved(arn),
      'give the ARN of an IAM user or role, or of a session of IAM Identity Center',
    ),
);

/** Strict, so that a password given here by mistake is refused, and never reaches the template. */
const checkedProps = z.object({
  cassandra: cassandraSchema.extend({ port: z.number().optional() }).optional(),
  keyspaces: keyspacesSchema,
  operators: operatorsSchema.optional(),
  prices: pricesSchema.partial().default({}),
});

interface Resources {
  readonly service: string;
  readonly bucket: IBucket;
  readonly queues: Queues;
  readonly backups: readonly Backup[];
  readonly exportLocation: Folder | undefined;
  readonly limits: SettledLimits;
}

/** The variables of every function. */
export function environmentOf(props: RingscanProps, resources: Resources): Record<string, string> {
  const { service, bucket, queues, backups, exportLocation, limits } = resources;
  const { secret, securityGroup, ...address } = props.cassandra ?? {};
  const given = { ...props, cassandra: props.cassandra && address };
  const { cassandra, keyspaces, operators, prices } = validate(checkedProps, given, 'Ringscan props');
  if (!cassandra && backups.length === 0) throw new RingscanError('USAGE', 'Give cassandra, backups or both.');
  if (cassandra && !cassandra.hosts && !secret)
    throw new RingscanError('USAGE', 'Give cassandra.hosts, or a cassandra.secret that holds an Astra bundle.');
  if (securityGroup && !props.vpc) throw new RingscanError('USAGE', 'cassandra.securityGroup needs a vpc.');

  const settings: Settings = {
    bucket: bucket.bucketName,
    queues: {
      scan: queues.scan?.queue.queueUrl,
      backupScan: queues.backupScan?.queue.queueUrl,
      reduce: queues.reduce.queue.queueUrl,
      report: queues.report.queue.queueUrl,
      tick: queues.tick.queue.queueUrl,
    },
    cassandra,
    // The ARN of a secret that was imported by name lacks its suffix, and Secrets Manager may not find it by that.
    secret: secret && (secret.secretFullArn ?? secret.secretName),
    backups: queues.backupScan && {
      declared: Object.fromEntries(
        backups.map(({ name, location, datacenter, coverageCheck, unmask, cacheDays }) => [
          name,
          { location, datacenter, coverageCheck, unmask, isCached: cacheDays !== undefined || undefined },
        ]),
      ),
      concurrency: limits.concurrentBackupScans,
    },
    exports: exportLocation && `${locationOf(exportLocation)}/`,
    keyspaces,
    operators,
    patience: patienceOf(limits),
    most: {
      concurrency: limits.concurrentScans,
      splits: limits.splits,
      resultBytes: limits.resultMb * 1e6,
      readBytes: limits.readGb && limits.readGb * 1e9,
      reducers: limits.concurrentReducers,
    },
    scanning: { gigabytes: limits.scanMemoryMb / 1024, clusterFunctions: clusterFunctions(limits) },
    prices: { ...(props.architecture?.name === Architecture.ARM_64.name && { gbSecond: ARM_GB_SECOND }), ...prices },
  };
  const variablesBy = (toJson: (record: object) => string): Record<string, string> => ({
    [SETTINGS_VARIABLE]: toJson({ version: FORMAT_VERSION, ...settings }),
    POWERTOOLS_SERVICE_NAME: service,
    POWERTOOLS_LOG_LEVEL: props.logLevel ?? 'INFO',
  });
  if (backups.length > 0 || operators) refuseIfTooLarge(variablesBy(longestJson), props.vpc ? ENDPOINT_BYTES : 0);
  return variablesBy((record) => Stack.of(bucket).toJsonString(record));
}

function longestJson(record: object): string {
  return JSON.stringify(record, (key, value: unknown) => {
    const length = key === 'bucket' || key === 'location' ? LONGEST.bucket : LONGEST.other;
    return typeof value === 'string' ? value.replace(/\$\{Token\[.*?\]\}/g, 'x'.repeat(length)) : value;
  });
}

/** Lambda would refuse only halfway through a deployment, and not say what to shorten. */
function refuseIfTooLarge(variables: Record<string, string>, moreBytes: number): void {
  const bytes = Buffer.byteLength(JSON.stringify(variables)) + moreBytes;
  if (bytes <= MOST_ENVIRONMENT_BYTES) return;
  const fault = `The functions' settings could take ${bytes} bytes, and Lambda holds ${MOST_ENVIRONMENT_BYTES}`;
  throw new RingscanError(
    'USAGE',
    `${fault}. Declare fewer backups, keyspaces or operators, or spread them over two deployments.`,
  );
}
