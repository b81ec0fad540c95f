// Which of two writes to one place wins. The later does, whichever file it is in; these rules settle a tie.
import { type Cell, DELETED, type Liveness } from '../sstable/cell.ts';
import { byBytes } from './order.ts';

export interface Rules {
  /** The second at which TTLs are judged. What has expired still hides older writes, so that comes after merging. */
  readonly now: number;
  /** Whether Cassandra 3 wrote the files. ScyllaDB has its formats, but since 5.4 the rules of Cassandra 4. */
  readonly isLegacy: boolean;
}

export function newerCell(a: Cell, b: Cell, { now, isLegacy }: Rules): Cell {
  if (a.isAfter(b)) return a;
  if (b.isAfter(a)) return b;
  const order = isLegacy
    ? Number(b.expiry > now) - Number(a.expiry > now) || compareSigned(a, b) || compare(a.expiry, b.expiry)
    : compareMortality(a, b) || compareValues(a, b);
  return order >= 0 ? a : b;
}

export function newerLiveness(a: Liveness, b: Liveness): Liveness {
  return a.isAfter(b) || (!b.isAfter(a) && compareMortality(a, b) >= 0) ? a : b;
}

/** A tombstone wins, then a write that expires. Of two such, the later expiry wins, then the shorter TTL. */
function compareMortality(a: Liveness, b: Liveness): number {
  const rank = ({ expiry }: Liveness): number => (expiry === DELETED ? 2 : expiry === Infinity ? 0 : 1);
  return rank(a) - rank(b) || (rank(a) === 1 ? a.expiry - b.expiry || b.ttl - a.ttl : 0);
}

function compareValues(a: Cell, b: Cell): number {
  return byBytes(a.memory.bytes, a.start, a.length, b.memory.bytes, b.start, b.length);
}

/** Cassandra 3 compared values as Java's bytes, which have a sign. */
function compareSigned({ value: a }: Cell, { value: b }: Cell): number {
  const at = a.findIndex((byte, index) => byte !== b[index]);
  return at < 0 || at >= b.length ? a.length - b.length : a.readInt8(at) - b.readInt8(at);
}

function compare(a: number, b: number): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
