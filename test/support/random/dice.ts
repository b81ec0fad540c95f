/** SEED tries other cases, and ROUNDS multiplies how many. */
export const SEED = Number(process.env.SEED ?? 20_260_101);
export const ROUNDS = Number(process.env.ROUNDS ?? 1);

/** A small seeded generator, for tests whose cases are too costly to shrink. */
export function dice(seed) {
  let state = seed >>> 0;
  const next = () => {
    state = (state + 0x9e3779b9) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
  const between = (least, most) => least + Math.floor(next() * (most - least + 1));
  return {
    between,
    chance: (probability) => next() < probability,
    pick: (items) => items[between(0, items.length - 1)],
    times: (least, most, make) => Array.from({ length: between(least, most) }, (_, index) => make(index)),
  };
}
