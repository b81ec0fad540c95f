import { open } from 'node:fs/promises';
import type { MutationOptions, RowMutation } from '../cassandra/mutations.ts';
import type { Table } from '../cassandra/table.ts';
import { messageOf, RingscanError } from '../errors.ts';
import { counted } from '../values/quantities.ts';
import type { ReadOptions } from './options.ts';
import { type FileRow, type Source, unreadable } from './read/source.ts';
import { RowEncoder } from './row-encoder.ts';

export interface CheckOptions extends ReadOptions, MutationOptions {
  /** The file to keep bad rows in. Without it, one bad row stops the load. */
  readonly rejects?: string;
}

export interface LoadProgress {
  readonly stage: 'checking' | 'writing';
  readonly rowsDone: number;
  /** Known once the file is checked. */
  readonly rows?: number;
}

export interface LoadListener {
  readonly onProgress?: (progress: LoadProgress) => void;
  /** Told of each bad row, before anything is written. */
  readonly onBadRow?: (fault: string) => void;
  readonly note?: (text: string) => void;
}

export interface CheckedFile {
  readonly rejected: number;
  /** The good rows, read anew. */
  mutations(): AsyncGenerator<RowMutation[]>;
}

const TOTAL = /^\s*(grand total|totals?|sum)\s*:?\s*$/i;

interface Tally {
  good: number;
  bad: number;
}

/** Reads the whole file, so that whatever is wrong with it or in doubt is known before a row is written. */
export async function checkFile(
  source: Source,
  table: Table,
  options: CheckOptions,
  { onProgress, onBadRow, note }: LoadListener = {},
): Promise<CheckedFile> {
  const encoder = new RowEncoder(source, table, options);
  let last: FileRow | undefined;

  async function read(onBad?: (faults: string[], text: string) => Promise<void>): Promise<Tally> {
    const tally = { good: 0, bad: 0 };
    for await (const rows of source.rows()) {
      const faults: string[] = [];
      let text = '';
      for (const row of rows) {
        const encoded = encoder.encode(row);
        if (typeof encoded !== 'string') continue;
        faults.push(encoded);
        text += `${row.text()}\n`;
      }
      last = rows.at(-1) ?? last;
      tally.good += rows.length - faults.length;
      tally.bad += faults.length;
      if (faults.length > 0) await onBad?.(faults, text);
      onProgress?.({ stage: 'checking', rowsDone: tally.good + tally.bad });
    }
    return tally;
  }

  // Until the conventions are settled, a row can be taken for good or bad by mistake.
  let tally = await read();
  const mustReadAgain = encoder.settle() || tally.bad > 0;
  const rejects = options.rejects === undefined ? undefined : await open(options.rejects, 'w').catch(cannotWrite);
  try {
    await rejects?.writeFile(source.header?.text ?? '');
    if (mustReadAgain) {
      tally = await read(async (faults, text) => {
        for (const fault of faults) onBadRow?.(fault);
        await rejects?.writeFile(text);
      });
    }
  } finally {
    await rejects?.close();
  }
  if (tally.bad > 0 && !rejects) {
    const share = `${tally.bad.toLocaleString('en-US')} of ${counted(tally.good + tally.bad, 'row')}`;
    throw unreadable(`${share} cannot be loaded. Mend the file, or give --rejects FILE to load the rest.`);
  }
  if (
    source.header &&
    last &&
    TOTAL.test(String(last.values.find(Boolean))) &&
    typeof encoder.encode(last) !== 'string'
  )
    note?.(`Line ${last.line} looks like a row of totals. It fits the table, so it is loaded with the rest.`);
  return { rejected: tally.bad, mutations: () => goodRows(source, encoder, tally, onProgress) };
}

async function* goodRows(
  source: Source,
  encoder: RowEncoder,
  checked: Tally,
  onProgress: LoadListener['onProgress'],
): AsyncGenerator<RowMutation[]> {
  const tally = { good: 0, bad: 0 };
  for await (const rows of source.rows()) {
    const mutations = rows.map((row) => encoder.encode(row)).filter((encoded) => typeof encoded !== 'string');
    tally.good += mutations.length;
    tally.bad += rows.length - mutations.length;
    if (tally.bad > checked.bad) break;
    yield mutations;
    onProgress?.({ stage: 'writing', rowsDone: tally.good, rows: checked.good });
  }
  if (tally.good !== checked.good || tally.bad !== checked.bad)
    throw new RingscanError('CONFLICT', 'The file changed while it was being loaded. Load it again once it is whole.');
}

function cannotWrite(cause: unknown): never {
  throw new RingscanError('USAGE', `Cannot write the file that --rejects names: ${messageOf(cause)}.`, { cause });
}
