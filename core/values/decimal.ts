/** The number `unscaled / 10^scale`. The scale may be negative. */
export interface Decimal {
  readonly unscaled: bigint;
  readonly scale: number;
}

/** Past this many added zeros, a number is written with an exponent. */
const MOST_ZEROS = 1000;
const POWERS = Array.from({ length: 80 }, (_, places) => 10n ** BigInt(places));

export function parseDecimal(text: string): Decimal | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,9}))?$/i.exec(text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  return { unscaled: BigInt(`${sign}${whole}${fraction}`), scale: fraction.length - Number(exponent) };
}

export function withoutTrailingZeros({ unscaled, scale }: Decimal): Decimal {
  if (unscaled === 0n) return { unscaled, scale: 0 };
  if (unscaled % 10n !== 0n) return { unscaled, scale };
  const digits = unscaled.toString();
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return { unscaled: BigInt(digits.slice(0, end)), scale: scale - (digits.length - end) };
}

/** The shortest plain spelling, so that equal numbers read the same whatever their scale. */
export function formatDecimal(decimal: Decimal): string {
  const { unscaled, scale } = withoutTrailingZeros(decimal);
  if (Math.abs(scale) > MOST_ZEROS) return `${unscaled}e${-scale}`;
  return formatWithScale({ unscaled, scale });
}

/** The plain spelling with all the digits of its scale, trailing zeros too. */
export function formatWithScale({ unscaled, scale }: Decimal): string {
  if (scale <= 0) return String(rescale({ unscaled, scale }, 0));
  const digits = digitsOf(unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

const HUNDREDTHS = Array.from({ length: 100 }, (_, count) => String(count / 100).slice(1));

/** The same, for digits that a double holds and a scale of 0 or more. */
export function formatSmallDecimal(unscaled: number, scale: number): string {
  if (scale === 2 && unscaled >= 0 && unscaled < 2 ** 31)
    return String((unscaled / 100) | 0) + HUNDREDTHS[(unscaled | 0) % 100]!;
  for (; scale > 0 && unscaled % 10 === 0; scale--) unscaled /= 10;
  if (scale === 0) return String(unscaled);
  const digits = String(Math.abs(unscaled)).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function digitsOf(value: bigint): string {
  return (value < 0n ? -value : value).toString();
}

/** The digits of `decimal` at `scale`, cut toward zero if that is too coarse. */
export function rescale(decimal: Decimal, scale: number): bigint {
  const places = Math.abs(scale - decimal.scale);
  const shift = POWERS[places] ?? 10n ** BigInt(places);
  return scale >= decimal.scale ? decimal.unscaled * shift : decimal.unscaled / shift;
}
