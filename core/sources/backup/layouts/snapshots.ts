// The backups that `nodetool snapshot` makes: each tag is one, over all the nodes that were given.
import { basename } from 'node:path/posix';
import { mapConcurrently } from '../../../concurrently.ts';
import { isSystemKeyspace, type TableName } from '../../../cql/table.ts';
import { grouped } from '../../../grouped.ts';
import type { Storage } from '../../../storage.ts';
import { formatAge } from '../../../values/quantities.ts';
import {
  type AbsentTables,
  type Allowances,
  type Backup,
  type Contents,
  distinctTables,
  type Found,
  isSameTable,
  missingTable,
  type NodeFile,
  READS_AT_ONCE,
  refuseIfSeveral,
  type TableTime,
  UNCHECKED,
} from './backup.ts';
import { type LiveFacts, liveFacts } from './data-folder.ts';
import type { Describing } from './given-schema.ts';
import type { Schema } from './schema.ts';
import { isOfScylla, isTruncation, ScyllaSnapshot } from './scylla-snapshots.ts';
import { filesIn, readManifest } from './snapshot-files.ts';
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
import { describeTable } from './snapshot-schema.ts';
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

  const evidence = { storage, latest, given, isScyllas, filesOf };
  const foldersFor = (table: TableName): Folder[] =>
    [nodes[latestNode]!, ...nodes].flatMap((node) => foldersOf(node, table));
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
    describe: (table) => describeTable(table, { ...evidence, folders: foldersFor(table) }),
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
