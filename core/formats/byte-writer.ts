import { viewOf } from '../cql/decode/cells.ts';

const FIRST_CAPACITY = 64 * 1024;
const GROUP = 10_000;
/** Each number below `GROUP` as four digits, in a little-endian word. */
const FOUR_DIGITS = Int32Array.from({ length: GROUP }, (_, number) =>
  [1, 10, 100, 1000].reduce((word, place) => (word << 8) | (48 + (Math.floor(number / place) % 10)), 0),
);

/**
 * Builds text as bytes, a word at a time where it can. No write makes room for itself, so call `reserve` first, and
 * allow for three bytes past the end.
 */
export class ByteWriter {
  view = viewOf(Buffer.allocUnsafe(FIRST_CAPACITY));
  at = 0;
  #capacity = FIRST_CAPACITY;

  reserve(count: number): void {
    if (this.at + count <= this.#capacity) return;
    this.#capacity = Math.max(this.#capacity * 2, this.at + count);
    this.view = viewOf(Buffer.concat([this.#written()], this.#capacity));
  }

  byte(value: number): void {
    this.view.setUint8(this.at++, value);
  }

  ascii(text: string): void {
    for (let index = 0; index < text.length; index++) this.byte(text.charCodeAt(index));
  }

  /** A safe integer that is not negative, with zeros before it if it has fewer than `leastDigits`. */
  digits(value: number, leastDigits: number): void {
    if (value < GROUP && leastDigits <= 4) {
      const count = Math.max(leastDigits, value < 100 ? (value < 10 ? 1 : 2) : value < 1000 ? 3 : 4);
      return this.#group(value | 0, count);
    }
    const low = value < 2 ** 31 ? (value | 0) % GROUP : value % GROUP;
    this.digits((value - low) / GROUP, leastDigits - 4);
    this.#group(low | 0, 4);
  }

  /** Gives what was written, which the next write overwrites. */
  lend(): Buffer {
    const written = this.#written();
    this.at = 0;
    return written;
  }

  #group(value: number, count: number): void {
    this.view.setInt32(this.at, FOUR_DIGITS[value]! >> (32 - 8 * count), true);
    this.at += count;
  }

  #written(): Buffer {
    return Buffer.from(this.view.buffer, this.view.byteOffset, this.at);
  }
}
