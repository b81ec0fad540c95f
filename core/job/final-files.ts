// The files that a job hands out. Where no reducer must see the rows, the tasks that write the parts write these too.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { areFitToHandOut, type Result, type WrittenPart } from '../values/part.ts';
import { mergeTypes } from '../values/precision.ts';
import type { Running } from './completion.ts';
import { type Manifest, type Part, total } from './records.ts';
import { downloadParts } from './results.ts';
import { bytesForOne } from './stages.ts';

type FinalFile = Manifest['files'][number];

/** A part under this share of what one reducer takes is not worth a file of its own. */
const SMALL_PART = 1 / 1024;

/** Stores a part of a scan or a merge under `key`, and if it is a large piece of an export, its final file as well. */
export async function storePart(
  written: WrittenPart,
  key: string,
  running: Running,
  signal: AbortSignal,
): Promise<Part> {
  const { plan, services } = running;
  const { path, rows, bytes } = written;
  const part: Part = { key, types: [...written.types], rows, bytes };
  if (plan.reduce === null && plan.format !== undefined && bytes >= bytesForOne(services) * SMALL_PART) {
    part.file =
      plan.format === 'parquet' && areFitToHandOut([part])
        ? { key, bytes }
        : await services.compute.inFolder((folder) =>
            storeFile({ parts: [written] }, `${key}.${plan.format}`, folder, running, signal),
          );
  }
  await services.store.upload(key, path);
  return part;
}

/** One file if the result is small. Otherwise those that came with the parts, and one for each run of parts between. */
export async function filesToHandOut(
  parts: readonly Part[],
  attempt: string,
  running: Running,
  signal: AbortSignal,
): Promise<FinalFile[]> {
  const { plan, files, services } = running;
  const { format } = plan;
  if (format === undefined) return [];
  if (format === 'parquet' && areFitToHandOut(parts))
    return parts.map(({ key, rows, bytes }) => ({ key, rows, bytes }));

  const isLarge = parts.length > 1 && total(parts, 'bytes') > bytesForOne(services);
  const types = isLarge ? mergeTypes(parts.map((part) => part.types)) : undefined;
  // Parquet files must share a schema.
  const hasFile = (part: Part | undefined): boolean =>
    isLarge && part?.file !== undefined && (format !== 'parquet' || String(part.types) === String(types));
  const runs: Part[][] = [[]];
  parts.forEach((part, index) => {
    if (index > 0 && (hasFile(part) || hasFile(parts[index - 1]))) runs.push([]);
    runs.at(-1)!.push(part);
  });

  const handedOut: FinalFile[] = [];
  for (const [index, run] of runs.entries()) {
    const write = async (folder: string): Promise<Omit<FinalFile, 'rows'>> => {
      const result = { parts: await downloadParts(services.store, run, folder), types };
      return storeFile(result, files.fileKey(attempt, index, format), folder, running, signal);
    };
    const file = hasFile(run[0]) ? run[0]!.file! : await services.compute.inFolder(write);
    handedOut.push({ ...file, rows: total(run, 'rows') });
  }
  return handedOut;
}

async function storeFile(
  result: Omit<Result, 'columns'>,
  key: string,
  folder: string,
  { plan, services }: Running,
  signal: AbortSignal,
): Promise<Omit<FinalFile, 'rows'>> {
  const path = join(folder, `export.${plan.format}`);
  await services.compute.export({ ...result, columns: plan.columns }, plan.format!, path, signal);
  const { size } = await stat(path);
  await services.store.upload(key, path);
  return { key, bytes: size };
}
