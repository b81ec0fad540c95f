import type { Functions } from '../../engine/functions.ts';
import type { Session } from '../../engine/session.ts';
import type { Expression, Select, TableRef } from '../../engine/syntax-tree.ts';
import { sameName } from '../../names.ts';
import { expressionsIn } from './shapes.ts';

/** A SELECT over one table, and what is known of its FROM. */
export interface Candidate {
  readonly node: Select;
  readonly sourceColumns: readonly string[];
  readonly session: Session;
  readonly functions: Functions;
}

/**
 * A SELECT cut in two. `rest` reads the rows of `scan`, from all splits, in place of its FROM and WHERE. They carry
 * the source's columns under their own names, so its other clauses bind as they did, with no need to resolve them.
 */
export interface Partial {
  readonly computes: 'rows' | 'aggregates' | 'distinct' | 'top' | 'limit';
  readonly scan: Select;
  readonly rest: Select;
  /** The rows that each scan keeps. */
  readonly limit?: number;
  /** What the SELECT groups by, over the source's columns. */
  readonly keys?: readonly Expression[];
  /** Whether `scan` gives just `count(*)`. */
  readonly onlyCounts?: boolean;
  /** Whether the answer stays the same if a row comes twice. */
  readonly ignoresRepeats?: boolean;
}

/** The source's columns that these clauses could refer to. Naming too many costs a little, and changes nothing. */
export function columnsNamedIn(clauses: unknown, { node, sourceColumns }: Candidate): string[] {
  const expressions = expressionsIn(clauses);
  const names = expressions.flatMap((expression) => (expression.class === 'COLUMN_REF' ? expression.column_names : []));
  const takesWholeRow = (expression: Expression): boolean =>
    expression.class === 'STAR' ||
    expression.class === 'POSITIONAL_REFERENCE' ||
    (expression.class === 'COLUMN_REF' &&
      expression.column_names.length === 1 &&
      sameName(expression.column_names[0]!, node.from_table.alias));
  if (expressions.some(takesWholeRow)) return [...sourceColumns];
  return sourceColumns.filter((column) => names.some((name) => sameName(name, column)));
}

/** Whether an expression is just this column of `from`. */
export function isColumn(expression: Expression, column: string, from: TableRef): boolean {
  if (expression.class !== 'COLUMN_REF') return false;
  const [name, ...table] = expression.column_names.toReversed();
  return sameName(name!, column) && (table.length === 0 || (table.length === 1 && sameName(table[0]!, from.alias)));
}
