import zlib from 'node:zlib';
import { RingscanError } from '../../../errors.ts';

export function checksumOf(bytes: Uint8Array): number {
  const { crc32 } = zlib as { crc32?: (bytes: Uint8Array) => number };
  if (!crc32) throw new RingscanError('SETUP', 'Reading a backup needs Node 20.15 or later.');
  return crc32(bytes);
}
