// Cassandra gives every decimal its own scale, and DuckDB gives one to a whole column. This module bridges the two.
import { MOST_DIGITS, NARROW_DIGITS, type Precision, widest } from '../cassandra/decode/numbers.ts';
import { RingscanError } from '../errors.ts';
import { readBinding } from './binding.ts';
import type { Session } from './session.ts';

/** Gives the type to use for an input, in place of the narrowest that holds its values. */
export type Widen = (type: string) => string;

const DECIMAL_TYPE = /"(?:[^"]|"")*"|DECIMAL\((\d+),(\d+)\)/g;

/** These interpolate between decimals without adding digits, so their inputs get some to spare. */
const INTERPOLATES = /\b(median|mad)\(/;
const SPARE_DIGITS = 4;
const MOST_RESCALES = 2;

function mapDecimals(type: string, change: (precision: Precision, index: number) => Precision): string {
  let index = 0;
  return type.replace(DECIMAL_TYPE, (match, width?: string, scale?: string) => {
    if (width === undefined) return match;
    const changed = change({ whole: Number(width) - Number(scale), scale: Number(scale) }, index++);
    // Scale wins over width, because a value that then does not fit is an error, never a rounding.
    return `DECIMAL(${Math.min(MOST_DIGITS, changed.whole + changed.scale)},${Math.min(MOST_DIGITS, changed.scale)})`;
  });
}

function decimalsIn(type: string): Precision[] {
  const found: Precision[] = [];
  mapDecimals(type, (precision) => (found.push(precision), precision));
  return found;
}

/** For each column, the type that holds its values from all of `variants`, which differ only in their decimals. */
export function mergeTypes(variants: readonly (readonly string[])[]): readonly string[] {
  return variants.reduce((merged, types) =>
    merged.map((type, column) => {
      if (type === types[column]) return type;
      const others = decimalsIn(types[column]!);
      return mapDecimals(type, (precision, index) => widest(precision, others[index] ?? precision));
    }),
  );
}

/**
 * Runs a query over inputs that hold decimals, so that none is rounded on the way.
 *
 * The inputs start narrow, which is fastest. If arithmetic overflows 64 bits, the query is run again with 128. Where
 * DuckDB must fit two types into 38 digits it drops scale without a word, so the bound query is checked for that.
 */
export async function withExactDecimals<T>(
  session: Session,
  query: { readonly sql: string; readonly inputTypes: readonly string[] },
  defineInputs: (widen: Widen) => Promise<unknown>,
  run: () => Promise<T>,
): Promise<T> {
  const { sql, inputTypes } = query;
  if (!inputTypes.some((type) => decimalsIn(type).length > 0)) {
    await defineInputs((type) => type);
    return run();
  }

  const spare = INTERPOLATES.test(sql) ? SPARE_DIGITS : 0;
  const attempt = async (leastWidth: number): Promise<T> => {
    let leastScale = 0;
    for (let rescales = 0; rescales <= MOST_RESCALES; rescales++) {
      await defineInputs((type) =>
        mapDecimals(type, ({ whole, scale: ownScale }) => {
          const scale = Math.max(Math.min(ownScale + spare, MOST_DIGITS - whole), leastScale);
          return { whole: Math.max(whole, leastWidth - scale), scale };
        }),
      );
      const droppedScale = await scaleDroppedBy(session, sql);
      if (droppedScale === undefined) return run();
      leastScale = Math.max(leastScale, droppedScale);
    }
    throw new RingscanError(
      'VALUE_OUT_OF_RANGE',
      'This query combines decimals of different scales in a way that would round them. ' +
        'Cast them to one type first, such as DECIMAL(38, 10).',
    );
  };

  try {
    return await attempt(0);
  } catch (error) {
    if (!(error instanceof RingscanError && error.message.includes(`DECIMAL(${NARROW_DIGITS}`))) throw error;
    return attempt(NARROW_DIGITS + 1);
  }
}

async function scaleDroppedBy(session: Session, sql: string): Promise<number | undefined> {
  const binding = await readBinding(session, sql);
  if (binding.kind === 'failed') return undefined;
  const dropped = binding.casts
    .filter(({ from, to }) => from.name === 'DECIMAL' && to.width === MOST_DIGITS && to.scale < from.scale)
    .filter(({ to }) => !new RegExp(`DECIMAL\\(${MOST_DIGITS}, ?${to.scale}\\)`).test(sql))
    .map(({ from }) => from.scale);
  return dropped.length > 0 ? Math.max(...dropped) : undefined;
}
