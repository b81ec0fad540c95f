// What reading someone's backups in S3 may take beyond credentials: their region, their key, and a promise to pay.
import { readFileSync } from 'node:fs';
import type { GetObjectCommandInput, S3Client, S3ServiceException } from '@aws-sdk/client-s3';
import { RingscanError } from '../core/errors.ts';
import type { Storage, StorageAccess } from '../core/storage.ts';
import { bucketAndKey } from './object-listing.ts';
import { type S3Asking, s3Storage, usualS3Client } from './s3-storage.ts';

const KEY_BYTES = 32;

type Extras = Partial<GetObjectCommandInput>;

export function usualS3Storage({ sseCKeyFile, paidFor = [] }: StorageAccess): Storage {
  const key = customerKey(sseCKeyFile);
  const paid = paidFor.filter((path) => path.startsWith('s3://')).map((path) => bucketAndKey(path).bucket);
  const usual = usualS3Client({ followRegionRedirects: false });
  const clients = new Map<string, S3Client>();
  const regions = new Map<string, string>();
  /** Whether the last object that was read had the key. A bucket may hold both kinds, and S3 refuses the wrong one. */
  let wasEncrypted = false;

  /** The SDK would follow a bucket to its region too, but anew for every request. */
  async function inRegion<T>(bucket: string, send: (client: S3Client) => Promise<T>): Promise<T> {
    const clientIn = (region: string): S3Client =>
      clients.get(region) ?? clients.set(region, usualS3Client({ region })).get(region)!;
    const known = regions.get(bucket);
    try {
      return await send(known === undefined ? usual : clientIn(known));
    } catch (error) {
      const region = regionNamedBy(error as S3ServiceException);
      if (region === undefined || region === (known ?? (await usual.config.region()))) throw error;
      regions.set(bucket, region);
      return send(clientIn(region));
    }
  }

  const ask: S3Asking = async (bucket, isOfObject, send) => {
    const payer: Extras = paid.includes(bucket) ? { RequestPayer: 'requester' } : {};
    const sendWith = (extras?: Extras): ReturnType<typeof send> =>
      inRegion(bucket, (client) => send(client, { ...payer, ...extras }));
    if (!key || !isOfObject) return sendWith();
    const sendAs = async (isEncrypted: boolean): ReturnType<typeof send> => {
      const answer = await sendWith(isEncrypted ? { SSECustomerAlgorithm: 'AES256', SSECustomerKey: key } : {});
      wasEncrypted = isEncrypted;
      return answer;
    };
    const first = wasEncrypted;
    return sendAs(first).catch((error: Error) => {
      if (error.name !== 'InvalidRequest') throw error;
      return sendAs(!first);
    });
  };
  return s3Storage(ask);
}

function regionNamedBy(error: S3ServiceException & { readonly Region?: string }): string | undefined {
  if (![301, 307, 400].includes(error.$metadata?.httpStatusCode ?? 0)) return undefined;
  return error.$response?.headers['x-amz-bucket-region'] ?? error.Region;
}

/** In Base64, as Medusa's `sse_c_key` is. A file may also hold the bytes themselves. */
function customerKey(file: string | undefined): string | undefined {
  const given = file === undefined ? process.env.RINGSCAN_SSE_C_KEY || undefined : keyFile(file);
  if (given === undefined) return undefined;
  if (typeof given !== 'string' && given.length === KEY_BYTES) return given.toString('base64');
  const text = String(given).trim();
  if (/^[a-z\d+/]{43}=$/i.test(text)) return text;
  throw new RingscanError(
    'USAGE',
    `${file ?? 'RINGSCAN_SSE_C_KEY'} does not hold an SSE-C key. Give its ${KEY_BYTES} bytes in Base64, as sse_c_key in medusa.ini has them.`,
  );
}

function keyFile(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    // What was given for a path may be the key itself, so neither it nor the error is shown.
    const { code } = error as NodeJS.ErrnoException;
    throw new RingscanError(
      'USAGE',
      `Cannot read the SSE-C key's file (${code}). Give its path, or set RINGSCAN_SSE_C_KEY.`,
    );
  }
}
