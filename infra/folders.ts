// The folders in the user's buckets that a deployment reads backups from and exports to, and the rights that each takes.
import { Token } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Function } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as z from 'zod';
import { validate } from '../core/validate.ts';
import type { BackupProps, RingscanProps } from './props.ts';

/** IAM would take the first three for a wildcard or a variable, and grant more than the prefix. */
const NOT_A_PREFIX = /[*?]|\$\{|\/\/|(^|\/)\.\.?(\/|$)/;

export interface Folder {
  readonly bucket: IBucket;
  /** With no slash at either end. */
  readonly prefix?: string;
}

export const prefixSchema = z
  .string()
  .refine(
    (prefix) => Token.isUnresolved(prefix) || !NOT_A_PREFIX.test(prefix),
    'give a plain folder of the bucket, such as prod or cassandra/prod',
  )
  .transform((prefix) => prefix.replace(/^\/|\/$/g, ''))
  .optional();

/** The error for what is no bucket in S3. `advice` is for all but another cloud's. */
export function notInS3(advice: string): { error: (issue: { readonly input?: unknown }) => string } {
  const elsewhere = 'a stack reaches only S3. Copy the files there, or read this location without a stack, by --backup';
  return { error: ({ input }) => (typeof input === 'string' && /^(gs|az):\/\//i.test(input) ? elsewhere : advice) };
}

const bucketSchema = z.custom<IBucket>(
  (value) => typeof (value as Partial<IBucket> | null)?.arnForObjects === 'function',
  notInS3('give an IBucket, as Bucket.fromBucketName() makes'),
);

/** As `s3://bucket/prefix`. */
export function locationOf({ bucket, prefix }: Folder): string {
  return `s3://${bucket.bucketName}${prefix ? `/${prefix}` : ''}`;
}

/** The pattern of the keys in it. */
function keysOf({ prefix }: Folder, within = '*'): string {
  return prefix ? `${prefix}/${within}` : within;
}

export const backupSchema = z.strictObject({
  prefix: prefixSchema,
  datacenter: z.string().min(1).optional(),
  coverageCheck: z.boolean().optional(),
  unmask: z.boolean().optional(),
  cacheDays: z.int().min(1).optional(),
});

export function byBackupName<T extends z.ZodType>(backup: T): z.ZodRecord<z.ZodString, T> {
  return z.record(z.string().regex(/^[a-z\d][\w-]{0,63}$/i), backup, {
    error: ({ code }) => (code === 'invalid_key' ? 'use up to 64 letters, digits, hyphens and underscores' : undefined),
  });
}

const backupProps = z.object({ backups: byBackupName(backupSchema.extend({ bucket: bucketSchema })).default({}) });

export interface Backup extends BackupProps {
  readonly name: string;
  /** As `s3://bucket/prefix`. */
  readonly location: string;
}

export function declaredBackups(props: RingscanProps): Backup[] {
  return Object.entries(validate(backupProps, props, 'Ringscan props').backups).map(([name, backup]) => ({
    ...backup,
    name,
    location: locationOf(backup),
  }));
}

/** `bucket.grantRead` would let it list the whole bucket, and read the bucket's own settings. */
export function grantBackup(grantee: Function, { bucket, prefix }: Backup): void {
  const keys = keysOf({ bucket, prefix });
  const conditions = prefix ? { StringLike: { 's3:prefix': keys } } : undefined;
  grantee.addToRolePolicy(
    new PolicyStatement({ actions: ['s3:ListBucket'], resources: [bucket.bucketArn], conditions }),
  );
  grantee.addToRolePolicy(new PolicyStatement({ actions: ['s3:GetObject'], resources: [bucket.arnForObjects(keys)] }));
  bucket.encryptionKey?.grantDecrypt(grantee);
}

const exportsProps = z.object({ exports: z.strictObject({ bucket: bucketSchema, prefix: prefixSchema }).optional() });

export function declaredExports(props: RingscanProps): Folder | undefined {
  return validate(exportsProps, props, 'Ringscan props').exports;
}

/** It can add files, and neither read, list nor remove any. A multipart upload needs the key for decrypting too. */
export function grantExports(grantee: Function, folder: Folder): void {
  const resources = ['exports/*', 'reports/*'].map((within) => folder.bucket.arnForObjects(keysOf(folder, within)));
  grantee.addToRolePolicy(new PolicyStatement({ actions: ['s3:PutObject', 's3:AbortMultipartUpload'], resources }));
  folder.bucket.encryptionKey?.grant(grantee, 'kms:GenerateDataKey', 'kms:Decrypt');
}
