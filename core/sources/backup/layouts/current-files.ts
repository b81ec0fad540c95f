// Which SSTables make up a table where no manifest lists them: those that its node would open if it started now.
import { RingscanError } from '../../../errors.ts';
import { grouped } from '../../../grouped.ts';
import type { Listed, Storage } from '../../../storage.ts';
import { FileFault } from '../files.ts';
import { type Descriptor, describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import { readText } from './backup.ts';
import { refuseIfArchiveBeside, refuseIfPacked } from './refusals.ts';
import { parseTransaction, TRANSACTION_LOG } from './transaction-log.ts';

/** The files that lie in one folder itself, by name. */
export interface FileFolder {
  readonly path: string;
  readonly files: ReadonlyMap<string, Listed>;
}

const ATTEMPTS = 20;
const OR_SNAPSHOT = 'Run the query again, or take a `nodetool snapshot`, which does not change';

/** `folders` are one node's, of one table. */
export async function currentFiles(storage: Storage, folders: readonly FileFolder[]): Promise<Descriptor[]> {
  return described(folders, await transactionsIn(storage, folders));
}

/**
 * For folders that a node may be writing to. A listing is not of one instant, and can miss both a compaction's input
 * and its output, so it counts only if the next one agrees.
 */
export async function settledFiles(storage: Storage, paths: readonly string[]): Promise<Descriptor[]> {
  const list = (): Promise<FileFolder[]> => Promise.all(paths.map((path) => listed(storage, path)));
  let folders = await list();
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const logged = await transactionsIn(storage, folders).catch((error: unknown) => {
      if (error instanceof FileFault) return error;
      throw error;
    });
    const before = folders;
    folders = await list();
    const skipped = logged instanceof FileFault ? new Set<string>() : logged.skipped;
    if (spelled(before, skipped) !== spelled(folders, skipped)) continue;
    if (logged instanceof FileFault) throw logged;
    return described(folders, logged);
  }
  throw new RingscanError('READ_FAILED', `The files in ${folders[0]?.path} keep changing. ${OR_SNAPSHOT}.`);
}

/** Bare SSTables are taken to stay as they were found, which they do not if a node is using them. */
export async function unchangedFiles(storage: Storage, folders: readonly FileFolder[]): Promise<Descriptor[]> {
  for (const { path, files } of folders) refuseIfArchiveBeside(path, files);
  const before = await currentFiles(storage, folders);
  const now = await settledFiles(
    storage,
    folders.map(({ path }) => path),
  );
  if (String(now.map(({ path }) => path)) === String(before.map(({ path }) => path))) return now;
  const message = `The SSTables in ${folders[0]!.path} have changed since they were found. Connect again. For a running node's, give --backup-name live.`;
  throw new RingscanError('NOT_FOUND', message);
}

async function listed(storage: Storage, path: string): Promise<FileFolder> {
  const own = (await storage.list(path, { among: /\/snapshots$/, name: 'none' })).filter(
    ({ name }) => !/^\.|\//.test(name),
  );
  // A table can be emptied, but its folder stays.
  if (own.length === 0 && !(await storage.hasFolder?.(path)))
    throw new RingscanError('NOT_FOUND', `${path} is gone. Run the query again.`);
  return { path, files: new Map(own.map((file) => [file.name, file])) };
}

interface Logged {
  /** Unfinished or replaced. */
  readonly skipped: ReadonlySet<string>;
  /** The inputs of unfinished compactions, which must all be there. */
  readonly needed: readonly string[];
}

async function transactionsIn(storage: Storage, folders: readonly FileFolder[]): Promise<Logged> {
  const logs = await Promise.all(
    folders.flatMap(({ path, files }) =>
      [...files]
        .filter(([name]) => TRANSACTION_LOG.test(name))
        .map(async ([name, { bytes }]) => {
          const log = `${path}/${name}`;
          return { name, ...parseTransaction(await readText(storage, log, bytes), log) };
        }),
    ),
  );
  // ScyllaDB keeps no log, and marks an unfinished SSTable so.
  const skipped = folders.flatMap(({ files }) =>
    [...files.keys()].flatMap((name) => /^(.+)-TOC\.txt\.tmp$/.exec(name)?.[1] ?? []),
  );
  const needed: string[] = [];
  // Each data folder has a copy of a log, and one may be a line ahead.
  for (const copies of grouped(logs, ({ name }) => name)) {
    const outcome = copies.find((copy) => copy.outcome)?.outcome;
    skipped.push(...copies.flatMap(({ added, removed }) => (outcome === 'commit' ? removed : added)));
    if (outcome === undefined) needed.push(...copies.flatMap(({ removed }) => removed));
  }
  return { skipped: new Set(skipped), needed };
}

function spelled(folders: readonly FileFolder[], skipped: ReadonlySet<string>): string {
  const kept = folders.flatMap(({ path, files }) =>
    [...files].flatMap(([name, { bytes }]) =>
      skipped.has(name.slice(0, name.lastIndexOf('-'))) ? [] : `${path}/${name} ${bytes}`,
    ),
  );
  return String(kept.sort());
}

function described(folders: readonly FileFolder[], { skipped, needed }: Logged): Descriptor[] {
  const homes = new Map<string, FileFolder>();
  for (const folder of folders) {
    refuseIfPacked(folder.path, folder.files);
    for (const start of sstablesAmong([...folder.files.keys()])) {
      const other = homes.get(start);
      if (other) {
        const message = `${other.path} and ${folder.path} both hold ${start}, so they are of two nodes, and nothing tells which is which. Give each node's whole data folder, or its snapshot.`;
        throw new RingscanError('USAGE', message);
      }
      homes.set(start, folder);
    }
  }
  const lost = needed.find((start) => !homes.has(start));
  if (lost !== undefined) {
    const message = `${folders[0]!.path} lacks ${lost}-Data.db, which an unfinished compaction was reading. Give all of the node's data folders. If this is a copy of a running node's, copy a \`nodetool snapshot\` instead.`;
    throw new RingscanError('NOT_FOUND', message);
  }
  return [...homes]
    .filter(([start]) => !skipped.has(start))
    .map(([start, { path, files }]) =>
      describeSSTable(`${path}/${start}`, (file) => files.get(file.slice(path.length + 1))?.bytes),
    );
}
