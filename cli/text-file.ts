import { RingscanError } from '../core/errors.ts';

/** Reads a small file that a person wrote: UTF-8, or UTF-16 as Windows saves it, with any line ends. */
export function decodeText(bytes: Buffer, name: string): string {
  const start = bytes.toString('hex', 0, 2);
  const encoding = /^(fffe|..00)$/.test(start) ? 'utf-16le' : /^(feff|00..)$/.test(start) ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch (cause) {
    throw new RingscanError('USAGE', `${name} is not UTF-8 text. Save it as UTF-8.`, { cause });
  }
}
