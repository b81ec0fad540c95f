// Says what a location holds in place of a backup, and what to do about it.
import { basename, dirname } from 'node:path/posix';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { formatOf } from '../sstable/descriptor.ts';
import { listIfAllowed } from './backup.ts';

/** Endings of a file that holds several, and of one that is compressed alone. */
const ARCHIVES = 'tar|tgz|tbz2?|txz|tzst|zip|7z|rar';
const CODECS = 'gz|zst|zstd|bz2|xz|lz4|lzo|sz|snappy';
const PACKED = new RegExp(`\\.(${ARCHIVES}|${CODECS})$`, 'i');
const OF_SEVERAL = new RegExp(`\\.(${ARCHIVES})(\\.\\w+){0,2}$`, 'i');
const ENCRYPTED = /\.(gpg|pgp|enc|age)$/i;
/** How gzip, zip, Zstd, xz, bzip2, LZ4 and 7-Zip begin, and what tar has at byte 257, in hexadecimal. */
const PACKED_START = /^(1f8b|504b0304|28b52ffd|fd377a58|425a68|04224d18|377abcaf|.{514}7573746172)/;
const START_BYTES = 262;
/** The components that a scan cannot do without. */
const NEEDED = 'Data|Statistics|Index|Partitions|Rows|CompressionInfo|CRC';
const COMPONENT = new RegExp(`-(${NEEDED}|Summary|Filter)\\.db|-TOC\\.txt|-Digest\\.`);
const NEEDED_WITH_ENDING = new RegExp(`^(.+-(?:${NEEDED})\\.db)(\\..+)$`);
const COMMIT_LOG = /(^|\/)CommitLog-[\d-]+\.log$/;
const MEDUSA_META = /\/[^/]+\/[^/]+\/meta\/tokenmap\.json$/;

export const GIVE_SCHEMA = "Give the table's CREATE TABLE with --schema FILE, as cqlsh's DESCRIBE prints it";
export const READ_LIVE = 'Run `nodetool snapshot`, or read the current SSTables with --backup-name live';
const NO_REPLAY =
  'which ringscan does not replay. Give the data folder: `nodetool flush` writes what the log holds to SSTables there.';
const WHAT_IS_READ =
  "Give Medusa's folder or bucket with its prefix, a node's data folder, or a folder with one table's SSTables.";

const notFound = (message: string): RingscanError => new RingscanError('NOT_FOUND', message);

/** For a location under which nothing is listed. */
export async function refuseIfFile(storage: Storage, location: string): Promise<void> {
  if (/^\w+:\/\/[^/]*$/.test(location)) return;
  const start = Buffer.alloc(START_BYTES);
  // A folder cannot be read, and whoever may list a prefix need not be allowed to read an object of that name.
  if ((await storage.read(location, 0, start).catch(() => undefined)) === undefined) return;
  const [name, folder] = [basename(location), dirname(location)];
  if (ENCRYPTED.test(name)) throw notFound(`${location} is encrypted. Decrypt and unpack it, and give the folder.`);
  if (PACKED.test(name) || (!COMPONENT.test(name) && PACKED_START.test(start.toString('hex'))))
    throw notFound(`${location} is an archive, which must be unpacked first. Then give the folder.`);
  if (COMMIT_LOG.test(name)) throw notFound(`${location} is a commit log, ${NO_REPLAY}`);
  if (COMPONENT.test(name))
    throw notFound(
      `${location} is one file of an SSTable. It needs the others, and other SSTables may change or delete its rows, so give its folder, ${folder}.`,
    );
  if (/^(manifest\.json|schema\.cql)$/.test(name)) throw notFound(`${location} is a file. Give its folder, ${folder}.`);
  const advice = /\.(csv|tsv|jsonl?|parquet)$/i.test(name) ? 'To query it, give it with --with.' : WHAT_IS_READ;
  throw notFound(`${location} is a file, and a backup is a folder. ${advice}`);
}

/** An SSTable that was compressed after it was written would otherwise be missed, or called missing. */
export function refuseIfPacked(folder: string, files: ReadonlyMap<string, unknown>): void {
  for (const name of files.keys()) {
    const [, plain, ending = ''] = NEEDED_WITH_ENDING.exec(name) ?? [];
    if (plain === undefined || files.has(plain)) continue;
    if (ENCRYPTED.test(ending)) throw notFound(`${folder}/${name} is encrypted. Decrypt the folder's files first.`);
    if (PACKED.test(ending)) throw notFound(`${folder}/${name} is compressed, and must be unpacked first.`);
  }
}

/** No manifest says that bare SSTables are all there, and those in an archive may delete their rows. */
export function refuseIfArchiveBeside(folder: string, files: ReadonlyMap<string, unknown>): void {
  const archive = [...files.keys()].find((name) => OF_SEVERAL.test(name));
  if (archive === undefined) return;
  throw notFound(`${folder}/${archive} may hold more of the table's SSTables. Unpack it if so, and move it elsewhere.`);
}

/** Medusa's folders look like a node's, but hold the files of many backups, among them rows that were deleted since. */
export function medusaAmong(paths: readonly string[]): RingscanError | undefined {
  const homes = [
    ...new Set(paths.flatMap((path) => /^(.*)\/index\/backup_index\/[^/]+\/started_/.exec(path)?.[1] ?? [])),
  ];
  if (homes.length > 0)
    return notFound(
      `Medusa's backups are read from the folder that holds their index. Give ${homes.sort().join(' or ')}.`,
    );
  const meta = paths.find((path) => MEDUSA_META.test(path));
  if (meta === undefined) return undefined;
  return notFound(
    `${meta} is of a backup by Medusa, which is read by its index. Give ${meta.replace(MEDUSA_META, '')}. If that has no index/backup_index, run \`medusa build-index\`.`,
  );
}

/** For a location that is to be read as a node's own, or as bare SSTables. Medusa's index lies above its NODE/data. */
export async function refuseIfWithinMedusa(storage: Storage, location: string): Promise<void> {
  const [, home] = /^((?:\w+:\/\/[^/]+|(?!\w+:))(?:\/[^/]+)*)\/[^/]+\/data(?:\/[^/]+){0,2}$/.exec(location) ?? [];
  if (home === undefined) return;
  const index = `${home}/index/backup_index`;
  const refusal = medusaAmong((await listIfAllowed(storage, index)).map(({ name }) => `${index}/${name}`));
  if (refusal) throw refusal;
}

/** `paths` are all the files at the locations. */
export async function noBackup(
  storage: Storage,
  locations: readonly string[],
  paths: readonly string[],
): Promise<RingscanError> {
  const first = (pattern: RegExp): string | undefined => paths.find((path) => pattern.test(path));
  const none = (found: string): RingscanError => notFound(`There is no backup in ${locations.join(' or ')}. ${found}`);
  const sstable = first(/-Data\.db$/);
  if (sstable) {
    formatOf(sstable.replace(/-Data\.db$/, ''));
    const cql = first(/\.cql$/);
    const beside = cql
      ? ` ${cql} was not used: only a schema.cql beside them is, if it names a keyspace and a table.`
      : '';
    return none(
      `It holds SSTables, such as ${sstable}, which do not name their table or its keys. ${GIVE_SCHEMA}.${beside}`,
    );
  }
  const [archive, encrypted, log, part] = [PACKED, ENCRYPTED, COMMIT_LOG, COMPONENT].map(first);
  if (archive) return none(`It holds the archive ${archive}, which must be unpacked first.`);
  if (encrypted) return none(`It holds ${encrypted}, which must be decrypted and unpacked first.`);
  if (log) return none(`It holds commit logs, such as ${log}, ${NO_REPLAY}`);
  if (part) return none(`It holds ${part}, but no Data.db. Copy all the files of each SSTable.`);
  if (paths.length > 0) return none(`It holds no SSTables, only other files, such as ${paths[0]}. ${WHAT_IS_READ}`);
  const isThere = await storage.hasFolder?.(locations[0]!);
  const state = isThere
    ? 'It holds no files'
    : locations[0]!.includes('://')
      ? 'Nothing has that prefix'
      : 'There is no such folder';
  return none(`${state}. ${WHAT_IS_READ}`);
}
