import { stat, writeFile as writeText } from 'node:fs/promises';
import { join } from 'node:path';
import type { Engine } from '../../core/engine/engine.ts';
import { readParts } from '../../core/engine/read-parts.ts';
import { JSON_TEXT } from '../../core/engine/vectors/read-values.ts';
import { writeFile } from '../../core/files/output/formats.ts';
import type { Part } from '../../core/job/records/records.ts';
import { downloadParts, readManifest, resultColumns } from '../../core/job/records/results.ts';
import type { JobStatus } from '../../core/job/status.ts';
import type { Result } from '../../core/values/part.ts';
import type { S3Store } from '../../platform/s3-store.ts';
import type { Run } from './messages.ts';
import { reportPage } from './page.ts';
import { fileKey, type PublishedRun } from './report-files.ts';
import { objectMetadataOf, runBackupOf } from '../../core/reports/run-backup.ts';

const MOST_ROWS_SHOWN = 1000;
const MOST_CHARACTERS_SHOWN = 5_000_000;

/** Writes a job's result into the run's folder, in each of the report's formats. */
export async function writeReportFiles(
  run: Run,
  status: JobStatus,
  store: S3Store,
  engine: Engine,
): Promise<PublishedRun['files']> {
  const manifest = await readManifest(store, status.id);
  const wanted = run.report.formats.every((format) => format === 'html') ? firstParts(manifest.parts) : manifest.parts;
  const result = { columns: resultColumns(manifest), parts: await downloadParts(store, wanted, engine.folder) };
  const backup = runBackupOf(status);
  const files: PublishedRun['files'] = [];
  for (const format of run.report.formats) {
    const path = join(engine.folder, `report.${format}`);
    if (format === 'html')
      await writeText(path, reportPage(run, status, result.columns, await firstRows(engine, result)));
    // A report's CSV is for a spreadsheet, which would run text that looks like a formula.
    else await writeFile(engine, result, format === 'csv' ? 'safe-csv' : format, path);
    const file = { format, key: fileKey(run, format), bytes: (await stat(path)).size };
    await store.upload(file.key, path, backup && objectMetadataOf(backup));
    files.push(file);
  }
  return files;
}

function firstParts(parts: readonly Part[]): Part[] {
  let rows = 0;
  return parts.filter((part) => (rows += part.rows) - part.rows < MOST_ROWS_SHOWN);
}

async function firstRows(engine: Engine, { parts }: Result): Promise<string[][]> {
  const rows: string[][] = [];
  let characters = 0;
  for await (const batch of readParts(engine, parts, JSON_TEXT)) {
    for (const row of batch) {
      characters += row.reduce((sum, cell) => sum + cell.length, 0);
      if (rows.length === MOST_ROWS_SHOWN || characters > MOST_CHARACTERS_SHOWN) return rows;
      rows.push(row);
    }
  }
  return rows;
}
