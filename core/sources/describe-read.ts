import type { CqlType } from '../cql/cql-type.ts';
import { literalOf } from '../sql/literals.ts';
import type { Parameter } from '../values/parameter.ts';
import { counted, formatBytes } from '../values/quantities.ts';
import type { SideLabel } from './comparison.ts';
import type { BackupRead, ClusterRead, DiffRead, DiffSide, TableRead } from './reads.ts';
import { keysOf } from './split.ts';

const QUOTED: readonly CqlType['kind'][] = ['text', 'ascii', 'inet', 'date', 'time', 'timestamp', 'duration'];
const MOST_VALUES_SHOWN = 20;

type Lines = Record<string, readonly string[]>;

/** For explain, by label: what a scan asks of its source, and how much that covers. */
export function describeRead(scan: TableRead, nameOf: (relation: string) => string): { asks: Lines; covers: Lines } {
  if ('diff' in scan) return describeDiffRead(scan);
  const { asks, covers } = 'backup' in scan ? describeBackupRead(scan) : describeClusterRead(scan);
  const bounded = 'backup' in scan ? undefined : scan.bounded;
  if (bounded)
    asks.Bounded = [
      `by the least and the greatest ${bounded.other} of ${nameOf(bounded.relation)}:`,
      bounded.statement.cql,
    ];
  if (!scan.keyed) return { asks, covers };
  const { relation, mostKeys } = scan.keyed;
  const lookups = `key lookups for the join, once ${nameOf(relation)} has given at most ${counted(mostKeys, 'key')}`;
  return { asks, covers: { ...covers, Splits: [`${lookups}; otherwise ${countSplits(scan)}`] } };
}

function describeClusterRead(scan: ClusterRead): { asks: Lines; covers: Lines } {
  const { statement, shortcut, keyed } = scan;
  const keyTypes = scan.splitTypes.map((type) => (type.kind === 'list' ? type.element : type));
  const keys = keysOf(scan.splits).filter((key) => key.length > 0);
  return {
    asks: {
      CQL: [(keyed?.lookups ?? shortcut ?? scan).statement.cql],
      Otherwise: shortcut || keyed ? [statement.cql] : [],
      Keys: abridged(keys.map((key) => showKey(key, keyTypes))),
      Values: abridged(statement.values.map(({ type, value }) => showValue(type, value))),
    },
    covers: { Splits: [describeSplits(scan)], Estimate: [describeEstimate(scan)] },
  };
}

function describeBackupRead(scan: BackupRead): { asks: Lines; covers: Lines } {
  const { nodes, spans, columns, cache } = scan.backup;
  const files = nodes.reduce((sum, { sstables }) => sum + sstables.length, 0);
  const merged = spans.reduce((most, { needed }) => Math.max(most, needed), 0);
  const keyTypes = columns.filter(({ role }) => role === 'partition').map(({ type }) => type);
  return {
    asks: {
      Files: [`${counted(files, 'SSTable')} of ${counted(nodes.length, 'node')}; each range is read from ${merged}`],
      Keys: abridged(keysOf(scan.splits).map((key) => showKey(key, keyTypes))),
      Cache: cache ? [describeCache(cache)] : [],
    },
    covers: {
      Splits: [scan.splits.length === 0 ? '0: no row is needed' : countSplits(scan)],
      Estimate: [`the whole table takes about ${formatBytes(scan.estimate.bytes)} to read`],
    },
  };
}

function describeDiffRead({ diff, splits }: DiffRead): { asks: Lines; covers: Lines } {
  const describeSide = (side: DiffSide | null, label: SideLabel | null): string[] => {
    if (!side || !label) return ['none'];
    return ['backup' in side.read ? `${label.table} in backup ${label.backup!.name}` : side.read.statement.cql];
  };
  const kind = splits[0]?.kind === 'keys' ? 'some partitions' : 'a token range';
  return {
    asks: {
      Source: describeSide(diff.source, diff.label.source),
      Target: describeSide(diff.target, diff.label.target),
      Compares: [
        diff.compared.map(({ name, times }) => (times ? `${name} with its times` : name)).join(', '),
        ...diff.label.notes,
      ],
      Rechecks:
        diff.recheckMs === undefined ? [] : [`each row that differs, at quorum, after ${diff.recheckMs / 1000} s`],
    },
    covers: {
      Splits: [
        diff.isAligned ? `${splits.length}, each ${kind} of both sides` : '1, which shuffles both sides on disk',
      ],
    },
  };
}

function describeCache({ share, ranges }: NonNullable<BackupRead['backup']['cache']>): string {
  const held = `holds these columns for ${Math.round(share * ranges)} of ${counted(ranges, 'range')}`;
  return share < 1 ? `${held}; the rest is read from the files, and kept` : held;
}

function showKey(key: readonly string[], types: readonly CqlType[]): string {
  return `(${key.map((text, at) => showValue(types[at]!, text)).join(', ')})`;
}

function showValue(type: CqlType, value: Parameter): string {
  return typeof value === 'string' && !QUOTED.includes(type.kind) ? value : literalOf(value);
}

function abridged(items: readonly string[]): string[] {
  if (items.length === 0) return [];
  const more = items.length - MOST_VALUES_SHOWN;
  return [items.slice(0, MOST_VALUES_SHOWN).join(', ') + (more > 0 ? `, and ${more} more` : '')];
}

function describeSplits(scan: ClusterRead): string {
  const { splits, splitTypes } = scan;
  if (splits.length === 0) return '0: no row is needed, so the CQL is not run';
  if (splitTypes.length === 0) return '1: one paged query';
  return countSplits(scan);
}

function countSplits(scan: TableRead): string {
  const { splits } = scan;
  const lookups = keysOf(scan.splits).length;
  return lookups > 0
    ? `${splits.length}, of ${counted(lookups, 'key lookup')} in all`
    : `${splits.length}, each a token range`;
}

function describeEstimate({ estimate }: ClusterRead): string {
  if (estimate.bytes === 0) return "size unknown: the server's estimates are empty";
  return `the table holds about ${formatBytes(estimate.bytes)} in ${counted(estimate.partitions, 'partition')}`;
}
