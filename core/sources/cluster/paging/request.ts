import type { RawPage } from '../../../cql/decode/cells.ts';
import { encodeValue } from '../../../cql/encode.ts';
import { fromParameter } from '../../../values/parameter.ts';
import { EXPIRY_EPOCH } from '../../../values/time.ts';
import type { ClusterRead, CqlStatement } from '../../reads.ts';
import type { ReadWork } from '../../source.ts';
import type { Split } from '../../split.ts';
import type { Cluster, PageResponse } from '../connection/cluster.ts';
import { pageSizeFor } from './page-size.ts';

export interface Reading extends ReadWork {
  readonly cluster: Cluster;
  readonly scan: ClusterRead;
}

/** Asks for the next page of a split's range, or of its first key. */
export async function request(
  { cql, values }: CqlStatement,
  split: Split,
  { cluster, scan, consistency }: Reading,
  failures = 0,
): Promise<PageResponse> {
  const own = split.kind === 'range' ? [split.start, split.end] : split.keys[0]!;
  const askedAt = Date.now();
  const response = await cluster.fetchPage({
    cql,
    values: [
      ...own.map((value, index) => encodeValue(scan.splitTypes[index]!, value)),
      ...values.map(({ type, value }) => encodeValue(type, fromParameter(value))),
    ],
    keyspace: scan.keyspace,
    consistency,
    pageSize: pageSizeFor(scan, split),
    pagingState: split.pagingState,
    token: split.kind === 'range' ? BigInt(split.end) : undefined,
    failures,
  });
  fixExpiries(response.page, scan.read, askedAt);
  return response;
}

// CQL gives the seconds that a cell has left, counted from the moment that the server took up the request.

/** Turns the TTLs that stand for expiries into those, in place. `askedAt` is in milliseconds since 1970. */
function fixExpiries({ bytes }: RawPage, columns: ClusterRead['read'], askedAt: number): void {
  if (!columns.some(({ isExpiry }) => isExpiry)) return;
  const shift = Math.floor(askedAt / 1000) - EXPIRY_EPOCH;
  const fix = (at: number): number => {
    if (bytes.readInt32BE(at) !== 4) return at + 4 + Math.max(0, bytes.readInt32BE(at));
    return bytes.writeInt32BE(bytes.readInt32BE(at + 4) + shift, at + 4);
  };
  for (let at = 0, cell = 0; at + 4 <= bytes.length; cell++) {
    const { isExpiry, type } = columns[cell % columns.length]!;
    const end = at + 4 + Math.max(0, bytes.readInt32BE(at));
    // A list has its length and its count before the elements.
    if (isExpiry) for (let next = type.kind === 'list' ? at + 8 : at; next < end;) next = fix(next);
    at = end;
  }
}
