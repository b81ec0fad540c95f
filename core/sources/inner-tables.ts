// The tables that tell what a backup holds of another: `"orders$partitions"` and `"orders$files"`.
import type { ScalarKind } from '../cql/cql-type.ts';
import type { Column } from '../cql/table.ts';
import { distinctNames } from '../names.ts';

export const INNER_KINDS = ['partitions', 'files'] as const;

export type InnerKind = (typeof INNER_KINDS)[number];

/** In the order of their columns, after `token`. docs/inside-backups.md says what each counts. */
export const PARTITION_FACTS = [
  'bytes',
  'rows',
  'cells',
  'tombstones',
  'sstables',
  'last_write',
  'dead_bytes',
  'partition_tombstones',
  'range_tombstones',
  'row_tombstones',
  'cell_tombstones',
  'expired_rows',
  'expired_cells',
  'collection_deletions',
] as const;

export type PartitionFact = (typeof PARTITION_FACTS)[number];

export const FILE_COLUMNS = {
  node: 'text',
  name: 'text',
  format: 'text',
  /** Of Data.db as it is stored, and unpacked. */
  bytes: 'bigint',
  uncompressed_bytes: 'bigint',
  level: 'int',
  first_token: 'token',
  last_token: 'token',
  first_write: 'timestamp',
  last_write: 'timestamp',
  has_ttls: 'boolean',
} as const;

export type FileFact = keyof typeof FILE_COLUMNS;

/** No table of Cassandra's has a `$` in its name. */
export function innerTableOf(name: string): { readonly table: string; readonly kind: InnerKind } | undefined {
  const [, table, kind] = /^([^$]+)\$(partitions|files)$/i.exec(name) ?? [];
  return table === undefined ? undefined : { table, kind: kind!.toLowerCase() as InnerKind };
}

/** Those after the partition key, whose columns are named `key` and keep their names. */
export function factColumns(kind: InnerKind, key: readonly string[], tokenType: ScalarKind): Column[] {
  if (kind === 'files') {
    return Object.entries(FILE_COLUMNS).map(([name, type], at) => ({
      name,
      type: { kind: type === 'token' ? tokenType : type },
      role: at < 2 ? 'partition' : 'regular',
    }));
  }
  const facts = ['token', ...PARTITION_FACTS];
  return distinctNames([...key, ...facts], (name) => name.toLowerCase())
    .slice(key.length)
    .map((name, at) => ({
      name,
      type: { kind: at === 0 ? tokenType : facts[at] === 'last_write' ? 'timestamp' : 'bigint' },
      role: 'regular',
    }));
}
