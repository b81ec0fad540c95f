/** How an aggregate is computed in two steps. */
export interface Merge {
  /** What each scan computes, from the call's arguments `$1` and `$2`. `$3` is its FILTER, or true. */
  readonly states: readonly string[];
  /** What the reducer computes, from the states `$1`, `$2` and so on. */
  readonly final: string;
}

const COUNT = 'CAST(coalesce(sum($1), 0) AS BIGINT)';

function twice(name: string): Merge {
  return { states: [`${name}($1) FILTER ($3)`], final: `${name}($1)` };
}

function extreme(name: 'min' | 'max'): Merge {
  return {
    states: [`arg_${name}($1, $2) FILTER ($3)`, `${name}($2) FILTER ($3 AND $1 IS NOT NULL)`],
    final: `arg_${name}($1, $2)`,
  };
}

/** `degrees` is 1 for a sample and 0 for a population. */
function covariance(degrees: 0 | 1): Merge {
  return {
    states: ['moments($1, $2, $3)'],
    final: `merge_moments($1).xy / nullif(merge_moments($1).n - ${degrees}, 0)`,
  };
}

function variance(degrees: 0 | 1, finish = ''): Merge {
  return { states: ['moments($1, $1, $3)'], final: `${finish}(variance_of(merge_moments($1), ${degrees}))` };
}

const AVERAGE: Merge = {
  states: ['sum($1) FILTER ($3)', 'count($1) FILTER ($3)'],
  final: 'CAST(sum($1) AS DOUBLE) / sum($2)',
};
const COUNT_IF: Merge = { states: ['count_if($1) FILTER ($3)'], final: 'sum($1)' };
const COUNT_ALL: Merge = { states: ['count(*) FILTER ($3)'], final: COUNT };

/** By name and number of arguments. An aggregate that is missing here has no exact partial form. */
const MERGES: Readonly<Record<string, Merge>> = {
  'count_star/0': COUNT_ALL,
  'count/0': COUNT_ALL,
  'count/1': { states: ['count($1) FILTER ($3)'], final: COUNT },
  'count_if/1': COUNT_IF,
  'countif/1': COUNT_IF,
  'avg/1': AVERAGE,
  'mean/1': AVERAGE,
  ...Object.fromEntries(
    ['sum', 'min', 'max', 'any_value', 'bool_and', 'bool_or', 'bit_and', 'bit_or', 'bit_xor'].map((name) => [
      `${name}/1`,
      twice(name),
    ]),
  ),
  'arg_min/2': extreme('min'),
  'argmin/2': extreme('min'),
  'min_by/2': extreme('min'),
  'arg_max/2': extreme('max'),
  'argmax/2': extreme('max'),
  'max_by/2': extreme('max'),
  'variance/1': variance(1),
  'var_samp/1': variance(1),
  'var_pop/1': variance(0),
  'stddev/1': variance(1, 'sqrt'),
  'stddev_samp/1': variance(1, 'sqrt'),
  'stddev_pop/1': variance(0, 'sqrt'),
  'covar_samp/2': covariance(1),
  'covar_pop/2': covariance(0),
  'corr/2': {
    states: ['moments($1, $2, $3)', 'moments($1, $1, $3 AND $2 IS NOT NULL)', 'moments($2, $2, $3 AND $1 IS NOT NULL)'],
    final: 'correlation_of(merge_moments($1), merge_moments($2), merge_moments($3))',
  },
};

export function mergeFor(name: string, argumentCount: number, hasFilter: boolean): Merge | undefined {
  const merge = MERGES[`${name.toLowerCase()}/${argumentCount}`];
  if (!merge || hasFilter) return merge;
  const unfiltered = (state: string): string =>
    state.replace(' FILTER ($3)', '').replace('$3 AND ', '').replace('$3', 'true');
  return { ...merge, states: merge.states.map(unfiltered) };
}

/** Aggregates that give the same answer however often a value repeats, as any does with DISTINCT. */
export const IGNORES_REPEATS: ReadonlySet<string> = new Set(['approx_count_distinct']);
