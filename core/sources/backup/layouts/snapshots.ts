// The backups that `nodetool snapshot` makes: each tag is one, over all the nodes that were given.
import { z } from 'zod';
import { mapConcurrently } from '../../../concurrently.ts';
import type { UserTypes } from '../../../cql/cql-type.ts';
import type { TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { formatAge } from '../../../values/quantities.ts';
import { describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import { userTypesIn } from '../sstable/java-type.ts';
import { SSTable } from '../sstable/sstable.ts';
import {
  type Backup,
  type Contents,
  distinctTables,
  type Found,
  isPlainName,
  type Member,
  missingTable,
  type NodeFile,
  outsideBackup,
  parseJsonFile,
  READS_AT_ONCE,
  readText,
  refuseIfSeveral,
  type TableTime,
} from './backup.ts';
import { parseSchema } from './schema.ts';
import { findFolders, type Folder, MANIFEST, nodesAmong, SCHEMA_FILE, type SnapshotNode } from './snapshot-folders.ts';
import { refuseIfRepeated, refuseIfRingsDiffer, SystemTables } from './system-tables.ts';

const AUTOMATIC = /^(dropped|truncated|pre-scrub)-|^\d+-upgrade-|^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** Snapshots that are further apart than this are hardly of one moment. */
const NEAR_MS = 10 * 60_000;

const manifestSchema = z.object({ files: z.array(z.string()), created_at: z.string().nullish() });

/** The folders of one tag. */
interface Tagged {
  readonly tag: string;
  readonly own: readonly Folder[];
  readonly nodes: readonly SnapshotNode[];
  readonly times: readonly number[];
  readonly takenAt: number;
  /** Whether they were taken out of Cassandra's own layout. */
  readonly isCopy: boolean;
}

export async function snapshotBackups(storage: Storage, locations: readonly string[]): Promise<Found[]> {
  const folders = await findFolders(storage, locations);
  const inPlace = folders.filter(({ path, tableFolder, tag }) => path.endsWith(`/${tableFolder}/snapshots/${tag}`));
  const roots = [...new Set(inPlace.map(({ root }) => root))];
  const tags = [...new Set(folders.map(({ tag }) => tag))];
  const tagged = await mapConcurrently(tags, READS_AT_ONCE, async (tag): Promise<Tagged> => {
    const own = folders.filter((folder) => folder.tag === tag);
    const nodes = nodesAmong(own);
    const times = await Promise.all(nodes.map(async (node) => (await timeOf(node.folders, storage)).at));
    return { tag, own, nodes, times, takenAt: Math.max(...times), isCopy: !own.some((each) => inPlace.includes(each)) };
  });

  return tagged.map((each) => {
    const { tag, own, nodes, times, takenAt, isCopy } = each;
    const absent = [
      ...(isCopy ? [] : roots.filter((root) => !own.some((folder) => folder.root === root))),
      ...(locations.length > 1 ? locations : []).filter(
        (location) => !own.some(({ path }) => `${path}/`.startsWith(`${location}/`)),
      ),
    ];
    const missing = `it is missing in ${[...new Set(absent)].join(', ')}, taken to be of the same cluster`;
    const backup: Backup = {
      name: tag,
      kind: 'nodetool snapshot',
      takenAt,
      nodes: nodes.map(({ name }) => name),
      lacks: absent.length > 0 ? missing : undefined,
      doubt: twinOf(each, tagged),
      open: () => open(nodes, times, storage),
    };
    return { name: tag, takenAt, isAutomatic: AUTOMATIC.test(tag), read: async () => backup };
  });
}

/** Copies that are found side by side count as backups of their own, which two nodes' copies are not. */
function twinOf(copy: Tagged, all: readonly Tagged[]): string | undefined {
  const sharesTable = ({ own }: Tagged): boolean =>
    distinctTables([...own, ...copy.own]).length < distinctTables(own).length + distinctTables(copy.own).length;
  const twin = all.find(
    (other) =>
      other !== copy && other.isCopy && Math.abs(other.takenAt - copy.takenAt) <= NEAR_MS && sharesTable(other),
  );
  if (!copy.isCopy || !twin) return undefined;
  return `${twin.tag} is of the same time, and so may be another node's. Give each node's folder as a location of its own`;
}

async function readManifest({ path, files }: Folder, storage: Storage): Promise<z.infer<typeof manifestSchema>> {
  const file = `${path}/${MANIFEST}`;
  return parseJsonFile(manifestSchema, await readText(storage, file, files.get(MANIFEST)!.bytes), file);
}

/** Before Cassandra 4.1 a manifest holds no time, and then its file's own must do. */
async function timeOf(folders: readonly Folder[], storage: Storage): Promise<TableTime> {
  const written = ({ files }: Folder): number => (files.get(MANIFEST) ?? [...files.values()][0]!).modified;
  const last = folders.reduce((a, b) =>
    b.files.has(MANIFEST) && (!a.files.has(MANIFEST) || written(b) > written(a)) ? b : a,
  );
  // A damaged manifest is reported if its table is asked for.
  const manifest = last.files.has(MANIFEST) ? await readManifest(last, storage).catch(() => undefined) : undefined;
  const recorded = Date.parse(manifest?.created_at ?? '');
  return { at: recorded || written(last), isRecorded: Boolean(recorded) };
}

async function open(nodes: readonly SnapshotNode[], times: readonly number[], storage: Storage): Promise<Contents> {
  const foldersOf = ({ folders }: SnapshotNode, table: TableName): Folder[] =>
    folders.filter(({ keyspace, name }) => keyspace === table.keyspace && name === table.name);
  function filesOf(table: TableName): Promise<NodeFile[][]> {
    refuseIfSeveral(
      nodes.flatMap((node) => foldersOf(node, table)).map(({ tableFolder }) => tableFolder),
      table,
    );
    return mapConcurrently(nodes, READS_AT_ONCE, async (node) => {
      if (foldersOf(node, table).length === 0) throw missingTable(table, node.name);
      return filesIn(foldersOf(node, table), storage);
    });
  }

  const systems = nodes.map(
    (node) =>
      new SystemTables(storage, async (table) =>
        foldersOf(node, table).length > 0 ? filesIn(foldersOf(node, table), storage) : undefined,
      ),
  );
  const latestNode = times.indexOf(Math.max(...times));
  const [members, replication] = await Promise.all([membersOf(nodes, systems), systems[latestNode]!.replication()]);
  const apartMs = Math.max(...times) - Math.min(...times);

  return {
    tables: distinctTables(nodes.flatMap(({ folders }) => folders)),
    notes: [
      ...(members && replication ? [] : [uncheckedNote(nodes.length)]),
      ...(apartMs > NEAR_MS ? [`Its nodes took it ${formatAge(apartMs)} apart.`] : []),
    ],
    async describe(table) {
      const folders = [nodes[latestNode]!, ...nodes].flatMap((node) => foldersOf(node, table));
      const folder = folders.find(({ files }) => files.has(SCHEMA_FILE));
      const path = `${(folder ?? folders[0])?.path}/${SCHEMA_FILE}`;
      if (!folder) throw new RingscanError('NOT_FOUND', `The backup lacks the file ${path}.`);
      const schema = parseSchema(await readText(storage, path, folder.files.get(SCHEMA_FILE)!.bytes), path);
      if (!schema.table(table)) {
        const message = `${path} does not describe ${table.keyspace}.${table.name}. It is cut short, or a folder above it was renamed.`;
        throw new RingscanError('CORRUPT_DATA', message);
      }
      if (!schema.table(table)?.unknownTypes.length) return schema.table(table);
      // Cassandra leaves out the user types that only a collection or a tuple holds.
      const known = await systems[latestNode]!.userTypes(table.keyspace);
      if (known && !schema.table(table, known)?.unknownTypes.length) return schema.table(table, known);
      const inFiles = await userTypesInFiles((await filesOf(table)).flat(), storage);
      return schema.table(table, new Map([...inFiles, ...(known ?? [])]));
    },
    filesOf,
    async timeOf(table) {
      const all = await mapConcurrently(nodes, READS_AT_ONCE, (node) => timeOf(foldersOf(node, table), storage));
      return all.reduce((a, b) => (b.at > a.at ? b : a));
    },
    async placementOf(keyspace) {
      const own = replication?.get(keyspace);
      return members && own && { members, replication: own };
    },
  };
}

/** A type that no file knows is that of a column with no value at all. */
async function userTypesInFiles(files: readonly NodeFile[], storage: Storage): Promise<UserTypes> {
  const layouts = await mapConcurrently(files, READS_AT_ONCE, async (file) => {
    const { key, clustering, statics, regulars } = (await SSTable.open(storage, file)).header;
    return [key, ...clustering, ...statics, ...regulars];
  });
  return userTypesIn(layouts.flat().map(({ type }) => type));
}

function uncheckedNote(nodeCount: number): string {
  const merged = nodeCount === 1 ? 'this one node' : `these ${nodeCount} nodes together`;
  return `Coverage is unchecked: without the keyspaces system and system_schema it cannot show the ring, so the answer is what ${merged} held.`;
}

/** Undefined unless every node shows its place in the ring. */
async function membersOf(
  nodes: readonly SnapshotNode[],
  systems: readonly SystemTables[],
): Promise<Member[] | undefined> {
  const views = await mapConcurrently(systems, READS_AT_ONCE, (system) => system.ring());
  if (!views.every((view) => view !== undefined)) return undefined;
  const names = nodes.map(({ name }) => name);
  refuseIfRepeated(views, names);
  refuseIfRingsDiffer(views, names);
  return views[0]!.map((member) => {
    const node = views.findIndex(([own]) => own!.hostId === member.hostId);
    return node < 0 ? member : { ...member, node };
  });
}

/** One node's files of one table. */
async function filesIn(folders: readonly Folder[], storage: Storage): Promise<NodeFile[]> {
  const main = folders.find(({ files }) => files.has(MANIFEST));
  const manifest = `${(main ?? folders[0]!).path}/${MANIFEST}`;
  if (!main) throw new RingscanError('NOT_FOUND', `The backup is unfinished: it lacks the file ${manifest}.`);
  const { files: names } = await readManifest(main, storage);
  // An index has its files in a folder whose name begins with a dot.
  const own = names.filter((name) => !/^\.\w[^/]*\/[^/]+$/.test(name));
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
    const message = `${folder.path}/${stray} is not in ${manifest}, so files of several snapshots or nodes are mixed, or one lacks its manifest.`;
    throw new RingscanError('CORRUPT_DATA', message);
  }
  return starts.map((start) => {
    const { path, files } = homeOf(start);
    return describeSSTable(`${path}/${start}`, (file) => files.get(file.slice(path.length + 1))?.bytes);
  });
}
