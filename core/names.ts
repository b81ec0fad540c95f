import { distance } from 'fastest-levenshtein';
import { RingscanError } from './errors.ts';

/** Quotes an identifier. CQL and SQL do it the same way. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** The name as written if it exists, or else the only one that differs from it in case alone. */
export function findName(wanted: string, names: readonly string[]): string | undefined {
  if (names.includes(wanted)) return wanted;
  const matches = names.filter((name) => sameName(name, wanted));
  return matches.length === 1 ? matches[0] : undefined;
}

export function unknownName(what: string, wanted: string, names: readonly string[], place = ''): RingscanError {
  const gap = (name: string): number => distance(name.toLowerCase(), wanted.toLowerCase());
  const [nearest] = names.toSorted((a, b) => gap(a) - gap(b));
  const hint = nearest === undefined ? '' : ` Did you mean ${quoteName(nearest)}?`;
  return new RingscanError('UNKNOWN_NAME', `There is no ${what} ${quoteName(wanted)}${place && ` ${place}`}.${hint}`);
}

/** Makes names distinct by numbering the repeats: `n`, `n_1`, `n_2`. */
export function distinctNames(names: readonly string[]): string[] {
  const reserved = new Set(names);
  const seen = new Set<string>();
  return names.map((name) => {
    let candidate = name;
    for (let n = 1; seen.has(candidate) || (candidate !== name && reserved.has(candidate)); n++) {
      candidate = `${name}_${n}`;
    }
    seen.add(candidate);
    return candidate;
  });
}

/** Gives names of ringscan's own, such as `#state1`, that begin with more marks than any of these. */
export function namesApartFrom(taken: Iterable<string>): (name: string) => string {
  let marks = 0;
  for (const name of taken) marks = Math.max(marks, /^#*/.exec(name)![0].length);
  return (name) => '#'.repeat(marks + 1) + name;
}
