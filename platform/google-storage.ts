// Google Cloud Storage, with application default credentials, or an emulator with none.
import { once } from 'node:events';
import { addAbortSignal, type Readable } from 'node:stream';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { Storage } from '../core/storage.ts';
import { KEYS_AFTER_LEAP } from './object-listing.ts';
import { type Advice, objectStorage } from './object-storage.ts';
import { optionalPackage } from './optional-package.ts';

/** For a whole request. It frees the socket of one that was given up, which the SDK cannot abort. */
const REQUEST_MS = 120_000;
const CREDENTIALS =
  'Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS to the key file of a service account.';

interface Sdk {
  readonly Storage: new (options: object) => { bucket(name: string): Bucket };
}

interface Bucket {
  getFiles(query: object): Promise<[{ name: string; metadata: Metadata }[], { pageToken?: string } | null]>;
  file(name: string): { createReadStream(options: object): Readable; getMetadata(): Promise<[Metadata]> };
}

interface Metadata {
  readonly size: string;
  readonly updated: string;
  readonly generation: string;
}

/** Which of the two it has depends on the SDK's version. */
interface Answer {
  readonly headers: Iterable<[string, string]> | Record<string, string>;
}

export async function googleStorage(): Promise<Storage> {
  const sdk = await optionalPackage<Sdk>('@google-cloud/storage', 'Reading from Google Cloud Storage');
  const isEmulated = process.env.STORAGE_EMULATOR_HOST !== undefined;
  const client = new sdk.Storage({
    // Reading needs no project. Without one, the SDK asks the metadata server, and fails for a person's credentials.
    projectId: 'none',
    // With a key, it neither looks for real credentials nor sends them to the emulator.
    ...(isEmulated && { apiKey: 'none' }),
    retryOptions: { autoRetry: false },
    timeout: REQUEST_MS,
  });

  return objectStorage({
    canLeap: true,
    secrets: [],
    statusOf,
    explain,

    async page({ bucket, key: prefix }, { token, after }) {
      const start = after ? { startOffset: after, maxResults: KEYS_AFTER_LEAP } : token && { pageToken: token };
      const [files, next] = await client.bucket(bucket).getFiles({ prefix, autoPaginate: false, ...start });
      const objects = files.map(({ name, metadata }) => ({
        name,
        bytes: Number(metadata.size),
        modified: Date.parse(metadata.updated),
      }));
      return { objects, token: next?.pageToken };
    },

    async download({ bucket, key }, offset, bytes, signal) {
      const file = client.bucket(bucket).file(key);
      // An emulator may leave the generation out of its headers.
      const generation = isEmulated ? (await file.getMetadata())[0].generation : undefined;
      const body = file.createReadStream({ start: offset, end: offset + bytes - 1, decompress: false });
      addAbortSignal(signal, body).on('error', () => {});
      // The request is sent when the stream is first read.
      const [[answer]] = await Promise.all([once(body, 'response') as Promise<[Answer]>, once(body, 'readable')]);
      const headers = new Map(Symbol.iterator in answer.headers ? answer.headers : Object.entries(answer.headers));
      if (headers.get('x-goog-stored-content-encoding') === 'gzip')
        throw new RingscanError(
          'UNSUPPORTED',
          `gs://${bucket}/${key} is stored with gzip encoding, so it cannot be read in parts. Upload it again without that.`,
        );
      return {
        body,
        version: generation ?? headers.get('x-goog-generation'),
        contentRange: headers.get('content-range'),
        contentLength: headers.has('content-length') ? Number(headers.get('content-length')) : undefined,
      };
    },
  });
}

function statusOf(error: unknown): number | undefined {
  const { code } = error as { code?: unknown };
  return typeof code === 'number' ? code : undefined;
}

function explain(error: unknown): Advice | undefined {
  const status = statusOf(error);
  if (status === 404) return ['NOT_FOUND', "Check the bucket's name."];
  if (status === 403)
    return [
      'ACCESS_DENIED',
      'Reading it needs storage.objects.list and storage.objects.get, as roles/storage.objectViewer gives.',
    ];
  if (status === 401 || /credential|invalid_grant/i.test(messageOf(error))) return ['ACCESS_DENIED', CREDENTIALS];
  return undefined;
}
