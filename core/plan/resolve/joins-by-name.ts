// A join by USING has no operands that a conversion could be written around.
import type { BoundQuery, Cast } from '../../engine/binding.ts';
import { objectsIn } from '../../engine/serialized.ts';
import { isTableRef, type Query } from '../../engine/syntax-tree.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';

/** DuckDB's own cast would fail, or take the text `0xcafe` for six bytes. */
function needsConversion({ from, to }: Cast): boolean {
  return to.name === 'timeuuid' ? /^(UUID|VARCHAR)$/.test(from.name) : to.name === 'BLOB' && from.name === 'VARCHAR';
}

export function refuseUnconvertedJoins(query: Query, { casts }: BoundQuery): void {
  const unfit = casts.find((cast) => cast.location === undefined && cast.column !== undefined && needsConversion(cast));
  const isByName = (node: object): boolean =>
    isTableRef(node) && node.type === 'JOIN' && (node.using_columns.length > 0 || node.ref_type === 'NATURAL');
  if (!unfit || !objectsIn(query).some(isByName)) return;
  const problem = `A join by the name ${quoteName(unfit.column!)} cannot compare ${unfit.from.name} with ${unfit.to.name}`;
  throw new RingscanError('INVALID_QUERY', `${problem}. Write its condition with ON.`);
}
