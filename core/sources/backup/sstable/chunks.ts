// Data.db is stored in chunks, each with a checksum. CompressionInfo.db or CRC.db says where they lie.
import { messageOf } from '../../../errors.ts';
import { checksumOf, type StoredFile, unsupportedFormat } from '../files.ts';
import { codecNamed } from './codecs.ts';
import type { Format } from './descriptor.ts';
import { type Part, readDictionary } from './dictionary.ts';
import type { ScyllaMetadata } from './scylla-metadata.ts';

export interface Chunk {
  readonly index: number;
  readonly offset: number;
  readonly bytes: number;
  /** Set if it does not end the chunk itself. */
  readonly checksum?: number;
}

export interface Chunking {
  /** The length of Data.db once unpacked. Every position in an index is one in that. */
  readonly plainLength: number;
  /** Of each chunk but the last, once unpacked. */
  readonly chunkLength: number;
  locate(first: number, count: number): Promise<Chunk[]>;
  /** Checks a chunk, and gives its plain bytes, which are valid until the next call. */
  unpack(stored: Buffer, chunk: Chunk): Uint8Array;
}

const CHECKSUM_BYTES = 4;
/** A thousand times the default. */
const MOST_CHUNK_BYTES = 16 * 1024 * 1024;
const MOST_NAME_BYTES = 1024;
const MOST_LENGTHS_BYTES = 20;
/** A dictionary takes one for each 64 KiB. */
const MOST_OPTIONS = 256;

function checkedChunkLength(length: number, file: StoredFile): number {
  if (length > 0 && length <= MOST_CHUNK_BYTES && (length & (length - 1)) === 0) return length;
  throw file.damaged(0, `it gives chunks a length of ${length}, which is no power of two up to 16 MiB`);
}

function check(bytes: Buffer, checksum: number, { offset }: Chunk, data: StoredFile): void {
  if (checksumOf(bytes) !== checksum) throw data.damaged(offset, 'the checksum of the chunk there does not match');
}

/** Where the value of each option lies, and where the last ends. The values are left unread, since they may be long. */
async function optionsAt(info: StoredFile, offset: number): Promise<{ options: Map<string, Part>; end: number }> {
  const count = (await info.fieldsAt(offset, 4)).unsigned(4);
  if (count > MOST_OPTIONS) throw info.damaged(offset, `it claims ${count} options`);
  const options = new Map<string, Part>();
  let end = offset + 4;
  for (let left = count; left > 0; left--) {
    const fields = await info.fieldsAt(end, MOST_NAME_BYTES);
    const [name, bytes] = [fields.short().toString(), fields.unsigned(2)];
    options.set(name, { offset: fields.offset, bytes });
    end = fields.offset + bytes;
  }
  return { options, end };
}

export async function compressedChunking(
  info: StoredFile,
  data: StoredFile,
  format: Format,
  metadata?: () => Promise<ScyllaMetadata>,
): Promise<Chunking> {
  const start = await info.fieldsAt(0, MOST_NAME_BYTES);
  const codecName = start.short().toString();
  const codec = await codecNamed(codecName);
  if (!codec) throw unsupportedFormat(data.path, `the compression ${codecName}`);
  const { options, end: lengthsAt } = await optionsAt(info, start.offset);
  const fields = await info.fieldsAt(lengthsAt, MOST_LENGTHS_BYTES);
  const chunkLength = checkedChunkLength(fields.unsigned(4), info);
  const storedPlainFrom = format.isLegacy ? Infinity : fields.unsigned(4);
  const plainLength = fields.long();
  const chunkCount = fields.unsigned(4);
  const offsetsAt = fields.offset;
  // Cassandra may end a file with a chunk that holds nothing.
  const spareChunks = chunkCount - Math.ceil(plainLength / chunkLength);
  if (plainLength <= 0 || spareChunks < 0 || spareChunks > 1 || offsetsAt + chunkCount * 8 > info.size)
    throw info.damaged(offsetsAt, 'it is cut short, or its lengths disagree');
  // A planner opens every file, and unpacks few.
  let reading: Promise<Buffer | undefined> | undefined;
  let dictionary: Buffer | undefined;

  return {
    plainLength,
    chunkLength,
    async locate(first, count) {
      dictionary ??= await (reading ??= readDictionary(info, options, metadata));
      const listed = Math.min(count + 1, chunkCount - first);
      const list = await info.fieldsAt(offsetsAt + first * 8, listed * 8);
      const offsets = [...list.repeated(listed, () => list.long()), data.size];
      return Array.from({ length: count }, (_, at) => {
        const [offset, end] = [offsets[at]!, offsets[at + 1]!];
        if (end > data.size || offset >= data.size) throw data.damaged(data.size, 'it is cut short');
        if (offset < 0 || end <= offset + CHECKSUM_BYTES || end - offset > 2 * chunkLength + 1024)
          throw data.damaged(offset, `the chunk there cannot end at ${end}, as its CompressionInfo.db says`);
        return { index: first + at, offset, bytes: end - offset };
      });
    },
    unpack(stored, chunk) {
      const body = stored.subarray(0, -CHECKSUM_BYTES);
      check(body, stored.readUInt32BE(body.length), chunk, data);
      const length = Math.min(chunkLength, plainLength - chunk.index * chunkLength);
      try {
        // A chunk that packing would not shrink enough is stored as it is, and the last may then be padded.
        const plain = body.length >= storedPlainFrom ? body.subarray(0, length) : codec(body, length, dictionary);
        if (plain.length !== length) throw new Error(`it does not hold ${length} bytes`);
        return plain;
      } catch (error) {
        throw data.damaged(chunk.offset, `the chunk there cannot be unpacked (${messageOf(error)})`);
      }
    },
  };
}

export async function plainChunking(checksums: StoredFile, data: StoredFile): Promise<Chunking> {
  const chunkLength = checkedChunkLength((await checksums.fieldsAt(0, 4)).unsigned(4), checksums);
  const chunkCount = Math.ceil(data.size / chunkLength);
  // An empty chunk at the end has the checksum 0.
  const spare = await checksums.read(4 + chunkCount * 4, Math.min(8, Math.max(0, checksums.size - 4 - chunkCount * 4)));
  if (spare.length > 4 || spare.some((byte) => byte !== 0)) throw data.damaged(data.size, 'it is cut short');
  return {
    plainLength: data.size,
    chunkLength,
    async locate(first, count) {
      const list = await checksums.fieldsAt(4 + first * 4, count * 4);
      return Array.from({ length: count }, (_, at) => {
        const offset = (first + at) * chunkLength;
        const bytes = Math.min(chunkLength, data.size - offset);
        return { index: first + at, offset, bytes, checksum: list.unsigned(4) };
      });
    },
    unpack(stored, chunk) {
      check(stored, chunk.checksum!, chunk, data);
      return stored;
    },
  };
}
