// A job's result in the export location. Readers take every file that they find there, so scans do not write to it:
// a split that ran twice would be read twice. Shares of the committed parts do, under names that a second try repeats.
import { RingscanError } from '../../errors.ts';
import { comparisonOf } from '../../plan/plan.ts';
import { datasetManifest, type Destination, MANIFEST_NAME } from '../../values/dataset.ts';
import { typesOf } from '../../values/part.ts';
import type { FinalFile, Part } from '../records/records.ts';
import { downloadParts } from '../records/results.ts';
import type { Running, Services, Working } from '../services.ts';

export function exportLocation({ exports }: Pick<Services, 'exports'>): Destination {
  if (exports) return exports;
  const advice = 'Declare one in the deployment as exports, or write to a folder with --output.';
  throw new RingscanError('USAGE', `There is no export location. ${advice}`);
}

function folderOf({ plan, files }: Running): string {
  return plan.dataset?.folder ?? `exports/${files.id}/`;
}

/** A file's key is its path within the data set. */
export async function writeDatasetShare(
  share: readonly Part[],
  types: readonly string[] | undefined,
  index: number,
  working: Working,
): Promise<FinalFile[]> {
  const { plan, files, services, signal } = working;
  const destination = exportLocation(services);
  const { datasetLayout = 1 } = await files.summary.require();
  return services.compute.inFolder(async (folder) => {
    const written = await services.compute.dataset({
      result: { columns: plan.columns, parts: await downloadParts(services.store, share, folder, signal), types },
      partitionBy: plan.dataset!.partitionBy,
      layout: datasetLayout,
      share: index,
      folder,
      upload: (name, path) => destination.upload(folderOf(working) + name, path),
      signal,
    });
    return written.map(({ name, rows, bytes }) => ({ key: name, rows, bytes }));
  });
}

/** Writes the manifest, which says that the data set is whole, and gives the data set's location. */
export async function sealDataset(
  parts: readonly Part[],
  written: readonly FinalFile[],
  running: Running,
): Promise<string> {
  const { plan, files, services } = running;
  const destination = exportLocation(services);
  const listed = written.map(({ key, rows, bytes }) => ({ name: key, rows, bytes }));
  const { sql, backup, columns } = plan;
  const types = typesOf({ columns, parts });
  const compared = comparisonOf(plan);
  const since = compared?.target.backup && (compared.source ? compared.source.backup : null);
  const manifest = datasetManifest(
    { job: files.id, sql, backup, since },
    { columns, types },
    plan.dataset!.partitionBy,
    listed,
  );
  await destination.write(folderOf(running) + MANIFEST_NAME, manifest);
  return destination.location + folderOf(running);
}
