// The SSTables of a `nodetool` snapshot's table, held to its manifest.
import * as z from 'zod';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import { isPlainName, type NodeFile, OR_UNCHECKED, outsideBackup, parseJsonFile, readText } from './backup.ts';
import { unchangedFiles } from './current-files.ts';
import { refuseIfPacked } from './refusals.ts';
import { scyllaManifestIn, type SnapshotManifest } from './scylla-snapshots.ts';
import { type Folder, MANIFEST } from './snapshot-folders.ts';

/** Bare SSTables may be given one that holds only their time. */
const manifestSchema = z
  .object({ files: z.array(z.string()).optional(), created_at: z.string().nullish() })
  .refine(({ files, created_at }) => files ?? created_at, 'It lists no files');

export async function readManifest({ path, files }: Folder, storage: Storage): Promise<SnapshotManifest> {
  const file = `${path}/${MANIFEST}`;
  const text = await readText(storage, file, files.get(MANIFEST)!.bytes);
  return scyllaManifestIn(text, file) ?? parseJsonFile(manifestSchema, text, file);
}

/** One node's files of one table. */
export async function filesIn(
  folders: readonly Folder[],
  { storage, coverageCheck, mayBeBare }: { storage: Storage; coverageCheck: boolean; mayBeBare: boolean },
): Promise<NodeFile[]> {
  for (const { path, files } of folders) refuseIfPacked(path, files);
  const main = folders.find(({ files }) => files.has(MANIFEST));
  const manifest = `${(main ?? folders[0]!).path}/${MANIFEST}`;
  if (!main && !mayBeBare) {
    const message = `The backup lacks the file ${manifest}, so the snapshot is unfinished, or was copied in part. To read it as bare SSTables, give --schema and --no-coverage-check.`;
    throw new RingscanError('NOT_FOUND', message);
  }
  const names = main && (await readManifest(main, storage)).files;
  if (!main || !names) {
    if (!coverageCheck) return unchangedFiles(storage, folders);
    const message = `No ${MANIFEST} lists the SSTables in ${folders[0]!.path}, so a missing one would go unnoticed. ${OR_UNCHECKED}`;
    throw new RingscanError('NOT_FOUND', message);
  }
  // An index has its files in a folder whose name begins with a dot.
  const listed = names.filter((name) => !/^\.\w[^/]*\/[^/]+$/.test(name));
  const present = folders.flatMap(({ files }) => [...files.keys()].filter((name) => name.endsWith('-Data.db')));
  const isOfIndex = listed.length === 0 && names.length > 0;
  if (isOfIndex && coverageCheck) {
    const message = `${manifest} lists only an index's files, as Cassandra wrote it before 3.11.7, so a missing SSTable would go unnoticed. ${OR_UNCHECKED}`;
    throw new RingscanError('NOT_FOUND', message);
  }
  const own = isOfIndex ? present : listed;
  const foreign = own.find((name) => !isPlainName(name) || !name.endsWith('-Data.db'));
  if (foreign !== undefined) throw outsideBackup(foreign, manifest);

  const starts = sstablesAmong(own);
  const homeOf = (start: string): Folder =>
    [main, ...folders].find(({ files }) => files.has(`${start}-Data.db`)) ?? main;
  for (const folder of folders) {
    const stray = [...folder.files.keys()].find(
      (name) => name.endsWith('-Data.db') && !(own.includes(name) && homeOf(sstablesAmong([name])[0]!) === folder),
    );
    if (stray === undefined) continue;
    const message = `${folder.path}/${stray} is not in ${manifest}, so files of several snapshots or nodes are mixed, or one lacks its manifest. If this is a table's own folder, give --backup-name live.`;
    throw new RingscanError('CORRUPT_DATA', message);
  }
  return starts.map((start) => {
    const { path, files } = homeOf(start);
    return describeSSTable(`${path}/${start}`, (file) => files.get(file.slice(path.length + 1))?.bytes);
  });
}
