// What a Frame is: a chain of steps, which only becomes SQL when an action runs it.
import type { Parameters } from '../plan/request.ts';
import type { Comparison } from '../sources/comparison.ts';
import type { ReadLocal } from '../sources/local/local-table.ts';
import type { Parameter } from '../values/parameter.ts';
import type { ColumnParts, Fragment } from './column.ts';

export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';

/** A persisted result. Once it is freed, `job` is undefined, and what it was made from is read again. */
export interface Snapshot {
  job: string | undefined;
}

export type Step =
  | { readonly kind: 'local'; readonly alias: string; readonly read: ReadLocal }
  | { readonly kind: 'table'; readonly name: string }
  | { readonly kind: 'diff'; readonly comparison: Comparison; readonly alias: string }
  | {
      readonly kind: 'sql';
      readonly sql: string;
      readonly params: Parameters;
      readonly views: ReadonlyMap<string, Step>;
    }
  | ({ readonly input: Step } & (
      | { readonly kind: 'snapshot'; readonly snapshot: Snapshot }
      | { readonly kind: 'alias'; readonly alias: string }
      | { readonly kind: 'where'; readonly cql: string; readonly values: readonly Parameter[] }
      | { readonly kind: 'filter'; readonly condition: Fragment }
      | { readonly kind: 'select'; readonly columns: readonly ColumnParts[] }
      | { readonly kind: 'aggregate'; readonly keys: readonly ColumnParts[]; readonly columns: readonly ColumnParts[] }
      | { readonly kind: 'distinct' }
      | { readonly kind: 'order'; readonly keys: readonly Fragment[] }
      | { readonly kind: 'limit'; readonly count: number }
      | {
          readonly kind: 'join';
          readonly other: Step;
          readonly type: JoinType;
          readonly on: Fragment | readonly string[];
        }
    ));

/** Puts a limit beneath plain selects, where it meets the ORDER BY that makes it a top-N. */
export function limited(input: Step, count: number): Step {
  const isPlainSelect = input.kind === 'select' && input.columns.every(({ isPlain }) => isPlain);
  return isPlainSelect ? { ...input, input: limited(input.input, count) } : { kind: 'limit', input, count };
}

/** For an action whose answer cannot depend on the order of the rows. */
export function unordered(step: Step): Step {
  return step.kind === 'order' ? step.input : step;
}

/** A query sees each view as it is now, even if the name is later given to another. */
export function sqlStep(sql: string, params: Parameters, views: ReadonlyMap<string, Step>): Step {
  const text = String(sql).toLowerCase();
  return { kind: 'sql', sql, params, views: new Map([...views].filter(([name]) => text.includes(name))) };
}
