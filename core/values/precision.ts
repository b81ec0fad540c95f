/** The digits that a column's decimals need before and after the point. */
export interface Precision {
  readonly whole: number;
  readonly scale: number;
}

/** DuckDB keeps a decimal of up to this many digits in 64 bits, and a wider one in 128. */
export const NARROW_DIGITS = 18;
export const MOST_DIGITS = 38;

export function widest(a: Precision, b: Precision): Precision {
  return { whole: Math.max(a.whole, b.whole), scale: Math.max(a.scale, b.scale) };
}

const DECIMAL_TYPE = /"(?:[^"]|"")*"|DECIMAL\((\d+),(\d+)\)/g;

export function mapDecimals(type: string, change: (precision: Precision, index: number) => Precision): string {
  let index = 0;
  return type.replace(DECIMAL_TYPE, (match, width?: string, scale?: string) => {
    if (width === undefined) return match;
    const changed = change({ whole: Number(width) - Number(scale), scale: Number(scale) }, index++);
    // Scale wins over width, because a value that then does not fit is an error, never a rounding.
    return `DECIMAL(${Math.min(MOST_DIGITS, changed.whole + changed.scale)},${Math.min(MOST_DIGITS, changed.scale)})`;
  });
}

export function decimalsIn(type: string): Precision[] {
  const found: Precision[] = [];
  mapDecimals(type, (precision) => (found.push(precision), precision));
  return found;
}

/** Whether a part's type says that its huge integers were too long for a decimal, and are stored as text. */
export function holdsHugeText(type: string): boolean {
  return / INT128\b/.test(type.replace(/"(?:[^"]|"")*"/g, ''));
}

/** For each column, the type that holds its values from all of `variants`, which differ only in their decimals. */
export function mergeTypes(variants: readonly (readonly string[])[]): readonly string[] {
  return variants.reduce((merged, types) =>
    merged.map((type, column) => {
      if (type === types[column]) return type;
      const [kept, other] = holdsHugeText(type) ? [type, types[column]!] : [types[column]!, type];
      const others = decimalsIn(other);
      return mapDecimals(kept, (precision, index) => widest(precision, others[index] ?? precision));
    }),
  );
}
