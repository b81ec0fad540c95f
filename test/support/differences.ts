// What two tables' differences must be, worked out from all that CQL gives of each.
import { isSameValue, withDecimals } from '../../core/cql/encoded-parts.ts';
import { isKey } from '../../core/cql/table.ts';
import { quoteName } from '../../core/names.ts';
import { withoutTrailingZeros } from '../../core/values/decimal.ts';
import { expr } from '../../index.ts';

const bytesOf = (hex) => (hex === null ? null : Buffer.from(hex, 'hex'));

/** `values` are in hex, by name. Cassandra takes 1.0 and 1.00 for one clustering value. */
export function keyOf({ columns }, values) {
  const spell = ({ name, type, role }) =>
    role === 'clustering' && values[name]
      ? withDecimals(type, bytesOf(values[name]), withoutTrailingZeros).toString('hex')
      : String(values[name]);
  return columns.filter(isKey).map(spell).join(' ');
}

export const valuesOf = (row) => Object.fromEntries(Object.entries(row).map(([name, { value }]) => [name, value]));

/** Rows as `cellsOf` gives them. */
export const byKey = (table, rows) => new Map(rows.map((row) => [keyOf(table, valuesOf(row)), row]));

export function isSameHex(type, a = null, b = null) {
  return isSameValue(type, bytesOf(a), bytesOf(b));
}

/** A history's TTLs lie far apart, and the two tables were written within a minute. */
export const EXPIRY_TOLERANCE = 600;

function areNear(some, others, tolerance) {
  return Array.from({ length: Math.max(some.length, others.length) }).every((_, at) => {
    const [a = null, b = null] = [some[at], others[at]];
    return a === null || b === null ? a === b : a - b <= tolerance && b - a <= tolerance;
  });
}

/** Each as a line of text. */
export function expectedDifferences(table, sourceRows, targetRows, times) {
  const [source, target] = [byKey(table, sourceRows), byKey(table, targetRows)];
  const lines = [...new Set([...source.keys(), ...target.keys()])].flatMap((key) => {
    const [from, to] = [source.get(key), target.get(key)];
    if (!from || !to) return `${key} ${from ? 'removed' : 'added'} `;
    const changed = table.columns.filter(({ name, type }) => {
      const [a, b] = [from[name], to[name]];
      const hasSameTimes = areNear(a.writetimes, b.writetimes, 0) && areNear(a.expiries, b.expiries, EXPIRY_TOLERANCE);
      return !isSameHex(type, a.value, b.value) || (times && !hasSameTimes);
    });
    return changed.length > 0 ? `${key} changed ${changed.map(({ name }) => name)}` : [];
  });
  return lines.sort();
}

/** A Frame's rows with these columns in hex, since SQL cannot hold every value of a random table. */
export async function inHex(frame, columns, ...others) {
  const list = columns.map(({ name }, at) => expr(`"#bytes"(${quoteName(name)})`).as(`hex${at}`));
  return (await frame.select(...others, ...list).collect()).map((row) => ({
    ...row,
    values: Object.fromEntries(columns.map(({ name }, at) => [name, row[`hex${at}`]?.toString('hex') ?? null])),
  }));
}

export async function foundDifferences(table, differences) {
  const rows = await inHex(differences, table.columns.filter(isKey), '_change', '_columns');
  return rows.map(({ values, _change, _columns }) => `${keyOf(table, values)} ${_change} ${_columns}`).sort();
}
