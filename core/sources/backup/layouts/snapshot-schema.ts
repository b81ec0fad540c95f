// Describes a table of a `nodetool` snapshot: by a schema that was given, its schema.cql, or the system tables.
import { mapConcurrently } from '../../../concurrently.ts';
import type { UserTypes } from '../../../cql/cql-type.ts';
import type { TableName } from '../../../cql/table.ts';
import { RingscanError } from '../../../errors.ts';
import type { Storage } from '../../../storage.ts';
import { formatOf, sstablesAmong } from '../sstable/descriptor.ts';
import { userTypesIn } from '../sstable/java-type.ts';
import { SSTable } from '../sstable/sstable.ts';
import { type NodeFile, READS_AT_ONCE, readText } from './backup.ts';
import { overlaid } from './given-schema.ts';
import { GIVE_SCHEMA } from './refusals.ts';
import { parseSchema, type Schema, type StoredTable } from './schema.ts';
import { refuseIfDerived } from './scylla-snapshots.ts';
import { type Folder, SCHEMA_FILE } from './snapshot-folders.ts';
import type { Witness } from './snapshot-ring.ts';

interface Evidence {
  readonly storage: Storage;
  /** The table's, with those of `latest` first. */
  readonly folders: readonly Folder[];
  /** The node that took the snapshot last. */
  readonly latest: Witness;
  readonly given: Schema | undefined;
  readonly isScyllas: boolean;
  readonly filesOf: (table: TableName) => Promise<NodeFile[][]>;
}

export async function describeTable(table: TableName, evidence: Evidence): Promise<StoredTable> {
  const {
    folders: [folder],
    latest,
    given,
  } = evidence;
  const described = await ownTable(table, evidence);
  if (given?.table(table))
    return latest.system.completed(overlaid(await withUserTypes(given, table, evidence), described));
  if (described) return described;
  // A format that is too old has no schema.cql, and would be refused with one too.
  for (const start of sstablesAmong([...(folder?.files.keys() ?? [])])) formatOf(`${folder!.path}/${start}`);
  const other = given ? `, and ${given.path} does not describe ${table.keyspace}.${table.name}` : '';
  throw new RingscanError(
    'NOT_FOUND',
    `The backup lacks the file ${folder?.path}/${SCHEMA_FILE}${other}. ${GIVE_SCHEMA}.`,
  );
}

/** Cassandra leaves out of schema.cql the user types that only a collection or a tuple holds. */
async function withUserTypes(
  schema: Schema,
  name: TableName,
  { latest, filesOf, storage }: Evidence,
): Promise<StoredTable> {
  let [table, known] = [schema.table(name)!, new Map() as UserTypes];
  for (const more of [() => latest.system.userTypes(), async () => (await latest.live())?.userTypes]) {
    if (table.unknownTypes.length === 0) break;
    known = new Map([...((await more())?.get(name.keyspace) ?? []), ...known]);
    table = schema.table(name, known)!;
  }
  if (table.unknownTypes.length === 0) return table;
  const inFiles = await userTypesInFiles((await filesOf(name)).flat(), storage);
  const guessed = schema.table(name, new Map([...inFiles, ...known]))!;
  return { ...guessed, looselyTyped: table.looselyTyped };
}

/** By the schema.cql beside its files, or else by the snapshot's own system tables. */
async function ownTable(table: TableName, evidence: Evidence): Promise<StoredTable | undefined> {
  const { storage, folders, latest, given, isScyllas } = evidence;
  const folder = folders.find(({ files }) => files.has(SCHEMA_FILE));
  if (!folder) return latest.system.describe(table);
  const path = `${folder.path}/${SCHEMA_FILE}`;
  const schema = parseSchema(await readText(storage, path, folder.files.get(SCHEMA_FILE)!.bytes), path, table.keyspace);
  if (schema.table(table)) return latest.system.completed(await withUserTypes(schema, table, evidence));
  if (given?.table(table)) return undefined;
  if (isScyllas) refuseIfDerived(table);
  const message = `${path} does not describe ${table.keyspace}.${table.name}. It is cut short, or a folder above it was renamed.`;
  throw new RingscanError('CORRUPT_DATA', message);
}

/** A type that no file knows is that of a column with no value at all. */
export async function userTypesInFiles(files: readonly NodeFile[], storage: Storage): Promise<UserTypes> {
  const layouts = await mapConcurrently(files, READS_AT_ONCE, async (file) => {
    const { key, clustering, statics, regulars } = (await SSTable.open(storage, file)).header;
    return [key, ...clustering, ...statics, ...regulars];
  });
  return userTypesIn(layouts.flat().map(({ type }) => type));
}
