// What a table that is about to be written can keep of a cell's times.
import type { Table, TableName, WriteLimits } from '../../../cql/table.ts';
import type { Cluster } from './cluster.ts';
import { ifThere, readTable } from './schema.ts';

/** Cassandra keeps a time of expiry in 31 bits, until 5.0's own storage format gives it the 32nd. */
const LAST_EXPIRY = { narrow: 2 ** 31 - 2, wide: 2 ** 32 - 2 };
const KEYSPACES_WINDOW = { backSeconds: 2 * 86_400, aheadSeconds: 300 };

const OF_TABLE = 'WHERE keyspace_name = ? AND table_name = ?';

/** As `readTable`, with its `limits`. */
export async function readTarget(cluster: Cluster, keyspace: string, name: string): Promise<Table> {
  const table = await readTable(cluster, keyspace, name);
  const key = [table.keyspace, table.name];
  const [features, lastExpiry, dropped, [options]] = await Promise.all([
    timeFeaturesOf(cluster, table),
    lastExpiryOn(cluster),
    ifThere(
      cluster.select<{ column_name: string; dropped_time: Date }>(
        `SELECT column_name, dropped_time FROM system_schema.dropped_columns ${OF_TABLE}`,
        key,
      ),
    ),
    cluster.select<{ gc_grace_seconds?: number | null }>(`SELECT * FROM system_schema.tables ${OF_TABLE}`, key),
  ]);
  const limits: WriteLimits = {
    ...features,
    lastExpiry,
    window: cluster.backend.name === 'keyspaces' ? KEYSPACES_WINDOW : undefined,
    droppedAt: new Map(dropped.map((row) => [row.column_name, lastMicrosecondOf(row.dropped_time)])),
    graceSeconds: options?.gc_grace_seconds ?? 0,
  };
  return { ...table, limits };
}

/**
 * The schema has the millisecond, and the node that dropped the column also knows the microsecond. A time that no Date
 * holds is taken to hide every write.
 */
function lastMicrosecondOf(dropped: Date): bigint {
  return Number.isNaN(dropped.getTime()) ? 2n ** 63n - 1n : BigInt(dropped.getTime()) * 1000n + 999n;
}

/** A server that takes a client's write times also tells them. */
export async function timeFeaturesOf(
  cluster: Cluster,
  { keyspace, name }: TableName,
): Promise<Pick<WriteLimits, 'takesTimes' | 'takesTtl'>> {
  if (cluster.backend.name !== 'keyspaces') return { takesTimes: cluster.backend.name !== 'cosmos', takesTtl: true };
  type Row = { custom_properties?: Record<string, { status?: string } | undefined> | null };
  const cql = `SELECT custom_properties FROM system_schema_mcs.tables ${OF_TABLE}`;
  const [row] = await ifThere(cluster.select<Row>(cql, [keyspace, name]));
  const has = (feature: string): boolean => row?.custom_properties?.[feature]?.status?.toLowerCase() === 'enabled';
  // Where the role cannot see the settings, the service itself refuses the first TTL.
  return { takesTimes: has('client_side_timestamps'), takesTtl: row === undefined || has('ttl') };
}

export async function lastExpiryOn(cluster: Cluster): Promise<number> {
  if (cluster.backend.name !== 'cassandra' && cluster.backend.name !== 'astra') return Infinity;
  const cql = "SELECT value FROM system_views.settings WHERE name = 'storage_compatibility_mode'";
  const [mode] = await ifThere(cluster.select<{ value: string }>(cql));
  return mode?.value === 'NONE' ? LAST_EXPIRY.wide : LAST_EXPIRY.narrow;
}
