// What the names in an expression can mean.
import { quoteName, sameName, unknownName } from '../../core/names.ts';
import { quoteText } from '../../core/sql/literals.ts';
import type { BaseTable, Expression, Query } from '../../core/sql/syntax/syntax-tree.ts';
import { SqlError, STATES } from '../sql-error.ts';
import type { Context } from './values/context.ts';
import { partsOf, typeOfEngine } from './values/engine-types.ts';
import { describeType, OPAQUE, type Type, type Value } from './values/value.ts';

export interface Column {
  readonly name: string;
  readonly type: Type;
}

export interface NamedValue {
  readonly name: string;
  readonly value: Value;
}

/** A query in ringscan's dialect. Only the planner knows the columns of a PIVOT and the like. */
export interface Typed {
  readonly node: Query;
  readonly columns: readonly Column[] | undefined;
}

/** What a table's name stands for. A view brings the tables of its own query. */
export type Referred =
  | {
      readonly keyspace: string;
      readonly name: string;
      readonly columns: readonly Column[];
      readonly isTemporary?: boolean;
    }
  | { readonly view: Query; readonly names: readonly string[] };

export interface Translation extends Context {
  /** Those of PostgreSQL's own functions. */
  readonly functionNames: ReadonlySet<string>;
  isAggregate(name: string): boolean;
  parameter(identifier: string): Value;
  tableOf(reference: BaseTable): Referred;
  /** The engine's type of the one column of a query without tables, or undefined if it does not bind. */
  probe(sql: string): string | undefined;
  /** Gives SQL that stands for a node of the engine's own tree. */
  embed(node: Expression): string;
  /** The reverse. It is parsed with all the others at the end. */
  nodeOf(sql: string, alias?: string): Expression;
  /** `adapt` gives what the query's columns are to be. */
  subquery(query: Query, scope: Scope, adapt: (value: Value, at: number) => Value): Typed;
}

export interface Relation {
  readonly alias: string;
  readonly keyspace?: string;
  readonly columns: readonly NamedValue[] | undefined;
}

/** What a FROM clause gives. */
export interface Sources {
  readonly relations: readonly Relation[];
  /** As a star lists them, so with the columns of USING once. */
  readonly columns: readonly NamedValue[];
}

export interface Scope extends Sources {
  readonly outer?: Scope;
  readonly commonTables: ReadonlyMap<string, readonly Column[] | undefined>;
  /** Beyond PostgreSQL, an item of the select list can be used by its name where no column has that. */
  readonly aliases?: (name: string) => Value | undefined;
  /** By the `identityOf` an expression in GROUP BY, what stands for it after the grouping. */
  readonly grouped?: ReadonlyMap<string, Value>;
  readonly onAggregate?: () => void;
}

export const NO_SOURCES: Sources = { relations: [], columns: [] };

export function within(outer: Scope, sources: Sources): Scope {
  return { ...sources, outer, commonTables: outer.commonTables };
}

/** A cast can change the type and leave the SQL. */
export function identityOf({ sql, type }: Value): string {
  return `${describeType(type)} ${sql}`;
}

export function hasOpaque({ relations }: Sources): boolean {
  return relations.some(({ columns }) => !columns);
}

/** A name matches as written, or else without regard to case. */
export function named(name: string, columns: readonly NamedValue[]): NamedValue | undefined {
  const exact = columns.filter((each) => each.name === name);
  const [found, other] = exact.length > 0 ? exact : columns.filter((each) => sameName(each.name, name));
  if (other) throw new SqlError(STATES.ambiguousColumn, `column reference "${name}" is ambiguous`);
  return found;
}

/** What follows a column's name are the fields of a user type. Undefined if there is no such column. */
export function findColumn(names: readonly string[], innermost: Scope): Value | undefined {
  const [first = '', second = ''] = names;
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    for (const { alias, keyspace, columns } of scope.relations) {
      const skipped =
        keyspace !== undefined && names.length > 2 && sameName(keyspace, first) && sameName(alias, second) ? 2 : 1;
      if (names.length === 1 || (skipped === 1 && !sameName(alias, first))) continue;
      if (!columns) return { sql: names.map(quoteName).join('.'), type: OPAQUE };
      const found = named(names[skipped]!, columns);
      if (found) return names.slice(skipped + 1).reduce(fieldOf, found.value);
    }
    const found = named(first, scope.columns)?.value;
    if (found) return names.slice(1).reduce(fieldOf, found);
    if (hasOpaque(scope)) return { sql: names.map(quoteName).join('.'), type: OPAQUE };
  }
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    const item = scope.aliases?.(first);
    if (item) return names.slice(1).reduce(fieldOf, item);
  }
  return undefined;
}

export function unknownColumn(names: readonly string[], { columns, relations }: Scope): SqlError {
  if (names.length > 1 && !relations.some(({ alias }) => names.some((name) => sameName(name, alias))))
    return new SqlError(STATES.unknownTable, `missing FROM-clause entry for table "${names.at(-2)}"`);
  return new SqlError(
    STATES.unknownColumn,
    unknownName(
      'column',
      names.at(-1)!,
      columns.map(({ name }) => name),
    ).message,
  );
}

export function fieldOf({ sql, type }: Value, name: string): Value {
  const parts = type.own !== undefined && !type.isArray ? partsOf(type.own) : undefined;
  const found =
    parts?.kind === 'struct'
      ? [...parts.fields].find(([each]) => sameName(each, name))?.[1]
      : parts?.kind === 'map'
        ? parts.value
        : undefined;
  const extracted =
    parts?.kind === 'map' ? `(${sql})[${quoteText(name)}]` : `struct_extract(${sql}, ${quoteText(name)})`;
  return { sql: extracted, type: found === undefined ? OPAQUE : typeOfEngine(found) };
}
