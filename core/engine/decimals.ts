// Cassandra gives every decimal its own scale, and DuckDB gives one to a whole column. This module bridges the two.
import { RingscanError } from '../errors.ts';
import { type CastType, readBinding } from '../sql/bound/binding.ts';
import { CALLS_JAVASCRIPT, standIns } from '../sql/macros/javascript.ts';
import type { Session } from '../sql/session.ts';
import { decimalsIn, mapDecimals, MOST_DIGITS, NARROW_DIGITS } from '../values/precision.ts';

/** Gives the type to use for an input, in place of the narrowest that holds its values. */
export type Widen = (type: string) => string;

/** These interpolate between decimals without adding digits, so their inputs get some to spare. */
const INTERPOLATES = /\b(median|median_of_two|mad)\(/;
/** A cast or a literal. */
const MAKES_DECIMALS = /\bDECIMAL\(|\.\d/;
const SPARE_DIGITS = 4;
const MOST_RESCALES = 2;

/**
 * Runs a query so that no decimal is rounded on the way.
 *
 * The inputs start narrow, which is fastest. If arithmetic overflows 64 bits, the query is run again with 128. DuckDB
 * drops digits without a word where it must fit two types into 38, and where a function such as `lag` casts one
 * argument to the type of another. So the bound query is checked for that, and the inputs are given the scale it needs.
 */
export async function withExactDecimals<T>(
  session: Session,
  query: { readonly sql: string; readonly inputTypes: readonly string[] },
  defineInputs: (widen: Widen) => Promise<unknown>,
  run: () => Promise<T>,
): Promise<T> {
  const { sql, inputTypes } = query;
  if (!inputTypes.some((type) => decimalsIn(type).length > 0) && !MAKES_DECIMALS.test(sql)) {
    await defineInputs((type) => type);
    return run();
  }

  const spare = INTERPOLATES.test(sql) ? SPARE_DIGITS : 0;
  const define = (leastWidth: number, leastScale: number): Promise<unknown> =>
    defineInputs((type) =>
      mapDecimals(type, ({ whole, scale: ownScale }) => {
        const scale = Math.max(Math.min(ownScale + spare, MOST_DIGITS - whole), leastScale);
        return { whole: Math.max(whole, leastWidth - scale), scale };
      }),
    );
  const roundingsAt = async (leastWidth: number, leastScale: number): Promise<Rounding[] | undefined> => {
    await define(leastWidth, leastScale);
    return roundingsIn(session, sql);
  };
  // What finer inputs do not change, the query's own types decide, as they would in DuckDB.
  const unaskedRoundings = async (leastWidth: number, leastScale: number): Promise<Rounding[]> => {
    const all = (await roundingsAt(leastWidth, leastScale)) ?? [];
    if (all.length === 0) return all;
    const finest = Math.max(finestOf(inputTypes) + spare, leastScale);
    // An input that is mixed with a finer constant shows only once it has more digits than that constant.
    const finestLeft = Math.max(finest, ...all.map(({ scaleLeft }) => scaleLeft));
    const finer = (await roundingsAt(leastWidth, finestLeft + 1)) ?? (await roundingsAt(leastWidth, finest + 1));
    const stays = new Set(finer?.map(({ id }) => id));
    await define(leastWidth, leastScale);
    return all.filter(({ id, isForced }) => isForced || !stays.has(id));
  };
  const attempt = async (leastWidth: number): Promise<T> => {
    for (let rescales = 0, leastScale = 0; rescales <= MOST_RESCALES; rescales++) {
      const roundings = await unaskedRoundings(leastWidth, leastScale);
      if (roundings.length === 0) return run();
      leastScale = Math.max(leastScale, ...roundings.map(({ scale }) => scale));
    }
    throw new RingscanError(
      'VALUE_OUT_OF_RANGE',
      'This query combines decimals of different scales in a way that would round them. ' +
        'Cast them to one type first, such as DECIMAL(38, 10).',
    );
  };

  for (const leastWidth of [0, NARROW_DIGITS + 1]) {
    try {
      return await attempt(leastWidth);
    } catch (error) {
      const width = error instanceof RingscanError ? /DECIMAL\((\d+)/.exec(error.message)?.[1] : undefined;
      if (!(Number(width) >= NARROW_DIGITS && Number(width) < MOST_DIGITS)) throw error;
    }
  }
  return attempt(MOST_DIGITS);
}

function finestOf(types: readonly string[]): number {
  return Math.max(0, ...types.flatMap(decimalsIn).map(({ scale }) => scale));
}

/** A cast that the binder added, and that drops digits of a decimal with this `scale`. */
interface Rounding {
  /** Its place in the query, and the scale that it leaves. */
  readonly id: string;
  readonly scale: number;
  readonly scaleLeft: number;
  /** Whether that is because no type holds both operands. */
  readonly isForced: boolean;
}

/** Undefined if the query does not bind, as when a product would have over 38 digits after the point. */
async function roundingsIn(session: Session, sql: string): Promise<Rounding[] | undefined> {
  const binding = await bindingOf(session, sql);
  if (binding.kind === 'failed') return undefined;
  const text = Buffer.from(sql);
  const written = new Set(sql.match(/DECIMAL\(\d+, ?\d+\)/g)?.map((type) => type.replace(' ', '')));
  const isWritten = ({ width, scale }: CastType): boolean => written.has(`DECIMAL(${width},${scale})`);
  return binding.casts.flatMap(({ from, to, location = 0, isOfCast }) => {
    const isAtCast = !isOfCast && /^(TRY_)?CAST\(/.test(text.toString('latin1', location, location + 9));
    return decimalPairs(from, to)
      .filter(([own, wanted]) => wanted.scale < own.scale)
      .filter(([, wanted]) => !(isAtCast && isWritten(wanted)))
      .map(([own, wanted]) => ({
        id: `${location} ${wanted.scale}`,
        scale: own.scale,
        scaleLeft: wanted.scale,
        isForced: wanted.width === MOST_DIGITS && !isWritten(wanted),
      }));
  });
}

/** A plan that calls JavaScript cannot be read, so macros stand in for those functions meanwhile. */
async function bindingOf(session: Session, sql: string): ReturnType<typeof readBinding> {
  if (!CALLS_JAVASCRIPT.test(sql)) return readBinding(session, sql);
  const macros = Object.entries(standIns(Number.MAX_SAFE_INTEGER));
  await session.run(macros.map(([name, rest]) => `CREATE TEMP MACRO ${name}${rest}`).join('; '));
  return readBinding(session, sql).finally(() =>
    session.run(macros.map(([name]) => `DROP MACRO temp.main.${name}`).join('; ')),
  );
}

function decimalPairs(from: CastType, to: CastType): [CastType, CastType][] {
  if (from.name === 'DECIMAL' && to.name === 'DECIMAL') return [[from, to]];
  if (from.element && to.element) return decimalPairs(from.element, to.element);
  return from.fields.flatMap(({ type }, at) => (to.fields[at] ? decimalPairs(type, to.fields[at].type) : []));
}
