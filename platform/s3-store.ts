import { randomUUID } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import {
  DeleteObjectsCommand,
  GetObjectCommand,
  HeadObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  type S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { cancelled, RingscanError, toRingscanError } from '../core/errors.ts';
import type { Slice, Store } from '../core/job/records/store.ts';
import { retrying } from '../core/retry.ts';
import type { Pin } from '../core/storage.ts';
import { objectBytes } from './s3-download.ts';
import { objectAt, uploadFile } from './s3-upload.ts';

const KEYS_PER_REQUEST = 1000;
const MOST_ATTEMPTS = 8;
const CONFLICT = 409;
const PRECONDITION_FAILED = 412;

type Condition = { readonly IfNoneMatch: '*' } | { readonly IfMatch: string };

export class S3Store implements Store {
  readonly #client: S3Client;
  readonly #signer: S3Client;
  readonly #bucket: string;

  constructor(client: S3Client, bucket: string, signer = client) {
    this.#client = client;
    this.#signer = signer;
    this.#bucket = bucket;
  }

  async read(key: string): Promise<string | undefined> {
    return (await this.#text(key))?.text;
  }

  async write(key: string, text: string): Promise<void> {
    // The SDK takes an empty string for a stream of unknown length, and warns.
    await this.#client.send(new PutObjectCommand({ ...objectAt(this.#bucket, key), Body: Buffer.from(text) }));
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#writeIf({ IfNoneMatch: '*' }, key, text);
  }

  /** Writes what `change` makes of the current text, unless that is undefined. If another write comes between, asks again. */
  async update(key: string, change: (text: string | undefined) => string | undefined): Promise<void> {
    for (;;) {
      const current = await this.#text(key);
      const text = change(current?.text);
      if (text === undefined) return;
      if (await this.#writeIf(current ? { IfMatch: current.tag } : { IfNoneMatch: '*' }, key, text)) return;
    }
  }

  async list(prefix: string, most = Infinity, after?: string): Promise<string[]> {
    const keys: string[] = [];
    for await (const page of this.#pages(prefix, Math.min(most, KEYS_PER_REQUEST), after)) {
      if (keys.push(...page) >= most) break;
    }
    return keys.slice(0, most);
  }

  upload(key: string, path: string, Metadata?: Record<string, string>): Promise<void> {
    return uploadFile(this.#client, { ...objectAt(this.#bucket, key), Metadata }, path);
  }

  async download(key: string, folder: string, slice?: Slice, signal?: AbortSignal): Promise<string> {
    const path = join(folder, `${randomUUID()}${extname(key)}`);
    try {
      await writeFile(path, objectBytes(this.#client, this.#at(key), { ...slice, signal }));
      return path;
    } catch (error) {
      if (signal?.aborted) throw cancelled(signal);
      if ((error as Error).name === 'NoSuchKey')
        throw new RingscanError('NOT_FOUND', `The file ${key} is gone. Its job may have expired.`);
      // Another delivery may get past a broken connection, but would fill the disk again.
      throw (error as NodeJS.ErrnoException).code === 'ENOSPC' ? toRingscanError(error) : error;
    }
  }

  async remove(prefix: string): Promise<void> {
    for await (const keys of this.#pages(prefix, KEYS_PER_REQUEST)) {
      if (keys.length === 0) continue;
      const { Errors: [refusal] = [] } = await this.#client.send(
        new DeleteObjectsCommand({
          Bucket: this.#bucket,
          Delete: { Objects: keys.map((Key) => ({ Key })), Quiet: true },
        }),
      );
      if (refusal) throw new Error(`S3 did not remove ${refusal.Key}: ${refusal.Code}.`);
    }
  }

  /** A URL that lets anyone read the object for a while. */
  link(key: string, seconds: number): Promise<string> {
    return getSignedUrl(this.#signer, new GetObjectCommand(this.#at(key)), { expiresIn: seconds });
  }

  async #text(key: string): Promise<{ text: string; tag: string } | undefined> {
    const pin: Pin = {};
    try {
      return { text: await textOf(objectBytes(this.#client, this.#at(key), { pin })), tag: pin.etag! };
    } catch (error) {
      if ((error as Error).name === 'NoSuchKey') return undefined;
      // Its body broke off, and it has been replaced since.
      if (metadataOf(error).httpStatusCode === PRECONDITION_FAILED) return this.#text(key);
      throw error;
    }
  }

  #writeIf(condition: Condition, key: string, text: string): Promise<boolean> {
    const writer = randomUUID();
    const request = { ...objectAt(this.#bucket, key), ...condition, Body: text, Metadata: { writer } };
    const isPassing = (error: unknown): boolean => metadataOf(error).httpStatusCode === CONFLICT;
    return retrying({ attempts: MOST_ATTEMPTS, firstMs: 20, isPassing }, async (failures) => {
      try {
        await this.#client.send(new PutObjectCommand(request));
        return true;
      } catch (error) {
        const { httpStatusCode, attempts = 1 } = metadataOf(error);
        if (httpStatusCode !== PRECONDITION_FAILED) throw error;
        // A request that was sent again may have lost to its own first sending, whose answer never came.
        return (failures > 0 || attempts > 1) && (await this.#writerOf(key)) === writer;
      }
    });
  }

  async #writerOf(key: string): Promise<string | undefined> {
    return (await this.#client.send(new HeadObjectCommand(this.#at(key)))).Metadata?.writer;
  }

  async *#pages(prefix: string, pageSize: number, StartAfter?: string): AsyncGenerator<string[]> {
    const pages = paginateListObjectsV2(
      { client: this.#client, pageSize },
      { Bucket: this.#bucket, Prefix: prefix, StartAfter },
    );
    for await (const { Contents = [] } of pages) yield Contents.map(({ Key }) => Key!);
  }

  #at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: key };
  }
}

function metadataOf(error: unknown): S3ServiceException['$metadata'] {
  return (error as Partial<S3ServiceException>).$metadata ?? {};
}
