import { mapConcurrently } from '../../concurrently.ts';
import { MURMUR3, RANDOM } from '../../cql/partitioner.ts';
import { isSystemKeyspace, type TableName } from '../../cql/table.ts';
import { RingscanError } from '../../errors.ts';
import type { Storage } from '../../storage.ts';
import { counted } from '../../values/quantities.ts';
import { findBackupTable, userTables } from './catalog.ts';
import { coverageOf } from './coverage.ts';
import { checkEveryHash } from './hashes.ts';
import { type NodeFile, UNCHECKED } from './layouts/backup.ts';
import type { OpenBackup } from './layouts/find.ts';
import { fittedTo } from './layouts/schema-fit.ts';
import { SSTable } from './sstable/sstable.ts';

const FILES_AT_ONCE = 8;

export interface VerifiedTable extends TableName {
  readonly sstables: number;
  readonly bytes: number;
}

export interface Verified {
  readonly tables: readonly VerifiedTable[];
  /** What it could not check. */
  readonly notes: readonly string[];
  readonly faults: readonly RingscanError[];
}

/** Gathers faults, so that one does not hide the others. */
class Findings {
  readonly faults = new Map<string, RingscanError>();
  readonly notes = new Set<string>();

  async noting<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof RingscanError) || !['CORRUPT_DATA', 'NOT_FOUND', 'UNSUPPORTED'].includes(error.code))
        throw error;
      return void this.faults.set(error.message, error);
    }
  }
}

/** What can be told from listings and manifests alone: that no table or file is missing, and every range has a replica. */
export async function verifyLayout(backup: OpenBackup): Promise<Omit<Verified, 'tables'>> {
  const findings = new Findings();
  await checkLayout(backup, findings);
  return { notes: [...findings.notes], faults: [...findings.faults.values()] };
}

/** Checks the layout, and then that every SSTable is sound, fits its schema, and is the one that was backed up. */
export async function verifyBackup(
  backup: OpenBackup,
  storage: Storage,
  signal: AbortSignal,
  onBytes: (bytes: number) => void = () => {},
): Promise<Verified> {
  const findings = new Findings();
  const tables: VerifiedTable[] = [];
  let [done, unhashed, summaryless] = [0, 0, 0];
  for (const [name, files] of await checkLayout(backup, findings)) {
    const sstables = await mapConcurrently(files, FILES_AT_ONCE, async (file) => {
      const sstable = await findings.noting(() => verifySSTable(file, storage, signal));
      const unchecked = sstable && (await findings.noting(() => checkEveryHash(storage, file, signal)));
      unhashed += unchecked ?? 0;
      onBytes((done += file.sizes['Data.db']!));
      return sstable ?? [];
    });
    if (!isSystemKeyspace(name.keyspace))
      await findings.noting(() =>
        findBackupTable(backup, name).then((table) => fittedTo(sstables.flat(), table), unlessUnsupported),
      );
    const bytes = files.reduce((sum, { sizes }) => sum + sizes['Data.db']!, 0);
    summaryless += files.filter(({ sizes }) => sizes['Summary.db'] === 0).length;
    tables.push({ ...name, sstables: files.length, bytes });
  }
  if (summaryless > 0)
    findings.notes.add(
      `Summary.db is missing for ${counted(summaryless, 'SSTable')}, which costs only time: it is rebuilt from Index.db.`,
    );
  if (unhashed > 0)
    findings.notes.add(
      `No manifest has an MD5 that can be checked for ${counted(unhashed, 'file')}, so those were held only to their own checksums.`,
    );
  return { tables, notes: [...findings.notes], faults: [...findings.faults.values()] };
}

async function checkLayout(backup: OpenBackup, findings: Findings): Promise<Map<TableName, NodeFile[]>> {
  const absent = await findings.noting(() => backup.absentTables());
  for (const { keyspace, name } of absent?.lost ?? []) {
    const message = `Table ${keyspace}.${name} is missing: the backup's schema has it, and the backup has no folder for it.`;
    findings.faults.set(message, new RingscanError('NOT_FOUND', message));
  }
  const leftOut = absent?.leftOut.map(({ keyspace, name }) => `${keyspace}.${name}`);
  if (!leftOut) findings.notes.add('It has no system_schema.tables, so it cannot show that no table is missing.');
  else if (leftOut.length > 0) findings.notes.add(`It is of some keyspaces only, and lacks ${leftOut.join(', ')}.`);

  for (const keyspace of new Set(userTables(backup).map((table) => table.keyspace))) {
    const anyRing = { start: MURMUR3.ring.start, end: RANDOM.ring.end };
    const coverage = await findings.noting(() => coverageOf(backup, anyRing, { keyspace, consistency: 'ONE' }));
    if (coverage?.isChecked === false) findings.notes.add(UNCHECKED);
  }
  const files = new Map<TableName, NodeFile[]>();
  for (const table of backup.tables)
    files.set(table, ((await findings.noting(async () => backup.filesOf(table, true))) ?? []).flat());
  return files;
}

/** A materialized view cannot be queried, but does the backup no harm. */
function unlessUnsupported(error: unknown): undefined {
  if (!(error instanceof RingscanError) || error.code !== 'UNSUPPORTED') throw error;
}

async function verifySSTable(file: NodeFile, storage: Storage, signal: AbortSignal): Promise<SSTable> {
  if (file.fault !== undefined) throw new RingscanError('CORRUPT_DATA', file.fault);
  const sstable = await SSTable.open(storage, file);
  // A few of the system's tables are in an order of their own.
  if (/(Murmur3|Random)Partitioner$/.test(sstable.header.partitioner)) await sstable.confirmTokens();
  await sstable.checkChunks(signal);
  return sstable;
}
