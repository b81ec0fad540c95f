import { inflateSync } from 'node:zlib';
import { LZ4_WASM } from './lz4-wasm.ts';

/** Unpacks a chunk that should give `length` bytes. They are valid until the next call. It may throw anything. */
export type Codec = (stored: Buffer, length: number) => Uint8Array;

interface Lz4 {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): void };
  unpack(input: number, inputEnd: number, output: number, outputEnd: number): number;
}

declare const WebAssembly: { instantiate(code: Uint8Array): Promise<{ instance: { exports: Lz4 } }> };

const WASM_PAGE_BYTES = 65_536;
const LZ4_SPARE_BYTES = 32;

async function lz4(): Promise<Codec> {
  const { memory, unpack } = (await WebAssembly.instantiate(Buffer.from(LZ4_WASM, 'base64'))).instance.exports;
  let heap = new Uint8Array(memory.buffer);
  return (stored, length) => {
    if (stored.readInt32LE() !== length) throw new Error('its length is wrong');
    const output = stored.length + LZ4_SPARE_BYTES;
    const lacking = output + length + LZ4_SPARE_BYTES - heap.length;
    if (lacking > 0) {
      memory.grow(Math.ceil(lacking / WASM_PAGE_BYTES));
      heap = new Uint8Array(memory.buffer);
    }
    heap.set(stored);
    return heap.subarray(output, Math.max(unpack(4, stored.length, output, output + length), 0));
  };
}

async function snappy(): Promise<Codec> {
  const { snappyUncompressor } = await import('hysnappy');
  const uncompress = snappyUncompressor();
  return (stored, length) => {
    // The library writes as many bytes as the chunk claims.
    let claimed = 0;
    for (let at = 0; at === 0 || (at < 5 && stored[at - 1]! >= 0x80); at++) claimed += (stored[at]! & 0x7f) * 128 ** at;
    if (claimed !== length) throw new Error('its length is wrong');
    return uncompress(stored, length);
  };
}

async function zstd(): Promise<Codec> {
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return (stored, length) => decoder.decode(stored, length);
}

const LOADERS = new Map<string, () => Promise<Codec>>([
  ['LZ4Compressor', lz4],
  ['SnappyCompressor', snappy],
  ['ZstdCompressor', zstd],
  ['DeflateCompressor', async () => (stored, length) => inflateSync(stored, { maxOutputLength: length })],
  ['NoopCompressor', async () => (stored) => stored],
]);

const loaded = new Map<string, Promise<Codec>>();

/** By its Java class, with or without Cassandra's package. Undefined if it is unknown. */
export function codecNamed(className: string): Promise<Codec> | undefined {
  const name = className.replace(/^org\.apache\.cassandra\.io\.compress\./, '');
  const codec = loaded.get(name) ?? LOADERS.get(name)?.();
  if (codec) loaded.set(name, codec);
  return codec;
}
