import { comparePoints, integerPoint, type Location, type Point } from './domain.ts';

export interface Bound {
  readonly point: Point;
  readonly inclusive: boolean;
}

/** The values that one column may have. No values at all means that no row can match. */
export type Constraint =
  | { readonly kind: 'values'; readonly points: readonly Point[] }
  | { readonly kind: 'range'; readonly lower?: Bound; readonly upper?: Bound };

export type Comparison = '=' | '<' | '<=' | '>' | '>=';

export function oneOf(points: readonly Point[]): Constraint {
  const sorted = points.toSorted(comparePoints);
  return {
    kind: 'values',
    points: sorted.filter((point, at) => at === 0 || comparePoints(point, sorted[at - 1]!) !== 0),
  };
}

/** `column op constant`, where the constant may fall between two values of the column's type, or outside them all. */
export function compare(comparison: Comparison, { point, side }: Location): Constraint {
  if (comparison === '=') return oneOf(side === 0 ? [point] : []);
  const isLower = comparison.startsWith('>');
  const inclusive = side === 0 ? comparison.endsWith('=') : side > 0 === isLower;
  return { kind: 'range', [isLower ? 'lower' : 'upper']: { point, inclusive } };
}

export function intersect(a: Constraint, b: Constraint): Constraint {
  if (a.kind === 'values') return { kind: 'values', points: a.points.filter(admits(b)) };
  if (b.kind === 'values') return intersect(b, a);
  const lower = tighter(a.lower, b.lower, 1);
  const upper = tighter(a.upper, b.upper, -1);
  const range: Constraint = { kind: 'range', lower, upper };
  return lower && upper && comparePoints(lower.point, upper.point) >= 0
    ? intersect(oneOf([lower.point]), range)
    : range;
}

function tighter(a: Bound | undefined, b: Bound | undefined, inward: 1 | -1): Bound | undefined {
  if (!a || !b) return a ?? b;
  const order = comparePoints(a.point, b.point) * inward;
  return order > 0 || (order === 0 && !a.inclusive) ? a : b;
}

function admits(constraint: Constraint): (point: Point) => boolean {
  if (constraint.kind === 'values') {
    const keyOf = ({ order }: Point): unknown => (Buffer.isBuffer(order) ? order.toString('latin1') : order);
    const keys = new Set(constraint.points.map(keyOf));
    return (point) => keys.has(keyOf(point));
  }
  const within = (point: Point, bound: Bound | undefined, inward: 1 | -1): boolean =>
    !bound || comparePoints(point, bound.point) * inward >= (bound.inclusive ? 0 : 1);
  return (point) => within(point, constraint.lower, 1) && within(point, constraint.upper, -1);
}

export function pointsOf(constraint: Constraint): readonly Point[] {
  if (constraint.kind === 'values') return constraint.points;
  return [constraint.lower, constraint.upper].flatMap((bound) => bound?.point ?? []);
}

export function isSingleValue(constraint: Constraint): boolean {
  return constraint.kind === 'values' && constraint.points.length === 1;
}

export function isList(constraint: Constraint): boolean {
  return constraint.kind === 'values' && constraint.points.length > 1;
}

/** Lists a closed range of integers, if it holds at most `most`. The optimizer turns `IN (1, 2, 3)` into one. */
export function enumerate(constraint: Constraint, most: number): Constraint {
  if (constraint.kind === 'values' || !constraint.lower || !constraint.upper) return constraint;
  const first = (constraint.lower.point.order as bigint) + (constraint.lower.inclusive ? 0n : 1n);
  const count = (constraint.upper.point.order as bigint) + (constraint.upper.inclusive ? 1n : 0n) - first;
  if (count > most) return constraint;
  return {
    kind: 'values',
    points: Array.from({ length: Number(count) }, (_, step) => integerPoint(first + BigInt(step))),
  };
}
