import {
  GetObjectCommand,
  type GetObjectCommandInput,
  ListObjectsV2Command,
  S3Client,
  type S3ClientConfig,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { type ErrorCode, messageOf, RingscanError, toRingscanError } from '../core/errors.ts';
import { Archived, type Storage } from '../core/storage.ts';
import { awsCredentials, awsRegion } from './aws.ts';
import { bucketAndKey, KEYS_AFTER_LEAP, listObjects } from './object-listing.ts';
import { overwritten } from './object-range.ts';
import { type GetObject, objectBytes } from './s3-download.ts';

/** Sends a request about a bucket or one of its objects, with the client and the extra fields that it takes. */
export type S3Asking = <T>(
  bucket: string,
  isOfObject: boolean,
  send: (client: S3Client, extras: Partial<GetObjectCommandInput>) => Promise<T>,
) => Promise<T>;

/** A client for the usual AWS settings. A bucket in another region is followed there. */
export function usualS3Client(settings: S3ClientConfig = {}): S3Client {
  const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
  return new S3Client({
    region: awsRegion(),
    credentials: awsCredentials,
    followRegionRedirects: true,
    // MinIO, Ceph and their kin have no host for each bucket.
    forcePathStyle: Boolean(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL),
    maxAttempts: 6,
    requestHandler: { connectionTimeout: 5000, socketTimeout: 30_000 },
    ...settings,
  });
}

export function s3Storage(through: S3Client | S3Asking): Storage {
  const ask: S3Asking = typeof through === 'function' ? through : (_, __, send) => send(through, {});
  const getObject: GetObject = (input, abortSignal) =>
    ask(input.Bucket!, true, (client, extras) =>
      client.send(new GetObjectCommand({ ...extras, ...input }), { abortSignal }),
    );
  return {
    list: (folder, only) =>
      listObjects(folder, only, async ({ bucket: Bucket, key: Prefix }, { token, after }) => {
        const start = after ? { StartAfter: after, MaxKeys: KEYS_AFTER_LEAP } : { ContinuationToken: token };
        const { Contents = [], NextContinuationToken } = await ask(Bucket, false, (client, { RequestPayer }) =>
          client.send(new ListObjectsV2Command({ ...start, Bucket, Prefix, RequestPayer })),
        );
        const objects = Contents.map(({ Key = '', Size = 0, LastModified }) => ({
          name: Key,
          bytes: Size,
          modified: Number(LastModified),
        }));
        return { objects, token: NextContinuationToken };
      }).catch((error: unknown) => {
        throw failure(error, folder);
      }),

    async read(path, offset, into, signal, pin) {
      let count = 0;
      try {
        for await (const piece of objectBytes(getObject, addressOf(path), { offset, bytes: into.length, pin, signal }))
          count += piece.copy(into, count);
      } catch (error) {
        if ((error as Error).name === 'NoSuchKey') return undefined;
        if ((error as Error).name !== 'InvalidRange') throw failure(error, path);
      }
      return count;
    },
  };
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
  const { bucket, key } = bucketAndKey(path);
  return { Bucket: bucket, Key: key };
}

function failure(cause: unknown, path: string): RingscanError {
  const { name, $metadata } = cause as Partial<S3ServiceException>;
  if (cause instanceof RingscanError || name === 'AbortError') return toRingscanError(cause);
  const failed = (code: ErrorCode, advice = ''): RingscanError =>
    new RingscanError(code, `Cannot read ${path}: ${messageOf(cause).replace(/\.$/, '') || name}. ${advice}`.trim(), {
      cause,
    });
  if (name === 'NoSuchBucket') return failed('NOT_FOUND');
  if (name === 'PreconditionFailed') return overwritten(path);
  if (name === 'InvalidObjectState')
    return new Archived(path, (cause as { StorageClass?: string }).StorageClass ?? 'an archive class');
  if (name === 'InvalidRequest' && /Server Side Encryption/i.test(messageOf(cause)))
    return failed(
      'ACCESS_DENIED',
      "Give its SSE-C key, which is Medusa's sse_c_key, in RINGSCAN_SSE_C_KEY or with --sse-c-key-file. A stack cannot read such a file.",
    );
  if ($metadata?.httpStatusCode !== 403) return failed('READ_FAILED');
  return failed(
    'ACCESS_DENIED',
    'Reading it needs s3:ListBucket and s3:GetObject, and kms:Decrypt or the right SSE-C key if it is encrypted. ' +
      'If its bucket makes the requester pay, a backup also needs --requester-pays.',
  );
}
