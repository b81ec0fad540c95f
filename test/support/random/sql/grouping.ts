import { aggregatesOver } from './aggregates.ts';
import { expression } from './expressions.ts';

/**
 * A way to group a scope: its `keys`, the `scope` of the clauses after it, and `spell`, which writes the clause once the
 * select list is known. `needed` must be among the keys.
 */
export function randomGrouping(g, source, needed) {
  const safe = { ...source, hazard: undefined };
  const partition = source.terms.filter(({ role }) => role === 'partition');
  const drawn = g.choose(
    [needed.length === 0 && 2.5, () => []],
    [partition.length > 0 && 2, () => partition],
    [5, () => g.times(needed.length > 0 ? 0 : 1, 2, () => expression(g, safe, 0.2))],
  );
  const keys = [...new Map([...needed, ...drawn].map((key) => [key.sql, key])).values()];
  const form = g.choose([6, () => 'list'], [3, () => 'all'], [keys.length > 0, () => 'sets']);
  const texts = keys.map(({ sql }) => sql);
  const flags = form === 'sets' ? [{ sql: `grouping(${texts.join(', ')})`, kind: 'integer' }] : [];
  const scope = {
    sources: source.sources,
    terms: [...keys, ...flags],
    aggregate: aggregatesOver(g, source),
    key: form === 'sets' ? undefined : keys.map(({ qualified, sql }) => qualified ?? sql),
  };

  const spell = (referenceTo) => {
    if (form === 'all') return 'GROUP BY ALL';
    if (form === 'list') return keys.length > 0 ? `GROUP BY ${keys.map(referenceTo).join(', ')}` : '';
    const sets = [texts, ...g.times(1, 2, () => g.some(0, 2, texts))].map((set) => `(${set.join(', ')})`);
    const [name, parts] = g.pick([
      ['ROLLUP', texts],
      ['CUBE', texts],
      ['GROUPING SETS', sets],
    ]);
    return `GROUP BY ${name} (${parts.join(', ')})`;
  };
  return { keys, isByAll: form === 'all', scope, spell };
}
