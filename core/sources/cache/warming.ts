// A cache is warmed by a query that reads the columns, and does as little with them as it can.
import { columnsWithRole, type Table, type TableName } from '../../cql/table.ts';
import { quoteName } from '../../names.ts';
import type { Selectable } from '../selectable.ts';

/** `expressions` each read one column, as `total` and `writetime(total)` do. */
export function warmingSql({ keyspace, name }: TableName, expressions: readonly string[]): string {
  const counts = ['*', ...expressions].map((each) => `count(${each})`);
  return `SELECT ${counts.join(', ')} FROM ${quoteName(keyspace)}.${quoteName(name)}`;
}

/** The columns that queries have lately read through the cache. */
export class ColumnsInUse {
  #tables = new Map<string, { readonly table: TableName; readonly expressions: Set<string> }>();

  add(table: Table, selectables: readonly Selectable[]): void {
    const { keyspace, name } = table;
    const key = JSON.stringify([keyspace, name]);
    const used = this.#tables.get(key) ?? { table: { keyspace, name }, expressions: new Set<string>() };
    for (const each of selectables.flatMap((selectable) => expressionOf(selectable, table) ?? []))
      used.expressions.add(each);
    this.#tables.set(key, used);
  }

  /** Gives them, and starts afresh. */
  take(): { table: TableName; expressions: string[] }[] {
    const all = [...this.#tables.values()].map(({ table, expressions }) => ({ table, expressions: [...expressions] }));
    this.forget();
    return all;
  }

  forget(): void {
    this.#tables = new Map();
  }
}

function expressionOf({ name, derived, isToken }: Selectable, table: Table): string | undefined {
  if (isToken)
    return `token(${columnsWithRole(table, 'partition')
      .map((each) => quoteName(each.name))
      .join(', ')})`;
  if (!derived) return quoteName(name);
  const column = quoteName(derived.of.name);
  if (derived.kind === 'text') return `CAST(${column} AS VARCHAR)`;
  return /^((max)?writetime|ttl)$/.test(derived.kind) ? `${derived.kind}(${column})` : undefined;
}
