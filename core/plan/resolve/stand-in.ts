import type { Table } from '../../cql/table.ts';
import type { Session } from '../../engine/session.ts';
import { spellType, sqlTypeOf } from '../../engine/types.ts';
import { quoteName, sameName } from '../../names.ts';
import type { RawCql, StandIn } from '../../sources/need.ts';
import { pageColumnOf } from '../../sources/selectable.ts';
import type { SqlColumn } from '../../values/part.ts';

export function standInFor(table: Table, name: string, where: readonly RawCql[]): StandIn {
  const selectables = table.columns.map((column) => {
    // SQL ignores case even in quotes. If either twin kept its name, the other's would silently read it.
    const twins = table.columns.filter((other) => sameName(other.name, column.name));
    const suffix = twins.length > 1 ? `_${twins.indexOf(column) + 1}` : '';
    return { name: column.name + suffix, type: column.type, column };
  });
  return { name, table, selectables, where };
}

export function sqlColumnsOf({ selectables }: StandIn): SqlColumn[] {
  return selectables
    .map(pageColumnOf)
    .map(({ name, type, asText }) => ({ name, type: asText ? 'VARCHAR' : spellType(sqlTypeOf(type)) }));
}

export async function createEmptyTable(session: Session, name: string, columns: readonly SqlColumn[]): Promise<void> {
  const definitions = columns.map((column) => `${quoteName(column.name)} ${column.type}`);
  await session.run(`CREATE OR REPLACE TEMP TABLE ${quoteName(name)} (${definitions.join(', ')})`);
}
