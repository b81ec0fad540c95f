import { stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { Scope } from '../abort.ts';
import type { Connection } from '../api/connection.ts';
import type { WriteOptions } from '../cassandra/write-options.ts';
import { writeMutations } from '../cassandra/writer.ts';
import { reworded, RingscanError } from '../errors.ts';
import { scratchFolder } from '../job/scratch-folder.ts';
import { counted } from '../values/quantities.ts';
import { checkFile, type LoadListener } from './check.ts';
import type { ReadOptions } from './options.ts';
import { openSource } from './read/open-source.ts';

export interface LoadRequest extends ReadOptions {
  /** A path, or a stream of the file's bytes. */
  readonly input: string | Readable;
  readonly table: string;
  readonly rejects?: string;
  readonly write?: WriteOptions;
}

export interface Loaded {
  readonly written: number;
  readonly rejected: number;
}

/** Checks a file against a table, and only then writes it. */
export async function loadFile(
  connection: Connection,
  request: LoadRequest,
  { signal = new Scope().signal, ...listener }: LoadListener & { readonly signal?: AbortSignal } = {},
): Promise<Loaded> {
  const write = connection.writeOptions(request.write ?? {});
  await refuseToOverwriteInput(request);
  const table = await connection.table(request.table);
  const scratch = scratchFolder();
  try {
    const { note = connection.platform.warn } = listener;
    const checked = await openSource(request.input, table, request, { folder: scratch.path, signal, note })
      .then((source) => checkFile(source, table, { ...request, ...write }, { ...listener, note }))
      .catch((error: unknown) => {
        throw reworded(error, (message) => `${message} Nothing was written.`);
      });
    const mutations = { read: () => checked.mutations(), isRepeatable: true };
    const { written, existing } = await writeMutations(
      await connection.cluster(),
      table,
      mutations,
      write,
      signal,
      note,
    );
    if (existing > 0) note(`The table held ${counted(existing, 'row')} already, which ifNotExists left unchanged.`);
    return { written, rejected: checked.rejected };
  } finally {
    scratch.remove();
  }
}

async function refuseToOverwriteInput({ input, rejects }: LoadRequest): Promise<void> {
  if (typeof input !== 'string' || rejects === undefined) return;
  const [one, other] = await Promise.all([input, rejects].map((path) => stat(path).catch(() => undefined)));
  if (one?.isFile() && one.dev === other?.dev && one.ino === other.ino)
    throw new RingscanError('USAGE', '--rejects names the file that is being loaded. Name another.');
}
