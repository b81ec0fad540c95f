import { createReadStream, createWriteStream } from 'node:fs';
import { readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cutShort } from '../../core/engine/parts.ts';
import { MAGIC } from '../../core/engine/thrift.ts';
import { readFooter } from '../../core/files/output/parquet-footer.ts';
import type { Part } from '../../core/job/records/records.ts';
import type { Store } from '../../core/job/records/store.ts';

/** A window holds about this much, unless one row group is larger. */
const WINDOW_BYTES = 8_000_000;

/** A local Parquet file that holds a part's rows from `from` up to `to`. */
export interface Window {
  readonly key: string;
  readonly path: string;
  readonly from: number;
  readonly to: number;
}

/** Fetches a small part whole. Of a large one, it fetches the row group that holds `row`, and the next few. */
export async function fetchWindow(
  store: Pick<Store, 'download'>,
  { key, rows, bytes }: Part,
  row: number,
  folder: string,
): Promise<Window> {
  if (bytes <= WINDOW_BYTES) return { key, path: await store.download(key, folder), from: 0, to: rows };
  const fetch = (offset: number, length: number): Promise<string> =>
    store.download(key, folder, { offset, bytes: length });
  const footer = await readFooter(bytes, async (offset, length) => readFile(await fetch(offset, length)));

  let counted = 0;
  const later = footer.rowGroups
    .map((group, at) => ({
      ...group,
      from: counted,
      to: (counted += group.rows),
      end: footer.rowGroups[at + 1]?.start ?? footer.end,
    }))
    .filter(({ to }) => to > row);
  const [first] = later;
  if (!first) throw cutShort();
  const groups = later.filter((group) => group === first || group.end - first.start <= WINDOW_BYTES);
  const last = groups.at(-1)!;

  const body = await fetch(first.start, last.end - first.start);
  const path = join(folder, 'window.parquet');
  const entries = groups.map((group) => group.moved(MAGIC.length - first.start));
  await pipeline(async function* () {
    yield MAGIC;
    yield* createReadStream(body);
    yield footer.tailFor(entries, last.to - first.from);
  }, createWriteStream(path));
  await rm(body);
  return { key, path, from: first.from, to: last.to };
}
