import { INTERNAL_COLUMNS, INTERNAL_TABLES } from '../names.ts';

/** A name for a column. It may hide one of the source's, repeat one of `earlier`, or be one of the planner's. */
export function aliasFor(g, scope, earlier) {
  const namesOf = (columns) => columns.map(({ name }) => name).filter(Boolean);
  const [hidden, repeated] = [namesOf(scope.sources.flatMap(({ columns }) => columns)), namesOf(earlier)];
  const inAnyCase = (name) => (g.chance(0.15) ? name.toUpperCase() : name);
  return g.choose(
    [6, () => 'abcdefghjmnqvwxyz'[earlier.length % 17]],
    [2, () => g.pick(INTERNAL_COLUMNS)],
    [hidden.length > 0 && 1.5, () => inAnyCase(g.pick(hidden))],
    [repeated.length > 0 && 0.8, () => inAnyCase(g.pick(repeated))],
  );
}

/** A name for a source or a CTE that nothing else in the query has. */
export function relationName(g) {
  const internal = g.pick(INTERNAL_TABLES);
  const name = g.chance(0.3) && !g.taken.has(internal) ? internal : `t${g.taken.size - 1}`;
  g.taken.add(name);
  return name;
}
