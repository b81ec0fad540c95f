import { RingscanError } from '../../errors.ts';
import { type Decimal, digitsOf, formatDecimal, rescale, withoutTrailingZeros } from '../../values/decimal.ts';
import { readVarint } from '../varint.ts';
import { scratch } from './arena.ts';
import { type Cells, corrupt, viewOf } from './cells.ts';
import { flat, putBigInteger, putInteger, type Vector } from './vector.ts';

/** The digits that a column's decimals need before and after the point. */
export interface Precision {
  readonly whole: number;
  readonly scale: number;
}

/** DuckDB keeps a decimal of up to this many digits in 64 bits, and a wider one in 128. */
export const NARROW_DIGITS = 18;
export const MOST_DIGITS = 38;

/** Up to this many bytes, a varint fits a double, and no BigInt is needed. */
const SMALL_BYTES = 6;
const SCALE_BYTES = 4;
const POWERS_OF_TEN = Array.from({ length: MOST_DIGITS + 1 }, (_, exponent) => Number(`1e${exponent}`));

export function widest(a: Precision, b: Precision): Precision {
  return { whole: Math.max(a.whole, b.whole), scale: Math.max(a.scale, b.scale) };
}

export function tooWide(detail: string, column = 'column'): RingscanError {
  const advice = `To read every digit, select it as text alone, with CAST(${column} AS VARCHAR).`;
  return new RingscanError('VALUE_OUT_OF_RANGE', `${detail}, and the engine holds ${MOST_DIGITS}. ${advice}`);
}

function smallVarint(bytes: Buffer, start: number, end: number): number {
  let value = (bytes[start]! << 24) >> 24;
  for (let at = start + 1; at < end; at++) value = value * 256 + bytes[at]!;
  return value;
}

function readDecimal(bytes: Buffer, start: number, length: number): Decimal {
  if (length <= SCALE_BYTES) throw corrupt('a decimal has no digits');
  const unscaled = readVarint(bytes, start + SCALE_BYTES, start + length);
  return withoutTrailingZeros({ unscaled, scale: bytes.readInt32BE(start) });
}

/** The scale of a decimal that needs no BigInt, or -1. */
function smallScale(view: DataView, start: number, length: number): number {
  if (length <= SCALE_BYTES || length > SCALE_BYTES + SMALL_BYTES) return -1;
  const scale = view.getUint32(start);
  return scale <= NARROW_DIGITS ? scale : -1;
}

export function measureDecimals({ bytes, starts, lengths }: Cells): Precision {
  const view = viewOf(bytes);
  let whole = 0;
  let scale = 0;
  let largest = 0;
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const length = lengths[row]!;
    if (length <= 0) continue;
    const ownScale = smallScale(view, start, length);
    if (ownScale >= 0) {
      const value = Math.abs(smallVarint(bytes, start + SCALE_BYTES, start + length)) / POWERS_OF_TEN[ownScale]!;
      if (value > largest) largest = value;
      if (ownScale > scale) scale = ownScale;
    } else {
      const decimal = readDecimal(bytes, start, length);
      if (decimal.unscaled !== 0n) whole = Math.max(whole, digitsOf(decimal.unscaled).length - decimal.scale);
      scale = Math.max(scale, decimal.scale);
    }
  }
  return { whole: Math.max(whole, largest < 1 ? 0 : String(Math.floor(largest)).length), scale };
}

/** `precision` must cover what `measureDecimals` found in these cells. */
export function decodeDecimal(cells: Cells, { whole, scale }: Precision): Vector {
  const { bytes, starts, lengths } = cells;
  const view = viewOf(bytes);
  const width = whole + scale <= NARROW_DIGITS ? 2 : 4;
  const words = scratch.words(starts.length * width);
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const length = lengths[row]!;
    if (length <= 0) continue;
    const ownScale = smallScale(view, start, length);
    const value =
      ownScale < 0
        ? Infinity
        : smallVarint(bytes, start + SCALE_BYTES, start + length) * POWERS_OF_TEN[scale - ownScale]!;
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) putInteger(words, row, width, value);
    else putBigInteger(words, row, width, rescale(readDecimal(bytes, start, length), scale));
  }
  return flat(cells, words);
}

export function decodeVarint(cells: Cells): Vector {
  const { bytes, starts, lengths } = cells;
  const words = scratch.words(starts.length * 4);
  for (let row = 0; row < starts.length; row++) {
    const start = starts[row]!;
    const length = lengths[row]!;
    if (length > SMALL_BYTES) {
      const value = readVarint(bytes, start, start + length);
      if (BigInt.asIntN(128, value) !== value) throw tooWide(`a number has ${digitsOf(value).length} digits`);
      putBigInteger(words, row, 4, value);
    } else if (length > 0) {
      putInteger(words, row, 4, smallVarint(bytes, start, start + length));
    }
  }
  return flat(cells, words);
}

export function numberText(kind: 'decimal' | 'varint', value: Buffer): string {
  return kind === 'decimal'
    ? formatDecimal(readDecimal(value, 0, value.length))
    : `${readVarint(value, 0, value.length)}`;
}
