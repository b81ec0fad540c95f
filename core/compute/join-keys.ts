import type { CqlType } from '../cql/cql-type.ts';
import { encodeValue } from '../cql/encode.ts';
import { MOST_KEY_BYTES } from '../cql/table.ts';
import type { Engine } from '../engine/engine.ts';
import { selectParts, withFewRuns } from '../engine/parts.ts';
import { rowsOf } from '../engine/read-parts.ts';
import { JSON_TEXT } from '../engine/read-values.ts';
import type { KeysWork } from '../job/services.ts';
import { mergeTypes } from '../values/precision.ts';

/** The partition keys that the other side of a join holds, as text. Undefined if they are too many to look up. */
export function readJoinKeys(
  engine: Engine,
  { plan, keyed, parts, folder, signal }: KeysWork,
): Promise<string[][] | undefined> {
  const { from, columns, key, mostKeys, lookups } = keyed;
  const list = columns.map((name) => `c${plan.scans[from]!.output.written.indexOf(name)}`);
  if (parts.length === 0) return Promise.resolve([]);

  return engine.run(async (session) => {
    const rows = selectParts(await withFewRuns(session, parts, folder), mergeTypes(parts.map(({ types }) => types)));
    const sql = `SELECT DISTINCT ${list.join(', ')} FROM (${rows}) WHERE ${list.join(' IS NOT NULL AND ')} IS NOT NULL`;
    const keys: string[][] = [];
    for (const chunk of await session.chunks(`${sql} ORDER BY ALL LIMIT ${mostKeys + 1}`)) {
      for (const row of rowsOf(chunk, JSON_TEXT)) {
        const texts = row.map((json) => (json.startsWith('"') ? (JSON.parse(json) as string) : json));
        keys.push(key.map((fixed) => fixed ?? texts.shift()!));
      }
    }
    return keys.length > mostKeys ? undefined : keys.filter((each) => couldExist(each, lookups.keyTypes));
  }, signal);
}

/** No partition has a key that is out of its type's range, empty or overlong, and Cassandra would refuse to look. */
function couldExist(key: readonly string[], types: readonly CqlType[]): boolean {
  try {
    const bytes = key.reduce(
      (sum, text, at) => sum + encodeValue(types[at]!, text).length + (key.length > 1 ? 3 : 0),
      0,
    );
    return bytes > 0 && bytes <= MOST_KEY_BYTES;
  } catch {
    return false;
  }
}
