// What a node knew of its cluster, read from the backup of its own system tables.
import { Scope } from '../../../abort.ts';
import { mapConcurrently } from '../../../concurrently.ts';
import type { ColumnRow } from '../../../cql/columns.ts';
import type { UserTypes } from '../../../cql/cql-type.ts';
import { Arena } from '../../../cql/decode/arena.ts';
import { valueAt } from '../../../cql/decode/cells.ts';
import { splitEncoded } from '../../../cql/encoded-parts.ts';
import type { TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { formatInet } from '../../../values/inet.ts';
import { FileFault } from '../files.ts';
import { mergeRange } from '../merge/merge-range.ts';
import type { Descriptor } from '../sstable/descriptor.ts';
import { SSTable } from '../sstable/sstable.ts';
import { type Endpoint, isSameTable, READS_AT_ONCE } from './backup.ts';
import { parseSchema, type Replication, type StoredTable, storedTable, unreadableView } from './schema.ts';

const SCHEMA = parseSchema(
  `CREATE TABLE system.local (key text PRIMARY KEY, host_id uuid, broadcast_address inet, data_center text, rack text, tokens set<text>);
   CREATE TABLE system.peers (peer inet PRIMARY KEY, host_id uuid, data_center text, rack text, tokens set<text>);
   CREATE TABLE system.tablets (table_id uuid, last_token bigint, keyspace_name text static, table_name text static,
     tablet_count int static, base_table uuid static, replicas blob, new_replicas blob, PRIMARY KEY (table_id, last_token));
   CREATE TABLE system_schema.scylla_keyspaces (keyspace_name text PRIMARY KEY, initial_tablets int);
   CREATE TABLE system_schema.keyspaces (keyspace_name text PRIMARY KEY, replication frozen<map<text, text>>);
   CREATE TABLE system_schema.types (keyspace_name text, type_name text, field_names frozen<list<text>>,
     field_types frozen<list<text>>, PRIMARY KEY (keyspace_name, type_name));
   CREATE TABLE system_schema.tables (keyspace_name text, table_name text, id uuid, flags frozen<set<text>>,
     default_time_to_live int, gc_grace_seconds int, PRIMARY KEY (keyspace_name, table_name));
   CREATE TABLE system_schema.views (keyspace_name text, view_name text, PRIMARY KEY (keyspace_name, view_name));
   CREATE TABLE system_schema.columns (keyspace_name text, table_name text, column_name text, clustering_order text,
     kind text, position int, type text, PRIMARY KEY (keyspace_name, table_name, column_name));
   CREATE TABLE system_schema.column_masks (keyspace_name text, table_name text, column_name text,
     PRIMARY KEY (keyspace_name, table_name, column_name));
   CREATE TABLE system_schema.dropped_columns (keyspace_name text, table_name text, column_name text,
     dropped_time timestamp, PRIMARY KEY (keyspace_name, table_name, column_name))`,
  '',
);

/** Gives one node's files of a table, or undefined if the backup has none. */
export type SystemFiles = (table: TableName) => Promise<readonly Descriptor[] | undefined>;

export type Row = ReadonlyMap<string, Buffer>;

/** A row has this besides its columns: the latest write time of the column that it was read for. */
const WRITTEN = '';
const ATTEMPTS = 3;

export interface KnownNode extends Endpoint {
  readonly hostId: string;
  /** When its tokens were last written down, in milliseconds since 1970. */
  readonly writtenAt: number;
}

export class SystemTables {
  readonly #storage: Storage;
  readonly #filesOf: SystemFiles;
  readonly #read = new Map<string, Promise<Row[] | undefined>>();

  constructor(storage: Storage, filesOf: SystemFiles) {
    this.#storage = storage;
    this.#filesOf = filesOf;
  }

  /** The node itself, and then the others that hold tokens. */
  async ring(): Promise<KnownNode[] | undefined> {
    const [local, peers] = await Promise.all(['local', 'peers'].map((name) => this.#rows('system', name, 'tokens')));
    if (!local?.[0]?.has('tokens') || !peers) return undefined;
    return [local[0], ...peers.filter((row) => row.has('tokens'))].map((row) => {
      const address = row.get('peer') ?? row.get('broadcast_address');
      const hostId = row.get('host_id')?.toString('hex') ?? '';
      return {
        hostId,
        name: address ? formatInet(address) : hostId,
        datacenter: String(row.get('data_center')),
        rack: String(row.get('rack')),
        tokens: textsIn(row.get('tokens')).flatMap((token) => (/^-?\d+$/.test(token) ? BigInt(token) : [])),
        writtenAt: writtenAt(row),
      };
    });
  }

  /** Of the keyspaces that have not been altered since `asOf`. */
  async replication(asOf = Infinity): Promise<Map<string, Replication> | undefined> {
    const entries = (await this.#rows('system_schema', 'keyspaces', 'replication'))
      ?.filter((row) => writtenAt(row) <= asOf)
      .map((row) => {
        const texts = textsIn(row.get('replication'));
        const pairs = texts.flatMap((text, at) => (at % 2 === 0 ? [[text, texts[at + 1] ?? '']] : []));
        return [String(row.get('keyspace_name')), Object.fromEntries(pairs) as Replication] as const;
      });
    return entries && new Map(entries);
  }

  /** By keyspace, those that have not been altered since `asOf`. */
  async userTypes(asOf = Infinity): Promise<Map<string, UserTypes>> {
    const byKeyspace = new Map<string, Map<string, { name: string; type: string }[]>>();
    for (const row of (await this.#rows('system_schema', 'types', 'field_names')) ?? []) {
      if (writtenAt(row) > asOf) continue;
      const [keyspace, types] = [String(row.get('keyspace_name')), textsIn(row.get('field_types'))];
      const fields = textsIn(row.get('field_names')).map((name, at) => ({ name, type: types[at] ?? '' }));
      byKeyspace.set(keyspace, (byKeyspace.get(keyspace) ?? new Map()).set(String(row.get('type_name')), fields));
    }
    return byKeyspace;
  }

  async tables(): Promise<TableName[] | undefined> {
    return (await this.#rows('system_schema', 'tables'))?.map(tableOf);
  }

  /** As in the name of its folder. */
  async idOf(table: TableName): Promise<string | undefined> {
    return (await this.#rowsOf(table, 'tables'))[0]?.get('id')?.toString('hex');
  }

  /** Undefined if these tables do not describe it. */
  async describe(table: TableName): Promise<StoredTable | undefined> {
    const [[row], columnRows] = await Promise.all([this.#rowsOf(table, 'tables'), this.#rowsOf(table, 'columns')]);
    if (!row && (await this.#rowsOf(table, 'views')).length > 0) throw unreadableView(table);
    if (!row || columnRows.length === 0) return undefined;
    const columns = columnRows.map((column) => ({
      column_name: String(column.get('column_name')),
      kind: String(column.get('kind')) as ColumnRow['kind'],
      position: column.get('position')?.readInt32BE() ?? -1,
      clustering_order: String(column.get('clustering_order')),
      type: String(column.get('type')),
      isMasked: false,
    }));
    const [defaultTtl, graceSeconds] = ['default_time_to_live', 'gc_grace_seconds'].map((name) =>
      row.get(name)?.readInt32BE(),
    );
    const draft = { columns, dropped: new Map(), defaultTtl, graceSeconds, flags: textsIn(row.get('flags')) };
    const userTypes = (await this.userTypes()).get(table.keyspace) ?? new Map();
    const described = storedTable(table, draft, userTypes, 'system_schema');
    const [unknown] = described.unknownTypes;
    if (unknown === undefined) return this.completed(described);
    const message = `The backup's system_schema.types lacks the type ${unknown} of ${table.keyspace}.${table.name}. Copy all of system_schema, after \`nodetool flush\`.`;
    throw new RingscanError('NOT_FOUND', message);
  }

  /** Adds what some schema files leave out: which columns are masked, and when columns were dropped. */
  async completed(table: StoredTable): Promise<StoredTable> {
    const [masks, drops] = await Promise.all([
      this.#rowsOf(table, 'column_masks'),
      this.#rowsOf(table, 'dropped_columns'),
    ]);
    const masked = masks.map((row) => String(row.get('column_name')));
    const dropped = drops.map((row) => [String(row.get('column_name')), microsIn(row.get('dropped_time')!)] as const);
    return {
      ...table,
      columns: table.columns.map((column) => (masked.includes(column.name) ? { ...column, isMasked: true } : column)),
      dropped: new Map([...dropped, ...table.dropped]),
    };
  }

  /** Undefined if the backup lacks the table. They are not kept, since they may be many. */
  rowsOf(table: TableName): Promise<Row[] | undefined> {
    return this.#merge(table, undefined);
  }

  async #rowsOf(table: TableName, name: string): Promise<Row[]> {
    return (await this.#rows('system_schema', name))?.filter((row) => isSameTable(tableOf(row), table)) ?? [];
  }

  #rows(keyspace: string, name: string, timed?: string): Promise<Row[] | undefined> {
    const rows = this.#read.get(name) ?? this.#mergeAgainIfGone({ keyspace, name }, timed);
    this.#read.set(name, rows);
    rows.catch(() => this.#read.delete(name));
    return rows;
  }

  /** In a live folder, compaction may remove a file between its listing and its reading. */
  async #mergeAgainIfGone(table: TableName, timed: string | undefined): Promise<Row[] | undefined> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#merge(table, timed);
      } catch (error) {
        if (!(error instanceof FileFault) || error.code !== 'NOT_FOUND' || attempt === ATTEMPTS) throw error;
      }
    }
  }

  async #merge(table: TableName, timed: string | undefined): Promise<Row[] | undefined> {
    const files = await this.#filesOf(table);
    if (!files?.length) return files && [];
    const sstables = await mapConcurrently(files, READS_AT_ONCE, (file) => SSTable.open(this.#storage, file));
    const { columns, dropped } = SCHEMA.table(table)!;
    const { partitioner } = sstables[0]!;
    const outputs = [
      ...columns.map((column) => ({ kind: 'value' as const, column: column.name })),
      ...(timed === undefined ? [] : [{ kind: 'maxwritetime' as const, column: timed }]),
    ];
    const selection = { partitioner, columns, dropped, outputs, now: 0, isLegacy: false };
    const merging = { selection, progress: {}, arena: new Arena(), signal: new Scope().signal };
    const rows: Row[] = [];
    for await (const page of mergeRange(sstables, partitioner.ring, { ...merging, shouldHandOn: () => false })) {
      for (let row = 0; row < page.rowCount; row++) {
        const present = page.columns.flatMap((cells, at) =>
          cells.lengths[row]! > 0 ? [[columns[at]?.name ?? WRITTEN, Buffer.from(valueAt(cells, row))] as const] : [],
        );
        rows.push(new Map(present));
      }
    }
    merging.arena.release();
    return rows;
  }
}

/** Cassandra gives the time of a drop in milliseconds. ScyllaDB puts microseconds there, which would be after the year 5000. */
function microsIn(droppedTime: Buffer): bigint {
  const time = droppedTime.readBigInt64BE();
  return time > 10n ** 14n ? time : time * 1000n;
}

function writtenAt(row: Row): number {
  return Number((row.get(WRITTEN)?.readBigInt64BE() ?? 0n) / 1000n);
}

function tableOf(row: Row): TableName {
  return { keyspace: String(row.get('keyspace_name')), name: String(row.get('table_name') ?? row.get('view_name')) };
}

/** The elements of a set, or the keys and values of a map in turn. */
function textsIn(collection: Buffer | undefined): string[] {
  const parts = collection ? splitEncoded({ kind: 'list', element: { kind: 'text' } }, collection) : [];
  return parts.map(({ bytes }) => String(bytes));
}

/** One tag may be used night after night, and then the copies of one node pass for several nodes. */
export function refuseIfRepeated(views: readonly (readonly KnownNode[])[], nodes: readonly string[]): void {
  const ids = views.map(([own]) => own!.hostId);
  const again = ids.findIndex((id, at) => ids.indexOf(id) < at);
  if (again < 0) return;
  const message = `${nodes[ids.indexOf(ids[again]!)]} and ${nodes[again]} are snapshots of the same node. Give only one of them.`;
  throw new RingscanError('USAGE', message);
}

/** Two views of the ring that differ mean that it changed while the backup was taken, and then nobody's range is sure. */
export function refuseIfRingsDiffer(views: readonly (readonly Endpoint[])[], nodes: readonly string[]): void {
  const lists = new Set(views.flat().map(({ tokens }) => tokens));
  const texts = new Map([...lists].map((tokens) => [tokens, String(tokens.map(String).sort())]));
  const spelled = (view: readonly Endpoint[]): string =>
    String(view.map(({ datacenter, rack, tokens }) => [datacenter, rack, texts.get(tokens)].join()).sort());
  const first = spelled(views[0] ?? []);
  const other = views.findIndex((view) => spelled(view) !== first);
  if (other < 0) return;
  const message = `Nodes ${nodes[0]} and ${nodes[other]} saw different rings: they are of different clusters, or a node joined or left while the backup was taken. Use another backup.`;
  throw new RingscanError('CORRUPT_DATA', message);
}
