import { randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { extname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectsCommand,
  GetObjectCommand,
  type GetObjectCommandOutput,
  HeadObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  type S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { RingscanError, toRingscanError } from '../../core/errors.ts';
import type { Slice, Store } from '../../core/job/services.ts';

const KEYS_PER_REQUEST = 1000;
const MOST_CONFLICTS = 8;
const CONFLICT = 409;
const PRECONDITION_FAILED = 412;

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.csv': 'text/csv; charset=utf-8',
  '.html': 'text/html; charset=utf-8',
  '.json': 'application/json',
  '.jsonl': 'application/jsonl',
  '.parquet': 'application/vnd.apache.parquet',
};

type Condition = { readonly IfNoneMatch: '*' } | { readonly IfMatch: string };

export class S3Store implements Store {
  readonly #client: S3Client;
  readonly #bucket: string;

  constructor(client: S3Client, bucket: string) {
    this.#client = client;
    this.#bucket = bucket;
  }

  async read(key: string): Promise<string | undefined> {
    return (await this.#get(key))?.Body!.transformToString();
  }

  async write(key: string, text: string): Promise<void> {
    // The SDK takes an empty string for a stream of unknown length, and warns.
    await this.#client.send(new PutObjectCommand({ ...this.#typed(key), Body: Buffer.from(text) }));
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#writeIf({ IfNoneMatch: '*' }, key, text);
  }

  /** Writes what `change` makes of the current text, unless that is undefined. If another write comes between, asks again. */
  async update(key: string, change: (text: string | undefined) => string | undefined): Promise<void> {
    for (;;) {
      const current = await this.#get(key);
      const text = change(await current?.Body!.transformToString());
      if (text === undefined) return;
      if (await this.#writeIf(current ? { IfMatch: current.ETag! } : { IfNoneMatch: '*' }, key, text)) return;
    }
  }

  async list(prefix: string, most = Infinity): Promise<string[]> {
    const keys: string[] = [];
    for await (const page of this.#pages(prefix, Math.min(most, KEYS_PER_REQUEST))) {
      if (keys.push(...page) >= most) break;
    }
    return keys.slice(0, most);
  }

  async upload(key: string, path: string, Metadata?: Record<string, string>): Promise<void> {
    const params = { ...this.#typed(key), Metadata, Body: createReadStream(path) };
    await new Upload({ client: this.#client, params }).done();
    await rm(path);
  }

  async download(key: string, folder: string, slice?: Slice): Promise<string> {
    const object = await this.#get(key, slice && `bytes=${slice.offset}-${slice.offset + slice.bytes - 1}`);
    if (!object) throw new RingscanError('NOT_FOUND', `The file ${key} is gone. Its job may have expired.`);
    const path = join(folder, `${randomUUID()}${extname(key)}`);
    await pipeline(object.Body as Readable, createWriteStream(path)).catch((error: NodeJS.ErrnoException) => {
      // Another delivery may get past a broken connection, but would fill the disk again.
      throw error.code === 'ENOSPC' ? toRingscanError(error) : error;
    });
    return path;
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
    return getSignedUrl(this.#client, new GetObjectCommand(this.#at(key)), { expiresIn: seconds });
  }

  async #get(key: string, Range?: string): Promise<GetObjectCommandOutput | undefined> {
    try {
      return await this.#client.send(new GetObjectCommand({ ...this.#at(key), Range }));
    } catch (error) {
      if ((error as Error).name === 'NoSuchKey') return undefined;
      throw error;
    }
  }

  async #writeIf(condition: Condition, key: string, text: string): Promise<boolean> {
    const writer = randomUUID();
    const request = { ...this.#typed(key), ...condition, Body: text, Metadata: { writer } };
    for (let attempt = 1; ; attempt++) {
      try {
        await this.#client.send(new PutObjectCommand(request));
        return true;
      } catch (error) {
        const { httpStatusCode, attempts = 1 } = (error as Partial<S3ServiceException>).$metadata ?? {};
        // A request that was sent again may have lost to its own first sending, whose answer never came.
        if (httpStatusCode === PRECONDITION_FAILED)
          return (attempt > 1 || attempts > 1) && (await this.#writerOf(key)) === writer;
        if (httpStatusCode !== CONFLICT || attempt === MOST_CONFLICTS) throw error;
        await sleep(10 * 2 ** attempt * Math.random());
      }
    }
  }

  async #writerOf(key: string): Promise<string | undefined> {
    return (await this.#client.send(new HeadObjectCommand(this.#at(key)))).Metadata?.writer;
  }

  async *#pages(prefix: string, pageSize: number): AsyncGenerator<string[]> {
    const pages = paginateListObjectsV2({ client: this.#client, pageSize }, { Bucket: this.#bucket, Prefix: prefix });
    for await (const { Contents = [] } of pages) yield Contents.map(({ Key }) => Key!);
  }

  #at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: key };
  }

  #typed(key: string): { Bucket: string; Key: string; ContentType: string | undefined } {
    return { ...this.#at(key), ContentType: CONTENT_TYPES[extname(key)] };
  }
}
