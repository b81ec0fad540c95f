import { reworded, RingscanError } from '../../errors.ts';
import type { LocalTable } from '../../local/local-table.ts';
import { quoteName } from '../../names.ts';
import { buildTable } from './build-table.ts';
import { GatheredRows } from './gathered-rows.ts';
import type { RowsOptions } from './options.ts';
import { plainValue } from './plain-values.ts';

/** Makes a table of objects. Its columns are all the keys that any of them has. */
export async function readRows(
  rows: Iterable<unknown> | AsyncIterable<unknown>,
  { types }: RowsOptions,
  mostBytes: number,
): Promise<LocalTable> {
  if (!(Symbol.iterator in Object(rows) || Symbol.asyncIterator in Object(rows)))
    throw new RingscanError('USAGE', 'fromRows() takes an array or another iterable of objects.');
  const gathered = new GatheredRows(mostBytes);
  for await (const row of rows) {
    const place = gathered.rows.length + 1;
    const entries = entriesOf(row, place);
    const values = entries.map(([name, value]) => {
      try {
        return plainValue(value);
      } catch (error) {
        throw reworded(error, (message) => `Row ${place}, column ${quoteName(name)}: ${message}`);
      }
    });
    const fields = entries.map(([name]) => name);
    gathered.add(place, fields, values);
  }
  if (gathered.fields.length === 0 && Object.keys(types ?? {}).length === 0) {
    const example = "toFrame({ types: { id: 'int' } })";
    throw new RingscanError('INVALID_VALUE', `No row names a column. List the columns, as in ${example}.`);
  }
  return buildTable(gathered, { origin: 'typed', unit: 'row', types });
}

function entriesOf(row: unknown, place: number): [string, unknown][] {
  if (row instanceof Map) return Array.from(row, ([name, value]) => [String(name), value]);
  if (typeof row === 'object' && row !== null && !(Symbol.iterator in row) && !(row instanceof Date))
    return Object.entries(row);
  throw new RingscanError('INVALID_VALUE', `Row ${place} is not an object with named values, such as { id: 1 }.`);
}
