// Summary.db holds nothing that Index.db lacks, so where it is missing, one pass over Index.db takes its place.
import { MOST_KEY_BYTES } from '../../../cql/table.ts';
import { ByteReader, checksumOf, type StoredFile } from '../files.ts';

/** A key, and where its entry lies in Index.db. */
export interface Sample {
  readonly key: Buffer;
  readonly position: number;
}

export interface Summary {
  readonly firstKey: Buffer;
  readonly lastKey: Buffer;
  readonly sampleCount: number;
  readonly sampleAt: (sample: number) => Promise<Sample>;
}

/** Refuses unless Data.db's last partition lies at this position and has this key. */
export type ConfirmLast = (key: Buffer, position: number) => Promise<void>;

const BLOCK_BYTES = 1024 * 1024;
/** A key with its length, and two vints. */
const MOST_ENTRY_BYTES = 2 + MOST_KEY_BYTES + 18;
const LEAST_SAMPLE_DISTANCE = 2048;
const MOST_SAMPLES = 16_384;
/** Each split opens its files anew, and must not read a large index again. */
const LEAST_KEPT_BYTES = 64 * 1024;
const MOST_KEPT = 64;
const END_BYTES = 4096;

const kept = new Map<string, Promise<Summary>>();

export async function rebuiltSummary(index: StoredFile, confirmLast: ConfirmLast): Promise<Summary> {
  if (index.size < LEAST_KEPT_BYTES) return sampled(index, confirmLast);
  // A name can be used again. Every sample is held to Index.db when it is used, too.
  const ends = await Promise.all([index.read(0, END_BYTES), index.read(index.size - END_BYTES, END_BYTES)]);
  const identity = [index.path, index.size, ...ends.map((bytes) => checksumOf(bytes))].join();
  // Another query's pass fails if that query is cancelled.
  const known = kept.has(identity) && (await kept.get(identity)!.catch(() => undefined));
  if (known) return known;
  if (kept.size >= MOST_KEPT) kept.delete(kept.keys().next().value!);
  return kept.set(identity, sampled(index, confirmLast)).get(identity)!;
}

async function sampled(index: StoredFile, confirmLast: ConfirmLast): Promise<Summary> {
  const distance = Math.max(LEAST_SAMPLE_DISTANCE, index.size / MOST_SAMPLES);
  const samples: Sample[] = [];
  let [offset, lastKey, lastPosition]: [number, Buffer | undefined, number] = [0, undefined, -1];
  while (offset < index.size) {
    const start = offset;
    const block = await index.readInto(Buffer.allocUnsafe(Math.min(BLOCK_BYTES, index.size - start)), start);
    const end = start + block.length === index.size ? index.size : start + block.length - MOST_ENTRY_BYTES;
    while (offset < end) {
      const entry = new ByteReader(index, block.subarray(offset - start), offset);
      const [key, position, rowIndexBytes] = [entry.short(), Number(entry.vint()), Number(entry.vint())];
      if (lastKey ? position <= lastPosition : position !== 0)
        throw index.damaged(offset, 'its entries are out of order');
      if (!lastKey || offset - samples.at(-1)!.position >= distance)
        samples.push({ key: Buffer.from(key), position: offset });
      [offset, lastKey, lastPosition] = [entry.offset + rowIndexBytes, key, position];
    }
  }
  if (!lastKey || offset > index.size) throw index.damaged(index.size, 'it is cut short');
  // An index that is cut short between two entries looks whole.
  await confirmLast(lastKey, lastPosition);
  return {
    firstKey: samples[0]!.key,
    lastKey: Buffer.from(lastKey),
    sampleCount: samples.length,
    sampleAt: async (sample) => samples[sample]!,
  };
}
