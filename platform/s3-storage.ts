import {
  ListObjectsV2Command,
  type ListObjectsV2CommandInput,
  type ListObjectsV2CommandOutput,
  S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { type ErrorCode, messageOf, RingscanError, toRingscanError } from '../core/errors.ts';
import type { Listed, Only, Storage } from '../core/storage.ts';
import { awsCredentials } from './aws.ts';
import { objectBytes } from './s3-download.ts';

/** Where a listing has leapt over keys, it is likely to leap again soon. */
const KEYS_AFTER_LEAP = 200;
const LAST_CHARACTER = '\u{10fffd}';

/** A client for the usual AWS settings. A bucket in another region is followed there. */
export function usualS3Client(): S3Client {
  const { AWS_REGION, AWS_DEFAULT_REGION, AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
  return new S3Client({
    region: AWS_REGION ?? AWS_DEFAULT_REGION ?? 'us-east-1',
    credentials: awsCredentials,
    followRegionRedirects: true,
    // MinIO, Ceph and their kin have no host for each bucket.
    forcePathStyle: Boolean(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL),
    maxAttempts: 6,
    requestHandler: { connectionTimeout: 5000, socketTimeout: 30_000 },
  });
}

export function s3Storage(client: S3Client): Storage {
  return {
    async list(folder, only) {
      const { Bucket, Key } = addressOf(folder);
      const Prefix = Key && `${Key}/`;
      const files: Listed[] = [];
      try {
        for (let from: Partial<ListObjectsV2CommandInput> | undefined = {}; from;) {
          const page: ListObjectsV2CommandOutput = await client.send(
            new ListObjectsV2Command({ ...from, Bucket, Prefix }),
          );
          const { Contents = [], NextContinuationToken: ContinuationToken } = page;
          for (const { Key: key = '', Size = 0, LastModified } of Contents) {
            const name = key.slice(Prefix.length);
            if (name !== '' && !name.endsWith('/')) files.push({ name, bytes: Size, modified: Number(LastModified) });
          }
          const leap = only && leapFrom(Contents.at(-1)?.Key?.slice(Prefix.length) ?? '', folder, only);
          if (!ContinuationToken) from = undefined;
          else from = leap ? { StartAfter: Prefix + leap, MaxKeys: KEYS_AFTER_LEAP } : { ContinuationToken };
        }
      } catch (error) {
        throw failure(error, folder);
      }
      return files;
    },

    async read(path, offset, into, signal, pin) {
      let count = 0;
      try {
        for await (const piece of objectBytes(client, addressOf(path), { offset, bytes: into.length, pin, signal }))
          count += piece.copy(into, count);
      } catch (error) {
        if ((error as Error).name === 'NoSuchKey') return undefined;
        if ((error as Error).name !== 'InvalidRange') throw failure(error, path);
      }
      return count;
    },
  };
}

/** If the file `name` is not wanted, a later name that only unwanted files lie before. */
function leapFrom(name: string, folder: string, only: Only): string | undefined {
  const parts = name.split('/');
  const depth = parts.slice(0, -1).findIndex((_, at) => only.among.test([folder, ...parts.slice(0, at)].join('/')));
  if (depth < 0 || parts[depth] === only.name) return undefined;
  // S3 lists keys in the order of their bytes.
  const next = [`${only.name}/`, LAST_CHARACTER].map((each) => [...parts.slice(0, depth), each].join('/'));
  return next.find((each) => Buffer.compare(Buffer.from(each), Buffer.from(name)) > 0);
}

/** Whether a folder, named with its last slash, holds any file. */
export async function holdsAny(client: S3Client, folder: string): Promise<boolean> {
  const { Bucket, Key: Prefix } = addressOf(folder);
  try {
    const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket, Prefix, MaxKeys: 2 }));
    // The console makes an empty object to stand for a folder.
    return Contents.some(({ Key }) => Key !== Prefix);
  } catch (cause) {
    if (cause instanceof RingscanError) throw cause;
    throw new RingscanError('WRITE_FAILED', `Cannot list ${folder}: ${messageOf(cause)}`, { cause });
  }
}

export function addressOf(path: string): { Bucket: string; Key: string } {
  const [Bucket = '', ...key] = path.slice('s3://'.length).split('/');
  return { Bucket, Key: key.join('/') };
}

function failure(cause: unknown, path: string): RingscanError {
  const { name, $metadata } = cause as Partial<S3ServiceException>;
  if (cause instanceof RingscanError || name === 'AbortError') return toRingscanError(cause);
  const failed = (code: ErrorCode, advice = ''): RingscanError =>
    new RingscanError(code, `Cannot read ${path}: ${messageOf(cause).replace(/\.$/, '') || name}. ${advice}`.trim(), {
      cause,
    });
  if (name === 'NoSuchBucket') return failed('NOT_FOUND');
  if (name === 'PreconditionFailed')
    return failed('CONFLICT', 'It was overwritten while it was being read. Try again.');
  if (name === 'InvalidObjectState') return failed('READ_FAILED', 'It is archived. Restore it first.');
  if ($metadata?.httpStatusCode !== 403) return failed('READ_FAILED');
  return failed(
    'ACCESS_DENIED',
    'Reading it needs s3:ListBucket and s3:GetObject, and kms:Decrypt if it is encrypted.',
  );
}
