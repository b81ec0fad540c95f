// What every layout of a backup gives, whichever tool made it.
import { getBOMEncoding } from '@exodus/bytes/encoding.js';
import type { z } from 'zod';
import { isSystemKeyspace, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Listed, Only, Storage } from '../../../storage.ts';
import { validate } from '../../../validate.ts';
import { ofScylla, StoredFile } from '../files.ts';
import type { Descriptor } from '../sstable/descriptor.ts';
import type { Replication, StoredTable } from './schema.ts';

/** What whoever opens a backup allows. No request can set these. */
export interface Allowances {
  /** False reads the files that are there as all the data there is, where the backup cannot show that. Default true. */
  readonly coverageCheck?: boolean;
  /** Whether masked columns can be read, in the clear. Default false. */
  readonly unmask?: boolean;
}

/** A backup as far as a listing shows it. */
export interface Found {
  readonly name: string;
  readonly takenAt: number;
  /** Nobody took it, so it is read only by name. Cassandra takes such a snapshot of a table that it truncates. */
  readonly isAutomatic?: boolean;
  /** It is a data folder's current files. */
  readonly isLive?: boolean;
  read(): Promise<Backup>;
}

export interface Backup {
  readonly name: string;
  readonly kind: 'Medusa' | 'Scylla Manager' | 'nodetool snapshot' | 'bare SSTables' | 'data folder';
  /** Milliseconds since 1970, on the node that began first. */
  readonly takenAt: number;
  readonly nodes: readonly string[];
  /** Those of its nodes, if its listing tells them. */
  readonly datacenters?: readonly string[];
  /** Changes if files are added to it, or if its name is used again. */
  readonly version: string;
  /** Why it is not whole, if it is not. */
  readonly lacks?: string;
  /** Why it may not be. Then it is read only if it is asked for by name. */
  readonly doubt?: string;
  open(allowances: Allowances): Promise<Contents>;
}

export interface Contents {
  /** Also those that no schema describes, such as the system's own. */
  readonly tables: readonly TableName[];
  /** What a reader of any answer should know. */
  readonly notes: readonly string[];
  /** Undefined if the schema lacks it. */
  describe(table: TableName): Promise<StoredTable | undefined>;
  /** For each node. It refuses a table of which any node lacks a file. `isThorough` seeks hashes however long it takes. */
  filesOf(table: TableName, isThorough?: boolean): Promise<NodeFile[][]>;
  /** If its tables may have been taken at different times. Ask only once `filesOf` has found the table whole. */
  timeOf?(table: TableName): Promise<TableTime>;
  /** It refuses, with `unknownRing`, if the backup cannot show who holds this keyspace's rows. */
  placementOf(keyspace: string): Promise<Placement>;
  /** Undefined if the backup does not say which tables there were. */
  absentTables(): Promise<AbsentTables | undefined>;
}

/** The tables that the cluster had, and that the backup has no folder for. */
export interface AbsentTables {
  /** Those that were backed up. */
  readonly lost: readonly TableName[];
  /** Those of keyspaces that may have been left out on purpose. */
  readonly leftOut: readonly TableName[];
}

export interface TableTime {
  /** Milliseconds since 1970. */
  readonly at: number;
  /** False if only the time of a file tells it. */
  readonly isRecorded: boolean;
}

export interface NodeFile extends Descriptor {
  /** Set if it is known to be damaged. */
  readonly fault?: string;
  /** By path, what its manifest says of each file of its table. */
  readonly hashes?: ReadonlyMap<string, StoredHash>;
}

export interface StoredHash {
  readonly md5: string;
  readonly bytes: number;
}

/** A node of the cluster. */
export interface Endpoint {
  readonly name: string;
  readonly datacenter: string;
  readonly rack: string;
  readonly tokens: readonly bigint[];
  /** In hexadecimal, if it is known. */
  readonly hostId?: string;
  /** Its place among the backup's nodes, if it is there. */
  readonly node?: number;
}

export interface Placement {
  readonly endpoints: readonly Endpoint[];
  readonly replication: Replication;
  /** By table, where ScyllaDB's tablets place the rows and tokens do not. Undefined for one whose tablets are unknown. */
  readonly tablets?: ReadonlyMap<string, readonly Tablet[] | undefined>;
  /** Set if a range's replicas cannot be named: they are among all nodes, or among those that the tokens at hand give. */
  readonly candidates?: 'all' | 'by tokens';
}

/** The tokens from the end of the one before. */
export interface Tablet {
  readonly end: bigint;
  readonly replicas: readonly Endpoint[];
}

export const READS_AT_ONCE = 16;

export const UNCHECKED = 'Coverage is unchecked, as asked: the answer is what these files hold.';
export const OR_UNCHECKED = 'If these files are all that you want, give --no-coverage-check (coverageCheck: false).';

export function unknownRing(reason: string): RingscanError {
  return new RingscanError(
    'NOT_FOUND',
    `The backup's token ring is unknown, so nodes and their rows may be missing from it: ${reason}. ${OR_UNCHECKED}`,
  );
}

/** ScyllaDB may place rows by tablets while its nodes still list tokens, so its ring must not pass for Cassandra's. */
export function refuseIfScylla(tables: readonly TableName[]): void {
  const own = tables.find(({ keyspace, name }) => isSystemKeyspace(keyspace) && /^(scylla_|tablets$)/.test(name));
  if (own) throw ofScylla(`The backup holds ${own.keyspace}.${own.name}`);
}

export function isSameTable(a: TableName, b: TableName): boolean {
  return a.keyspace === b.keyspace && a.name === b.name;
}

/** The table whose files a folder such as `orders-5f1c…` holds. */
export function tableInFolder(folder: string): string {
  return folder.replace(/-[\da-f]{32}$/, '');
}

export async function readText(storage: Storage, path: string, bytes: number): Promise<string> {
  const whole = await new StoredFile(storage, path, bytes).whole();
  return new TextDecoder(getBOMEncoding(whole) ?? 'utf-8').decode(whole);
}

export function parseJsonFile<T>(schema: z.ZodType<T>, text: string, path: string): T {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new RingscanError('CORRUPT_DATA', `${path} is cut short, or is not JSON.`, { cause });
  }
  return validate(schema, json, path, 'CORRUPT_DATA');
}

export function outsideBackup(name: string, manifest: string): RingscanError {
  return new RingscanError(
    'CORRUPT_DATA',
    `${manifest} names ${JSON.stringify(name)}, which is no file of this backup.`,
  );
}

/** Whether a name could be that of one file or folder. */
export function isPlainName(name: string): boolean {
  return !/^\.{0,2}$|[/\\\0]/.test(name);
}

/** Two ids mean that the table was dropped and made again while the backup was taken. */
export function refuseIfSeveral(folders: readonly string[], { keyspace, name }: TableName): void {
  const withIds = [...new Set(folders)].filter((folder) => folder !== tableInFolder(folder));
  if (withIds.length <= 1) return;
  const message = `The backup holds different tables by the name ${keyspace}.${name}: ${withIds.join(' and ')}.`;
  throw new RingscanError('CORRUPT_DATA', message);
}

export function missingTable({ keyspace, name }: TableName, node: string): RingscanError {
  return new RingscanError('NOT_FOUND', `The backup lacks table ${keyspace}.${name} of node ${node}.`);
}

export function distinctTables(tables: readonly TableName[]): TableName[] {
  return [...new Map(tables.map(({ keyspace, name }) => [`${keyspace}.${name}`, { keyspace, name }])).values()];
}

/** For a folder that may lie outside the location that was given, and so outside what its reader may list. */
export function listIfAllowed(storage: Storage, folder: string, only?: Only): Promise<Listed[]> {
  return storage.list(folder, only).catch((error: unknown) => {
    if (error instanceof RingscanError && error.code === 'ACCESS_DENIED') return [];
    throw error;
  });
}
