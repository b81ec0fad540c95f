// A schema that a person supplies. SSTables name neither their table nor its keys, and it may describe many tables.
import { basename, dirname } from 'node:path/posix';
import { type Column, columnsWithRole, isKey, type TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { fittedTo } from './schema-fit.ts';
import { SSTable } from '../sstable/sstable.ts';
import { tableInFolder } from './backup.ts';
import { currentFiles, type FileFolder } from './current-files.ts';
import { parseSchema, type Schema, type StoredTable } from './schema.ts';

const NAMES_SHOWN = 5;

/** What whoever opens a backup says of its tables. No request can set these. */
export interface Describing {
  readonly schema?: Schema;
  /** That of the tables that a schema names without one. */
  readonly keyspace?: string;
}

export function givenSchema(cql: string, path: string, keyspace?: string): Schema {
  const schema = parseSchema(cql, path, keyspace);
  if (schema.names.length === 0) {
    const message = `${path} has no CREATE TABLE. Save what cqlsh prints for DESCRIBE KEYSPACE name WITH INTERNALS.`;
    throw new RingscanError('USAGE', message);
  }
  const loose = schema.names.find((table) => table.keyspace === '');
  if (!loose) return schema;
  const message = `${path} names no keyspace for table ${loose.name}. Write it as KEYSPACE.${loose.name}, or give --keyspace.`;
  throw new RingscanError('USAGE', message);
}

/** The table that a folder such as `shop/orders` or `orders-5f1c…/backups` is named after, if just one is. */
export function tableNamedBy(path: string, { names }: Schema): TableName | undefined {
  const own = path.replace(/(-[\da-f]{32})\/backups$/, '$1');
  const named = names.filter(({ name }) => name === tableInFolder(basename(own)));
  return named.length === 1 ? named[0] : named.find(({ keyspace }) => keyspace === basename(dirname(own)));
}

/** The one table of a schema that a folder's SSTables fit. */
export async function tableFitting(storage: Storage, folder: FileFolder, schema: Schema): Promise<TableName> {
  const tables = schema.names.filter((name) => !schema.isView(name));
  if (tables.length <= 1) return tables[0] ?? schema.names[0]!;
  const sstables: SSTable[] = [];
  for (const file of await currentFiles(storage, [folder])) sstables.push(await SSTable.open(storage, file));
  const fitting = tables.filter((name) => {
    try {
      return fittedTo(sstables, schema.table(name)!);
    } catch (error) {
      if (error instanceof RingscanError && error.code === 'CORRUPT_DATA') return false;
      throw error;
    }
  });
  if (fitting.length === 1) return fitting[0]!;
  const some = fitting.slice(0, NAMES_SHOWN).map(({ keyspace, name }) => `${keyspace}.${name}`);
  const found =
    some.length > 0 ? `several tables of ${schema.path}, such as ${some.join(', ')}` : `no table of ${schema.path}`;
  const message = `The SSTables in ${folder.path} fit ${found}. Put them in a folder KEYSPACE/TABLE, or give a schema of just their table.`;
  throw new RingscanError('NOT_FOUND', message);
}

/** Plain DESCRIBE leaves out when columns were dropped, so that, and any mask, is kept from the backup's own schema. */
export function overlaid(given: StoredTable, own: StoredTable | undefined): StoredTable {
  // Files know a key column by its place alone, so it keeps its mask under any name.
  const placeOf = (column: Column, table: StoredTable): string =>
    `${column.role} ${isKey(column) ? columnsWithRole(table, column.role).indexOf(column) : column.name}`;
  const masked = own?.columns.filter((each) => each.isMasked) ?? [];
  const isMasked = (column: Column): boolean =>
    masked.some((each) => each.name === column.name || placeOf(each, own!) === placeOf(column, given));
  return {
    ...given,
    columns: given.columns.map((column) => (isMasked(column) ? { ...column, isMasked: true } : column)),
    dropped: new Map([...given.dropped, ...(own?.dropped ?? [])]),
  };
}
