// ScyllaDB packs chunks with a dictionary, which it cuts into numbered options of CompressionInfo.db.
import { createHash } from 'node:crypto';
import { checksumOf, type StoredFile } from '../files.ts';
import type { ScyllaMetadata } from './scylla-metadata.ts';

/** Where an option's value lies. */
export interface Part {
  readonly offset: number;
  readonly bytes: number;
}

const PREFIX = '.dictionary.';
const MOST_KEPT = 32;

/** By their hashes. Thousands of a table's files may be open at once, and they have the same few. */
const kept = new Map<string, Buffer>();

/** Undefined if the file has none. */
export async function readDictionary(
  info: StoredFile,
  options: ReadonlyMap<string, Part>,
  metadata?: () => Promise<ScyllaMetadata>,
): Promise<Buffer | undefined> {
  const names = [...options.keys()].filter((name) => name.startsWith('.')).sort();
  if (!names.some((name) => name.startsWith(PREFIX))) return undefined;
  const parts = names.map((_, at) => options.get(PREFIX + String(at).padStart(8, '0')));
  if (!parts.every((part) => part !== undefined)) throw info.damaged(0, 'a part of its dictionary is missing');

  // A chunk's checksum is of its packed bytes, so only this one can show that the dictionary is damaged.
  const expected = (await metadata?.())?.compressionChecksum;
  if (expected !== undefined && checksumOf(await info.whole()) !== expected)
    throw info.damaged(0, 'it does not have the checksum that its Scylla.db gives');

  const values = parts.map(({ offset, bytes }) => info.readInto(Buffer.allocUnsafe(bytes), offset));
  const dictionary = Buffer.concat(await Promise.all(values));
  const hash = createHash('sha256').update(dictionary).digest('hex');
  if (!kept.has(hash)) {
    if (kept.size === MOST_KEPT) kept.clear();
    kept.set(hash, dictionary);
  }
  return kept.get(hash);
}
