import { Scope } from '../../abort.ts';
import type { Table } from '../../cql/table.ts';
import { reworded } from '../../errors.ts';
import type { Platform } from '../../platform.ts';
import { scratchFolder } from '../../runner/scratch-folder.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { counted } from '../../values/quantities.ts';
import type { WriteOptions } from '../write-options.ts';
import { writeMutations } from '../writer.ts';
import { checkFiles, type LoadListener } from './check.ts';
import type { ReadOptions } from './options.ts';
import { type Input, listFiles } from './read/inputs.ts';
import { openSources } from './read/open-sources.ts';

export interface LoadRequest extends ReadOptions {
  /** Files and folders, which are loaded in this order. */
  readonly input: Input | readonly Input[];
  readonly table: string;
  readonly rejects?: string;
  readonly write?: WriteOptions;
}

export interface Loaded {
  readonly written: number;
  readonly rejected: number;
}

/** What a load needs of a connection. */
interface Destination {
  readonly platform: Pick<Platform, 'warn'>;
  cluster(): Promise<Cluster>;
  table(name: string): Promise<Table>;
  writeOptions(given: WriteOptions): WriteOptions;
}

/** Checks files against a table, and only then writes them. */
export async function loadFile(
  connection: Destination,
  request: LoadRequest,
  { signal = new Scope().signal, ...listener }: LoadListener & { readonly signal?: AbortSignal } = {},
): Promise<Loaded> {
  const write = connection.writeOptions(request.write ?? {});
  const files = await listFiles([request.input].flat(), request.rejects);
  const table = await connection.table(request.table);
  const scratch = scratchFolder();
  try {
    const { note = connection.platform.warn } = listener;
    const unwritten = (error: unknown): never => {
      throw reworded(error, (message) => `${message} Nothing was written.`);
    };
    const sources = await openSources(files, table, request, { folder: scratch.path, signal, note }).catch(unwritten);
    const checked = await checkFiles(sources, table, { ...request, ...write }, { ...listener, note }).catch(unwritten);
    const keepsScales = sources.every(({ exporter = request.dialect ?? 'csv' }) => exporter !== 'csv');
    const mutations = { read: () => checked.mutations(), isRepeatable: true, keepsScales };
    const cluster = await connection.cluster();
    const { written, existing } = await writeMutations(cluster, table, mutations, write, signal, note);
    if (existing > 0) note(`The table held ${counted(existing, 'row')} already, which ifNotExists left unchanged.`);
    return { written, rejected: checked.rejected };
  } finally {
    scratch.remove();
  }
}
