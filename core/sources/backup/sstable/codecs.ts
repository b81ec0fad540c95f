import { createRequire } from 'node:module';
import zlib, { inflateSync } from 'node:zlib';

/** Unpacks a chunk that should give `length` bytes. They are valid until the next call. It may throw anything. */
export type Codec = (stored: Buffer, length: number, dictionary?: Buffer) => Uint8Array;

/**
 * V8 runs a full collection for every few megabytes of buffers that wait to be collected, which adds half to a scan.
 * So each result of a library that allocates is freed as the next is asked for. Node 20 has no way to do that.
 */
function freeingLast(codec: Codec): Codec {
  let last: (ArrayBufferLike & { transfer?(length: number): unknown }) | undefined;
  return (stored, length, dictionary) => {
    last?.transfer?.(0);
    last = undefined;
    const plain = codec(stored, length, dictionary);
    if (plain.length === plain.buffer.byteLength) last = plain.buffer;
    return plain;
  };
}

async function lz4(): Promise<Codec> {
  const { uncompressSync } = (await import('lz4-napi')).default;
  return freeingLast((stored, length, dictionary) => {
    // The library allocates as many bytes as the chunk claims.
    if (stored.readInt32LE() !== length) throw new Error('its length is wrong');
    return uncompressSync(stored, dictionary);
  });
}

async function snappy(): Promise<Codec> {
  const { snappyUncompressor } = await import('hysnappy');
  const uncompress = snappyUncompressor();
  return freeingLast((stored, length) => {
    // The library writes as many bytes as the chunk claims.
    let claimed = 0;
    for (let at = 0; at === 0 || (at < 5 && stored[at - 1]! >= 0x80); at++) claimed += (stored[at]! & 0x7f) * 128 ** at;
    if (claimed !== length) throw new Error('its length is wrong');
    return uncompress(stored, length);
  });
}

async function zstd(): Promise<Codec> {
  const decoder = new (await import('zstddec')).ZSTDDecoder();
  await decoder.init();
  return freeingLast((stored, length) => decoder.decode(stored, length));
}

/** Node takes a Zstd dictionary from 24.6 on, so the functions' bundle needs no library for it. */
function zstdWithDictionary(): Promise<Codec> {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 24 || (major === 24 && minor < 6)) return portableZstdWithDictionary();
  const { zstdDecompressSync } = zlib as unknown as { zstdDecompressSync(stored: Buffer, options: object): Buffer };
  return Promise.resolve((stored, length, dictionary) =>
    zstdDecompressSync(stored, { dictionary, maxOutputLength: length }),
  );
}

interface ZstdWasm {
  init(): Promise<void>;
  createDCtx(): number;
  decompressUsingDict(context: number, stored: Buffer, dictionary: Buffer, options: object): Uint8Array;
}

export async function portableZstdWithDictionary(): Promise<Codec> {
  // It finds its WebAssembly beside itself, so no bundler may take it in.
  const library = createRequire(import.meta.url)('@bokuweb/zstd-wasm') as ZstdWasm;
  await library.init();
  const context = library.createDCtx();
  return freeingLast((stored, length, dictionary = Buffer.of()) => {
    // The library allocates as many bytes as the frame claims.
    if ((claimedByZstd(stored) ?? length) !== length) throw new Error('its length is wrong');
    return library.decompressUsingDict(context, stored, dictionary, { defaultHeapSize: length });
  });
}

/** The Frame_Content_Size of RFC 8878, which is optional. */
function claimedByZstd(frame: Buffer): number | undefined {
  if (frame.readUInt32LE() !== 0xfd2fb528) throw new Error('it is no Zstd frame');
  const flags = frame.readUInt8(4);
  const isOneSegment = (flags & 0x20) !== 0;
  const at = (isOneSegment ? 5 : 6) + [0, 1, 2, 4][flags & 3]!;
  const bytes = [Number(isOneSegment), 2, 4, 8][flags >> 6]!;
  if (bytes === 0) return undefined;
  return bytes === 8 ? Number(frame.readBigUInt64LE(at)) : frame.readUIntLE(at, bytes) + (bytes === 2 ? 256 : 0);
}

const LOADERS = new Map<string, () => Promise<Codec>>([
  ['LZ4Compressor', lz4],
  ['LZ4WithDictsCompressor', lz4],
  ['SnappyCompressor', snappy],
  ['ZstdCompressor', zstd],
  ['ZstdWithDictsCompressor', zstdWithDictionary],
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
