// When a table was backed up, which is when its TTLs are judged.
import type { TableName } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import type { Lifetimes } from './sstable/statistics.ts';

/** Snapshotting a node's tables one after another takes less. */
export const SAME_TIME_MS = 60_000;

/** A write from before Cassandra's own time has a timestamp that its client made up. */
const FIRST_RELEASE = Date.UTC(2008, 0);

/**
 * For a snapshot that records no time. It was taken after its last write, and before its manifest's file was last
 * written, which may have been by a copy or an upload long after. Any time between will do if no cell expires there.
 */
export function timeSupportedBy(files: readonly Lifetimes[], fileTime: number, { keyspace, name }: TableName): number {
  const expiring = files.filter(({ hasTtls }) => hasTtls);
  if (expiring.length === 0) return fileTime;
  const writes = files.map(({ lastWrite }) => lastWrite * 1000);
  const isAfterFile = (write: number): boolean => write > fileTime + SAME_TIME_MS;
  const earliest = writes.reduce((last, write) => (isAfterFile(write) ? last : Math.max(last, write)), 0);
  // A write after the file's time means that one of the two is no true time.
  const latest = writes.some(isAfterFile) ? Infinity : fileTime;
  if (latest - earliest <= SAME_TIME_MS) return fileTime;
  const isSure = ({ firstEnd, lastEnd }: Lifetimes): boolean => lastEnd * 1000 <= earliest || firstEnd * 1000 > latest;
  if (earliest > FIRST_RELEASE && expiring.every(isSure)) return earliest;
  const [from, to] = [earliest, fileTime].map((time) => new Date(time).toISOString());
  throw new RingscanError(
    'NOT_FOUND',
    `The backup of ${keyspace}.${name} records no time, as with bare SSTables or before Cassandra 4.1 and ScyllaDB 2026.1, so it is unknown which of its TTLs had run out. ` +
      `Its last write is of ${from} and its files of ${to}. Give the time in a manifest.json beside them, as in {"created_at": "${to}"}, keeping what else that file has.`,
  );
}
