// Describes and reads the tables that tell what a backup holds of another.
import { basename } from 'node:path';
import { mapConcurrently } from '../../concurrently.ts';
import type { ScalarKind } from '../../cql/cql-type.ts';
import type { Page } from '../../cql/decode/cells.ts';
import { encodeValue } from '../../cql/encode.ts';
import { columnsWithRole, type Table } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import { quoteName } from '../../names.ts';
import { factColumns, type FileFact, type InnerKind, PARTITION_FACTS } from '../inner-tables.ts';
import type { BackupRead, PageOutput } from '../reads.ts';
import type { Selectable } from '../selectable.ts';
import type { ReadWork } from '../source.ts';
import type { Split } from '../split.ts';
import { READS_AT_ONCE } from './layouts/backup.ts';
import type { StoredTable } from './layouts/schema.ts';
import { PageBuilder } from './merge/page-builder.ts';
import type { OpenFiles } from './open-files.ts';
import type { SSTable } from './sstable/sstable.ts';

const FILES_PER_SPLIT = 500;

export function innerTable(table: StoredTable, kind: InnerKind, tokenType: ScalarKind): StoredTable {
  const key = columnsWithRole(table, 'partition');
  // A token would tell a masked key by trial.
  const isMasked = key.some((column) => column.isMasked);
  const facts = factColumns(
    kind,
    key.map(({ name }) => name),
    tokenType,
  ).map((column, at) => ({
    ...column,
    isMasked: isMasked && (kind === 'partitions' ? at === 0 : column.name.endsWith('_token')),
  }));
  const columns = kind === 'files' ? facts : [...key, ...facts];
  return {
    ...table,
    name: `${table.name}$${kind}`,
    columns,
    looselyTyped: table.looselyTyped.filter((name) => key.some((column) => column.name === name)),
  };
}

/** Undefined for a column of the partition key, or its token, which are read as in any table. */
export function factOutputOf(
  { column, derived, isToken }: Selectable,
  table: Table,
  kind: InnerKind,
): PageOutput | undefined {
  const own = column ?? derived?.of;
  const isKey = kind === 'partitions' && (isToken || own?.role === 'partition');
  if (isKey && (!derived || derived.kind === 'bytes' || derived.kind === 'text')) return undefined;
  if (!own || (derived && derived.kind !== 'text'))
    throw new RingscanError(
      'INVALID_QUERY',
      `${quoteName(table.name)} is worked out from files, and has no ${derived?.kind ?? 'token'}.`,
    );
  if (kind === 'files') return { kind: 'fact', fact: own.name };
  const at = columnsWithRole(table, 'regular').indexOf(own);
  return at === 0 ? { kind: 'token' } : { kind: 'fact', fact: PARTITION_FACTS[at - 1] };
}

/** Each key is the place of a node, and of a file among its own. */
export function fileSplits(nodes: readonly (readonly unknown[])[]): Split[] {
  const keys = nodes.flatMap((files, node) => files.map((_, at) => [String(node), String(at)]));
  const length = Math.ceil(keys.length / FILES_PER_SPLIT);
  return Array.from({ length }, (_, at) => ({
    kind: 'keys',
    keys: keys.slice(at * FILES_PER_SPLIT, (at + 1) * FILES_PER_SPLIT),
  }));
}

export async function listFiles(
  { backup, read }: BackupRead,
  split: Split,
  files: OpenFiles,
  { arena }: ReadWork,
): Promise<Page> {
  const keys = split.kind === 'keys' ? split.keys : [];
  const rows = await mapConcurrently(keys, READS_AT_ONCE, async ([nodeAt, at]) => {
    const { name, sstables } = backup.nodes[Number(nodeAt)]!;
    const stored = sstables[Number(at)]!;
    return factsOf(await files.open(stored), name, stored.sizes['Data.db']!);
  });
  const page = new PageBuilder(read.length, rows.length);
  for (const row of rows) {
    for (const [at, { fact }] of backup.outputs.entries()) {
      const value = fact === undefined ? undefined : row[fact as FileFact];
      if (value === undefined) {
        page.putNull(at);
        continue;
      }
      page.beginValue();
      page.appendBytes(encodeValue(read[at]!.type, value));
      page.endValue(at);
    }
    page.rowCount++;
  }
  return page.take(arena);
}

async function factsOf(sstable: SSTable, node: string, bytes: number): Promise<Record<FileFact, unknown>> {
  const name = basename(sstable.path);
  const { start, end } = await sstable.tokens();
  const { level, oldest, newest } = sstable.header.history() ?? {};
  const timeOf = (micros: number | undefined): bigint | undefined =>
    micros === undefined ? undefined : BigInt(Math.floor(micros / 1000));
  return {
    ...{ node, name, format: name.slice(0, 2), bytes, uncompressed_bytes: sstable.whole.to, level },
    ...{ first_token: start + 1n, last_token: end, first_write: timeOf(oldest), last_write: timeOf(newest) },
    has_ttls: sstable.header.lifetimes.hasTtls,
  };
}
