// The current SSTables of nodes' data folders, as one backup:
//
//   DATA/KEYSPACE/TABLE-ID/{SSTables, transaction logs}
//
// What lies deeper is not the table's: its indexes, its snapshots, and incremental backups.
import { createHash } from 'node:crypto';
import { basename, dirname } from 'node:path/posix';
import { mapConcurrently } from '../../../concurrently.ts';
import { isSystemKeyspace, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import type { Descriptor } from '../sstable/descriptor.ts';
import {
  type Allowances,
  type Backup,
  type Contents,
  distinctTables,
  type Found,
  isSameTable,
  OR_UNCHECKED,
  READS_AT_ONCE,
  tableInFolder,
  UNCHECKED,
  listIfAllowed,
} from './backup.ts';
import { type FileFolder, settledFiles } from './current-files.ts';
import { type LiveFacts, liveFacts } from './data-folder.ts';
import { overlaid, tableNamedBy } from './given-schema.ts';
import { GIVE_SCHEMA } from './refusals.ts';
import type { Schema } from './schema.ts';
import { isTableFolder, isWithinTable, type Listing, MANIFEST, onlyTag, SCHEMA_FILE } from './snapshot-folders.ts';
import { placementIn, ringOf, type Witness } from './snapshot-ring.ts';
import { userTypesInFiles } from './snapshot-schema.ts';
import { SystemTables } from './system-tables.ts';

export const LIVE = 'live';

const NOTE =
  "These are a data folder's current SSTables: writes that are not yet flushed are absent, and TTLs are judged at that time.";

interface TableFolder extends TableName, FileFolder {
  /** The data folder. */
  readonly root: string;
}

interface LiveNode {
  readonly roots: readonly string[];
  readonly folders: readonly TableFolder[];
  readonly system: SystemTables;
}

/** Undefined if no table's own folder holds an SSTable. Unless it `isAsked` for, a snapshot's copy is not taken for one. */
export function liveBackup(
  storage: Storage,
  locations: readonly string[],
  listing: Listing,
  { isAsked, schema }: { isAsked: boolean; schema?: Schema },
): Found | undefined {
  const folders = tableFolders(listing, schema);
  const isCopy = ({ files }: FileFolder): boolean => files.has(MANIFEST) || files.has(SCHEMA_FILE);
  if (!folders.some((folder) => isAsked || !isCopy(folder))) return undefined;
  const takenAt = Date.now();
  const empty = locations.filter((location) => !folders.some(({ path }) => `${path}/`.startsWith(`${location}/`)));
  const read = async (): Promise<Backup> => {
    const nodes = await nodesOf(storage, folders);
    return {
      name: LIVE,
      kind: 'data folder',
      takenAt,
      nodes: nodes.map(({ roots }) => roots[0]!),
      version: versionOf(folders),
      lacks: empty.length > 0 ? `no table's folder in ${empty.join(', ')} holds an SSTable` : undefined,
      open: (allowances) => open(storage, nodes, locations, { ...allowances, schema }),
    };
  };
  return { name: LIVE, takenAt, isAutomatic: true, isLive: true, read };
}

function tableFolders(listing: Listing, schema: Schema | undefined): TableFolder[] {
  const all = [...listing]
    .filter(([path, files]) => !isWithinTable(path) && [...files.keys()].some((name) => name.includes('-Data.db')))
    .map(([path, files]) => {
      const [keyspace, name] = [basename(dirname(path)), tableInFolder(basename(path))];
      const above = dirname(path);
      // Nothing lies above a bucket.
      return { path, files, keyspace, name, root: /^\w+:\/\/[^/]*$/.test(above) ? above : dirname(above) };
    });
  // A table that was made before Cassandra 2.1 keeps a folder without an id.
  const roots = new Set(all.filter(({ path }) => isTableFolder(path)).map(({ root }) => root));
  const folders = all.filter(({ root }) => roots.has(root));
  const isInPlace = (folder: TableName): boolean =>
    isSystemKeyspace(folder.keyspace) || schema!.names.some(({ keyspace }) => keyspace === folder.keyspace);
  if (!schema || folders.some(isInPlace)) return folders;
  // They were copied without their keyspace's folder.
  return folders.map((folder) => ({ ...folder, ...tableNamedBy(folder.path, schema), root: dirname(folder.path) }));
}

/** A node writes to most of its `system` keyspace all the time, and no answer depends on that. */
function versionOf(folders: readonly TableFolder[]): string {
  const names = folders
    .filter(({ keyspace, name }) => keyspace !== 'system' || name === 'local' || name === 'peers')
    .flatMap(({ path, files }) =>
      [...files].flatMap(([name, { modified }]) =>
        name.endsWith('-Statistics.db') ? `${path}/${name} ${modified}` : [],
      ),
    );
  return createHash('sha256').update(String(names.sort())).digest('hex');
}

/** The folders, directly under each of these, that are named after a table. */
async function foldersUnder(storage: Storage, parents: readonly string[], name: string): Promise<string[]> {
  const listings = await Promise.all(parents.map((parent) => listIfAllowed(storage, parent, onlyTag(LIVE))));
  const paths = listings.flatMap((files, at) =>
    files.flatMap((file) => (tableInFolder(dirname(file.name)) === name ? `${parents[at]}/${dirname(file.name)}` : [])),
  );
  return [...new Set(paths)];
}

/** A node may have several data folders, and keeps `system.local` in the first. */
async function nodesOf(storage: Storage, folders: readonly TableFolder[]): Promise<LiveNode[]> {
  const roots = [...new Set(folders.map(({ root }) => root))].sort();
  const locals = await mapConcurrently(roots, READS_AT_ONCE, (root) =>
    foldersUnder(storage, [`${root}/system`], 'local'),
  );
  const firsts = roots.filter((_, at) => locals[at]!.length > 0);
  const others = roots.filter((root) => !firsts.includes(root));
  if (firsts.length > 1 && others.length > 0) {
    const message = `${others[0]} has no system.local, so it is unknown which of the ${firsts.length} nodes it belongs to. Run \`nodetool snapshot\` on each node, and read that.`;
    throw new RingscanError('NOT_FOUND', message);
  }
  return (firsts.length === 1 ? [[...firsts, ...others]] : roots.map((root) => [root])).map((own) => ({
    roots: own,
    folders: folders.filter(({ root }) => own.includes(root)),
    system: new SystemTables(storage, async ({ keyspace, name }) => {
      const paths = await foldersUnder(
        storage,
        own.map((root) => `${root}/${keyspace}`),
        name,
      );
      return paths.length > 0 ? settledFiles(storage, paths) : undefined;
    }),
  }));
}

async function open(
  storage: Storage,
  nodes: readonly LiveNode[],
  locations: readonly string[],
  { coverageCheck = true, schema }: Allowances & { schema?: Schema },
): Promise<Contents> {
  const folders = nodes.flatMap((node) => node.folders);
  const { system, roots } = nodes[0]!;
  if ((await foldersUnder(storage, [`${roots[0]}/system_schema`], 'scylla_tables')).length > 0) {
    const message = `${roots[0]} is a data folder of ScyllaDB, whose current SSTables ringscan cannot tell. Run \`nodetool snapshot\`, and read that.`;
    throw new RingscanError('UNSUPPORTED', message);
  }
  const witnesses = nodes.map((node): Witness => {
    let live: Promise<LiveFacts | undefined> | undefined;
    return {
      name: node.roots[0]!,
      takenAt: Infinity,
      // Unlike a snapshot's, they count only together with the commit log.
      system: new SystemTables(storage, async () => undefined),
      live: () => (live ??= liveFacts(storage, node.roots, LIVE, Infinity)),
    };
  });
  const ring = await ringOf(witnesses);
  const declared = await system.tables();
  const isGiven = ({ keyspace }: TableName): boolean =>
    locations.some((location) => `${roots[0]}/${keyspace}/`.startsWith(`${location}/`));

  /** A table that was dropped and made again leaves its first folder behind. */
  async function pathsOn(node: LiveNode, table: TableName): Promise<string[]> {
    const found = node.folders.filter((folder) => isSameTable(folder, table)).map(({ path }) => path);
    const id = await node.system.idOf(table);
    if (id === undefined) {
      const [one, other] = new Set(found.map((path) => basename(path)));
      if (other === undefined) return found;
      const message = `${node.roots[0]} holds two tables by one name, ${one} and ${other}, and no system_schema that tells the current one. Give that one's folder.`;
      throw new RingscanError('USAGE', message);
    }
    const current = node.roots.map((root) => `${root}/${table.keyspace}/${table.name}-${id}`);
    const paths = [...current, ...found.filter((path) => !isTableFolder(path))];
    const areThere = await Promise.all(paths.map(async (path) => found.includes(path) || storage.hasFolder?.(path)));
    if (found.length === 0 || areThere.includes(true)) return paths.filter((_, at) => areThere[at]);
    const message = `${found[0]} is of another table than the one in system_schema, whose id is ${id}. Run \`nodetool flush system_schema\`. To read that folder, copy it elsewhere and give --schema.`;
    throw new RingscanError('NOT_FOUND', message);
  }

  async function filesOn(node: LiveNode, table: TableName): Promise<Descriptor[]> {
    const paths = await pathsOn(node, table);
    if (paths.length > 0 || !coverageCheck) return settledFiles(storage, paths);
    const message = `${node.roots[0]} has no folder for ${table.keyspace}.${table.name}, so the table is empty there, or was not copied. ${OR_UNCHECKED}`;
    throw new RingscanError('NOT_FOUND', message);
  }

  const filesOf = (table: TableName): Promise<Descriptor[][]> =>
    mapConcurrently(nodes, READS_AT_ONCE, (node) => filesOn(node, table));

  return {
    tables: distinctTables([
      ...folders,
      ...(declared ?? []).filter((table) => isGiven(table) && !isSystemKeyspace(table.keyspace)),
    ]),
    notes: [NOTE, ...(typeof ring === 'string' && !coverageCheck ? [UNCHECKED] : [])],
    async describe(table) {
      const own = await system.describe(table);
      const given = schema?.table(table, own?.userTypes);
      if (given?.unknownTypes.length) {
        // DESCRIBE TABLE prints no CREATE TYPE.
        const inFiles = await userTypesInFiles((await filesOf(table)).flat(), storage);
        return overlaid({ ...schema!.table(table, inFiles)!, looselyTyped: given.looselyTyped }, own);
      }
      if (given) return overlaid(given, own);
      if (own) return own;
      const name = `${table.keyspace}.${table.name}`;
      const reason = declared
        ? `The system_schema in ${roots[0]} lacks ${name}: it was dropped, or \`nodetool flush system_schema\` must be run`
        : schema
          ? `${schema.path} does not describe ${name}`
          : `${roots[0]} has no system_schema to describe ${name}`;
      throw new RingscanError('NOT_FOUND', `${reason}. ${GIVE_SCHEMA}.`);
    },
    filesOf,
    placementOf: (keyspace) => placementIn(ring, keyspace, witnesses[0]!),
    absentTables: async () => declared && { lost: [], leftOut: [] },
  };
}
