import type { Cluster } from './connection/cluster.ts';
import { encodeValue } from '../../cql/encode.ts';
import { readEstimate } from './connection/estimates.ts';
import { isDenial, isTransient, readFailure, rootCause } from './connection/failures.ts';
import { readTable } from './connection/schema.ts';
import { columnsWithRole, cqlName, type Table } from '../../cql/table.ts';
import { messageOf } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import type { Catalog } from '../../plan/resolve/planning.ts';

export function catalogOf(cluster: Cluster, keyspaces?: readonly string[]): Omit<Catalog, 'snapshot'> {
  const { backend, vnodes, nodeCount, datacenter } = cluster;
  return {
    table: (keyspace, name) => readTable(cluster, keyspace, name, keyspaces),
    estimate: (table) => readEstimate(cluster, table),
    topology: () => ({ partitioner: cluster.partitioner, vnodes, nodeCount, datacenter, backend }),
    tokenOf: (key) => cluster.tokenOf(key.length === 1 ? key[0]! : Buffer.concat(key.flatMap(asComponent))),
    acceptsTokenRanges: (table) => acceptsTokenRanges(cluster, table),
    check: (cql) =>
      cluster.markerTypes(cql).then(
        (markers) => ({ markers }),
        (error: unknown) => {
          if (isTransient(error) || isDenial(error)) throw readFailure(error, "the filter's types");
          return { refusal: messageOf(rootCause(error)) };
        },
      ),
  };
}

/** How a key of several columns is laid out for hashing. */
function asComponent(value: Buffer): Buffer[] {
  return [Buffer.of(value.length >> 8, value.length), value, Buffer.of(0)];
}

/** Tries a range that holds one token, and so in all likelihood no row. */
async function acceptsTokenRanges(cluster: Cluster, table: Table): Promise<boolean> {
  const key = columnsWithRole(table, 'partition')
    .map(({ name }) => quoteName(name))
    .join(', ');
  const cql = `SELECT ${key} FROM ${cqlName(table)} WHERE token(${key}) > ? AND token(${key}) <= ?`;
  const values = [0, 1].map((token) => encodeValue({ kind: cluster.partitioner.tokenType }, token));
  return cluster.accepts({
    cql,
    values,
    keyspace: table.keyspace,
    consistency: 'LOCAL_ONE',
    pageSize: 1,
    failures: 0,
  });
}
