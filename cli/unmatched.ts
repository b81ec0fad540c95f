// What `delete` says of the rows of a --with file that match nothing, and `--unmatched`.
import { resolve } from 'node:path';
import type { RowSelection } from '../core/api/changes/change.ts';
import type { Unmatched } from '../core/api/changes/unmatched.ts';
import { orThrow, reworded, RingscanError, usage } from '../core/errors.ts';
import { isGzipName } from '../core/files/output/gzip.ts';
import { formatOfName, writeNewPrivate } from '../core/files/output/whole-file.ts';
import { sameName } from '../core/names.ts';
import type { QueryRequest } from '../core/plan/request.ts';
import type { Answer } from '../core/run/runner.ts';
import { counted } from '../core/values/quantities.ts';
import { countIn, type Outcome } from './outcomes.ts';
import { FORMATS } from './results.ts';
import { note } from './terminal.ts';

export interface UnmatchedFlags {
  /** Each is FILE, or NAME=FILE. */
  readonly unmatched?: readonly string[];
  readonly save?: string;
}

export interface Telling {
  readonly requests: readonly QueryRequest[];
  /** Takes an outcome for each request. */
  readonly tell: (outcomes: readonly Outcome[]) => Promise<void>;
}

export async function planUnmatched(picked: RowSelection, flags: UnmatchedFlags): Promise<Telling> {
  const { unmatchedIn } = await import('../core/api/changes/unmatched.ts');
  const lists = picked.sources ? await unmatchedIn(picked) : [];
  const files = await filesFor(lists, flags);
  const known = lists.filter((list) => list.kind === 'known');
  return {
    requests: known.map(({ name, rows, count }) => (files.has(name) ? rows : count)),
    async tell(outcomes) {
      for (const list of lists) if (list.kind === 'unknown') note(uncounted(list.name, `${list.reason}.`));
      for (const [at, { name }] of known.entries()) {
        const [outcome, file] = [outcomes[at]!, files.get(name)];
        if (outcome instanceof RingscanError && outcome.code !== 'CANCELLED') {
          if (file !== undefined) throw reworded(outcome, (why) => `${uncounted(name, why)} Nothing was deleted.`);
          // The delete may be sound all the same.
          note(uncounted(name, outcome.message));
          continue;
        }
        const count = await (file === undefined ? countIn(orThrow(outcome)) : save(orThrow(outcome), file));
        const flag = `--unmatched ${known.length > 1 ? `${name}=` : ''}FILE`;
        const where = file === undefined ? `To save such rows, add ${flag}.` : `See ${file}.`;
        note(
          count === 0
            ? `Every row of ${name} matched.`
            : `${counted(count, 'row')} of ${name} matched nothing. ${where}`,
        );
      }
    },
  };
}

function uncounted(name: string, reason: string): string {
  return `The rows of ${name} that match nothing cannot be found: ${reason}`;
}

/** By the name of the list whose rows each is to hold. */
async function filesFor(lists: readonly Unmatched[], flags: UnmatchedFlags): Promise<Map<string, string>> {
  const files = new Map<string, string>();
  for (const text of flags.unmatched ?? []) {
    const [list, file] = listAndFile(lists, text);
    if (list.kind === 'unknown') throw usage(uncounted(list.name, `${list.reason}. Leave out --unmatched.`));
    if (files.has(list.name)) throw usage(`--unmatched is given twice for ${list.name}.`);
    if ([...files.values(), flags.save].some((other) => other !== undefined && resolve(other) === resolve(file)))
      throw usage(`${file} is named twice. Give --save and each --unmatched a file of its own.`);
    const { checkNewFile } = await import('../core/write/delete/saving.ts');
    await checkNewFile(file);
    files.set(list.name, file);
  }
  return files;
}

function listAndFile(lists: readonly Unmatched[], text: string): [Unmatched, string] {
  const [, prefix = '', file] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  const named = lists.find(({ name }) => sameName(prefix, name));
  if (named) return [named, file!];
  const [list, other] = lists.some(({ kind }) => kind === 'known')
    ? lists.filter(({ kind }) => kind === 'known')
    : lists;
  if (!list) throw usage('--unmatched saves rows of a --with file, and there is none.');
  if (other) throw usage(`Among several files, --unmatched takes the file's name too: ${list.name}=${text}.`);
  return [list, text];
}

/** Gives the number of rows. */
async function save(answer: Answer, file: string): Promise<number> {
  await writeNewPrivate(FORMATS[formatOfName(file)!](answer), file, isGzipName(file));
  let rows = 0;
  for await (const { rowCount } of answer.chunks()) rows += rowCount;
  return rows;
}
