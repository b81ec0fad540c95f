import { shareOfRing } from '../../../cql/partitioner.ts';
import { columnsWithRole, cqlName, type Estimate, type Table } from '../../../cql/table.ts';
import { quoteName } from '../../../names.ts';
import type { Cluster } from './cluster.ts';

interface EstimateRow {
  readonly range_type?: string;
  readonly range_start: string;
  readonly range_end: string;
  readonly partitions_count: unknown;
  readonly mean_partition_size: unknown;
}

const SAMPLE_ROWS = 200;
const BYTES_PER_COLUMN = 10;

/** One node reports on its own ranges only; tokens spread data evenly, so those stand for the whole ring. */
export async function readEstimate(cluster: Cluster, table: Table): Promise<Estimate> {
  const { partitioner } = cluster;
  const from = (source: string): Promise<EstimateRow[]> =>
    cluster.select(`SELECT * FROM system.${source} WHERE keyspace_name = ? AND table_name = ?`, [
      table.keyspace,
      table.name,
    ]);
  // Older servers have only the second table, and some services neither. An estimate affects nothing but speed.
  const rows = await from('table_estimates')
    .catch(() => from('size_estimates'))
    .catch(() => []);

  let share = 0;
  let partitions = 0;
  let bytes = 0;
  for (const row of rows.filter(({ range_type }) => range_type !== 'primary')) {
    share += shareOfRing(partitioner, BigInt(row.range_start), BigInt(row.range_end));
    partitions += Number(row.partitions_count);
    bytes += Number(row.partitions_count) * Number(row.mean_partition_size);
  }
  return share === 0
    ? { partitions: 0, bytes: 0 }
    : { partitions: Math.round(partitions / share), bytes: Math.round(bytes / share) };
}

/** Rows come in token order, so how far into the ring the first few reach tells how many there are. */
export async function sampleSize(cluster: Cluster, table: Table): Promise<number> {
  const { partitioner } = cluster;
  const key = columnsWithRole(table, 'partition').map(({ name }) => quoteName(name));
  try {
    const cql = `SELECT token(${key.join(', ')}) AS at FROM ${cqlName(table)} LIMIT ${SAMPLE_ROWS}`;
    const rows = await cluster.select<{ at: unknown }>(cql);
    const last = rows.length < SAMPLE_ROWS ? partitioner.ring.end : BigInt(String(rows.at(-1)!.at));
    return (
      (rows.length * table.columns.length * BYTES_PER_COLUMN) / shareOfRing(partitioner, partitioner.ring.start, last)
    );
  } catch {
    return Number.MAX_SAFE_INTEGER;
  }
}
