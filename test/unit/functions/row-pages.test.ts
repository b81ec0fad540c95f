import { copyFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { Engine } from '../../../core/engine/engine.ts';
import { writePart } from '../../../core/engine/parts.ts';
import { scratchFolder } from '../../../core/runner/scratch-folder.ts';
import { RowPages } from '../../../functions/queries/row-pages.ts';

const folder = scratchFolder();
const engine = new Engine({ folder: folder.path, memoryMb: 256 });
let written = 0;

afterAll(() => engine.close().finally(folder.remove));

/** A result with one column `n`, and a part for each query. */
async function resultOf(...queries) {
  const parts = [];
  for (const sql of queries) {
    const target = { path: join(folder.path, `${written++}.parquet`), names: ['n'] };
    parts.push({ ...(await engine.run((session) => writePart(session, sql, target))), key: target.path });
  }
  const downloads = [];
  const pages = new RowPages({
    async download(key, into) {
      downloads.push(key);
      await copyFile(key, join(into, basename(key)));
      return join(into, basename(key));
    },
  });
  const manifest = { columns: [{ name: 'n', type: 'BIGINT' }], parts, files: [] };
  return { downloads, parts, page: (cursor, limit = 1000) => pages.page(manifest, cursor, limit) };
}

it.each([
  ['parts of every size', [0, 3, 3, 4, 70_000, 70_010], 9001],
  ['more parts than a page opens', Array.from({ length: 40 }, (_, n) => n), 1000],
])('gives each row once and in order, and fetches each part once, over %s', async (_, bounds, limit) => {
  const { page, downloads, parts } = await resultOf(
    ...bounds.slice(1).map((end, at) => `FROM range(${bounds[at]}, ${end})`),
  );
  const seen = [];
  let cursor;
  do {
    const { rows, next } = JSON.parse(await page(cursor, limit));
    seen.push(...rows.map(({ n }) => n));
    cursor = next;
  } while (cursor);
  expect(seen).toEqual(Array.from({ length: bounds.at(-1) }, (_, n) => n));
  expect(downloads).toEqual(parts.filter(({ rows }) => rows > 0).map(({ key }) => key));
});

it('gives an empty result one empty page', async () => {
  expect(await (await resultOf()).page()).toBe('{"columns":[{"name":"n","type":"BIGINT"}],"rows":[]}');
});

it('refuses a row that no page can hold, and a cursor past the end', async () => {
  const { page } = await resultOf("SELECT repeat('x', 6000000)");
  await expect(page()).rejects.toThrow('Row 1 is too large for a page');
  await expect(page('c2')).rejects.toThrow("past this result's end");
});
