// What a node's data folder says of the ring, for a snapshot in it that lacks the system's keyspaces.
//
// Its live system tables differ from a snapshot's in three ways. Compaction replaces their files while they are read.
// They may be newer than the snapshot. And a node flushes what it learns of its peers only once an hour, so on disk a
// new cluster's node looks as if it were alone.
import { dirname } from 'node:path/posix';
import type { UserTypes } from '../../../cql/cql-type.ts';
import type { TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { formatInet } from '../../../values/inet.ts';
import { FileFault } from '../files.ts';
import { type Descriptor, describeSSTable, sstablesAmong } from '../sstable/descriptor.ts';
import { SSTable } from '../sstable/sstable.ts';
import { listIfAllowed, tableInFolder } from './backup.ts';
import type { Replication } from './schema.ts';
import { onlyTag } from './snapshot-folders.ts';
import { type KnownNode, SystemTables } from './system-tables.ts';

/** What was so when the snapshot was taken, unless it says otherwise. */
export interface LiveFacts {
  /** As it is now: the node itself, and then its peers. */
  readonly ring: readonly KnownNode[] | undefined;
  /** The addresses of the peers that `ring` may lack. Undefined if there could be any. */
  readonly unflushedPeers: readonly string[] | undefined;
  readonly hasLostPeer: boolean;
  readonly replication: ReadonlyMap<string, Replication> | undefined;
  readonly userTypes: ReadonlyMap<string, UserTypes>;
}

/** By `keyspace.table`, the size of each live file, by its path. */
type Listing = ReadonlyMap<string, ReadonlyMap<string, number>>;

const READ = ['system.local', 'system.peers', 'system_schema.keyspaces', 'system_schema.types'];
/** Nothing flushes these but what flushes `system.peers` too. */
const FLUSHED_WITH_PEERS = ['system.peers', 'system.size_estimates', 'system.compaction_history'];
const ATTEMPTS = 5;
const PEERS_TABLE_ID = Buffer.from('37f71aca7dc2383ba70672528af04d4f', 'hex');
/** The table's id, and the partition key with its length. */
const MOST_MENTION_BYTES = PEERS_TABLE_ID.length + 17;
const SEGMENT_OPTIONS_AT = 12;
const BLOCK_BYTES = 4 * 1024 * 1024;
/** What a segment held that was closed this long before the newest has been flushed. */
const FLUSHED_AFTER_MS = 2 * 3_600_000;

/** `roots` are one node's data folders. Undefined if they have no system tables that can be read. */
export async function liveFacts(
  storage: Storage,
  roots: readonly string[],
  tag: string,
  takenAt: number,
): Promise<LiveFacts | undefined> {
  // A keyspace's folder may be a bucket, and then no data folder lies above it.
  if (roots.some((root) => /^\w+:\/$/.test(root))) return undefined;
  const spelled = (listing: Listing): string => String(READ.map((table) => [...(listing.get(table) ?? [])].sort()));
  let listing = await liveFiles(storage, roots, tag);
  for (let attempt = 0; attempt < ATTEMPTS && listing.has('system.local'); attempt++) {
    const logged = await peersInCommitLog(storage, roots);
    const facts = await factsIn(listing, logged, storage, takenAt).catch((error: unknown) => {
      if (!(error instanceof FileFault)) throw error;
    });
    const before = listing;
    listing = await liveFiles(storage, roots, tag);
    if (spelled(listing) === spelled(before)) return facts ?? undefined;
  }
  return undefined;
}

async function factsIn(
  listing: Listing,
  logged: readonly string[] | undefined,
  storage: Storage,
  takenAt: number,
): Promise<LiveFacts> {
  const filesOf = ({ keyspace, name }: TableName): Descriptor[] => finishedAmong(listing.get(`${keyspace}.${name}`));
  const system = new SystemTables(storage, async (table) => filesOf(table));
  let hasLostPeer = false;
  for (const file of filesOf({ keyspace: 'system', name: 'peers' })) {
    const sstable = await SSTable.open(storage, file);
    hasLostPeer ||= (await sstable.partitionsIn(sstable.whole)).some(({ deletedAt }) => deletedAt > takenAt * 1000);
  }
  return {
    ring: await system.ring(),
    unflushedPeers: logged ?? (FLUSHED_WITH_PEERS.some((table) => listing.has(table)) ? [] : undefined),
    hasLostPeer,
    replication: await system.replication(takenAt),
    userTypes: await system.userTypes(takenAt),
  };
}

async function liveFiles(storage: Storage, roots: readonly string[], tag: string): Promise<Listing> {
  const listing = new Map<string, Map<string, number>>();
  for (const root of roots) {
    for (const keyspace of ['system', 'system_schema']) {
      for (const { name, bytes } of await listIfAllowed(storage, `${root}/${keyspace}`, onlyTag(tag))) {
        const [, folder] = /^([^/]+)\/[^/.][^/]*\.db$/.exec(name) ?? [];
        const table = folder && `${keyspace}.${tableInFolder(folder)}`;
        if (table) listing.set(table, (listing.get(table) ?? new Map()).set(`${root}/${keyspace}/${name}`, bytes));
      }
    }
  }
  return listing;
}

/** An SSTable that lacks a component is being written or removed, and its rows are elsewhere too. */
function finishedAmong(sizes: ReadonlyMap<string, number> = new Map()): Descriptor[] {
  const paths = [...sizes.keys()].filter((path) => path.endsWith('-Data.db'));
  return paths.flatMap((path) => {
    const [start] = sstablesAmong([path.slice(dirname(path).length + 1)]);
    try {
      return describeSSTable(`${dirname(path)}/${start}`, (file) => sizes.get(file));
    } catch (error) {
      if (error instanceof RingscanError && error.code === 'NOT_FOUND') return [];
      throw error;
    }
  });
}

/** Undefined unless the commit log lies beside the data folder, as it does by default, and is stored plain. */
async function peersInCommitLog(storage: Storage, roots: readonly string[]): Promise<string[] | undefined> {
  if (/^\w+:\/\/[^/]*$/.test(roots[0]!)) return undefined;
  const folder = `${dirname(roots[0]!)}/commitlog`;
  const segments = (await listIfAllowed(storage, folder)).filter(({ name }) => /^CommitLog-[\d-]+\.log$/.test(name));
  if (segments.length === 0) return undefined;
  const newest = Math.max(...segments.map(({ modified }) => modified));
  const addresses = new Set<string>();
  const block = Buffer.allocUnsafe(BLOCK_BYTES + MOST_MENTION_BYTES);
  for (const { name, bytes } of segments.filter(({ modified }) => modified > newest - FLUSHED_AFTER_MS)) {
    for (let offset = 0; offset < bytes; offset += BLOCK_BYTES) {
      // A segment that has gone since it was listed was flushed.
      const read = block.subarray(0, (await storage.read(`${folder}/${name}`, offset, block)) ?? 0);
      // Its options name its compression or cipher. One that is not yet in use has none at all.
      if (offset === 0 && read.length > SEGMENT_OPTIONS_AT + 2 && read.readUInt16BE(SEGMENT_OPTIONS_AT) > '{}'.length)
        return undefined;
      for (const address of peersMentioned(read)) addresses.add(address);
    }
  }
  return [...addresses];
}

/** A write begins with its table's id and its partition key, which in `system.peers` is an address. */
function* peersMentioned(log: Buffer): Generator<string> {
  for (let at = log.indexOf(PEERS_TABLE_ID); at >= 0; at = log.indexOf(PEERS_TABLE_ID, at + 1)) {
    const start = at + PEERS_TABLE_ID.length + 1;
    const length = log[start - 1];
    if ((length === 4 || length === 16) && start + length <= log.length)
      yield formatInet(log.subarray(start, start + length));
  }
}
