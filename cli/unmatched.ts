// What `delete` says of the rows of a --with file that match nothing, and `--unmatched`.
import type { RowSelection } from '../core/api/changes/change.ts';
import { VALUES } from '../core/engine/vectors/read-values.ts';
import { orThrow, RingscanError, usage } from '../core/errors.ts';
import { isGzipName } from '../core/files/output/gzip.ts';
import { formatOfName, writeNewPrivate } from '../core/files/output/whole-file.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import type { Answer } from '../core/run/runner.ts';
import { counted } from '../core/values/quantities.ts';
import { FORMATS } from './results.ts';
import { note } from './terminal.ts';

export type Outcome = Answer | RingscanError;

export interface Telling {
  readonly requests: readonly QueryRequest[];
  /** Takes an outcome for each request. */
  readonly tell: (outcomes: readonly Outcome[]) => Promise<void>;
}

const ONE_LIST =
  '--unmatched needs one --with file that the condition only looks rows up in, as with id IN (SELECT id FROM gone).';

export async function planUnmatched(picked: RowSelection, file: string | undefined): Promise<Telling> {
  const { unmatchedIn } = await import('../core/api/changes/unmatched.ts');
  const lists = picked.sources ? await unmatchedIn(picked) : [];
  if (file !== undefined) {
    if (lists.length !== 1) throw usage(ONE_LIST);
    const { checkNewFile } = await import('../core/write/delete/saving.ts');
    await checkNewFile(file);
  }
  return {
    requests: [...lists.map(({ count }) => count), ...(file === undefined ? [] : [lists[0]!.rows])],
    async tell(outcomes) {
      if (file !== undefined)
        await writeNewPrivate(FORMATS[formatOfName(file)!](orThrow(outcomes[1]!)), file, isGzipName(file));
      for (const [at, { name }] of lists.entries()) await tellCount(name, outcomes[at]!, file);
    },
  };
}

async function tellCount(name: string, outcome: Outcome, file: string | undefined): Promise<void> {
  if (outcome instanceof RingscanError && outcome.code !== 'CANCELLED') {
    // The delete may be sound all the same. An invalid query is of a list that is not looked up in, as by min().
    if (outcome.code !== 'INVALID_QUERY')
      note(`The rows of ${name} that match nothing cannot be counted: ${outcome.message}`);
    return;
  }
  const count = await countIn(orThrow(outcome));
  const where = file === undefined ? 'To save such rows, add --unmatched FILE.' : `See ${file}.`;
  note(count === 0 ? `Every row of ${name} matched.` : `${counted(count, 'row')} of ${name} matched nothing. ${where}`);
}

export async function countIn(answer: Answer): Promise<number> {
  let count = 0;
  for await (const [row] of answer.rows(VALUES)) count = Number(row![0]);
  return count;
}
