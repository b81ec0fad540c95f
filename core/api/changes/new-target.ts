// Gathers what the option `create` needs to know of a copy's source, and of the place of its target.
import {
  type Column,
  isSystemKeyspace,
  parseTableName,
  requireKeyspace,
  type Table,
  nameOf,
  refuseTwinColumns,
} from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { findName, quoteName, requireName } from '../../names.ts';
import type { Cluster } from '../../sources/cluster/connection/cluster.ts';
import { readDefinition, readUserTypes } from '../../sources/cluster/connection/schema.ts';
import { lastExpiryOn } from '../../sources/cluster/connection/write-limits.ts';
import { type Model, type NewTable, planNewTable } from '../../write/copy/new-table.ts';
import type { Connection } from '../connection.ts';
import { type RowSelection } from './change.ts';

/** A table's name is part of its folder's, so no server takes a longer one. */
const TABLE_NAME = /^\w{1,222}$/;

/** Undefined if the target exists. It changes nothing. */
export async function tableToCreate(
  picked: RowSelection,
  source: Table,
  offered: Model['offered'],
  to: Connection,
  tableName: string,
): Promise<NewTable | undefined> {
  const cluster = await to.cluster();
  const { keyspace: wanted = to.defaults.keyspace, name } = parseTableName(tableName);
  const keyspaces = await namesIn(cluster, 'SELECT keyspace_name FROM system_schema.keyspaces');
  const keyspace = requireName('keyspace', requireKeyspace(wanted, name), keyspaces, 'to create the table in');
  const names = await Promise.all(
    ['table', 'view'].map((kind) =>
      namesIn(cluster, `SELECT ${kind}_name FROM system_schema.${kind}s WHERE keyspace_name = ?`, [keyspace]),
    ),
  );
  if (findName(name, names.flat()) !== undefined) return undefined;

  if (!TABLE_NAME.test(name))
    throw new RingscanError('USAGE', `${quoteName(name)} cannot name a table. Use letters, digits and underscores.`);
  if (isSystemKeyspace(keyspace))
    throw new RingscanError('USAGE', `Keyspace ${keyspace} is Cassandra's own. Name another.`);
  if (cluster.backend.name === 'keyspaces' || cluster.backend.name === 'cosmos')
    throw cannotCreate('A table of this service has settings of its own, such as its capacity');
  const [model, userTypes, lastExpiry] = await Promise.all([
    schemaOf(picked, source, [...offered.values()]),
    readUserTypes(cluster, keyspace),
    lastExpiryOn(cluster),
  ]);
  const planned = planNewTable({ ...model, source, offered }, { keyspace, name, userTypes, lastExpiry });
  refuseTwinColumns(planned.table);
  return planned;
}

async function namesIn(cluster: Cluster, cql: string, values?: readonly string[]): Promise<string[]> {
  return (await cluster.select<Record<string, string>>(cql, values)).flatMap((row) => Object.values(row));
}

async function schemaOf(
  { connection, options }: RowSelection,
  source: Table,
  taken: readonly Column[],
): Promise<Pick<Model, 'definition' | 'masked'>> {
  const maskedIn = ({ columns }: Table): string[] => columns.filter(({ isMasked }) => isMasked).map(({ name }) => name);
  if (source.isVirtual) throw cannotCreate(`${nameOf(source)} is a virtual table`);
  if (!connection.backups)
    return { definition: await readDefinition(await connection.cluster(), source), masked: maskedIn(source) };

  // Under `unmask`, only the backup's own description still says which columns are masked.
  const stored = (await (await connection.backups.open(options.backupName)).describe(source))!;
  const loose = taken.find(({ name }) => stored.looselyTyped.includes(name));
  if (loose) throw cannotCreate(`The backup does not list the fields of the type of ${quoteName(loose.name)}`);
  return { definition: stored, masked: maskedIn(stored) };
}

function cannotCreate(reason: string): RingscanError {
  return new RingscanError('UNSUPPORTED', `${reason}. Create the target yourself. Nothing was changed.`);
}
