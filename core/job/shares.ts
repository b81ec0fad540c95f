// How much one reducer takes on.
import type { Services } from './services.ts';

/** A hash table takes several times the bytes that its rows take in a part. */
const MEMORY_PER_BYTE = 8;

export const PARTS_FOR_ONE = 1024;

export function bytesForOne({ compute }: Services): number {
  return compute.memoryBytes / MEMORY_PER_BYTE;
}
