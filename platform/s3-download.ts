import type { Readable } from 'node:stream';
import {
  GetObjectCommand,
  type GetObjectCommandInput,
  type GetObjectCommandOutput,
  type S3Client,
} from '@aws-sdk/client-s3';
import { pause } from '../core/abort.ts';
import { backOffMs } from '../core/retry.ts';
import type { Pin } from '../core/storage.ts';
import { checkRange } from './object-range.ts';

const BODY_ATTEMPTS = 8;

export type GetObject = (input: GetObjectCommandInput, signal?: AbortSignal) => Promise<GetObjectCommandOutput>;

export interface Wanted {
  readonly offset?: number;
  /** Without this, all the rest. */
  readonly bytes?: number;
  readonly pin?: Pin;
  readonly signal?: AbortSignal;
}

/**
 * The bytes of one version of an object. The SDK retries a request but not a body that breaks off, so this goes on from
 * where that stopped. It throws the SDK's errors.
 */
export async function* objectBytes(
  through: S3Client | GetObject,
  address: { readonly Bucket: string; readonly Key: string },
  { offset = 0, bytes, pin = {}, signal }: Wanted,
): AsyncGenerator<Buffer> {
  const get: GetObject =
    typeof through === 'function'
      ? through
      : (input, abortSignal) => through.send(new GetObjectCommand(input), { abortSignal });
  const last = bytes === undefined ? '' : offset + bytes - 1;
  for (let [at, failures] = [offset, 0]; ; failures++) {
    const Range = at === 0 && last === '' ? undefined : `bytes=${at}-${last}`;
    const { Body, ETag, ContentRange, ContentLength } = await get({ ...address, Range, IfMatch: pin.etag }, signal);
    let size: number | undefined;
    try {
      const headers = { version: ETag, contentRange: ContentRange, contentLength: ContentLength };
      size = checkRange(`s3://${address.Bucket}/${address.Key}`, headers, at, pin);
    } catch (error) {
      (Body as Readable).on('error', () => {}).destroy();
      throw error;
    }
    const end = Math.min(size ?? Infinity, offset + (bytes ?? Infinity));
    try {
      for await (const piece of Body as AsyncIterable<Buffer>) {
        at += piece.length;
        yield piece;
      }
      if (size === undefined || at >= end) return;
      throw new Error(`it ended ${end - at} bytes early`);
    } catch (error) {
      if (at >= end) return;
      if (failures + 1 === BODY_ATTEMPTS) throw error;
      await pause(backOffMs(failures, { firstMs: 20 }), signal);
    }
  }
}
