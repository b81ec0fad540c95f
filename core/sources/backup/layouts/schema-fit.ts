// Holds the header of each SSTable to the table's schema. Values are bytes, so a schema that is not the file's own
// would give garbage for a wrong type, nulls for a wrong name, and deleted rows for a wrong order.
import { type CqlType, innerTypes, spellCqlType } from '../../../cql/cql-type.ts';
import { type Column, columnsWithRole } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import { quoteName } from '../../../names.ts';
import { counted } from '../../../values/quantities.ts';
import type { StoredTable } from './schema.ts';
import { cqlKindOf, cqlOf, type JavaType } from '../sstable/java-type.ts';
import type { SSTable } from '../sstable/sstable.ts';
import type { HeaderColumn } from '../sstable/statistics.ts';

type Stored = Pick<SSTable, 'path' | 'format' | 'header' | 'isScyllas'>;

/** By a type, those that `ALTER … TYPE` could make it of, until Cassandra 3.0.11 and 3.10. Any value could become a blob. */
type Alterations = Readonly<Partial<Record<CqlType['kind'], RegExp>>>;

const KEEPING_ORDER: Alterations = { text: /^ascii$/, blob: /^(ascii|text)$/ };
const KEEPING_VALUES: Alterations = {
  text: /^ascii$/,
  blob: /^(?!counter)/,
  uuid: /^timeuuid$/,
  varint: /^(int|bigint|timestamp)$/,
  bigint: /^timestamp$/,
  timestamp: /^bigint$/,
};

const SCYLLA_DROPS = ' (ScyllaDB tells that only in system_schema, so take the snapshot of that too)';

/** Refuses files that do not fit. The order of rows is the files' own, since it changes no value. */
export function fittedTo(sstables: readonly Stored[], table: StoredTable): StoredTable {
  const clustering = columnsWithRole(table, 'clustering');
  const orderOf = ({ header }: Stored): boolean[] => header.clustering.map(({ type }) => type.name === 'ReversedType');
  const [first] = sstables;
  for (const sstable of sstables) {
    const misfit =
      misfitOf(sstable, table) ??
      (String(orderOf(sstable)) === String(orderOf(first!))
        ? undefined
        : `its rows are in another order than ${first!.path}'s`);
    if (misfit === undefined) continue;
    const message = `The schema of ${table.keyspace}.${table.name} does not fit ${sstable.path}-Data.db: ${misfit}. Use the schema that the files were written with.`;
    throw new RingscanError('CORRUPT_DATA', message);
  }
  const descending = first ? orderOf(first) : clustering.map((column) => column.descending);
  const columns = table.columns.map((column) =>
    column.role === 'clustering' ? { ...column, descending: descending[clustering.indexOf(column)] } : column,
  );
  return { ...table, columns };
}

function misfitOf({ header, format, isScyllas }: Stored, table: StoredTable): string | undefined {
  const [key, clustering] = [columnsWithRole(table, 'partition'), columnsWithRole(table, 'clustering')];
  const keyTypes =
    header.key.type.name === 'CompositeType' && !isOneCustom(key) ? header.key.type.inner : [header.key.type];
  const isThrift =
    clustering.length === 0 && header.clustering.length === 1 && header.regulars.every(isThriftValue(table));
  const clusteringTypes = isThrift ? [] : header.clustering.map(({ type }) => type);
  if (keyTypes.length !== key.length)
    return `its partition key has ${counted(keyTypes.length, 'column')}, and the schema's has ${key.length}`;
  if (clusteringTypes.length !== clustering.length)
    return `it has ${counted(clusteringTypes.length, 'clustering column')}, and the schema has ${clustering.length}`;

  const differs = (column: Column, type: JavaType, alterations: Alterations): string | undefined =>
    fits(type, column.type, format.isLegacy ? alterations : {}) || column.isCustom
      ? undefined
      : `${quoteName(column.name)} is ${cqlOf(type)} in the file, and ${table.spellings.get(column.name) ?? spellCqlType(column.type)} in the schema`;
  const cellsDiffer = ({ name, type, kind }: HeaderColumn, role: Column['role']): string | undefined => {
    // A dropped column's cells are never given, whatever has its name now.
    if (kind === 'empty' || table.dropped.has(name)) return undefined;
    const column = table.columns.find((each) => each.name === name);
    if (!column)
      return `it has a column ${quoteName(name)}, which the schema neither has nor says was dropped${isScyllas ? SCYLLA_DROPS : ''}`;
    if (column.role !== role) return `${quoteName(name)} is a ${role} column in the file, and not in the schema`;
    // Cassandra 3.0 did not mark a user type as frozen, since all were.
    const mayHaveManyCells = kind === 'collection' || kind === 'udt';
    if (column.multiCell ? !mayHaveManyCells : kind === 'collection')
      return `${quoteName(name)} is frozen in only one of the file and the schema`;
    return differs(column, type, KEEPING_VALUES);
  };
  return [
    ...key.map((column, at) => differs(column, keyTypes[at]!, KEEPING_VALUES)),
    ...clustering.map((column, at) => differs(column, clusteringTypes[at]!, KEEPING_ORDER)),
    ...header.statics.map((column) => cellsDiffer(column, isThrift ? 'regular' : 'static')),
    ...(isThrift ? [] : header.regulars.map((column) => cellsDiffer(column, 'regular'))),
  ].find((misfit) => misfit !== undefined);
}

function isOneCustom(key: readonly Column[]): boolean {
  return key.length === 1 && key[0]!.isCustom === true;
}

/** A compact table with no clustering column keeps its columns as static ones, beside a value that CQL hides. */
function isThriftValue({ columns }: StoredTable): (column: HeaderColumn) => boolean {
  return ({ name }) => /^value\d*$/.test(name) && !columns.some((column) => column.name === name);
}

/** Fields go by their place, since they can be renamed, and a type may have gained some since the file was written. */
function fits(stored: JavaType, type: CqlType, alterations: Alterations): boolean {
  if (stored.name === 'FrozenType' || stored.name === 'ReversedType')
    return stored.inner.length === 1 && fits(stored.inner[0]!, type, alterations);
  const kind = cqlKindOf(stored);
  if (kind === undefined) return type.kind === 'blob';
  if (alterations[type.kind]?.test(kind)) return true;
  const own = innerTypes(type);
  const each = (parts: readonly JavaType[]): boolean =>
    parts.length <= own.length && parts.every((part, at) => fits(part, own[at]!, alterations));
  if ('fields' in type) return kind === 'udt' ? each(stored.inner.slice(2)) : kind === 'tuple' && each(stored.inner);
  if (kind !== type.kind) return false;
  if (type.kind !== 'vector') return each(stored.inner);
  return each(stored.inner.slice(0, 1)) && Number(stored.inner[1]?.name) === type.dimensions;
}
