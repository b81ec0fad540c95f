import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { RingscanError } from '../../errors.ts';

const OTHER_PACKING = /\.(bz2|xz|zst|zstd|lz4|lzma|snappy|br|zip|7z|tar|tgz|tar\.gz)$/i;
/** Large enough that starting anew with each costs under a percent of the file's size. */
const MEMBER_BYTES = 1024 * 1024;

const gzipOnAnotherThread = promisify(gzip);

/** Whether a file of this name is to be gzipped. A name that promises any other packing is refused. */
export function isGzipName(path: string, isWorkbook = /\.xlsx\.gz(ip)?$/i.test(path)): boolean {
  const [other] = OTHER_PACKING.exec(path) ?? [];
  if (other) throw new RingscanError('USAGE', `ringscan writes no ${other} file. For gzip, end the name with .gz.`);
  const isGzip = /\.(gz|gzip)$/i.test(path);
  if (isGzip && isWorkbook)
    throw new RingscanError(
      'USAGE',
      'A workbook is packed already, and no spreadsheet opens a gzipped one. Name a .xlsx file.',
    );
  return isGzip;
}

/** Gzip members laid end to end are one gzip file, so each core can pack one. */
export async function* gzipped(
  pieces: AsyncIterable<string | Buffer> | Iterable<string | Buffer>,
): AsyncGenerator<Buffer> {
  const packing: Promise<Buffer>[] = [];
  let [gathered, bytes, isEmpty] = [[] as Buffer[], 0, true];
  const pack = (): void => {
    packing.push(gzipOnAnotherThread(Buffer.concat(gathered)));
    packing.at(-1)!.catch(() => {});
    [gathered, bytes, isEmpty] = [[], 0, false];
  };
  for await (const piece of pieces) {
    gathered.push(Buffer.from(piece));
    if ((bytes += gathered.at(-1)!.length) >= MEMBER_BYTES) pack();
    if (packing.length > availableParallelism()) yield await packing.shift()!;
  }
  if (bytes > 0 || isEmpty) pack();
  for (const member of packing) yield await member;
}
