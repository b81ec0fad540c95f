// The differences of two tables, as the steps of a query, and their summary.
import { parseTableName } from '../cql/table.ts';
import { VALUES } from '../engine/vectors/read-values.ts';
import { usage } from '../errors.ts';
import { quoteName, unquote } from '../names.ts';
import type { QueryRequest } from '../plan/request.ts';
import type { Runner, RunOptions, Stats } from '../run/runner.ts';
import {
  CHANGE,
  CHANGED_COLUMNS,
  type Comparison,
  type DiffOptions,
  diffOptionsSchema,
  type Side,
} from '../sources/comparison.ts';
import type { QueryOptions } from '../sources/options.ts';
import { validate } from '../validate.ts';
import type { Fragment } from './column.ts';
import type { Connection } from './connection.ts';
import type { Step } from './steps.ts';

/** A comparison, of the rows for which all its conditions hold on one side or the other. */
export interface Compared {
  readonly comparison: Comparison & { readonly source: Side };
  /** What the conditions call the table. */
  readonly alias: string;
  readonly conditions: readonly Fragment[];
}

export interface DiffSummary {
  /** The keys that either side has. */
  readonly compared: number;
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  /** For each column, the changed rows that differ in it. */
  readonly columns: Readonly<Record<string, number>>;
  /** Rows that differed, but changed each time that they were read. They are not among the differences. */
  readonly stillChanging: number;
  /** Columns that the other side lacks. */
  readonly onlyInSource: readonly string[];
  readonly onlyInTarget: readonly string[];
}

/** A Frame's parts. */
export interface Rows {
  readonly connection: Connection;
  readonly step: Step;
  readonly options: QueryOptions;
}

export function stepOf({ comparison, alias, conditions }: Compared): Step {
  return conditions.reduce<Step>(
    (input, condition) => ({ kind: 'filter', input, condition: { ...condition, sql: `"#either"(${condition.sql})` } }),
    { kind: 'diff', comparison, alias },
  );
}

/** Names a table as one side, wherever these options would read it. */
export function sideOf(table: string, { keyspace: usual, backup, backupName }: QueryOptions): Side {
  const { keyspace = usual, name } = parseTableName(table);
  return { table: [keyspace ?? [], name].flat().map(quoteName).join('.'), backup, backupName };
}

export function compareFrames(source: Rows, target: Rows, given: DiffOptions): Compared {
  const [from, to] = [selectionOf(source.step), selectionOf(target.step)];
  const [conditions, others] = [from.conditions, to.conditions].sort((a, b) => b.length - a.length) as [
    Fragment[],
    Fragment[],
  ];
  if (others.length > 0 && JSON.stringify(others) !== JSON.stringify(conditions))
    throw usage('A filter on either Frame limits both sides of diff(). Give it once, or give both the same.');
  const connection =
    target.connection === source.connection ? undefined : source.connection.others.nameOf(target.connection);
  return {
    comparison: {
      ...validate(diffOptionsSchema, given, 'diff options'),
      source: { ...sideOf(from.table, source.options), columns: from.columns },
      target: { ...sideOf(to.table, target.options), columns: to.columns, connection },
    },
    alias: parseTableName((from.conditions.length > 0 ? from : to).table).name,
    conditions,
  };
}

function selectionOf(step: Step): { table: string; conditions: Fragment[]; columns?: string[] } {
  if (step.kind === 'table') return { table: step.name, conditions: [] };
  if (step.kind === 'order') return selectionOf(step.input);
  if (step.kind === 'filter') {
    const inner = selectionOf(step.input);
    return { ...inner, conditions: [...inner.conditions, step.condition] };
  }
  if (
    step.kind === 'select' &&
    step.columns.every(({ sql, alias }) => alias === undefined && /^"(?:[^"]|"")+"$/.test(sql))
  )
    return { ...selectionOf(step.input), columns: step.columns.map(({ sql }) => unquote(sql)) };
  throw usage('diff() compares two tables, limited only by filter() and a select() of columns by name.');
}

/** `differences` gives their rows. If it reads them from a job, `stats` are that job's. */
export async function summarize(
  runner: Runner,
  { options, ...differences }: QueryRequest,
  running: RunOptions,
  stats?: Stats,
): Promise<DiffSummary> {
  const sql = `SELECT ${CHANGE}, ${CHANGED_COLUMNS}, count(*) FROM differences GROUP BY ALL`;
  const answer = await runner.run({ sql, sources: { differences }, options }, running);
  const [kinds, columns] = [{ added: 0, removed: 0, changed: 0 }, new Map<string, number>()];
  try {
    for await (const rows of answer.rows(VALUES)) {
      for (const [kind, names, count] of rows as [keyof typeof kinds, string[], bigint][]) {
        kinds[kind] += Number(count);
        for (const name of names) columns.set(name, (columns.get(name) ?? 0) + Number(count));
      }
    }
  } finally {
    await answer.dispose();
  }
  const { rowsCompared, rowsChanging, source, target } = (stats ?? answer.stats()).comparison!;
  return {
    compared: rowsCompared,
    ...kinds,
    columns: Object.fromEntries([...columns].sort(([a, some], [b, more]) => more - some || (a < b ? -1 : 1))),
    stillChanging: rowsChanging,
    onlyInSource: source?.extraColumns ?? [],
    onlyInTarget: target.extraColumns,
  };
}
