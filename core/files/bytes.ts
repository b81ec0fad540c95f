import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline as connect, type Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { cancelled, messageOf } from '../errors.ts';
import { unreadable } from './row-file.ts';

/** Gives a file's bytes from the start, unpacked. */
export type Bytes = () => AsyncIterable<Buffer>;

/** A load reads its input more than once, so a stream or a pipe is first copied into `folder`. */
export async function openBytes(input: string | Readable, folder: string, signal: AbortSignal): Promise<Bytes> {
  let path = join(folder, 'input');
  if (typeof input === 'string' && (await stat(input)).isFile()) path = input;
  else await pipeline(typeof input === 'string' ? createReadStream(input) : input, createWriteStream(path), { signal });

  async function* read(isGzip: boolean): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of isGzip ? unpacked(path) : (createReadStream(path) as AsyncIterable<Buffer>)) {
        if (signal.aborted) break;
        yield chunk;
      }
    } catch (cause) {
      throw unreadable(`The file cannot be ${isGzip ? 'unpacked' : 'read'}: ${messageOf(cause)}.`, cause);
    }
    if (signal.aborted) throw cancelled(signal);
  }
  const [first, second] = await firstBytes(() => read(false));
  return () => read(first === 0x1f && second === 0x8b);
}

/** Node takes a zero after a gzip member for the end of the file, whatever follows it. */
async function* unpacked(path: string): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 65_536 });
  yield* connect(createReadStream(path), gunzip, () => {}) as AsyncIterable<Buffer>;
  const start = gunzip.bytesWritten;
  for await (const rest of createReadStream(path, { start }) as AsyncIterable<Buffer>) {
    if (rest.some(Boolean)) throw new Error(`its gzip data ends at byte ${start}, and more follows a run of zeros`);
  }
}

export async function firstBytes(bytes: Bytes): Promise<Buffer> {
  for await (const chunk of bytes()) return chunk;
  return Buffer.alloc(0);
}

/** By its first bytes. A workbook is one. */
export function isZip(start: Buffer): boolean {
  return start.toString('hex', 0, 4) === '504b0304';
}
