import { RingscanError } from '../errors.ts';

const OTHER_PACKING = /\.(bz2|xz|zst|zstd|lz4|lzma|snappy|br|zip|7z|tar|tgz|tar\.gz)$/i;

/** Whether a file of this name is to be gzipped. A name that promises any other packing is refused. */
export function isGzipName(path: string): boolean {
  const [other] = OTHER_PACKING.exec(path) ?? [];
  if (other) throw new RingscanError('USAGE', `ringscan writes no ${other} file. For gzip, end the name with .gz.`);
  return /\.(gz|gzip)$/i.test(path);
}
