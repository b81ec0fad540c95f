import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Engine } from '../../engine/engine.ts';
import { selectParts, withFewRuns, writePart } from '../../engine/parts.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Session } from '../../sql/session.ts';
import {
  DATASET_LAYOUT,
  type DatasetFile,
  datasetManifest,
  type DatasetWork,
  type Destination,
  MANIFEST_NAME,
  type Provenance,
} from '../../values/dataset.ts';
import { sharesOf, typesOf } from '../../values/part.ts';
import { hivePath } from './hive.ts';
import { markInstants } from './join-parquet.ts';
import { copyToParquet } from './parquet.ts';

const MOST_FOLDERS = 5000;
const SHARE_BYTES = 256_000_000;

/** The rows of one file. */
interface Piece {
  readonly folder: string;
  readonly rows: number;
  readonly sql: string;
}

/** Writes a share of a data set: one file, or one in each folder that its rows belong to. */
export function writeDataset(engine: Engine, work: DatasetWork): Promise<DatasetFile[]> {
  const { result, partitionBy, share, folder, upload, signal } = work;
  const types = typesOf(result);
  const names = result.columns.filter((_, at) => !partitionBy.includes(at)).map(({ name }) => name);

  return engine.run(async (session) => {
    const sql = selectParts(await withFewRuns(session, result.parts, folder), types);
    const rows = result.parts.reduce((sum, part) => sum + part.rows, 0);
    const pieces = partitionBy.length === 0 ? [{ folder: '', rows, sql }] : await byFolder(session, sql, work);
    const files: DatasetFile[] = [];
    for (const piece of pieces) {
      const name = `${piece.folder}part-${String(share).padStart(5, '0')}.parquet`;
      const path = join(folder, 'dataset.parquet');
      await copyToParquet(session, piece.sql, { path, names }, types);
      if (work.layout > 1) await markInstants(path);
      files.push({ name, rows: piece.rows, bytes: (await stat(path)).size });
      await upload(name, path);
    }
    await rm(sortedPath(work), { force: true });
    return files;
  }, signal);
}

/** Writes all of a data set in this process, a share at a time, and then its manifest. */
export async function writeWholeDataset(
  engine: Engine,
  provenance: Provenance,
  destination: Destination,
  work: Omit<DatasetWork, 'layout' | 'share' | 'upload'>,
): Promise<void> {
  const { columns, parts } = work.result;
  const types = typesOf(work.result);
  const shares = parts.length > 0 ? sharesOf(parts, SHARE_BYTES) : [{ from: 0, to: 0 }];
  const files: DatasetFile[] = [];
  for (const [share, { from, to }] of shares.entries()) {
    const result = { columns, parts: parts.slice(from, to), types };
    files.push(
      ...(await writeDataset(engine, { ...work, result, layout: DATASET_LAYOUT, share, upload: destination.upload })),
    );
  }
  await destination.write(MANIFEST_NAME, datasetManifest(provenance, { columns, types }, work.partitionBy, files));
}

function sortedPath({ folder }: DatasetWork): string {
  return join(folder, 'by-folder.parquet');
}

/** Sorted, each folder's rows lie in few row groups, and reading them skips the rest. */
async function byFolder(session: Session, sql: string, work: DatasetWork): Promise<Piece[]> {
  const { result, partitionBy } = work;
  const columns = result.columns.map((_, at) => `c${at}`);
  const keys = partitionBy.map((at) => columns[at]!);
  const texts = keys.map((key) => `CAST(${key} AS VARCHAR)`).join(', ');
  const found = await session.rows(
    `SELECT count(*), ${texts} FROM (${sql}) GROUP BY ${keys.join(', ')} ORDER BY ${keys.join(', ')} LIMIT ${MOST_FOLDERS + 1}`,
  );
  const keyNames = partitionBy.map((at) => result.columns[at]!.name);
  if (found.length > MOST_FOLDERS) {
    const fault = `Partitioning by ${keyNames.map(quoteName).join(' and ')} makes over ${MOST_FOLDERS} folders`;
    throw new RingscanError('LIMIT_EXCEEDED', `${fault}. Choose a column with fewer values.`);
  }
  const folderNames = work.layout > 1 ? keyNames.map((name) => name.toLowerCase()) : keyNames;
  const folders = found.map(([, ...values]) => hivePath(folderNames, values as (string | null)[]));

  const sorted = await writePart(
    session,
    `SELECT ${columns.join(', ')}, dense_rank() OVER (ORDER BY ${keys.join(', ')}) AS folder
     FROM (SELECT *, row_number() OVER () AS place FROM (${sql})) ORDER BY folder, place`,
    { path: sortedPath(work), names: [...columns, 'folder'] },
  );
  const from = selectParts([sorted], sorted.types);
  const kept = columns.filter((column) => !keys.includes(column)).join(', ');
  return found.map(([count], index) => ({
    folder: folders[index]!,
    rows: Number(count),
    sql: `SELECT ${kept} FROM (${from}) WHERE c${columns.length} = ${index + 1}`,
  }));
}
