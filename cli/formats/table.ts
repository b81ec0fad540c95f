import { TableText } from '../../core/formats/table-text.ts';
import { JSON_TEXT } from '../../core/engine/read-values.ts';
import type { Answer } from '../../core/job/runner.ts';

export async function* table(answer: Answer): AsyncGenerator<string> {
  const names = answer.columns.map(({ name }) => name);
  let layout: TableText | undefined;
  let held: string[][] = [];
  for await (const rows of answer.rows(JSON_TEXT)) {
    held = held.concat(rows);
    if (!layout && held.length < SIZING_ROWS) continue;
    if (!layout) yield (layout = new TableText(names, held)).header();
    yield layout.body(held.splice(0));
  }
  if (!layout) yield (layout = new TableText(names, held)).header();
  yield layout.body(held) + layout.footer();
}

/** Columns are as wide as these first rows need, so that memory does not grow with the result. */
const SIZING_ROWS = 10_000;
