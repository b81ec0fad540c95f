// PostgreSQL's arithmetic on numerics, which gives each result a scale of its own.
import { type Decimal, digitsOf, formatWithScale, parseDecimal, rescale } from './decimal.ts';

const LEAST_SIGNIFICANT_DIGITS = 16;
const MOST_SCALE = 1000;

/** Its message begins with a SQLSTATE. */
export class NumericFault extends Error {}

type Operation = (a: Decimal, b: Decimal, more: number) => Decimal | undefined;

const aligned =
  (operate: (a: bigint, b: bigint) => bigint) =>
  (a: Decimal, b: Decimal): Decimal => {
    const scale = Math.max(a.scale, b.scale);
    return { unscaled: operate(rescale(a, scale), rescale(b, scale)), scale };
  };
const difference = aligned((a, b) => a - b);
const product = (a: Decimal, b: Decimal): Decimal => ({ unscaled: a.unscaled * b.unscaled, scale: a.scale + b.scale });
const whole = (count: number | bigint): Decimal => ({ unscaled: BigInt(count), scale: 0 });

const OPERATIONS: Readonly<Record<string, Operation>> = {
  '+': aligned((a, b) => a + b),
  '-': difference,
  '*': product,
  '/': quotient,
  '%': aligned((a, b) => a % nonZero(b)),
  div: (a, b) => whole(aligned((x, y) => x / nonZero(y))(a, b).unscaled),
  pad: (a, _, scale) => (scale > a.scale ? { unscaled: rescale(a, scale), scale } : a),
  sqrt: (a) => root(a, Math.max(LEAST_SIGNIFICANT_DIGITS - (2 * leading(a).weight + 1), a.scale)),
  var_samp: variance(1),
  var_pop: variance(0),
  stddev_samp: deviation(1),
  stddev_pop: deviation(0),
};

/** `more` is the count for a variance, the scale to pad to, or for a quotient the greatest scale that an operand could have. */
export function computeNumeric(operation: string, a: string, b: string, more: number): string | null {
  const result = OPERATIONS[operation]!(read(a), read(b), more);
  return result ? formatWithScale(result) : null;
}

function read(text: string): Decimal {
  const number = parseDecimal(text);
  if (!number || Math.abs(number.scale) > MOST_SCALE || text.length > 2 * MOST_SCALE)
    throw new NumericFault(
      `0A000 Arithmetic on the numeric ${text.slice(0, 20)} is not supported. Use double precision`,
    );
  return number.scale < 0 ? whole(rescale(number, 0)) : number;
}

function nonZero(divisor: bigint): bigint {
  if (divisor === 0n) throw new NumericFault('22012 division by zero');
  return divisor;
}

/** PostgreSQL counts in ten thousands: this is the power of a number's first such digit, and that digit. */
function leading({ unscaled, scale }: Decimal): { weight: number; first: number } {
  if (unscaled === 0n) return { weight: 0, first: 0 };
  const digits = digitsOf(unscaled);
  const exponent = digits.length - scale - 1;
  return { weight: exponent >> 2, first: Number(digits.padEnd(4, '0').slice(0, (exponent & 3) + 1)) };
}

function quotient(a: Decimal, b: Decimal, mostScale = 0): Decimal {
  const [x, y] = [leading(a), leading(b)];
  const weight = x.weight - y.weight - Number(x.first <= y.first);
  const scale = Math.min(Math.max(LEAST_SIGNIFICANT_DIGITS - 4 * weight, a.scale, b.scale), MOST_SCALE);
  const [dividend, divisor] = [rescale(a, scale + b.scale + 1), nonZero(b.unscaled)];
  const tenfold = dividend / divisor;
  if (mostScale > scale && (tenfold % 10n !== 0n || tenfold * divisor !== dividend))
    throw new NumericFault(
      '0A000 The digits of this quotient depend on a scale that is not known. Round its operands, or cast one to double precision',
    );
  return { unscaled: (tenfold + (tenfold < 0n ? -5n : 5n)) / 10n, scale };
}

function root(a: Decimal, scale: number): Decimal {
  if (a.unscaled < 0n) throw new NumericFault('2201F cannot take square root of a negative number');
  const square = rescale(a, 2 * scale + 2);
  let tenfold = square && 1n << BigInt((square.toString(2).length + 1) >> 1);
  for (let next; tenfold > 0n && (next = (tenfold + square / tenfold) >> 1n) < tenfold;) tenfold = next;
  return { unscaled: (tenfold + 5n) / 10n, scale };
}

function variance(less: number): Operation {
  return (total, squares, count) => {
    if (count <= less) return undefined;
    const excess = difference(product(whole(count), squares), product(total, total));
    return excess.unscaled <= 0n ? whole(0) : quotient(excess, whole(BigInt(count) * BigInt(count - less)));
  };
}

function deviation(less: number): Operation {
  return (...operands) => {
    const square = variance(less)(...operands);
    return square && root(square, square.scale);
  };
}
