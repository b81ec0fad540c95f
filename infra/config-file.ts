import { readFileSync } from 'node:fs';
import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import * as z from 'zod';
import { messageOf, RingscanError } from '../core/errors.ts';
import { decodeText } from '../core/files/text.ts';
import { validate } from '../core/validate.ts';
import { cassandraSchema, pricesSchema } from '../functions/settings.ts';
import { keyspacesSchema, operatorsSchema } from './environment.ts';
import { backupSchema, byBackupName, notInS3, prefixSchema } from './folders.ts';
import { limitsSchema } from './limits.ts';
import { reportSchema } from './report-rule.ts';
import { endpointsSchema } from './vpc-endpoints.ts';

const topicArn = z.string().regex(/^arn:[\w-]+:sns:[\w-]+:\d{12}:[\w-]+$/, 'not the ARN of a standard SNS topic');

const keyArn = z.string().regex(/^arn:[\w-]+:kms:[\w-]+:\d{12}:key\/[\w-]+$/, 'not the ARN of a KMS key');

const folderSchema = z.strictObject({
  bucket: z
    .string()
    .regex(/^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/, notInS3("give the bucket's name alone, and a folder as prefix")),
  prefix: prefixSchema,
  kmsKey: keyArn.optional(),
});

const scheduleSchema = z
  .string()
  .regex(
    /^(rate\((1 (minute|hour|day)|(?!1 )[1-9]\d* (minute|hour|day)s)\)|cron\((\S+ ){5}\S+\))$/,
    'write it as rate(15 minutes), or with six fields as cron(0 6 * * ? *)',
  );

const configSchema = z.strictObject({
  version: z.literal(1, 'this ringscan reads version 1'),
  stackName: z
    .string()
    .regex(/^[a-z][a-z\d-]{0,127}$/i, 'use letters, digits and hyphens')
    .default('Ringscan'),
  cassandra: cassandraSchema.extend({ secret: z.string().min(1).optional() }).optional(),
  backups: byBackupName(backupSchema.extend(folderSchema.shape)).optional(),
  exports: folderSchema.optional(),
  keyspaces: keyspacesSchema,
  operators: operatorsSchema.optional(),
  vpc: z
    .strictObject({
      id: z.string().startsWith('vpc-'),
      subnets: z.array(z.string().startsWith('subnet-')).min(1).optional(),
      cassandraSecurityGroup: z.string().startsWith('sg-').optional(),
      endpoints: endpointsSchema.optional(),
    })
    .optional(),
  architecture: z.enum(['x86_64', 'arm64']).default('x86_64'),
  limits: limitsSchema.optional(),
  prices: pricesSchema.partial().optional(),
  reports: z
    .array(reportSchema.extend({ schedule: scheduleSchema, topic: topicArn.optional(), topicKey: keyArn.optional() }))
    .default([]),
  alarmTopic: topicArn.optional(),
  logDays: z.enum(RetentionDays).optional(),
  logLevel: z.enum(['DEBUG', 'INFO', 'WARN', 'ERROR']).optional(),
});

export type Config = z.output<typeof configSchema>;
export type ConfigFile = z.input<typeof configSchema>;

export function readConfig(path: string): Config {
  let json: unknown;
  try {
    json = JSON.parse(decodeText(readFileSync(path), 'it'));
  } catch (cause) {
    throw new RingscanError('USAGE', `Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
  return validate(configSchema, json, `config file ${path}`);
}
