import { quoteName } from '../names.ts';
import type { CqlType } from './cql-type.ts';

/**
 * - `legacy`: a classic secondary index, which serves `=`.
 * - `storage-attached`: serves `=`, and ranges on numbers and times.
 * - `normalizing`: a storage-attached index whose `=` ignores case or accents.
 * - `unknown`: SASI or another custom index, whose matching rules ringscan cannot vouch for.
 */
export type IndexKind = 'legacy' | 'storage-attached' | 'normalizing' | 'unknown';

export interface Column {
  readonly name: string;
  readonly type: CqlType;
  readonly role: 'partition' | 'clustering' | 'static' | 'regular';
  readonly descending?: boolean;
  /** A collection or user type that is not frozen, so each element has a write time of its own. */
  readonly multiCell?: boolean;
  readonly index?: IndexKind;
}

export interface Table {
  readonly keyspace: string;
  readonly name: string;
  /** In the order of `SELECT *`, so key columns come first, as declared. */
  readonly columns: readonly Column[];
  readonly isView?: boolean;
}

export function columnsWithRole(table: Table, ...roles: Column['role'][]): Column[] {
  return table.columns.filter((column) => roles.includes(column.role));
}

export function cqlName(table: Table): string {
  return `${quoteName(table.keyspace)}.${quoteName(table.name)}`;
}
