// Makes the Parquet files that DuckDB wrote fit to hand out, by writing a new footer for row groups that stay unread.
import { appendFile, type FileHandle, open } from 'node:fs/promises';
import { cutShort } from '../../engine/parts.ts';
import { MAGIC } from '../../engine/thrift.ts';
import { type Footer, readFooter } from './parquet-footer.ts';

const COPY_BYTES = 1024 * 1024;

/** Joins files into one, whose timestamps are instants. Gives false, with `target` of no use, if the files' schemas differ. */
export async function joinParquetFiles(
  paths: readonly string[],
  target: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const entries: Buffer[] = [];
  const buffer = Buffer.allocUnsafe(COPY_BYTES);
  let first: Footer | undefined;
  let rows = 0;
  let size = MAGIC.length;
  return withFile(target, 'w', async (output) => {
    await output.writeFile(MAGIC);
    for (const path of paths) {
      const isAlike = await withFile(path, 'r', async (input) => {
        const footer = await footerOf(input);
        if (!footer.schema.equals((first ??= footer).schema)) return false;
        const { end } = footer;
        for (const group of footer.rowGroups) {
          entries.push(group.moved(size - MAGIC.length));
          rows += group.rows;
        }
        for (let at = MAGIC.length; at < end; at += COPY_BYTES) {
          signal?.throwIfAborted();
          await output.writeFile(await readInto(buffer.subarray(0, Math.min(COPY_BYTES, end - at)), input, at));
        }
        size += end - MAGIC.length;
        return true;
      });
      if (!isAlike) return false;
    }
    first!.markInstants();
    await output.writeFile(first!.tailFor(entries, rows));
    return true;
  });
}

/** Marks a file's timestamps as instants, in place. A cast would do that too, but at the cost of a time zone a value. */
export function markInstants(path: string): Promise<void> {
  return withFile(path, 'r+', async (file) => {
    const footer = await footerOf(file);
    footer.markInstants();
    const entries = footer.rowGroups.map((group) => group.moved(0));
    const rows = footer.rowGroups.reduce((sum, group) => sum + group.rows, 0);
    await file.truncate(footer.end);
    await appendFile(path, footer.tailFor(entries, rows));
  });
}

async function footerOf(file: FileHandle): Promise<Footer> {
  return readFooter((await file.stat()).size, (offset, bytes) => readInto(Buffer.alloc(bytes), file, offset));
}

async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  return use(file).finally(() => file.close());
}

async function readInto(buffer: Buffer, file: FileHandle, position: number): Promise<Buffer> {
  const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
  if (bytesRead < buffer.length) throw cutShort();
  return buffer;
}
