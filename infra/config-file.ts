import { RetentionDays } from 'aws-cdk-lib/aws-logs';
import * as z from 'zod';
import { readJsonFile } from '../core/files/json-file.ts';
import { keyArnSchema, reportInFileSchema, topicArnSchema } from '../core/reports/declaration.ts';
import { cassandraSchema, pricesSchema } from '../functions/settings.ts';
import { keyspacesSchema, operatorsSchema } from './environment.ts';
import { backupSchema, byBackupName, notInS3, prefixSchema } from './folders.ts';
import { limitsSchema } from './limits.ts';
import { endpointsSchema } from './vpc-endpoints.ts';

const folderSchema = z.strictObject({
  bucket: z
    .string()
    .regex(/^[a-z\d][a-z\d.-]{1,61}[a-z\d]$/, notInS3("give the bucket's name alone, and a folder as prefix")),
  prefix: prefixSchema,
  kmsKey: keyArnSchema.optional(),
});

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
  reports: z.array(reportInFileSchema).default([]),
  alarmTopic: topicArnSchema.optional(),
  dashboard: z.boolean().optional(),
  logDays: z.enum(RetentionDays).optional(),
  logLevel: z.enum(['DEBUG', 'INFO', 'WARN', 'ERROR']).optional(),
});

export type Config = z.output<typeof configSchema>;
export type ConfigFile = z.input<typeof configSchema>;

export function readConfig(path: string): Config {
  return readJsonFile(configSchema, path, 'config file');
}
