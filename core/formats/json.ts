import { JSON_TEXT } from '../engine/read-values.ts';
import type { Rows } from './rows.ts';

async function* objects(result: Rows): AsyncGenerator<string[]> {
  const toObject = JSON_TEXT.struct(result.columns.map(({ name }) => name));
  for await (const rows of result.rows(JSON_TEXT)) yield rows.map((row) => toObject((index) => row[index]!));
}

export async function* jsonLines(result: Rows): AsyncGenerator<string> {
  for await (const batch of objects(result)) yield `${batch.join('\n')}\n`;
}

export async function* jsonArray(result: Rows): AsyncGenerator<string> {
  let before = '[\n';
  for await (const batch of objects(result)) {
    yield before + batch.join(',\n');
    before = ',\n';
  }
  yield before === ',\n' ? '\n]\n' : '[]\n';
}
