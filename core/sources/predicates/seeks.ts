// The predicates that a backup can serve: those that name partitions or bound the token. All others wait for the merge,
// since an older version of a row may pass what the newest fails.
import { overlap, type TokenRange } from '../../cql/partitioner.ts';
import { type Column, columnsWithRole } from '../../cql/table.ts';
import type { Need } from '../need.ts';
import { type Condition, readCondition } from './condition.ts';
import { enumerate, intersect } from './constraint.ts';
import { isInteger } from './domain.ts';
import { tokenBoundOf } from './token-bounds.ts';
import type { Verdict } from './verdict.ts';
import type { BackupRead } from '../reads.ts';

/** Equal values of these types are equal bytes, and so have one token. */
// prettier-ignore
const ONE_SPELLING = [
  'ascii', 'text', 'blob', 'tinyint', 'smallint', 'int', 'bigint', 'varint', 'uuid', 'timeuuid', 'date', 'time',
  'timestamp', 'boolean',
];
/** A lookup costs about as much as scanning this much. */
const BYTES_PER_LOOKUP = 64 * 1024;
const LEAST_KEYS = 100;
const MOST_KEYS = 100_000;

export interface Seeks {
  /** The partitions to look up, each as the text of its columns. Undefined if the range is scanned. */
  readonly keys?: string[][];
  readonly range: TokenRange;
  readonly verdicts: readonly Verdict[];
}

export function findSeeks(need: Need, ring: TokenRange, tableBytes: number, pushes: boolean): Seeks {
  const { standIn, access, longestList } = need;
  if (!access) return { keys: [], range: ring, verdicts: [] };
  const { predicates } = access;
  if (!pushes)
    return { range: ring, verdicts: predicates.map(() => ({ kind: 'residual', reason: 'pushdown is off' })) };

  const key = columnsWithRole(standIn.table, 'partition');
  const conditions = keyConditions(need);
  const keys = keysOf(
    key,
    conditions.filter((each) => typeof each === 'object'),
    longestList,
    mostKeysIn(tableBytes),
  );
  const bounds = predicates.map((predicate) => (keys ? undefined : tokenBoundOf(predicate, standIn.selectables, ring)));
  const verdicts = conditions.map((condition, at): Verdict => {
    if (keys && typeof condition === 'object') return { kind: 'exact', reason: 'key lookup' };
    const bound = bounds[at];
    if (bound) return { kind: bound.isExact ? 'exact' : 'inexact', reason: 'narrows the splits' };
    return { kind: 'residual', reason: 'applied once the files are merged' };
  });
  return { keys, verdicts, range: bounds.filter((bound) => bound !== undefined).reduce<TokenRange>(overlap, ring) };
}

/** How to look up the keys of a join's other side, if those and the predicates make up whole partition keys. */
export function keyedSeeks(need: Need, tableBytes: number): BackupRead['keyed'] {
  const { joinedKey, standIn, longestList } = need;
  if (!joinedKey) return undefined;
  const { relation, columns } = joinedKey;
  const key = columnsWithRole(standIn.table, 'partition');
  const conditions = keyConditions(need).filter((each) => typeof each === 'object');
  const [fixed] =
    keysOf(
      key.filter((column) => !columns.has(column)),
      conditions,
      longestList,
      1,
    ) ?? [];
  return (
    fixed && {
      relation,
      columns: key.flatMap((column) => columns.get(column) ?? []),
      key: key.map((column) => (columns.has(column) ? null : fixed.shift()!)),
      mostKeys: Math.ceil(mostKeysIn(tableBytes)),
      lookups: { keyTypes: key.map(({ type }) => type) },
    }
  );
}

function mostKeysIn(tableBytes: number): number {
  return Math.min(Math.max(tableBytes / BYTES_PER_LOOKUP, LEAST_KEYS), MOST_KEYS);
}

/** For each predicate, the condition that it puts on a column of the partition key, or why it is none. */
function keyConditions({ standIn, access }: Need): (Condition | string)[] {
  const keyColumn = (name: string): Column | undefined =>
    standIn.selectables.find((each) => each.name === name && each.column?.role === 'partition')?.column;
  return (access?.predicates ?? []).map((predicate) => readCondition(predicate, keyColumn));
}

function keysOf(
  key: readonly Column[],
  conditions: readonly Condition[],
  longestList: number,
  mostKeys: number,
): string[][] | undefined {
  let keys: string[][] = [[]];
  for (const column of key) {
    const constraints = conditions.filter((each) => each.column === column).map(({ constraint }) => constraint);
    if (constraints.length === 0 || column.isCustom || !ONE_SPELLING.includes(column.type.kind)) return undefined;
    const merged = constraints.reduce(intersect);
    const values = isInteger(column.type) ? enumerate(merged, longestList) : merged;
    if (values.kind !== 'values' || keys.length * values.points.length > mostKeys) return undefined;
    keys = keys.flatMap((before) => values.points.map(({ text }) => [...before, text]));
  }
  return keys;
}
