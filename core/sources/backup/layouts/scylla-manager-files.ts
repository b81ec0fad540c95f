// The two gzipped files in which Scylla Manager describes a backup: each node's manifest, and the cluster's schema.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import * as z from 'zod';
import { RingscanError } from '../../../errors.ts';
import type { StoredFile } from '../files.ts';
import { isPlainName, outsideBackup, parseJsonFile } from './backup.ts';
import { parseSchema, type Schema } from './schema.ts';

/** A node with a hundred thousand SSTables has a manifest of a quarter of this. */
const MOST_TEXT_BYTES = 256 * 1024 * 1024;

/** Go writes an empty list as null. */
const listOf = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

const entrySchema = z.object({
  keyspace: z.string(),
  table: z.string(),
  /** The table's id. */
  version: z.string(),
  files: listOf(z.string()),
  /** Of all its files. */
  size: z.number().nullish(),
  replication_type: z.string().nullish(),
  scylla_manifests: listOf(z.string()),
});

const manifestSchema = z.object({
  ip: z.string().nullish(),
  rack: z.string().nullish(),
  tokens: listOf(
    z
      .string()
      .regex(/^-?\d{1,19}$/)
      .transform(BigInt),
  ),
  index: z.array(entrySchema),
});

const schemaSchema = z.array(z.object({ keyspace: z.string().nullish(), type: z.string(), cql_stmt: z.string() }));

export type Entry = z.output<typeof entrySchema>;
export type Manifest = z.output<typeof manifestSchema>;

export interface ClusterSchema extends Schema {
  readonly withTablets: readonly string[];
}

async function unzipped(file: StoredFile): Promise<string> {
  const bytes = await file.whole();
  try {
    return (await promisify(gunzip)(bytes, { maxOutputLength: MOST_TEXT_BYTES })).toString();
  } catch (cause) {
    throw new RingscanError('CORRUPT_DATA', `${file.path} is cut short, or is not gzip.`, { cause });
  }
}

export async function readManagerManifest(file: StoredFile): Promise<Manifest> {
  // Tokens are bare numbers, which JSON.parse would round.
  const text = (await unzipped(file)).replace(/"tokens"\s*:\s*\[[-\d,\s]*\]/, (list) => list.replace(/-?\d+/g, '"$&"'));
  const manifest = parseJsonFile(manifestSchema, text, file.path);
  for (const { keyspace, table, version, files } of manifest.index) {
    const foreign = [keyspace, table, version, ...files].find((name) => !isPlainName(name));
    if (foreign !== undefined) throw outsideBackup(foreign, file.path);
  }
  return manifest;
}

/** It holds the rows of `DESCRIBE SCHEMA WITH INTERNALS`, which say when columns were dropped. */
export async function readManagerSchema(file: StoredFile): Promise<ClusterSchema> {
  const rows = parseJsonFile(schemaSchema, await unzipped(file), file.path);
  const isKeyspace = ({ type }: { type: string }): boolean => type === 'keyspace';
  // A keyspace may list racks in place of a number of replicas.
  const counted = (cql: string): string =>
    cql.replace(/\[[^[\]]*\]/g, (racks) => `'${racks.match(/'[^']*'/g)?.length ?? 0}'`);
  const statements = rows.map((row) => (isKeyspace(row) ? counted(row.cql_stmt) : row.cql_stmt));
  const hasTablets = (cql: string): boolean => /\btablets\s*=\s*\{(?![^}]*'enabled'\s*:\s*'?false)/i.test(cql);
  return {
    ...parseSchema(statements.join('\n;\n'), file.path),
    withTablets: rows.flatMap((row) => (isKeyspace(row) && hasTablets(row.cql_stmt) ? (row.keyspace ?? []) : [])),
  };
}
