// Which restrictions CQL accepts together. docs/pushdown.md gives these rules in prose.
import { type Column, columnsWithRole, type Table } from '../../cassandra/table.ts';
import type { Condition } from './condition.ts';
import { type Constraint, enumerate, isSingleValue, pointsOf } from './constraint.ts';
import { isFloating, isInteger, type Point } from './domain.ts';

export interface Rules {
  readonly allowFiltering: boolean;
  /** The longest range of integers that is worth listing again as values. */
  readonly longestList: number;
}

export interface Restriction extends Condition {
  readonly servedBy: 'clustering' | 'index' | 'filtering';
}

export interface Pushed {
  /** The partitions to look up. Undefined for a ring scan. */
  readonly keys?: readonly (readonly Point[])[];
  readonly restrictions: readonly Restriction[];
}

interface Choice extends Pushed {
  /** For each constrained column, why it is pushed or why not. */
  readonly reasons: ReadonlyMap<Column, { readonly pushed: boolean; readonly reason: string }>;
}

export const MOST_KEYS = 100_000;
const MOST_IN_VALUES = 1000;

const SERVICES = {
  clustering: 'clustering columns, in order',
  index: 'served by an index',
  filtering: 'filtered on the server',
} as const;

type Constraints = ReadonlyMap<Column, Constraint>;

export function choose(table: Table, constraints: Constraints, rules: Rules): Choice {
  const partitionKey = columnsWithRole(table, 'partition');
  const keys = keysOf(partitionKey, constraints, rules);
  const prefix = clusteringPrefix(columnsWithRole(table, 'clustering'), constraints, rules);
  const restrictions = [...prefix];
  const reasons = new Map<Column, { pushed: boolean; reason: string }>();
  if (keys) for (const column of partitionKey) reasons.set(column, { pushed: true, reason: 'key lookup' });

  const rest = table.columns
    .filter(
      (column) => constraints.has(column) && !reasons.has(column) && !prefix.some((used) => used.column === column),
    )
    .map((column) => ({ column, constraint: constraints.get(column)! }));
  const hasIndex = rest.some(isIndexed);
  for (const condition of rest) {
    const objection = isIndexed(condition)
      ? undefined
      : objectionToFiltering(condition, partitionKey, constraints, rules, hasIndex);
    if (objection) reasons.set(condition.column, { pushed: false, reason: objection });
    else restrictions.push({ ...condition, servedBy: isIndexed(condition) ? 'index' : 'filtering' });
  }
  for (const { column, servedBy } of restrictions) reasons.set(column, { pushed: true, reason: SERVICES[servedBy] });
  return { keys, restrictions, reasons };
}

function asValues(column: Column, constraint: Constraint, rules: Rules): Constraint {
  return isInteger(column.type) ? enumerate(constraint, rules.longestList) : constraint;
}

function keysOf(partitionKey: readonly Column[], constraints: Constraints, rules: Rules): Point[][] | undefined {
  let keys: Point[][] = [[]];
  for (const column of partitionKey) {
    const constraint = constraints.get(column);
    const values = constraint && asValues(column, constraint, rules);
    if (values?.kind !== 'values' || keys.length * values.points.length > MOST_KEYS) return undefined;
    keys = keys.flatMap((key) => values.points.map((point) => [...key, point]));
  }
  // Cassandra refuses to look up an empty key, and no partition has one.
  return keys.filter((key) => key.length > 1 || (key[0]!.order as Buffer).length !== 0);
}

function clusteringPrefix(clustering: readonly Column[], constraints: Constraints, rules: Rules): Restriction[] {
  const prefix: Restriction[] = [];
  let combinations = 1;
  for (const [position, column] of clustering.entries()) {
    const given = constraints.get(column);
    if (!given) break;
    const listed = constraints.has(clustering[position + 1]!) ? asValues(column, given, rules) : given;
    const constraint = combinations * pointsOf(listed).length > MOST_IN_VALUES ? given : listed;
    if (constraint.kind === 'values' && (combinations *= constraint.points.length) > MOST_IN_VALUES) break;
    prefix.push({ column, constraint, servedBy: 'clustering' });
    if (constraint.kind === 'range') break;
  }
  return prefix;
}

export function isIndexed({ column: { index, type }, constraint }: Condition): boolean {
  if (constraint.kind === 'values') return index !== undefined && isSingleValue(constraint);
  const isNumeric = isInteger(type) || isFloating(type) || ['decimal', 'date', 'time', 'timestamp'].includes(type.kind);
  return index === 'storage-attached' && isNumeric;
}

function objectionToFiltering(
  { column, constraint }: Condition,
  partitionKey: readonly Column[],
  constraints: Constraints,
  rules: Rules,
  hasIndex: boolean,
): string | undefined {
  const isList = constraint.kind === 'values' && constraint.points.length > 1;
  if (pointsOf(constraint).length > MOST_IN_VALUES) return `the list has over ${MOST_IN_VALUES} values`;
  if (column.role === 'partition') {
    if (partitionKey.every((part) => constraints.get(part)?.kind === 'values'))
      return 'there are too many keys to look up';
    if (partitionKey.length === 1 && pointsOf(constraint).some(({ text }) => text === '' || text === '0x')) {
      return 'Cassandra refuses an empty partition key';
    }
  }
  if (rules.allowFiltering) return undefined;
  if (column.role === 'partition') return 'a lookup needs = or IN on the whole partition key';
  if (column.role === 'clustering') return 'an earlier clustering column has no = or IN';
  if (isList) return 'IN on a regular column needs filtering';
  return hasIndex ? undefined : 'no index serves it, and filtering is not allowed';
}

/** Whether Cassandra would refuse these restrictions without ALLOW FILTERING. */
export function needsFiltering({ keys, restrictions }: Pushed): boolean {
  // Within one partition, clustering restrictions are a slice; across the ring, they are a filter like any other.
  const filters = keys ? restrictions.filter(({ servedBy }) => servedBy !== 'clustering') : restrictions;
  if (!filters.every(isIndexed)) return true;
  return filters.length > 1 && filters.some(({ column }) => column.index === 'legacy');
}

/** What is left for a server that refuses to filter, or fails at it: a partition's slice, or else one index. */
export function withoutFiltering({ keys, restrictions }: Pushed): Pushed {
  if (keys) return { keys, restrictions: restrictions.filter(({ servedBy }) => servedBy === 'clustering') };
  return { restrictions: restrictions.filter(isIndexed).slice(0, 1) };
}
