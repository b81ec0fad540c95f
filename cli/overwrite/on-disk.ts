// Replaces an export on a disk. The old folder steps aside for the new one, so that no reader sees files of both. Then
// the files that its manifest lists are deleted, and all others move over. Each step can be done again after a crash.
import { createHash, randomUUID } from 'node:crypto';
import { lstat, mkdir, readdir, readFile, rename, rm, rmdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf } from '../../core/errors.ts';
import { isVisible } from '../../core/files/folders.ts';
import { syncFolder } from '../../core/files/output/whole-file.ts';
import { isRunning } from '../../core/scratch-folder.ts';
import { MANIFEST_NAME, pathsInManifest } from '../../core/values/dataset.ts';
import { note } from '../terminal.ts';
import { holdsNoExport, type RefusalCode, wouldMix } from './refusals.ts';

/** What a folder holds, by paths with slashes. No link is followed, and no hidden folder is entered. */
interface Contents {
  /** Undefined if it has no manifest of ringscan's. */
  readonly listed: readonly string[] | undefined;
  /** Those of the listed that are there, as plain files. */
  readonly own: readonly string[];
  readonly others: readonly string[];
  /** Each comes after those within it. */
  readonly folders: readonly string[];
}

const BESIDE = /^\d+-(\d+)-[\da-f]{8}\.(part|old)$/;

/** A new hidden name beside `root`: `part` for an export that is being written, `old` for one that was replaced. */
export function besideFolder(root: string, kind: 'part' | 'old'): string {
  return join(dirname(root), `${prefixOf(root)}${Date.now()}-${process.pid}-${randomUUID().slice(0, 8)}.${kind}`);
}

export async function requireReplaceable(root: string, shown: string, code: RefusalCode): Promise<void> {
  const { listed, others } = await contentsOf(root);
  if (!listed) throw holdsNoExport(shown, code);
  const mixing = others.find((path) => isVisible(basename(path)));
  if (mixing !== undefined) throw wouldMix(shown, mixing, code);
}

export async function swapIn(staged: string, root: string): Promise<void> {
  const old = besideFolder(root, 'old');
  await rename(root, old);
  await rename(staged, root).catch(async (error: unknown) => {
    await rename(old, root);
    throw error;
  });
  await syncFolder(dirname(root));
  await retire(old, root);
}

/** Clears away what killed exports have left beside `root`. If that is the earlier export alone, it is put back. */
export async function recoverOnDisk(root: string): Promise<void> {
  const prefix = prefixOf(root);
  const entries = await readdir(dirname(root), { withFileTypes: true }).catch(() => []);
  const names = entries.filter((entry) => entry.isDirectory() && entry.name.startsWith(prefix)).map(({ name }) => name);
  // The latest comes first.
  for (const name of names.sort().reverse()) {
    const [, pid, kind] = BESIDE.exec(name.slice(prefix.length)) ?? [];
    const path = join(dirname(root), name);
    if (kind === 'old') await rename(path, root).catch(() => retire(path, root));
    // In a container, each run may have the same process id.
    if (kind === 'part' && (Number(pid) === process.pid || !isRunning(Number(pid)))) await discard(path, root);
  }
}

/** The hash tells apart long names that start alike. */
function prefixOf(root: string): string {
  const name = basename(root);
  return `.${name.slice(0, 50)}.${createHash('sha256').update(name).digest('hex').slice(0, 8)}.`;
}

/** Its writer may be alive on another machine. Once the folder is renamed, that one fails, and cannot show half of it. */
async function discard(staged: string, root: string): Promise<void> {
  const taken = besideFolder(root, 'part');
  await rename(staged, taken)
    .then(() => rm(taken, { recursive: true }))
    .catch(() => {});
}

/** The new export does not depend on this, so a failure is only told. The manifest goes last, since it says what may go. */
async function retire(old: string, root: string): Promise<void> {
  try {
    if (!(await listedIn(root))) throw new Error('No other export has taken its place.');
    const { listed, own, others, folders } = await contentsOf(old);
    for (const path of others) await moveOver(join(old, path), join(root, path));
    for (const path of own) await rm(join(old, path), { force: true });
    for (const folder of folders) {
      if (!listed?.some((path) => path.startsWith(`${folder}/`))) await mkdir(join(root, folder), { recursive: true });
      await rmdir(join(old, folder));
    }
    if (listed) await rm(join(old, MANIFEST_NAME));
    await rmdir(old);
  } catch (error) {
    note(`ringscan: Some files of the earlier ${root} remain in ${old}: ${messageOf(error)}`);
  }
}

async function moveOver(from: string, to: string): Promise<void> {
  if (await lstat(to).catch(() => undefined)) throw new Error(`${to} exists.`);
  await mkdir(dirname(to), { recursive: true });
  await rename(from, to);
}

async function listedIn(root: string): Promise<string[] | undefined> {
  const manifest = join(root, MANIFEST_NAME);
  const isFile = (await lstat(manifest).catch(() => undefined))?.isFile();
  return isFile ? pathsInManifest(await readFile(manifest, 'utf8')) : undefined;
}

async function contentsOf(root: string): Promise<Contents> {
  const listed = await listedIn(root);
  const paths = new Set(listed);
  const [own, others, folders]: [string[], string[], string[]] = [[], [], []];
  const walk = async (prefix: string): Promise<void> => {
    for (const entry of await readdir(join(root, prefix), { withFileTypes: true })) {
      const path = prefix + entry.name;
      if (entry.isDirectory() && isVisible(entry.name)) {
        await walk(`${path}/`);
        folders.push(path);
      } else if (entry.isFile() && paths.has(path)) own.push(path);
      else if (!listed || path !== MANIFEST_NAME) others.push(path);
    }
  };
  await walk('');
  return { listed, own, others, folders };
}
