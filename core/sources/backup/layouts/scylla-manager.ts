// Scylla Manager's layout, in a bucket or a folder:
//
//   backup/meta/cluster/C/dc/D/node/N/task_T_tag_G_manifest.json.gz, with .tmp until the backup is finished
//   backup/schema/cluster/C/task_T_tag_G_schema_with_internals.json.gz, from ScyllaDB 6.0
//   backup/sst/cluster/C/dc/D/node/N/keyspace/K/table/NAME/ID/    the files of all backups, mixed
//
// Nothing lists the cluster's nodes, and a backup goes on without those that are down, as long as every range has a
// replica. So every node that may hold a range is merged, and any other that the location knows of counts as missing.
import { mapConcurrently } from '../../../concurrently.ts';
import { isSystemKeyspace, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { grouped } from '../../../grouped.ts';
import type { Listed, Storage } from '../../../storage.ts';
import { counted } from '../../../values/quantities.ts';
import { StoredFile } from '../files.ts';
import { describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import {
  type Backup,
  type Contents,
  distinctTables,
  type Endpoint,
  type Found,
  isSameTable,
  missingTable,
  type NodeFile,
  type Placement,
  READS_AT_ONCE,
  refuseIfSeveral,
  unknownRing,
} from './backup.ts';
import { type ClusterSchema, type Entry, readManagerManifest, readManagerSchema } from './scylla-manager-files.ts';
import { keyspacesWithTablets, refuseIfDerived } from './scylla-snapshots.ts';
import { SystemTables } from './system-tables.ts';

const IN_NODE = /^([^/]+)\/dc\/([^/]+)\/node\/([^/]+)\/(.+)$/;
const MANIFEST = /^task_([^/_]+)_tag_(sm_\d{14}UTC)_manifest\.json\.gz(\.tmp)?$/;
const VERSIONED = /^(.+)\.(sm_\d{14}UTC)$/;

interface Node {
  /** The folder `backup`. */
  readonly root: string;
  readonly cluster: string;
  readonly datacenter: string;
  readonly id: string;
}

interface ListedManifest extends Node {
  readonly task: string;
  readonly tag: string;
  readonly isFinished: boolean;
  readonly file: StoredFile;
}

/** None if the locations are not Scylla Manager's. It may give each datacenter a bucket of its own. */
export async function managerBackups(storage: Storage, locations: readonly string[]): Promise<Found[]> {
  const listings = await Promise.all(locations.map((location) => metaFilesIn(storage, location)));
  const other = listings.findIndex((files) => !files.some(({ name }) => MANIFEST.test(name)));
  if (listings.every((files) => !files.some(({ name }) => MANIFEST.test(name)))) return [];
  if (other >= 0)
    throw new RingscanError(
      'USAGE',
      `${locations[other]} holds no backup of Scylla Manager, as the other locations do.`,
    );

  const files = listings.flat();
  const manifests = files.flatMap(({ node, name, file }): ListedManifest[] => {
    const [, task, tag = '', temporary] = MANIFEST.exec(name) ?? [];
    return task === undefined || Number.isNaN(timeIn(tag))
      ? []
      : [{ ...node, task, tag, isFinished: !temporary, file }];
  });
  const backups = grouped(manifests, ({ cluster, task, tag }) => `${cluster} ${task} ${tag}`);
  const sharedTags = new Set(grouped(backups, ([first]) => first!.tag).flatMap(([, second]) => second?.[0]!.tag ?? []));
  const clusters = new Set(manifests.map(({ cluster }) => cluster));
  const nodes = [...new Map(files.map(({ node }) => [`${node.cluster} ${node.id}`, node])).values()];

  return backups.map((own) => {
    const { root, cluster, task, tag } = own[0]!;
    const name = sharedTags.has(tag) ? `${tag}-${task}` : tag;
    const byNode = grouped(own, ({ id }) => id).map((each) => each.find(({ isFinished }) => isFinished) ?? each[0]!);
    byNode.sort((a, b) => a.id.localeCompare(b.id));
    const unfinished = byNode.filter(({ isFinished }) => !isFinished).map(({ id }) => id);
    const ofCluster = nodes.filter((node) => node.cluster === cluster);
    const backup: Backup = {
      name,
      kind: 'Scylla Manager',
      takenAt: timeIn(tag),
      nodes: byNode.map(({ id }) => id),
      datacenters: byNode.map(({ datacenter }) => datacenter),
      version: String(byNode.map(({ id, file }) => `${id} ${file.size}`)),
      lacks: unfinished.length > 0 ? `it is unfinished on ${unfinished.join(', ')}` : undefined,
      doubt:
        clusters.size > 1
          ? `it is of only one of the ${clusters.size} clusters at its location. Choose a backup with --backup-name, or give one cluster's folder, as ${root}/meta/cluster/${cluster}`
          : undefined,
      open: () => open(storage, byNode, ofCluster),
    };
    return { name, takenAt: backup.takenAt, read: async () => backup };
  });
}

/** A location holds the folder `backup`, or is that, or one cluster's folder of manifests. */
async function metaFilesIn(
  storage: Storage,
  location: string,
): Promise<{ node: Node; name: string; file: StoredFile }[]> {
  const [, inner, cluster] = /^(.*\/backup)(?:\/meta\/cluster\/([^/]+))?$/.exec(location) ?? [];
  for (const root of [inner ?? [], cluster ? [] : `${location}/backup`].flat()) {
    const folder = `${root}/meta/cluster`;
    const files = await storage.list(cluster ? location : folder);
    if (files.length === 0) continue;
    return files.flatMap((listed) => {
      const path = cluster ? `${cluster}/${listed.name}` : listed.name;
      const found = nodeIn(root, path);
      return found ? { ...found, file: new StoredFile(storage, `${folder}/${path}`, listed.bytes) } : [];
    });
  }
  return [];
}

function nodeIn(root: string, path: string): { node: Node; name: string } | undefined {
  const [, cluster = '', datacenter = '', id = '', name] = IN_NODE.exec(path) ?? [];
  return name === undefined ? undefined : { node: { root, cluster, datacenter, id }, name };
}

function timeIn(tag: string): number {
  return Date.parse(tag.replace(/^sm_(....)(..)(..)(..)(..)(..)UTC$/, '$1-$2-$3T$4:$5:$6Z'));
}

async function open(storage: Storage, nodes: readonly ListedManifest[], known: readonly Node[]): Promise<Contents> {
  const [manifests, schema, absent] = await Promise.all([
    mapConcurrently(nodes, READS_AT_ONCE, ({ file }) => readManagerManifest(file)),
    schemaOf(storage, nodes),
    absentNodes(storage, nodes, known),
  ]);
  const entries = manifests.flatMap(({ index }) => index);
  const nameOf = ({ keyspace, table }: Entry): TableName => ({ keyspace, name: table });
  const tables = distinctTables(entries.map(nameOf));
  const entriesOf = (table: TableName, among: readonly Entry[]): Entry[] =>
    among.filter((entry) => isSameTable(nameOf(entry), table));
  const filesOn = async (node: number, table: TableName): Promise<NodeFile[] | undefined> => {
    const [entry] = entriesOf(table, manifests[node]!.index);
    return entry && filesOfEntry(storage, nodes[node]!, entry);
  };
  const system = new SystemTables(storage, async (table) => {
    const files = await filesOn(0, table);
    if (!files && !schema && table.name === 'dropped_columns') throw missingTable(table, nodes[0]!.id);
    if (files?.[0]?.fault !== undefined) throw new RingscanError('CORRUPT_DATA', files[0].fault);
    return files;
  });

  async function placementOf(keyspace: string): Promise<Placement> {
    const replication = schema?.replication.get(keyspace) ?? (await system.replication())?.get(keyspace);
    if (!replication) throw unknownRing(`its schema does not say how ${keyspace} is replicated`);
    const hasTablets =
      entries.some((entry) => entry.keyspace === keyspace && entry.replication_type === 'tablets') ||
      (schema?.withTablets ?? (await keyspacesWithTablets(system)))?.includes(keyspace);
    const present = nodes.map(({ id, datacenter }, node): Endpoint => {
      const { rack, tokens } = manifests[node]!;
      return { name: id, datacenter, rack: rack ?? '', tokens, node };
    });
    // Older manifests name no rack.
    const needsRacks =
      !replication.class?.endsWith('SimpleStrategy') && Object.values(replication).some((factor) => Number(factor) > 1);
    const isPlaced = present.every(({ rack, tokens }) => tokens.length > 0 && (rack !== '' || !needsRacks));
    return {
      replication,
      endpoints: [...present, ...absent],
      candidates: isPlaced && !hasTablets ? 'by tokens' : 'all',
    };
  }

  return {
    tables,
    notes: [`It has ${counted(nodes.length, 'node')}. Scylla Manager does not record how many the cluster had.`],
    async describe(name) {
      const table = schema ? schema.table(name) : await system.describe(name);
      if (!table) refuseIfDerived(name);
      const [unknown] = table?.unknownTypes ?? [];
      if (unknown === undefined) return table;
      throw new RingscanError('CORRUPT_DATA', `The backup's schema does not define the type ${unknown}.`);
    },
    filesOf(table) {
      const folders = entriesOf(table, entries).map(({ table: name, version }) => `${name}-${version}`);
      refuseIfSeveral(folders, table);
      return mapConcurrently([...nodes.keys()], READS_AT_ONCE, async (node) => {
        const files = await filesOn(node, table);
        if (!files) throw missingTable(table, nodes[node]!.id);
        return files;
      });
    },
    placementOf,
    async absentTables() {
      const all = schema?.names ?? (await system.tables());
      const isLeftOut = (table: TableName): boolean =>
        !isSystemKeyspace(table.keyspace) && !tables.some((each) => isSameTable(each, table));
      // A task may be of any choice of tables.
      return all && { lost: [], leftOut: all.filter(isLeftOut) };
    },
  };
}

/** Undefined before ScyllaDB 6.0, whose description lacks too much. Its backups hold `system_schema`. */
async function schemaOf(storage: Storage, nodes: readonly ListedManifest[]): Promise<ClusterSchema | undefined> {
  const { cluster, task, tag } = nodes[0]!;
  const name = `task_${task}_tag_${tag}_schema_with_internals.json.gz`;
  for (const root of new Set(nodes.map((node) => node.root))) {
    const folder = `${root}/schema/cluster/${cluster}`;
    const listed = (await storage.list(folder)).find((file) => file.name === name);
    if (listed) return readManagerSchema(new StoredFile(storage, `${folder}/${name}`, listed.bytes));
  }
  return undefined;
}

/** Those that have manifests or SSTables of other backups. Nothing tells one that had left from one whose manifest is lost. */
async function absentNodes(storage: Storage, present: readonly Node[], known: readonly Node[]): Promise<Endpoint[]> {
  const { cluster } = present[0]!;
  const withFiles = await mapConcurrently([...new Set(known.map(({ root }) => root))], 1, async (root) => {
    const files = await storage.list(`${root}/sst/cluster/${cluster}`, {
      among: /\/node\/[^/]+\/keyspace$/,
      name: 'system_schema',
    });
    return files.flatMap(({ name }) => nodeIn(root, `${cluster}/${name}`)?.node ?? []);
  });
  const others = new Map([...known, ...withFiles.flat()].map((node) => [node.id, node]));
  for (const { id } of present) others.delete(id);
  return [...others.values()].map(({ id, datacenter }) => ({ name: id, datacenter, rack: '', tokens: [] }));
}

async function filesOfEntry(storage: Storage, node: ListedManifest, entry: Entry): Promise<NodeFile[]> {
  if (entry.files.length === 0) return [];
  const { root, cluster, datacenter, id, tag, file: manifest } = node;
  const folder = `${root}/sst/cluster/${cluster}/dc/${datacenter}/node/${id}/keyspace/${entry.keyspace}/table/${entry.table}/${entry.version}`;
  const stored = asOf(tag, await storage.list(folder));
  const listed = new Set(entry.files);
  const sizeOf = (name: string): number | undefined => (listed.has(name) ? stored.get(name)?.bytes : undefined);
  const lost = entry.files.find((name) => !stored.has(name));
  if (lost !== undefined) throw new RingscanError('NOT_FOUND', `The backup lacks the file ${folder}/${lost}.`);

  const bytes = [...listed].reduce((sum, name) => sum + sizeOf(name)!, 0);
  // The size may also count ScyllaDB's own manifests, where those are kept.
  const mayHave = (name: string): number => stored.get(name)?.bytes ?? Infinity;
  const spare = entry.scylla_manifests.reduce((sum, name) => sum + mayHave(name), 0);
  const fault =
    entry.size && (entry.size < bytes || entry.size > bytes + spare)
      ? `The files in ${folder} have ${bytes} bytes, and ${manifest.path} says ${entry.size}, so one is cut short or was replaced.`
      : undefined;
  return sstablesAmong(entry.files).map((start) => {
    const descriptor = describeSSTable(`${folder}/${start}`, (path) => sizeOf(path.slice(folder.length + 1)));
    const suffixes = [...Object.keys(descriptor.sizes), 'Digest.crc32'].flatMap((component) => {
      const name = `${start}-${component}`;
      const suffix = stored.get(name)?.name.slice(name.length);
      return suffix ? [[component, suffix] as const] : [];
    });
    return { ...descriptor, suffixes: suffixes.length > 0 ? Object.fromEntries(suffixes) : undefined, fault };
  });
}

/** By its plain name, each file as one backup had it. A backup that replaces a file adds its own tag to the old one's name. */
export function asOf(tag: string, files: readonly Listed[]): Map<string, Listed> {
  const versions = files.map((file) => {
    const [, name = file.name, replacedBy = '~'] = VERSIONED.exec(file.name) ?? [];
    return { file, name, replacedBy };
  });
  const later = versions.filter(({ replacedBy }) => replacedBy > tag);
  later.sort((a, b) => (a.replacedBy < b.replacedBy ? 1 : a.replacedBy > b.replacedBy ? -1 : 0));
  return new Map(later.map(({ name, file }) => [name, file]));
}
