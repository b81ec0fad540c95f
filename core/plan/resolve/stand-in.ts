import type { Backend } from '../../sources/cluster/connection/backends.ts';
import type { CqlType } from '../../cql/cql-type.ts';
import type { Column, Table } from '../../cql/table.ts';
import type { Session } from '../../engine/session.ts';
import { spellType, type SqlColumn, sqlTypeOf } from '../../engine/types.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName, sameName } from '../../names.ts';
import type { RawCondition } from '../../sources/cluster/raw/conditions.ts';

/** A column as SQL sees it, and what CQL selects for it. */
export interface Selectable {
  readonly name: string;
  readonly selector: string;
  readonly type: CqlType;
  readonly asText?: boolean;
  readonly isToken?: boolean;
  /** The table's column, unless this is something derived from one. */
  readonly column?: Column;
}

/** An empty table that takes the place of one reference to a Cassandra table while the query is planned. */
export interface StandIn {
  readonly name: string;
  readonly table: Table;
  readonly selectables: readonly Selectable[];
  readonly where: readonly RawCondition[];
}

export function standInFor(table: Table, name: string, where: readonly RawCondition[]): StandIn {
  const selectables = table.columns.map((column) => {
    // SQL ignores case even in quotes. If either twin kept its name, the other's would silently read it.
    const twins = table.columns.filter((other) => sameName(other.name, column.name));
    const suffix = twins.length > 1 ? `_${twins.indexOf(column) + 1}` : '';
    return { name: column.name + suffix, selector: quoteName(column.name), type: column.type, column };
  });
  return { name, table, selectables, where };
}

export const CELL_FACTS = ['writetime', 'maxwritetime', 'ttl'] as const;

/** `writetime(column)` and its kin. Each element of a collection that is not frozen has its own, so those give lists. */
export function cellFact(
  fact: (typeof CELL_FACTS)[number],
  { name, selector, column }: Selectable,
  { timesElements }: Backend,
): Selectable {
  const refuse = (reason: string): never => {
    throw new RingscanError('INVALID_QUERY', `${quoteName(name)} has no ${fact} to read: ${reason}.`);
  };
  if (!column || column.role === 'partition' || column.role === 'clustering' || column.type.kind === 'counter')
    return refuse('it is a key column or a counter');
  if (column.multiCell && !timesElements)
    return refuse('it is a collection or user type that is not frozen, and that needs Cassandra 5.0');
  const element: CqlType = { kind: fact === 'ttl' ? 'int' : 'bigint' };
  return {
    name: `${fact}(${name})`,
    selector: `${fact === 'maxwritetime' && !column.multiCell ? 'writetime' : fact}(${selector})`,
    type: column.multiCell && fact !== 'maxwritetime' ? { kind: 'list', element } : element,
  };
}

export function sqlColumnsOf({ selectables }: StandIn): SqlColumn[] {
  return selectables.map(({ name, type, asText }) => ({ name, type: asText ? 'VARCHAR' : spellType(sqlTypeOf(type)) }));
}

export async function createEmptyTable(session: Session, name: string, columns: readonly SqlColumn[]): Promise<void> {
  const definitions = columns.map((column) => `${quoteName(column.name)} ${column.type}`);
  await session.run(`CREATE OR REPLACE TEMP TABLE ${quoteName(name)} (${definitions.join(', ')})`);
}
