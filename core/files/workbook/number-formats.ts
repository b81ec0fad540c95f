// A sheet stores dates, times and codes as numbers. Only a cell's format tells them apart.

export type NumberFormat =
  | { readonly kind: 'number' | 'scientific' | 'text' | 'date' | 'instant' | 'time' | 'elapsed' }
  /** As for a postcode or a telephone number. The first section whose condition holds is shown. */
  | { readonly kind: 'code'; readonly sections: readonly Section[] };

interface Section {
  /** Such as `<=`, or empty if it holds for any number. */
  readonly comparison: string;
  readonly bound: number;
  /** Each is `0` or `#` for a digit, or `\` and a character. There are none unless it shows a whole number. */
  readonly places: readonly string[];
}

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
const CONDITION = /^\[([<>=]+)(.*)\]$/;
const GROUPED = /^(#+[\s.,'’])+##[#0]$/;
const CURRENCY = /^(r|rs|rp|rm|kr|s?fr|ft|zł|kč|lei|ksh|руб)$/i;

export function builtInFormat(id: number): NumberFormat {
  const kinds = Object.keys(BUILT_IN) as (keyof typeof BUILT_IN)[];
  return { kind: kinds.find((kind) => BUILT_IN[kind].includes(id)) ?? 'number' };
}

/** Unless it has conditions, it goes by the first section, which is for positive numbers. */
export function parseFormat(code: string): NumberFormat {
  const parts: string[][] = [[]];
  for (const token of code.slice(0, LONGEST_CODE).match(TOKEN) ?? [])
    if (token === ';') parts.push([]);
    else parts.at(-1)!.push(token);
  const all = parts.map(sectionOf);
  const sections = all.slice(0, all.findIndex(({ comparison }) => comparison === '') + 1 || undefined);
  const hasSigns = parts.length > 1 && parts[1]!.some((token) => /[-−(]/.test(token));
  if (sections.some(({ places }) => isCode(places, hasSigns))) return { kind: 'code', sections };

  const tokens = parts[0]!;
  if (tokens.some((token) => /^\[(h+|m+|s+)\]$/i.test(token))) return { kind: 'elapsed' };
  const signs = tokens.filter(({ length }) => length === 1).join('');
  if (signs === '@') return { kind: 'text' };
  if (/[0#]\.?e[+-]/i.test(signs)) return { kind: 'scientific' };
  if (!/[0#?]/.test(signs.replace(/s[.,]0+/i, 's'))) {
    const [hasDay, hasClock] = [/[yd]/i.test(signs), /[hs]/i.test(signs)];
    if (hasClock) return { kind: hasDay ? 'instant' : 'time' };
    return hasDay || /m/i.test(signs) ? { kind: 'date' } : GENERAL;
  }
  return GENERAL;
}

function sectionOf(tokens: readonly string[]): Section {
  const [, comparison = '', bound] = tokens.map((token) => CONDITION.exec(token)).find(Boolean) ?? [];
  const signs = tokens.filter(({ length }) => length === 1).join('');
  const isWhole = !/[.,%@dmyhse]|[#?]\/|\/[#?]/i.test(signs) && !tokens.some((token) => /^\[\$[^-]/.test(token));
  const places = tokens.flatMap(placesOf);
  return { comparison, bound: Number(bound), places: isWhole && places.some(isDigit) ? places : [] };
}

function placesOf(token: string): string[] {
  if (/^[[_*]/.test(token)) return [];
  if (token[0] === '"') return Array.from(token.slice(1, -1), (character) => `\\${character}`);
  if (/^(\?|general)$/i.test(token)) return [token === '?' ? '#' : '0'];
  return [/^[0#\\]/.test(token) ? token : `\\${token}`];
}

const isDigit = (place: string): boolean => place.length === 1;

/** Whether it pads, parts or prefixes the digits, and not as a currency, a unit, a sign or thousands do. */
function isCode(places: readonly string[], hasSigns: boolean): boolean {
  const shape = places.map((place) => (isDigit(place) ? place : place.slice(1).replace(/[0#]/, '9'))).join('');
  const [, before = '', digits, after = ''] = /^([^0#]*)(.*[0#])(.*)$/s.exec(shape) ?? [];
  if (digits === undefined || /\p{Sc}/u.test(shape)) return false;
  if (/[^0#]/.test(digits) && !GROUPED.test(digits)) return true;
  const prefix = before.replace(/[\s.]/g, '');
  const isCurrency = CURRENCY.test(prefix) || Intl.supportedValuesOf('currency').includes(prefix);
  if (!isCurrency && (/[\p{L}\d]/u.test(prefix) || (prefix === '+' && !hasSigns && after === ''))) return true;
  const hasUnit = /^\s*[^\s\d()./-]/.test(after) || (prefix === '+' && hasSigns);
  return hasUnit ? /0.../.test(digits) && !/^\s/.test(after) : /0./.test(digits);
}

/** What a code shows for a whole number, unless it shows no digits of it. */
export function asCode(number: number, sections: readonly Section[]): string | undefined {
  const holds = ({ comparison, bound }: Section): boolean =>
    comparison === '' || comparison.includes(number < bound ? '<' : number > bound ? '>' : '=');
  const places = sections.find(holds)?.places;
  return places?.length ? inPlaces(String(number), places) : undefined;
}

/** The digits fill the places from the right, and the first place takes all that are left. */
function inPlaces(digits: string, places: readonly string[]): string {
  const first = places.findIndex(isDigit);
  let left = digits;
  return places.reduceRight((shown, place, at) => {
    if (place.length > 1) return place.slice(1) + shown;
    const taken = at === first ? left : left.slice(-1);
    left = left.slice(0, -1);
    return (taken || (place === '0' ? '0' : '')) + shown;
  }, '');
}
