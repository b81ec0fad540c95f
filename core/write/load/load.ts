import { Scope } from '../../abort.ts';
import type { Table } from '../../cql/table.ts';
import { reworded } from '../../errors.ts';
import { isInS3 } from '../../files/download.ts';
import { type Input, listFiles, refuseRepeats } from '../../files/inputs.ts';
import { fetchFiles, openSources } from '../../files/open-files.ts';
import type { Platform } from '../../platform.ts';
import { scratchFolder } from '../../scratch-folder.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { counted } from '../../values/quantities.ts';
import { type GivenTimes, rowTimeFields } from '../writer/given-times.ts';
import type { MutationOptions, RowMutation, RowValues } from '../writer/mutations.ts';
import type { WriteOptions } from '../writer/write-options.ts';
import { writeMutations } from '../writer/writer.ts';
import { checkFiles, type LoadListener } from './check.ts';
import { targetOf } from './fields.ts';
import type { EncodingOptions } from './row-encoder.ts';

export interface LoadRequest extends Omit<EncodingOptions, keyof MutationOptions> {
  /** Files, folders and `s3://` URLs, which are loaded in this order. */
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
  readonly platform: Pick<Platform, 'warn' | 'storage'>;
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
  const inputs = [request.input].flat();
  const here = await Promise.all(inputs.filter((input) => !isInS3(input)).map(listFiles));
  await refuseRepeats(here.flat(), request.rejects);
  const table = await connection.table(request.table);
  const scratch = scratchFolder();
  try {
    const { note = connection.platform.warn } = listener;
    const unwritten = (error: unknown): never => {
      throw reworded(error, (message) => `${message} Nothing was written.`);
    };
    const opening = { folder: scratch.path, signal, note };
    const files = await fetchFiles(inputs, connection.platform.storage, opening).catch(unwritten);
    const timeFields = rowTimeFields(write).map(({ field }) => field);
    const sources = await openSources(
      files,
      targetOf(table, request.ignoreUnknown, timeFields),
      request,
      opening,
    ).catch(unwritten);
    const checked = await checkFiles(sources, table, { ...request, ...write }, { ...listener, note }).catch(unwritten);
    const keepsScales = sources.every(({ exporter = request.dialect ?? 'csv' }) => exporter !== 'csv');
    async function* read(): AsyncGenerator<RowMutation[]> {
      for await (const rows of checked.goodRows()) yield rows.map(({ mutation }) => mutation);
    }
    const mutations = { read, isRepeatable: true, keepsScales };
    const cluster = await connection.cluster();
    const { written, existing } = await writeMutations(cluster, table, mutations, write, signal, note);
    if (existing > 0) note(`The table held ${counted(existing, 'row')} already, which ifNotExists left unchanged.`);
    return { written, rejected: checked.rejected };
  } finally {
    scratch.remove();
  }
}

/** The cells that a load of this file with no flag would write, in order. It throws where that load would refuse. */
export async function* rowsToLoad(
  path: string,
  table: Table,
  signal: AbortSignal,
): AsyncGenerator<{ cells: RowValues; times?: GivenTimes }[]> {
  const scratch = scratchFolder();
  try {
    const opening = { folder: scratch.path, signal, note: () => {} };
    const sources = await openSources(await listFiles(path), targetOf(table), {}, opening);
    for await (const rows of (await checkFiles(sources, table, {})).goodRows())
      yield rows.map(({ cells, times }) => ({ cells, times }));
  } finally {
    scratch.remove();
  }
}
