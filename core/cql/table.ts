import { RingscanError } from '../errors.ts';
import { quoteName, sameName, unquote } from '../names.ts';
import type { CqlType, UserTypes } from './cql-type.ts';

/**
 * - `legacy`: a classic secondary index, which serves `=`.
 * - `storage-attached`: serves `=`, and ranges on numbers and times.
 * - `normalizing`: a storage-attached index whose `=` ignores case or accents.
 * - `unbuilt`: any index that is still being built, and until then fails each query on its column.
 * - `unknown`: SASI or another custom index, whose matching rules ringscan cannot vouch for.
 */
export type IndexKind = 'legacy' | 'storage-attached' | 'normalizing' | 'unbuilt' | 'unknown';

export interface Column {
  readonly name: string;
  readonly type: CqlType;
  readonly role: 'partition' | 'clustering' | 'static' | 'regular';
  readonly descending?: boolean;
  /** A collection or user type that is not frozen, so each element has a write time of its own. */
  readonly multiCell?: boolean;
  readonly index?: IndexKind;
  /** A role may see other values than those that the server filters and sorts by. */
  readonly isMasked?: boolean;
  /** It is read as a blob, but the server compares it by rules of its own. */
  readonly isCustom?: boolean;
}

export interface TableName {
  readonly keyspace: string;
  readonly name: string;
}

export interface Table extends TableName {
  readonly id?: string;
  /** In the order of `SELECT *`, so key columns come first, as declared. */
  readonly columns: readonly Column[];
  /** Whether a write that gives no TTL expires. */
  readonly hasDefaultTtl?: boolean;
  readonly isView?: boolean;
  /** A node's view of itself, as in `system_views`. It has no tokens. */
  readonly isVirtual?: boolean;
  /** Its keyspace's replicas in each datacenter, or under the empty name, in the ring as a whole. */
  readonly replicas?: Readonly<Record<string, number>>;
  /** Set if it was read in order to be written. */
  readonly limits?: WriteLimits;
  /** Set if it holds the differences of two tables: the columns by which their rows are matched. */
  readonly comparedBy?: readonly string[];
}

/** What a schema says of a table besides, and another table needs in order to be made like it. */
export interface TableDefinition {
  /** Each column's type, as the schema spells it. */
  readonly spellings: ReadonlyMap<string, string>;
  readonly userTypes: UserTypes;
  /** Its `default_time_to_live` and `gc_grace_seconds`, if the schema tells them. */
  readonly defaultTtl?: number;
  readonly graceSeconds?: number;
}

/** What a table can keep of a cell's times. */
export interface WriteLimits {
  readonly takesTimes: boolean;
  readonly takesTtl: boolean;
  /** The last second since 1970 at which a cell can expire. */
  readonly lastExpiry: number;
  /** Set if a write time must be near the present. */
  readonly window?: { readonly backSeconds: number; readonly aheadSeconds: number };
  /** For each column that was ever dropped, the last write time that this hides. */
  readonly droppedAt: ReadonlyMap<string, bigint>;
  /** How long it is sure to remember a deletion. */
  readonly graceSeconds: number;
}

export function columnsWithRole(table: Table, ...roles: Column['role'][]): Column[] {
  return table.columns.filter((column) => roles.includes(column.role));
}

export const isKey = ({ role }: Column): boolean => role === 'partition' || role === 'clustering';
export const nameOf = ({ keyspace, name }: TableName): string => `${keyspace}.${name}`;
export const listed = (columns: readonly Column[]): string => columns.map(({ name }) => quoteName(name)).join(', ');

/** The SQL of a copy, a delete or a comparison would not know which of two such columns it is given. */
export function refuseTwinColumns(table: Table): void {
  const { columns } = table;
  const twin = columns.find((column, at) => columns.slice(0, at).some((other) => sameName(other.name, column.name)));
  if (!twin) return;
  const problem = `${nameOf(table)} has a column that differs from ${quoteName(twin.name)} only in case`;
  throw new RingscanError('UNSUPPORTED', `${problem}, so its rows cannot be copied, compared or deleted.`);
}

export function cqlName(table: Table): string {
  return `${quoteName(table.keyspace)}.${quoteName(table.name)}`;
}

/** Splits `table` or `keyspace.table`, either part of which may be quoted. */
export function parseTableName(text: string): { keyspace: string | undefined; name: string } {
  const match = /^\s*(?:("[^"]+"|[^\s."]+)\.)?("[^"]+"|[^\s."]+)\s*$/.exec(text);
  if (!match) throw new RingscanError('USAGE', `${JSON.stringify(text)} is not a table name. Write keyspace.table.`);
  return { keyspace: match[1] && unquote(match[1]), name: unquote(match[2]!) };
}

const SYSTEM_KEYSPACE =
  /^system(_(schema|auth|distributed(_everywhere)?|traces|views|virtual_schema|metrics|\w+_mcs|multiregion_info|replicated_keys|backups))?$/;

/** Whether the server keeps it for itself. A user may have one called `system_logs`. */
export function isSystemKeyspace(keyspace: string): boolean {
  return SYSTEM_KEYSPACE.test(keyspace);
}

export function requireKeyspace(keyspace: string | undefined, table: string): string {
  if (keyspace !== undefined) return keyspace;
  const message = `There is no table ${quoteName(table)} without a keyspace. Write keyspace.${table}, or set a default keyspace.`;
  throw new RingscanError('UNKNOWN_NAME', message);
}

/** The longest value that Cassandra takes in a primary key column. */
export const MOST_KEY_BYTES = 65_535;

/** What is believed of a table's size. A server's belief lags behind writes, so zero means unknown, not empty. */
export interface Estimate {
  readonly partitions: number;
  readonly bytes: number;
}

export function replicasOf(replication: Readonly<Record<string, string>> | null | undefined): Table['replicas'] {
  const { class: strategy = '', replication_factor = '1', ...datacenters } = replication ?? {};
  if (!strategy.endsWith('NetworkTopologyStrategy')) return { '': Number.parseInt(replication_factor) };
  // ScyllaDB can list racks in place of a number.
  const countOf = (factor: string): number => (/^\d/.test(factor) ? Number.parseInt(factor) : 2);
  return Object.fromEntries(Object.entries(datacenters).map(([name, factor]) => [name, countOf(factor)]));
}
