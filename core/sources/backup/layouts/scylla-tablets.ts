// With tablets, ScyllaDB cuts each table into ranges of its own, and lists their replicas in `system.tablets`. Its nodes
// still have tokens, which then place nothing.
import type { TableName } from '../../../cql/table.ts';
import { MURMUR3 } from '../../../cql/partitioner.ts';
import { RingscanError } from '../../../errors.ts';
import { grouped } from '../../../grouped.ts';
import type { Endpoint, Tablet } from './backup.ts';
import type { Row } from './system-tables.ts';

/** One table's tablets, as one node knew them. Hosts and tables go by their ids, in hexadecimal. */
export interface TabletMap extends Partial<TableName> {
  readonly id: string;
  /** In order. None if they do not fill the ring. */
  readonly tablets: readonly ListedTablet[];
}

interface ListedTablet {
  readonly end: bigint;
  readonly replicas: readonly string[];
  /** Set while it moves. */
  readonly next?: readonly string[];
}

const UUID_BYTES = 16;

const malformed = (column: string): RingscanError =>
  new RingscanError('CORRUPT_DATA', `The backup's system.tablets has a malformed value in ${column}.`);

export function tabletMapsIn(rows: readonly Row[]): TabletMap[] {
  const idIn = (row: Row, column: string): string | undefined => row.get(column)?.toString('hex');
  const byTable = new Map(grouped(rows, (row) => idIn(row, 'table_id')).map((own) => [idIn(own[0]!, 'table_id'), own]));
  return [...byTable].map(([id = '', own]) => ({
    id,
    keyspace: own[0]!.get('keyspace_name')?.toString(),
    name: own[0]!.get('table_name')?.toString(),
    // A table that lies with another has none of its own.
    tablets: tabletsIn(byTable.get(idIn(own[0]!, 'base_table') ?? id) ?? []),
  }));
}

function tabletsIn(rows: readonly Row[]): ListedTablet[] {
  const numberIn = (row: Row | undefined, column: string, bytes: 4 | 8): bigint | undefined => {
    const value = row?.get(column);
    if (value && value.length !== bytes) throw malformed(column);
    return value && (bytes === 8 ? value.readBigInt64BE() : BigInt(value.readInt32BE()));
  };
  const tablets = rows.flatMap((row) => {
    const end = numberIn(row, 'last_token', 8);
    return end === undefined
      ? []
      : { end, replicas: hostsIn(row, 'replicas') ?? [], next: hostsIn(row, 'new_replicas') };
  });
  const count = Number(numberIn(rows[0], 'tablet_count', 4) ?? tablets.length);
  tablets.sort((a, b) => Number(a.end - b.end));
  return count === tablets.length && tablets.at(-1)?.end === MURMUR3.ring.end ? tablets : [];
}

/** A list of tuples, each of a host and a shard. */
function hostsIn(row: Row, column: string): string[] | undefined {
  const list = row.get(column);
  if (!list) return undefined;
  const hosts: string[] = [];
  let at = 4;
  for (; at + 8 + UUID_BYTES <= list.length; at += 4 + list.readUInt32BE(at)) {
    if (list.readUInt32BE(at) < 4 + UUID_BYTES || list.readUInt32BE(at + 4) !== UUID_BYTES) throw malformed(column);
    hosts.push(list.toString('hex', at + 8, at + 8 + UUID_BYTES));
  }
  if (at !== list.length || list.readUInt32BE() !== hosts.length) throw malformed(column);
  return [...new Set(hosts)];
}

/**
 * Nodes take their snapshots moments apart, so a tablet that moves may be on neither its old node nor its new one. A
 * replica counts only if every node saw it staying. Undefined if some node does not place all of the table.
 */
export function settledTablets(
  views: readonly (TabletMap | undefined)[],
  hosts: ReadonlyMap<string, Endpoint>,
): Tablet[] | undefined {
  const lists = views.map((view) => view?.tablets ?? []);
  if (lists.some(({ length }) => length === 0)) return undefined;
  // Tablets are split and merged too, so the nodes may cut the ring differently.
  const ends = [...new Set(lists.flat().map(({ end }) => end))].sort((a, b) => Number(a - b));
  const places = lists.map(() => 0);
  return ends.map((end) => {
    const seen = lists.map((list, node) => {
      while (list[places[node]!]!.end < end) places[node]!++;
      return list[places[node]!]!;
    });
    const replicas = seen[0]!.replicas.map((id): Endpoint => {
      const host = hosts.get(id) ?? { name: `host ${id}`, datacenter: '', rack: '', tokens: [] };
      const stays = seen.every(({ replicas: now, next = now }) => now.includes(id) && next.includes(id));
      return stays ? host : { ...host, name: `a tablet that was moving from ${host.name}`, node: undefined };
    });
    return { end, replicas };
  });
}
