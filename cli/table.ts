import { JSON_TEXT } from '../core/engine/read-values.ts';
import type { Rows } from '../core/formats/formats.ts';
import { TableText } from '../core/formats/table-text.ts';

/** Columns are as wide as these first rows need, so that memory does not grow with the result. */
const SIZING_ROWS = 10_000;

export async function* table(result: Rows): AsyncGenerator<string> {
  const names = result.columns.map(({ name }) => name);
  let layout: TableText | undefined;
  const held: string[][] = [];
  for await (const rows of result.rows(JSON_TEXT)) {
    held.push(...rows);
    if (!layout && held.length < SIZING_ROWS) continue;
    if (!layout) yield (layout = new TableText(names, held)).header();
    yield layout.body(held.splice(0));
  }
  if (!layout) yield (layout = new TableText(names, held)).header();
  yield layout.body(held) + layout.footer();
}
