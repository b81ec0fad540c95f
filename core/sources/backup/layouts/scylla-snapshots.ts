// Where ScyllaDB's `nodetool` snapshots differ from Cassandra's.
import * as z from 'zod';
import { mapConcurrently } from '../../../concurrently.ts';
import { isSystemKeyspace, replicasOf, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { isSameTable, OR_UNCHECKED, parseJsonFile, type Placement, READS_AT_ONCE, unknownRing } from './backup.ts';
import { settledTablets, type TabletMap, tabletMapsIn } from './scylla-tablets.ts';
import type { Folder } from './snapshot-folders.ts';
import type { Witness } from './snapshot-ring.ts';
import type { SystemTables } from './system-tables.ts';

const OWN_FILE = /-Scylla\.db$|^m[st]-/;
const KEYSPACES = { keyspace: 'system_schema', name: 'scylla_keyspaces' };
/** In the year 9999. */
const LAST_SECOND = 253_402_300_799;

/** It leaves out a list that is empty. */
const manifestSchema = z.object({
  created_at: z.string().nullish(),
  manifest: z.object({ scope: z.string().default('node') }).optional(),
  snapshot: z.object({ created_at: z.number().min(0).max(LAST_SECOND).nullish() }).optional(),
  table: z.object({ tablets_type: z.string().nullish() }).optional(),
  sstables: z.array(z.object({ toc_name: z.string() })).nullish(),
});

export interface SnapshotManifest {
  /** The name of each Data.db. */
  readonly files?: readonly string[];
  readonly created_at?: string | null;
  readonly hasTablets?: boolean;
}

/** Undefined if it is written as Cassandra's is, which ScyllaDB did until 2026. */
export function scyllaManifestIn(text: string, path: string): SnapshotManifest | undefined {
  if (!/"(manifest|sstables)"\s*:|^\s*\{\s*\}\s*$/.test(text)) return undefined;
  const { manifest, snapshot, table, sstables, created_at } = parseJsonFile(manifestSchema, text, path);
  if (manifest && manifest.scope !== 'node') {
    const message = `${path} is of ScyllaDB's own backup of a cluster (scope ${manifest.scope}), which ringscan cannot read. Use a \`nodetool\` snapshot, or Scylla Manager's backup.`;
    throw new RingscanError('UNSUPPORTED', message);
  }
  return {
    files: (sstables ?? []).map(({ toc_name }) => toc_name.replace(/-TOC\.txt$/, '-Data.db')),
    created_at: snapshot?.created_at ? new Date(snapshot.created_at * 1000).toISOString() : created_at,
    hasTablets: table?.tablets_type ? table.tablets_type !== 'none' : undefined,
  };
}

export function isOfScylla(folders: readonly Folder[]): boolean {
  const isOwn = ({ keyspace, name }: Folder): boolean => isSystemKeyspace(keyspace) && /^(scylla_|tablets$)/.test(name);
  return folders.some(isOwn) || hasOwnFiles(folders);
}

/** Before ScyllaDB truncates a table, it takes a snapshot that is named after the time and the table. */
export function isTruncation(folders: readonly Folder[]): boolean {
  return isOfScylla(folders) && folders.some(({ tag, name }) => /^\d{13}-(.+)$/.exec(tag)?.[1] === name);
}

/** For a table that its schema does not describe. ScyllaDB keeps tables for its indexes, its CDC and its transactions. */
export function refuseIfDerived({ keyspace, name }: TableName): void {
  if (!/(_index|_scylla_cdc_log|\$paxos)$/.test(name)) return;
  const message = `${keyspace}.${name} is one of ScyllaDB's own tables for an index, CDC or transactions, which ringscan cannot read from a backup. Query its base table.`;
  throw new RingscanError('UNSUPPORTED', message);
}

export async function keyspacesWithTablets(system: SystemTables): Promise<string[] | undefined> {
  const rows = await system.rowsOf(KEYSPACES);
  return rows?.filter((row) => row.has('initial_tablets')).map((row) => String(row.get('keyspace_name')));
}

export class ScyllaSnapshot {
  readonly #folders: readonly Folder[];
  readonly #nodes: readonly Witness[];
  readonly #manifestOf: (folder: Folder) => Promise<SnapshotManifest>;
  /** Its schema.cql does not say when a column was dropped. */
  readonly #lacksDrops: boolean;
  #maps: Promise<(TabletMap[] | undefined)[]> | undefined;

  constructor(
    folders: readonly Folder[],
    nodes: readonly Witness[],
    manifestOf: (folder: Folder) => Promise<SnapshotManifest>,
  ) {
    this.#folders = folders;
    this.#nodes = nodes;
    this.#manifestOf = manifestOf;
    const drops = { keyspace: 'system_schema', name: 'dropped_columns' };
    this.#lacksDrops = hasOwnFiles(folders) && !folders.some((folder) => isSameTable(folder, drops));
  }

  get notes(): string[] {
    const note = 'It has no system_schema, so a column that was dropped and added again would show its old values.';
    return this.#lacksDrops ? [note] : [];
  }

  /** Corrects what the nodes' tokens say. `system` is of the node that took its snapshot last. */
  async placementOf(keyspace: string, byTokens: Placement, system: SystemTables): Promise<Placement> {
    if (this.#lacksDrops) {
      const message = `The snapshot lacks system_schema.dropped_columns, and ScyllaDB's schema.cql does not say which columns were dropped and added again. Take the snapshot of all keyspaces. ${OR_UNCHECKED}`;
      throw new RingscanError('NOT_FOUND', message);
    }
    const folders = this.#folders.filter((folder) => folder.keyspace === keyspace);
    const tables = [...new Map(folders.map((folder) => [folder.name, folder])).values()];
    const maps = await (this.#maps ??= mapConcurrently(this.#nodes, READS_AT_ONCE, async (node) => {
      const rows = await node.system.rowsOf({ keyspace: 'system', name: 'tablets' });
      return rows && tabletMapsIn(rows);
    }));
    const known = maps.filter((each) => each !== undefined);
    const isListed = tables.some((table) => known.some((own) => mapOf(table, own)));
    if (!isListed && !(await this.#hasTablets(keyspace, tables, system))) return byTokens;

    const { endpoints, replication } = byTokens;
    if (known.length < maps.length) {
      const replicas = Object.values(replicasOf(replication)!).reduce((sum, factor) => sum + factor, 0);
      if (replicas > 1 || endpoints.length === 1) return { ...byTokens, candidates: 'all' };
      throw unknownRing(
        `it lacks system.tablets, and keyspace ${keyspace} has one replica of each tablet, which may have been moving`,
      );
    }
    const hosts = new Map(endpoints.map((endpoint) => [endpoint.hostId ?? '', endpoint]));
    const tablets = tables.map((table) => {
      const views = known.map((own) => mapOf(table, own));
      return [table.name, settledTablets(views, hosts)] as const;
    });
    return { ...byTokens, tablets: new Map(tablets) };
  }

  async #hasTablets(keyspace: string, [folder]: readonly Folder[], system: SystemTables): Promise<boolean> {
    const listed = await keyspacesWithTablets(system);
    if (listed) return listed.includes(keyspace);
    // A damaged manifest is reported if its table is asked for.
    const { hasTablets } = (folder && (await this.#manifestOf(folder).catch(() => undefined))) ?? {};
    if (hasTablets !== undefined) return hasTablets;
    // A version from before tablets never had that table.
    const isOlder =
      (await system.replication()) && !(await system.tables())?.some((each) => isSameTable(each, KEYSPACES));
    if (isOlder) return false;
    throw unknownRing(`it lacks system_schema.scylla_keyspaces, which says whether keyspace ${keyspace} has tablets`);
  }
}

function hasOwnFiles(folders: readonly Folder[]): boolean {
  return folders.some(({ files }) => [...files.keys()].some((name) => OWN_FILE.test(name)));
}

/** A copy's folder may have lost the table's id. */
function mapOf({ keyspace, name, tableFolder }: Folder, maps: readonly TabletMap[]): TabletMap | undefined {
  return maps.find((map) =>
    tableFolder === name ? map.keyspace === keyspace && map.name === name : tableFolder.endsWith(`-${map.id}`),
  );
}
