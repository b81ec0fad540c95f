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
    /** Calls one of these, each a weight and a function. A weight of false is none. */
    choose(...choices) {
      let left = next() * choices.reduce((sum, [weight]) => sum + (weight || 0), 0);
      return choices.find(([weight]) => (left -= weight || 0) < 0)[1]();
    },
    /** Between `least` and `most` of the items, each once, in any order. */
    some(least, most, items) {
      const left = [...items];
      const length = Math.min(between(least, most), left.length);
      return Array.from({ length }, () => left.splice(between(0, left.length - 1), 1)[0]);
    },
    times: (least, most, make) => Array.from({ length: between(least, most) }, (_, index) => make(index)),
  };
}
