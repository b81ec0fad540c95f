// Entries hold each partition's rows together and in order. So where only the first few of each can matter, as for
// `row_number() OVER (PARTITION BY device ORDER BY at DESC) = 1`, the rest go before DuckDB sorts them.
import type { Need } from '../need.ts';
import { type Giving, leadingRows } from '../predicates/leading-rows.ts';
import type { BackupRead } from '../reads.ts';
import type { StoredRows } from '../source.ts';

/** Two values of these types that SQL holds equal are the same key. */
const EXACT_KEYS = /^(uuid|timeuuid|text|ascii|blob|tinyint|smallint|int|bigint|date)$/;
/** DuckDB streams a `lag` in the rows' order only while it looks back less than a vector. */
const MOST_ROWS = 1000;
const GIVING: Giving = { fixed: [], emptiesDescendLast: false };

/** A row goes if the one that many before it has the same key. A predicate would sooner skip row groups, and is left to. */
export function withFirstRows(rows: StoredRows, { backup, read, predicates }: BackupRead, need: Need): StoredRows {
  const { columns, outputs } = backup;
  const { access } = need;
  if (!access?.leading?.isWindow || predicates.length > 0) return rows;
  // If nulls come first, as they do over PostgreSQL's protocol, the rows that have one are kept as well.
  const order = access.leading.order.map((each) => ({ ...each, nullsFirst: false }));
  const partitionRows = leadingRows({ ...need, access: { ...access, leading: { ...access.leading, order } } }, GIVING);
  const nullable = access.leading.order
    .filter(({ nullsFirst }) => nullsFirst)
    .map(({ key }) => read.findIndex(({ name }) => key.kind === 'column' && key.name === name));
  if (partitionRows === undefined || partitionRows > MOST_ROWS || nullable.includes(-1)) return rows;
  const places = columns
    .filter(({ role }) => role === 'partition')
    .map(({ name }) => outputs.findIndex(({ kind, column }) => kind === 'value' && column === name));
  if (places.some((at) => at < 0 || !EXACT_KEYS.test(read[at]!.type.kind))) return rows;
  const isSameKey = places.map((at) => `lag(c${at}, ${partitionRows}) OVER () = c${at}`).join(' AND ');
  const keeps = [`(${isSameKey}) IS NOT TRUE`, ...nullable.map((at) => `c${at} IS NULL`)];
  return { ...rows, from: `(FROM ${rows.from} QUALIFY ${keeps.join(' OR ')})` };
}
