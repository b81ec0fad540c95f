// A sheet stores dates, times and codes as numbers. Only a cell's format tells them apart.

export type NumberFormat =
  | { readonly kind: 'number' | 'scientific' | 'text' | 'date' | 'instant' | 'time' | 'elapsed' }
  /** As for a postcode or a telephone number. Each of `places` is `0` or `#` for a digit, or `\` and a character. */
  | { readonly kind: 'code'; readonly places: readonly string[] };

export const GENERAL: NumberFormat = { kind: 'number' };

/** Those from 27 on are East Asian and Thai. */
const BUILT_IN = {
  scientific: [11, 48],
  text: [49],
  date: [14, 15, 16, 17, 27, 28, 29, 30, 31, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 81],
  instant: [22, 77],
  time: [18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 75, 76, 78, 80],
  elapsed: [46, 79],
};

/** Excel takes no longer one. */
const LONGEST_CODE = 255;
const TOKEN = /"[^"]*"|\[[^\]]*\]|[\\_*].|general|./gis;

export function builtInFormat(id: number): NumberFormat {
  const kinds = Object.keys(BUILT_IN) as (keyof typeof BUILT_IN)[];
  return { kind: kinds.find((kind) => BUILT_IN[kind].includes(id)) ?? 'number' };
}

/** It goes by the first section, which is for positive numbers. */
export function parseFormat(code: string): NumberFormat {
  const all: string[] = code.slice(0, LONGEST_CODE).match(TOKEN) ?? [];
  const tokens = all.includes(';') ? all.slice(0, all.indexOf(';')) : all;
  if (tokens.some((token) => /^\[(h+|m+|s+)\]$/i.test(token))) return { kind: 'elapsed' };
  const signs = tokens.filter(({ length }) => length === 1).join('');
  if (signs === '@') return { kind: 'text' };
  if (/[0#]\.?e[+-]/i.test(signs)) return { kind: 'scientific' };
  if (!/[0#?]/.test(signs.replace(/s[.,]0+/i, 's'))) {
    const [hasDay, hasClock] = [/[yd]/i.test(signs), /[hs]/i.test(signs)];
    if (hasClock) return { kind: hasDay ? 'instant' : 'time' };
    return hasDay || /m/i.test(signs) ? { kind: 'date' } : GENERAL;
  }
  const places = tokens.flatMap(placesOf);
  const isCode = /^[0# ()-]+$/.test(signs) && signs.includes('00') && !tokens.some((token) => /^\[[<>=]/.test(token));
  return isCode && places.every((place) => /^([0#]|\\[\d ()./-])$/.test(place)) ? { kind: 'code', places } : GENERAL;
}

function placesOf(token: string): string[] {
  if (/^[[_*]/.test(token)) return [];
  if (token[0] === '"') return Array.from(token.slice(1, -1), (character) => `\\${character}`);
  return [/^[0#\\]/.test(token) ? token : `\\${token}`];
}

/** The digits fill the places from the right, and the first place takes all that are left. */
export function inPlaces(digits: string, places: readonly string[]): string {
  const first = places.findIndex(({ length }) => length === 1);
  let left = digits;
  return places.reduceRight((shown, place, at) => {
    if (place.length > 1) return place.slice(1) + shown;
    const taken = at === first ? left : left.slice(-1);
    left = left.slice(0, -1);
    return (taken || (place === '0' ? '0' : '')) + shown;
  }, '');
}
