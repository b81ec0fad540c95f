import { isUtf8 } from 'node:buffer';
import { scratch } from './arena.ts';
import { type Cells, corrupt, emptyCells } from './cells.ts';
import { INLINE_BYTES, validityOf, type Vector } from './vector.ts';

/** From this length on, one native copy beats a loop. */
const LONG_BYTES = 64;

export function decodeBytes(cells: Cells, isText: boolean): Vector {
  const { bytes, starts, lengths } = cells;
  let heapSize = 0;
  for (let row = 0; row < lengths.length; row++) if (lengths[row]! > INLINE_BYTES) heapSize += lengths[row]!;

  const heap = scratch.bytes(heapSize);
  const slots = scratch.words(starts.length * 4);
  const slotBytes = new Uint8Array(slots.buffer, slots.byteOffset, slots.byteLength);
  let heapEnd = 0;
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const length = lengths[row]!;
    if (length <= 0) continue;
    slots[row * 4] = length;
    let allBits: number;
    if (length <= INLINE_BYTES) {
      allBits = copy(bytes, start, length, slotBytes, row * 16 + 4);
    } else {
      copy(bytes, start, 4, slotBytes, row * 16 + 4);
      allBits = copy(bytes, start, length, heap, heapEnd);
      slots[row * 4 + 2] = heapEnd;
      heapEnd += length;
    }
    if (isText && allBits >= 0x80 && !isUtf8(bytes.subarray(start, start + length))) throw corrupt('text is not UTF-8');
  }
  return { kind: 'bytes', slots, heap, validity: validityOf(cells, 0) };
}

/** Returns every bit that may be set in the bytes copied, which tells ASCII from text that needs checking. */
function copy(source: Buffer, start: number, length: number, target: Uint8Array, at: number): number {
  if (length >= LONG_BYTES) {
    source.copy(target, at, start, start + length);
    return 0xff;
  }
  let allBits = 0;
  for (let index = 0; index < length; index++) allBits |= target[at + index] = source[start + index]!;
  return allBits;
}

/** Decodes values that the engine sees as text, but that Cassandra does not send as such. */
export function decodeAsText({ bytes, starts, lengths }: Cells, format: (value: Buffer) => string): Vector {
  const texts = Array.from(starts, (start, row) =>
    lengths[row]! > 0 ? format(bytes.subarray(start, start + lengths[row]!)) : '',
  );
  const cells = emptyCells(Buffer.from(texts.join(''), 'latin1'), texts.length);
  let at = 0;
  texts.forEach((text, row) => {
    cells.starts[row] = at;
    if (text !== '') cells.lengths[row] = text.length;
    at += text.length;
  });
  return decodeBytes(cells, true);
}
