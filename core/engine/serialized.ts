// DuckDB's trees hold 64-bit integers, floats that must stay floats, and bare NaN. Plain JSON would lose all three.

export type Numeric = number | { readonly $digits: string };

const TEXT_OR_FRAGILE_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d+[.eE][\d.eE+-]*|\d{16,}|NaN|Infinity)/g;

export function parseSerialized(json: string): unknown {
  return JSON.parse(
    json.replace(TEXT_OR_FRAGILE_NUMBER, (token) => (token[0] === '"' ? token : `{"$digits":"${token}"}`)),
  );
}

export function stringifySerialized(tree: unknown, replace: (value: unknown) => unknown): string {
  return JSON.stringify(tree, (_, value: unknown) => replace(value)).replace(/\{"\$digits":"([^"]+)"\}/g, '$1');
}

export function digits(value: Numeric): string {
  return typeof value === 'number' ? String(value) : value.$digits;
}

/** Every object in a tree, parents first. `enter` can keep the walk out of one, which is still listed itself. */
export function objectsIn(tree: unknown, enter: (object: object) => boolean = () => true): object[] {
  const found: object[] = [];
  const visit = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return;
    if (Array.isArray(value)) return value.forEach(visit);
    found.push(value);
    if (enter(value)) Object.values(value).forEach(visit);
  };
  visit(tree);
  return found;
}

/** Copies a tree, parents first. Where `replace` gives an object, that takes the original's place as it is. */
export function rewrite<T>(tree: T, replace: (object: object) => object | undefined): T {
  if (typeof tree !== 'object' || tree === null) return tree;
  if (Array.isArray(tree)) return tree.map((item: unknown) => rewrite(item, replace)) as T;
  return (replace(tree) as T | undefined) ?? rewriteChildren(tree, replace);
}

export function rewriteChildren<T extends object>(object: T, replace: (object: object) => object | undefined): T {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, rewrite(value, replace)])) as T;
}
