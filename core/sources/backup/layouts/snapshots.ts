// The backups that `nodetool snapshot` makes: each tag is one, over all the nodes that were given.
import { basename } from 'node:path/posix';
import * as z from 'zod';
import { mapConcurrently } from '../../../concurrently.ts';
import type { UserTypes } from '../../../cql/cql-type.ts';
import { isSystemKeyspace, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { grouped } from '../../../grouped.ts';
import type { Storage } from '../../../storage.ts';
import { formatAge } from '../../../values/quantities.ts';
import { describeSSTable, formatOf, sstablesAmong } from '../sstable/descriptor.ts';
import { userTypesIn } from '../sstable/java-type.ts';
import { SSTable } from '../sstable/sstable.ts';
import {
  type AbsentTables,
  type Allowances,
  type Backup,
  type Contents,
  distinctTables,
  type Found,
  isPlainName,
  isSameTable,
  missingTable,
  type NodeFile,
  OR_UNCHECKED,
  outsideBackup,
  parseJsonFile,
  READS_AT_ONCE,
  readText,
  refuseIfSeveral,
  type TableTime,
  UNCHECKED,
} from './backup.ts';
import { unchangedFiles } from './current-files.ts';
import { type LiveFacts, liveFacts } from './data-folder.ts';
import { type Describing, overlaid } from './given-schema.ts';
import { GIVE_SCHEMA, refuseIfPacked } from './refusals.ts';
import { parseSchema, type Schema, type StoredTable } from './schema.ts';
import {
  isOfScylla,
  isTruncation,
  refuseIfDerived,
  scyllaManifestIn,
  ScyllaSnapshot,
  type SnapshotManifest,
} from './scylla-snapshots.ts';
import {
  findFolders,
  type Folder,
  type Listing,
  MANIFEST,
  nodesAmong,
  SCHEMA_FILE,
  type SnapshotNode,
} from './snapshot-folders.ts';
import { placementIn, ringOf, type Witness } from './snapshot-ring.ts';
import { SystemTables } from './system-tables.ts';

/** The tags that a server gives by itself: before it drops, truncates or rewrites a table, for a repair, or on a fault. */
const AUTOMATIC =
  /^(dropped|truncated|pre-(scrub|split|drop)|RepairedDataMismatch|DuplicateRows)-|^\d+-(upgrade|compact)-|^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** Cassandra puts the time in those, and in the tag of a snapshot that was given none. */
const TIME_IN_TAG = /^(?:(?:dropped|truncated|pre-scrub|pre-split)-)?([12]\d{12})(?:$|-)/;
/** Nobody lists these by name, so a snapshot that has one is of all keyspaces. */
const ONLY_IN_FULL = ['system_auth', 'system_distributed', 'system_traces'];
/** Snapshots that are further apart than this are hardly of one moment. */
const NEAR_MS = 10 * 60_000;

const BARE =
  'These are bare SSTables: writes that were not yet flushed are absent, and nothing shows that no file is missing.';

/** Bare SSTables may be given one that holds only their time. */
const manifestSchema = z
  .object({ files: z.array(z.string()).optional(), created_at: z.string().nullish() })
  .refine(({ files, created_at }) => files ?? created_at, 'It lists no files');

/** The folders of one tag. */
interface Tagged {
  readonly tag: string;
  readonly own: readonly Folder[];
  readonly nodes: readonly SnapshotNode[];
  readonly times: readonly number[];
  readonly takenAt: number;
  /** Whether they were taken out of Cassandra's own layout. */
  readonly isCopy: boolean;
  readonly schema: Schema | undefined;
}

/** With a `name`, the listing need hold all the files of only that one. */
export async function snapshotBackups(
  storage: Storage,
  locations: readonly string[],
  listing: Listing,
  name?: string,
  describing: Describing = {},
): Promise<Found[]> {
  const folders = await findFolders(storage, locations, listing, describing);
  const isInPlace = ({ path, tableFolder, tag }: Folder): boolean => path.endsWith(`/${tableFolder}/snapshots/${tag}`);
  const roots = [...new Set(folders.filter(isInPlace).map(({ root }) => root))];
  const wanted = folders.filter(({ tag }) => tag === (name ?? tag));
  const byTag = grouped(wanted, ({ tag }) => tag);
  const tagged = await mapConcurrently(byTag, READS_AT_ONCE, async (own): Promise<Tagged> => {
    const { tag } = own[0]!;
    const nodes = nodesAmong(own);
    const times = await Promise.all(nodes.map(async (node) => (await timeOf(node.folders, storage)).at));
    return {
      tag,
      own,
      nodes,
      times,
      takenAt: Math.min(...times),
      isCopy: !own.some(isInPlace),
      schema: describing.schema,
    };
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
      kind: isCopy && !own.some(({ files }) => files.has(MANIFEST)) ? 'bare SSTables' : 'nodetool snapshot',
      takenAt,
      nodes: nodes.map(({ name }) => name),
      version: `${times.join()} ${own.reduce((sum, { files }) => sum + files.size, 0)}`,
      lacks: absent.length > 0 ? missing : undefined,
      doubt: twinOf(each, tagged),
      open: (allowances) => open(each, storage, allowances),
    };
    // Whoever gives the snapshot's own folder has asked for it.
    const isGiven = locations.every((location) => own.some(({ path }) => path === location));
    const isAutomatic = !isGiven && (AUTOMATIC.test(basename(tag)) || isTruncation(own));
    return { name: tag, takenAt, isAutomatic, read: async () => backup };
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

async function readManifest({ path, files }: Folder, storage: Storage): Promise<SnapshotManifest> {
  const file = `${path}/${MANIFEST}`;
  const text = await readText(storage, file, files.get(MANIFEST)!.bytes);
  return scyllaManifestIn(text, file) ?? parseJsonFile(manifestSchema, text, file);
}

/** Before Cassandra 4.1 a manifest holds no time. Then its file's own is a first guess, which a copy may have changed. */
async function timeOf(folders: readonly Folder[], storage: Storage): Promise<TableTime> {
  const written = ({ files }: Folder): number => files.get(MANIFEST)?.modified ?? lastWritten(files);
  const listed = folders.filter(({ files }) => files.has(MANIFEST));
  const last = (listed.length > 0 ? listed : folders).reduce((a, b) => (written(b) > written(a) ? b : a));
  // A damaged manifest is reported if its table is asked for.
  const manifest = last.files.has(MANIFEST) ? await readManifest(last, storage).catch(() => undefined) : undefined;
  const recorded = Date.parse(manifest?.created_at ?? '') || Number(TIME_IN_TAG.exec(last.tag)?.[1]);
  return { at: recorded || written(last), isRecorded: Boolean(recorded) };
}

/** A schema may have been put beside the SSTables long after. */
function lastWritten(files: Folder['files']): number {
  return [...files].reduce((last, [name, { modified }]) => (name === SCHEMA_FILE ? last : Math.max(last, modified)), 0);
}

async function open(tagged: Tagged, storage: Storage, { coverageCheck = true }: Allowances): Promise<Contents> {
  const { tag, own, nodes, times, isCopy, schema: given } = tagged;
  const reading = { storage, coverageCheck, mayBeBare: isCopy || given !== undefined };
  const tables = distinctTables(own);
  const isScyllas = isOfScylla(own);
  const foldersOf = ({ folders }: SnapshotNode, table: TableName): Folder[] =>
    folders.filter((folder) => isSameTable(folder, table));
  function filesOf(table: TableName): Promise<NodeFile[][]> {
    refuseIfSeveral(
      nodes.flatMap((node) => foldersOf(node, table)).map(({ tableFolder }) => tableFolder),
      table,
    );
    return mapConcurrently(nodes, READS_AT_ONCE, async (node) => {
      if (foldersOf(node, table).length === 0) throw missingTable(table, node.name);
      return filesIn(foldersOf(node, table), reading);
    });
  }

  const witnesses = nodes.map((node, at): Witness => {
    const roots = [...new Set(node.folders.map(({ root }) => root))];
    let live: Promise<LiveFacts | undefined> | undefined;
    return {
      name: node.name,
      takenAt: times[at]!,
      system: new SystemTables(storage, async (table) =>
        foldersOf(node, table).length > 0 ? filesIn(foldersOf(node, table), reading) : undefined,
      ),
      live: async () => (isCopy || isScyllas ? undefined : (live ??= liveFacts(storage, roots, tag, times[at]!))),
    };
  });
  const latestNode = times.indexOf(Math.max(...times));
  const latest = witnesses[latestNode]!;
  const ring = await ringOf(witnesses);
  const scylla = isScyllas ? new ScyllaSnapshot(own, witnesses, (folder) => readManifest(folder, storage)) : undefined;
  const apartMs = Math.max(...times) - Math.min(...times);

  /** Cassandra leaves out of schema.cql the user types that only a collection or a tuple holds. */
  async function withUserTypes(schema: Schema, name: TableName): Promise<StoredTable> {
    let [table, known] = [schema.table(name)!, new Map() as UserTypes];
    for (const more of [() => latest.system.userTypes(), async () => (await latest.live())?.userTypes]) {
      if (table.unknownTypes.length === 0) break;
      known = new Map([...((await more())?.get(name.keyspace) ?? []), ...known]);
      table = schema.table(name, known)!;
    }
    if (table.unknownTypes.length === 0) return table;
    const inFiles = await userTypesInFiles((await filesOf(name)).flat(), storage);
    const guessed = schema.table(name, new Map([...inFiles, ...known]))!;
    return { ...guessed, looselyTyped: table.looselyTyped };
  }

  /** By the schema.cql beside its files, or else by the snapshot's own system tables. */
  async function ownTable(table: TableName): Promise<StoredTable | undefined> {
    const folders = [nodes[latestNode]!, ...nodes].flatMap((node) => foldersOf(node, table));
    const folder = folders.find(({ files }) => files.has(SCHEMA_FILE));
    if (!folder) return latest.system.describe(table);
    const path = `${folder.path}/${SCHEMA_FILE}`;
    const schema = parseSchema(
      await readText(storage, path, folder.files.get(SCHEMA_FILE)!.bytes),
      path,
      table.keyspace,
    );
    if (schema.table(table)) return latest.system.completed(await withUserTypes(schema, table));
    if (given?.table(table)) return undefined;
    if (isScyllas) refuseIfDerived(table);
    const message = `${path} does not describe ${table.keyspace}.${table.name}. It is cut short, or a folder above it was renamed.`;
    throw new RingscanError('CORRUPT_DATA', message);
  }
  const isBare = nodes.some(({ folders }) =>
    grouped(folders, ({ keyspace, name }) => `${keyspace}.${name}`).some(lacksManifest),
  );

  return {
    tables,
    notes: [
      ...(isBare && reading.mayBeBare ? [BARE] : []),
      ...(typeof ring === 'string' && !coverageCheck ? [UNCHECKED] : []),
      ...(scylla?.notes ?? []),
      ...(apartMs > NEAR_MS ? [`Its nodes took it ${formatAge(apartMs)} apart.`] : []),
    ],
    async describe(table) {
      const described = await ownTable(table);
      if (given?.table(table)) return latest.system.completed(overlaid(await withUserTypes(given, table), described));
      if (described) return described;
      const folder = own.find((each) => isSameTable(each, table));
      // A format that is too old has no schema.cql, and would be refused with one too.
      for (const start of sstablesAmong([...(folder?.files.keys() ?? [])])) formatOf(`${folder!.path}/${start}`);
      const other = given ? `, and ${given.path} does not describe ${table.keyspace}.${table.name}` : '';
      throw new RingscanError(
        'NOT_FOUND',
        `The backup lacks the file ${folder?.path}/${SCHEMA_FILE}${other}. ${GIVE_SCHEMA}.`,
      );
    },
    filesOf,
    async timeOf(table) {
      const all = await mapConcurrently(nodes, READS_AT_ONCE, (node) => timeOf(foldersOf(node, table), storage));
      return all.reduce((a, b) => (b.at < a.at ? b : a));
    },
    async placementOf(keyspace) {
      const byTokens = await placementIn(ring, keyspace, latest);
      return scylla?.placementOf(keyspace, byTokens, latest.system) ?? byTokens;
    },
    async absentTables() {
      const all = await latest.system.tables();
      // ScyllaDB lists its virtual tables among the system's.
      return (
        all &&
        absentAmong(
          all.filter(({ keyspace }) => !isScyllas || keyspace !== 'system'),
          tables,
        )
      );
    },
  };
}

function lacksManifest(folders: readonly Folder[]): boolean {
  return !folders.some(({ files }) => files.has(MANIFEST));
}

function absentAmong(all: readonly TableName[], held: readonly TableName[]): AbsentTables {
  const isFull = held.some(({ keyspace }) => ONLY_IN_FULL.includes(keyspace));
  const wasTaken = (table: TableName): boolean => isFull || held.some(({ keyspace }) => keyspace === table.keyspace);
  const absent = all.filter((table) => !held.some((each) => isSameTable(each, table)));
  return {
    lost: absent.filter(wasTaken),
    leftOut: absent.filter((table) => !wasTaken(table) && !isSystemKeyspace(table.keyspace)),
  };
}

/** A type that no file knows is that of a column with no value at all. */
export async function userTypesInFiles(files: readonly NodeFile[], storage: Storage): Promise<UserTypes> {
  const layouts = await mapConcurrently(files, READS_AT_ONCE, async (file) => {
    const { key, clustering, statics, regulars } = (await SSTable.open(storage, file)).header;
    return [key, ...clustering, ...statics, ...regulars];
  });
  return userTypesIn(layouts.flat().map(({ type }) => type));
}

/** One node's files of one table. */
async function filesIn(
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
