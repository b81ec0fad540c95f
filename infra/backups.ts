// The backups that a deployment declares: where each lies, and what it takes to read it.
import { Token } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { Function } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { z } from 'zod';
import { validate } from '../core/validate.ts';
import type { BackupProps, RingscanProps } from './props.ts';

/** IAM would take the first three for a wildcard or a variable, and grant more than the prefix. */
const NOT_A_PREFIX = /[*?]|\$\{|\/\/|(^|\/)\.\.?(\/|$)/;

export const backupSchema = z.strictObject({
  prefix: z
    .string()
    .refine(
      (prefix) => Token.isUnresolved(prefix) || !NOT_A_PREFIX.test(prefix),
      'give a plain folder of the bucket, such as prod or cassandra/prod',
    )
    .transform((prefix) => prefix.replace(/^\/|\/$/g, ''))
    .optional(),
  datacenter: z.string().min(1).optional(),
});

export function byBackupName<T extends z.ZodType>(backup: T): z.ZodRecord<z.ZodString, T> {
  return z.record(z.string().regex(/^[a-z\d][\w-]{0,63}$/i), backup, {
    error: ({ code }) => (code === 'invalid_key' ? 'use up to 64 letters, digits, hyphens and underscores' : undefined),
  });
}

const isBucket = (value: unknown): boolean => typeof (value as Partial<IBucket> | null)?.arnForObjects === 'function';

const checkedProps = z.object({
  backups: byBackupName(
    backupSchema.extend({ bucket: z.custom<IBucket>(isBucket, 'give an IBucket, as Bucket.fromBucketName() makes') }),
  ).default({}),
});

export interface Backup extends BackupProps {
  readonly name: string;
  /** As `s3://bucket/prefix`. */
  readonly location: string;
}

export function declaredBackups(props: RingscanProps): Backup[] {
  return Object.entries(validate(checkedProps, props, 'Ringscan props').backups).map(([name, backup]) => ({
    ...backup,
    name,
    location: `s3://${backup.bucket.bucketName}${backup.prefix ? `/${backup.prefix}` : ''}`,
  }));
}

/** `bucket.grantRead` would let it list the whole bucket, and read the bucket's own settings. */
export function grantBackup(grantee: Function, { bucket, prefix }: Backup): void {
  const keys = prefix ? `${prefix}/*` : '*';
  const conditions = prefix ? { StringLike: { 's3:prefix': keys } } : undefined;
  grantee.addToRolePolicy(
    new PolicyStatement({ actions: ['s3:ListBucket'], resources: [bucket.bucketArn], conditions }),
  );
  grantee.addToRolePolicy(new PolicyStatement({ actions: ['s3:GetObject'], resources: [bucket.arnForObjects(keys)] }));
  bucket.encryptionKey?.grantDecrypt(grantee);
}
