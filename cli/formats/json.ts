import { JSON_TEXT } from '../../core/engine/read-values.ts';
import type { Answer } from '../../core/job/runner.ts';

export async function* jsonLines(answer: Answer): AsyncGenerator<string> {
  const toObject = JSON_TEXT.struct(answer.columns.map(({ name }) => name));
  for await (const rows of answer.rows(JSON_TEXT))
    yield rows.map((row) => `${toObject((index) => row[index]!)}\n`).join('');
}
