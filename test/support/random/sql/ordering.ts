import { quoted } from '../names.ts';
import { expression } from './expressions.ts';
import { columnsOf, takesColumns } from './stars.ts';

export const direction = (g) => g.pick(['', '', ' DESC', ' DESC', ' NULLS FIRST', ' DESC NULLS FIRST']);

/** The keys of an ORDER BY that leaves no tie between rows that differ. Without a scope, it names only the result. */
export function totalOrder(g, columns, scope) {
  if (g.chance(0.15)) return [`ALL${direction(g)}`];
  const named = columns.filter(({ name }) => name !== undefined);
  const own = scope?.terms.filter(({ name }) => name !== undefined) ?? [];
  const keys = g.times(0, 2, () =>
    g.choose(
      [1, () => g.between(1, columns.length)],
      [named.length > 0 && 3, () => quoted(g.pick(named).name)],
      [scope && 3, () => expression(g, scope).sql],
      [own.length > 0 && takesColumns(scope) && 1.5, () => columnsOf(g, scope, own).sql],
    ),
  );
  const positions = columns.map((_, at) => at + 1);
  const last = scope?.key?.length > 0 && g.chance(0.5) ? scope.key : g.some(columns.length, columns.length, positions);
  return [...keys, ...last].map((key) => key + direction(g));
}

export function limit(g) {
  return `LIMIT ${g.pick([1, 2, 3, 5, 20])}${g.chance(0.25) ? ` OFFSET ${g.pick([1, 3])}` : ''}`;
}
