import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { extname } from 'node:path';
import { PutObjectCommand, type PutObjectCommandInput, type S3Client } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { type ErrorCode, messageOf, RingscanError } from '../core/errors.ts';
import type { Destination } from '../core/values/dataset.ts';

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.csv': 'text/csv; charset=utf-8',
  '.html': 'text/html; charset=utf-8',
  '.json': 'application/json',
  '.jsonl': 'application/jsonl',
  '.parquet': 'application/vnd.apache.parquet',
  '.xlsx': 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
};

export function objectAt(Bucket: string, Key: string): PutObjectCommandInput {
  return { Bucket, Key, ContentType: CONTENT_TYPES[extname(Key)] };
}

/** Moves a local file into S3. */
export async function uploadFile(client: S3Client, object: PutObjectCommandInput, path: string): Promise<void> {
  await new Upload({ client, params: { ...object, Body: createReadStream(path) } }).done();
  await rm(path);
}

/** `location` is `s3://bucket/` or `s3://bucket/prefix/`. */
export function s3Destination(client: S3Client, location: string): Destination {
  const [, bucket = '', prefix = ''] = /^s3:\/\/([^/]*)\/(.*)$/s.exec(location) ?? [];
  const explained = (cause: Error & { $metadata?: { httpStatusCode?: number } }): never => {
    const failed = (code: ErrorCode, advice: string): RingscanError =>
      new RingscanError(code, `Cannot write to ${location}: ${messageOf(cause).replace(/\.$/, '')}. ${advice}`, {
        cause,
      });
    if (cause.name === 'NoSuchBucket') throw failed('WRITE_FAILED', 'Create the bucket first.');
    if (cause.$metadata?.httpStatusCode !== 403) throw cause;
    throw failed('ACCESS_DENIED', 'It takes s3:PutObject, and kms:GenerateDataKey and kms:Decrypt if it is encrypted.');
  };
  return {
    location,
    upload: (name, path) => uploadFile(client, objectAt(bucket, prefix + name), path).catch(explained),
    async write(name, text) {
      await client.send(new PutObjectCommand({ ...objectAt(bucket, prefix + name), Body: text })).catch(explained);
    },
  };
}
