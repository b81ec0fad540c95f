// Cassandra's two integer encodings of variable length: `varint`, a CQL type, and `vint`, a length or a duration's part.
import { corrupt } from './corrupt.ts';

export function readVarint(bytes: Buffer, start: number, end: number): bigint {
  return BigInt.asIntN((end - start) * 8, BigInt(`0x${bytes.toString('hex', start, end)}`));
}

/** The shortest two's complement form. Tokens hash these bytes, so a longer one would name another partition. */
export function varintBytes(value: bigint): Buffer {
  const magnitude = value < 0n ? ~value : value;
  const size = Math.floor((magnitude === 0n ? 0 : magnitude.toString(2).length) / 8) + 1;
  return bigEndian(value, size);
}

export function bigEndian(value: bigint, size: number): Buffer {
  const hex = BigInt.asUintN(size * 8, value).toString(16);
  return Buffer.from(hex.padStart(size * 2, '0'), 'hex');
}

export interface Cursor {
  readonly bytes: Buffer;
  readonly end: number;
  at: number;
}

export function readVint(cursor: Cursor): bigint {
  const first = cursor.bytes[cursor.at] ?? 0;
  const extra = vintSize(first) - 1;
  if (cursor.at + extra >= cursor.end) throw corrupt('it ends inside a number');
  let value = BigInt(first & (0xff >> extra));
  for (let index = 1; index <= extra; index++) value = (value << 8n) | BigInt(cursor.bytes[cursor.at + index]!);
  cursor.at += extra + 1;
  return value;
}

export function vintBytes(value: bigint): Buffer {
  const extra = Math.min(8, Math.ceil(value.toString(2).length / 7) - 1);
  const bytes = bigEndian(value, extra + 1);
  bytes[0]! |= 0xff00 >> extra;
  return bytes;
}

export function readSignedVint(cursor: Cursor): bigint {
  const zigzag = readVint(cursor);
  return (zigzag >> 1n) ^ -(zigzag & 1n);
}

export function signedVintBytes(value: bigint): Buffer {
  return vintBytes(value < 0n ? ~(value << 1n) : value << 1n);
}

/** The leading ones of its first byte count the bytes that follow. */
export function vintSize(first: number): number {
  return 1 + Math.clz32(~(first << 24));
}
