import { MOST_KEY_BYTES } from '../../../cql/table.ts';
import type { StoredFile } from '../files.ts';

/** Finds partitions in Data.db. */
export interface PartitionIndex {
  readonly firstKey: Buffer;
  readonly lastKey: Buffer;
  /** The position of the first partition with a greater token. There is one, and it is not the file's first. */
  positionAfter(token: bigint): Promise<number>;
}

/** A key that has its length before it, in this many bytes, and the offset that follows it. */
export async function keyAt(file: StoredFile, offset: number, lengthBytes: 2 | 4): Promise<[Buffer, number]> {
  const length = (await file.fieldsAt(offset, lengthBytes)).unsigned(lengthBytes);
  if (length > MOST_KEY_BYTES) throw file.damaged(offset, `a key has ${length} bytes`);
  return [await file.read(offset + lengthBytes, length), offset + lengthBytes + length];
}
