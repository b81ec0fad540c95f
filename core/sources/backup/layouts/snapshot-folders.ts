// Finds the folders of `nodetool snapshot`, and sorts them by tag and by node. Cassandra writes one for each table:
//
//   DATA/KEYSPACE/TABLE-ID/snapshots/TAG/{manifest.json, schema.cql, SSTables}
//
// People copy them elsewhere too, alone or as KEYSPACE/TABLE. Then schema.cql names the table, and the copy the tag.
// Bare SSTables are such a copy without its manifest, and perhaps with a schema that is given apart.
import { basename, dirname } from 'node:path/posix';
import { mapConcurrently } from '../../../concurrently.ts';
import type { TableName } from '../../../cql/table.ts';
import { grouped } from '../../../grouped.ts';
import type { Listed, Only, Storage } from '../../../storage.ts';
import { sstablesAmong } from '../sstable/descriptor.ts';
import { READS_AT_ONCE, readText, tableInFolder } from './backup.ts';
import type { FileFolder } from './current-files.ts';
import { type Describing, tableFitting, tableNamedBy } from './given-schema.ts';
import { parseSchema } from './schema.ts';

/** One table's snapshot in one data folder. */
export interface Folder extends TableName {
  readonly path: string;
  /** The data folder. */
  readonly root: string;
  readonly tag: string;
  /** The name of the table's own folder, which ends in its id. */
  readonly tableFolder: string;
  readonly files: ReadonlyMap<string, Listed>;
}

export interface SnapshotNode {
  readonly name: string;
  readonly folders: readonly Folder[];
}

export const MANIFEST = 'manifest.json';
export const SCHEMA_FILE = 'schema.cql';

const IN_DATA_FOLDER = /^(.*)\/(\w+)\/([\w-]+)\/snapshots\/([^/]+)$/;
/** What Finder, and the archives and file shares of macOS, leave beside each file. */
const OF_MACOS = /(^|\/)(\._|\.DS_Store$|__MACOSX\/|\.AppleDouble\/)/;

/** The files of each folder under these locations, by the folder's path. */
export type Listing = ReadonlyMap<string, ReadonlyMap<string, Listed>>;

/** Leaves out Cassandra's own folders for other tags. Among copies, nothing but their files says which is which. */
export function onlyTag(tag: string): Only {
  return { among: /\/\w+\/\w+-[\da-f]{32}\/snapshots$/, name: tag };
}

export async function listFolders(storage: Storage, locations: readonly string[], only?: Only): Promise<Listing> {
  const byPath = new Map<string, Map<string, Listed>>();
  for (const location of locations) {
    for (const file of await storage.list(location, only)) {
      const path = `${location}/${file.name}`;
      if (OF_MACOS.test(file.name)) continue;
      byPath.set(dirname(path), (byPath.get(dirname(path)) ?? new Map()).set(basename(path), file));
    }
  }
  return byPath;
}

export function isTableFolder(path: string): boolean {
  return /\/\w+-[\da-f]{32}$/.test(path);
}

/** Whether it is an index's folder, or another that Cassandra keeps in a table's. */
export function isWithinTable(path: string): boolean {
  return /-[\da-f]{32}\/snapshots\/|\/\.[^/]+$/.test(path) || (isTableFolder(dirname(path)) && !isTableFolder(path));
}

/** `schema` describes SSTables that have no schema.cql beside them. */
export async function findFolders(
  storage: Storage,
  locations: readonly string[],
  listing: Listing,
  { schema, keyspace: inUse }: Describing = {},
): Promise<Folder[]> {
  const isBare = (path: string, files: ReadonlyMap<string, Listed>): boolean =>
    [...files.keys()].some((name) => name.includes('-Data.db')) &&
    // Without a manifest, a table's own folder may be live.
    (files.has(MANIFEST) || !isTableFolder(path)) &&
    (locations.includes(path) ||
      !(isWithinTable(path) || (basename(path) === 'backups' && listing.has(dirname(path)))));
  // Then the other folders are named after tables too, and are of those that the schema leaves out.
  const isSorted = schema && [...listing].some(([path, files]) => isBare(path, files) && tableNamedBy(path, schema));

  async function tableIn(folder: FileFolder, isInPlace: boolean): Promise<TableName | undefined> {
    const { path, files } = folder;
    const file = files.get(SCHEMA_FILE);
    if (file && (files.has(MANIFEST) || sstablesAmong([...files.keys()]).length > 0)) {
      const own = parseSchema(
        await readText(storage, `${path}/${SCHEMA_FILE}`, file.bytes),
        `${path}/${SCHEMA_FILE}`,
        isInPlace ? '' : inUse,
      );
      if (own.names[0]?.keyspace)
        return tableNamedBy(path, own) ?? (isInPlace ? own.names[0] : tableFitting(storage, folder, own));
    }
    if (!schema || !isBare(path, files)) return undefined;
    const named = tableNamedBy(path, schema);
    if (named || (isInPlace && !locations.includes(path))) return named;
    return isSorted && !locations.includes(path) ? undefined : tableFitting(storage, folder, schema);
  }

  const folders = await mapConcurrently([...listing], READS_AT_ONCE, async ([path, files]): Promise<Folder[]> => {
    const [, root, keyspace = '', tableFolder = '', tag = ''] = IN_DATA_FOLDER.exec(path) ?? [];
    const name = tableInFolder(tableFolder);
    const inPlace = root === undefined ? [] : [{ path, files, root, tag, keyspace, tableFolder, name }];
    // A folder of the user's may be called snapshots too. Cassandra's own lies in one that ends in the table's id.
    if (name !== tableFolder) return inPlace;
    const table = await tableIn({ path, files }, root !== undefined);
    if (!table || (table.keyspace === keyspace && table.name === name)) return inPlace;
    return [{ path, files, ...table, ...placeOfCopy(path, table, locations) }];
  });
  return folders.flat();
}

/** Copies that were each given by name belong together. One that was only found may be last week's. */
function placeOfCopy(
  path: string,
  { keyspace, name }: TableName,
  locations: readonly string[],
): Pick<Folder, 'root' | 'tag' | 'tableFolder'> {
  const isNamed = tableInFolder(basename(path)) === name;
  const above = isNamed ? dirname(path) : path;
  const root = isNamed && basename(above) === keyspace ? dirname(above) : above;
  const isGiven = locations.some((location) => `${location}/`.startsWith(`${root}/`));
  const within = locations.find((location) => root.startsWith(`${location}/`)) ?? '';
  const tag = isGiven ? basename(locations[0]!) : root.slice(within.length + 1);
  return { root, tag, tableFolder: isNamed ? basename(path) : name };
}

/** A node may have several data folders, and then writes each table's manifest in just one of them. */
export function nodesAmong(folders: readonly Folder[]): SnapshotNode[] {
  const nodes: { name: string; folders: Folder[] }[] = [];
  const manifestsIn = (some: readonly Folder[]): string[] =>
    some.filter(({ files }) => files.has(MANIFEST)).map(({ keyspace, name }) => `${keyspace}.${name}`);
  // Without any manifest, nothing says that two are of one node.
  const isBare = manifestsIn(folders).length === 0;
  for (const own of grouped(folders, ({ root }) => root).sort(([a], [b]) => (a!.root < b!.root ? -1 : 1))) {
    const manifests = new Set(manifestsIn(own));
    // In order, the folders of one node lie side by side.
    const last = nodes.at(-1);
    if (last && !isBare && !manifestsIn(last.folders).some((table) => manifests.has(table))) last.folders.push(...own);
    else nodes.push({ name: own[0]!.root, folders: own });
  }
  return nodes;
}
